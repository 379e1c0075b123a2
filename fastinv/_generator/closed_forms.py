"""The generator's methods for continuous laws whose quantile is a formula."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _checks as checks
from .._aliases import DType, Out, Reals, Size
from .._families.cauchy import Cauchy
from .._families.exponential import Exponential
from .._families.gumbel import Gumbel
from .._families.laplace import Laplace
from .._families.logistic import Logistic
from .._families.pareto import Lomax
from .._families.rayleigh import Rayleigh
from .._families.triangular import Triangular
from .._families.uniform import Uniform, UnitUniform
from .._families.weibull import Weibull
from .._stream.seeding import HasStream


class ClosedFormMethods(HasStream):
    __slots__ = ()

    def random(self, size: Size = None, dtype: DType = None, out: Out = None) -> Reals:
        """Uniform on (0, 1): never 0, and never 1."""
        return UnitUniform._method.serve(self._words, size, dtype, out, None)

    def uniform(
        self,
        low: ArrayLike = 0.0,
        high: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """Uniform from `low` to `high`."""
        return Uniform._method.serve(self._words, size, dtype, out, None, low, high)

    def triangular(
        self,
        left: ArrayLike,
        mode: ArrayLike,
        right: ArrayLike,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """Triangular from `left` to `right`, with its peak at `mode`."""
        return Triangular._method.serve(self._words, size, dtype, out, None, left, mode, right)

    def standard_exponential(
        self, size: Size = None, dtype: DType = None, method: str = "zig", out: Out = None
    ) -> Reals:
        """Exponential with mean 1, by inversion whichever of NumPy's methods is named."""
        if method != "zig":
            checks.one_of("method", method, ("zig", "inv"))
        return Exponential._method.serve(self._words, size, dtype, out, None, 1.0)

    def exponential(
        self, scale: ArrayLike = 1.0, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Exponential with mean `scale`."""
        return Exponential._method.serve(self._words, size, dtype, out, None, scale)

    def weibull(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Weibull with shape `a` and scale 1."""
        return Weibull._method.serve(self._words, size, dtype, out, None, a, 1.0)

    def pareto(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Lomax, as in NumPy: `Pareto(a)` minus 1, so from 0 up."""
        return Lomax._method.serve(self._words, size, dtype, out, None, a)

    def rayleigh(
        self, scale: ArrayLike = 1.0, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Rayleigh with mode `scale`."""
        return Rayleigh._method.serve(self._words, size, dtype, out, None, scale)

    def logistic(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """Logistic with median `loc`."""
        return Logistic._method.serve(self._words, size, dtype, out, None, loc, scale)

    def laplace(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """Double exponential with median `loc`."""
        return Laplace._method.serve(self._words, size, dtype, out, None, loc, scale)

    def standard_cauchy(self, size: Size = None, *, dtype: DType = None, out: Out = None) -> Reals:
        """Cauchy with median 0 and scale 1."""
        return Cauchy._method.serve(self._words, size, dtype, out, None, 0.0, 1.0)

    def gumbel(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """Gumbel, the law of maxima, with mode `loc`."""
        return Gumbel._method.serve(self._words, size, dtype, out, None, loc, scale)
