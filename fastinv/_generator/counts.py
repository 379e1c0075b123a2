"""`Generator`'s methods that draw integers.

Each method is one call of its `Method` (see `method.py`), with the arguments `(stream_state, size,
dtype, out, algorithm, *parameters)`. `_numba_ext` runs these bodies with stand-ins for the
arguments, and None for the state, to derive the compiled methods. After changing a signature, run
`tools/stubs.py` to rewrite the `.pyi` file.

The `None` after `out` is the default `algorithm`.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._aliases import Counts, DType, Out, Size
from .._stream.seeding import HasStream
from .integers import INTEGERS
from .method import FamilyMethod

_BINOMIAL = FamilyMethod("binomial.Binomial")
_GEOMETRIC = FamilyMethod("geometric.Geometric")
_HYPERGEOMETRIC = FamilyMethod("hypergeometric.Hypergeometric")
_LOG_SERIES = FamilyMethod("log_series.LogSeries")
_NEGATIVE_BINOMIAL = FamilyMethod("negative_binomial.NegativeBinomial")
_POISSON = FamilyMethod("poisson.Poisson")
_ZIPF = FamilyMethod("zipf.Zipf")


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
        """Exactly uniform from `low` up to `high`, which is included if `endpoint` is true.

        Parameters
        ----------
        low, high : array_like
            Integers whose range `dtype` holds; `low` alone means from 0 up to `low`.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.
        endpoint : bool
            Whether `high` can be drawn.

        Examples
        --------
        >>> fi.default_rng(1).integers(1, 7, size=3)
        array([2, 5, 2])
        """
        if high is None:
            low, high = 0, low
        # The kernel would broadcast an array, but `endpoint` is a single flag. The state is None
        # while `_numba_ext` runs this method with stand-ins, which must stay as they are.
        if type(endpoint) is not bool and self._stream_state is not None:
            endpoint = bool(endpoint)
        return INTEGERS.call(self._stream_state, size, dtype, out, None, low, high, endpoint)

    def poisson(
        self,
        lam: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
        method: str | None = None,
    ) -> Counts:
        """Counts with mean `lam`.

        `P(k) = exp(-lam) * lam**k / k!`.

        Parameters
        ----------
        lam : array_like
            From 0 to 9.2e18.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.
        method : str, optional
            "inversion" (the default), or "knuth", which takes `lam` up to 1e6.

        Examples
        --------
        >>> fi.default_rng(1).poisson(4, size=3)
        array([3, 6, 2])
        """
        return _POISSON.call(self._stream_state, size, dtype, out, method, lam)

    def binomial(
        self, n: ArrayLike, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        """Successes in `n` trials, each with probability `p`.

        `P(k) = comb(n, k) * p**k * (1 - p)**(n - k)`.

        Parameters
        ----------
        n : array_like
            An integer from 0 to 2**63 - 1.
        p : array_like
            From 0 to 1.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).binomial(10, 0.3, size=3)
        array([2, 4, 2])
        """
        return _BINOMIAL.call(self._stream_state, size, dtype, out, None, n, p)

    def geometric(
        self, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        """Trials up to and including the first success, so from 1 up.

        `P(k) = p * (1 - p)**(k - 1)`.

        Parameters
        ----------
        p : array_like
            Greater than 0 and at most 1. As in NumPy, a draw beyond int64 is its largest value.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).geometric(0.2, size=3)
        array([2, 8, 2])
        """
        return _GEOMETRIC.call(self._stream_state, size, dtype, out, None, p)

    def negative_binomial(
        self, n: ArrayLike, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        """Failures before success number `n`.

        `P(k) = comb(k + n - 1, k) * p**n * (1 - p)**k`.

        Parameters
        ----------
        n : array_like
            Finite and greater than 0.
        p : array_like
            Greater than 0 and at most 1, with `(2 n + 80) (1 - p) / p` at most 9e18.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).negative_binomial(5, 0.5, size=3)
        array([3, 7, 2])
        """
        return _NEGATIVE_BINOMIAL.call(self._stream_state, size, dtype, out, None, n, p)

    def hypergeometric(
        self,
        ngood: ArrayLike,
        nbad: ArrayLike,
        nsample: ArrayLike,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Counts:
        """The number of good items among `nsample` that are drawn without replacement.

        Parameters
        ----------
        ngood, nbad : array_like
            Integers from 0 to 10**9 - 1.
        nsample : array_like
            An integer from 0 to `ngood + nbad`.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).hypergeometric(30, 70, 10, size=3)
        array([2, 4, 2])
        """
        return _HYPERGEOMETRIC.call(
            self._stream_state, size, dtype, out, None, ngood, nbad, nsample
        )

    def zipf(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        """Counts from 1 to 2**63 - 1, with probabilities proportional to `k ** -a`.

        Parameters
        ----------
        a : array_like
            Finite and greater than 1.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).zipf(1.5, size=3)
        array([ 1, 14,  1])
        """
        return _ZIPF.call(self._stream_state, size, dtype, out, None, a)

    def logseries(
        self, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        """Counts from 1 up, with `P(k) = -p**k / (k * log(1 - p))`.

        Parameters
        ----------
        p : array_like
            At least 0 and less than 1.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).logseries(0.9, size=3)
        array([1, 6, 1])
        """
        return _LOG_SERIES.call(self._stream_state, size, dtype, out, None, p)
