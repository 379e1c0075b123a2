"""The generator's methods that draw integers."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._aliases import Counts, DType, Out, Size
from .._families.binomial import Binomial
from .._families.geometric import Geometric
from .._families.negative_binomial import NegativeBinomial
from .._families.poisson import Poisson
from .._stream.seeding import HasStream
from .integers import Integers


class CountMethods(HasStream):
    __slots__ = ()

    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: DType = None,
        endpoint: bool = False,
        *,
        out: Out = None,
    ) -> Counts:
        """Exactly uniform from `low` up to `high`, which is included if `endpoint` is true."""
        if high is None:
            low, high = 0, low
        return Integers._method.serve(self._words, size, dtype, out, None, low, high, endpoint)

    def poisson(
        self,
        lam: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
        method: str | None = None,
    ) -> Counts:
        """Counts with mean `lam`, by "inversion" (the default) or "knuth"."""
        return Poisson._method.serve(self._words, size, dtype, out, method, lam)

    def binomial(
        self, n: ArrayLike, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        """Successes in `n` trials, each with probability `p`."""
        return Binomial._method.serve(self._words, size, dtype, out, None, n, p)

    def geometric(
        self, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        """Trials up to and including the first success, so from 1 up."""
        return Geometric._method.serve(self._words, size, dtype, out, None, p)

    def negative_binomial(
        self, n: ArrayLike, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        """Failures before success number `n`."""
        return NegativeBinomial._method.serve(self._words, size, dtype, out, None, n, p)
