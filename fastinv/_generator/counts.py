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
        """Draw integers from `low` up to `high`, all equally likely.

        `high` itself is excluded unless `endpoint` is true. If the range holds n integers, of which
        the least is a, the probabilities are

        .. math:: P(k) = 1/n.

        ========  ============================
        support   :math:`k = a, …, a + n - 1`
        mean      :math:`a + (n - 1)/2`
        variance  :math:`(n^2 - 1)/12`
        SciPy     ``stats.randint(low, high)``
        ========  ============================

        Parameters
        ----------
        low : array_like
            The least integer that can be drawn. If `high` is not given, this is the upper bound
            instead, and the range starts at 0.
        high : array_like, optional
            The upper bound.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the parameters.
        dtype : dtype, optional
            int64 (the default), or bool or another integer type that holds the whole range.
        endpoint : bool, optional
            Whether `high` can be drawn. By default it cannot.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if the parameters are scalars and no shape is given.

        Raises
        ------
        ValueError
            If a bound is not a whole number, the range is empty or does not fit the dtype, or the
            shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not bool or an integer type.

        See Also
        --------
        choice : Items of an array, with weights or without replacement.
        fastinv.Discrete : Any probabilities on a finite set of values.

        Notes
        -----
        A draw is :math:`a + ⌊nu⌋` for a uniform u that has as many bits as the result needs. So it
        is exactly uniform over any range, and takes one position of the stream. See
        :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.integers(1, 7, size=3)
        array([2, 5, 2])
        >>> rng.integers(1, 6, size=8, dtype=np.uint8, endpoint=True)
        array([2, 5, 2, 5, 5, 4, 6, 5], dtype=uint8)

        One bound alone is the upper one, and it may be an array:

        >>> rng.integers([10, 100, 1000])
        array([  9,  16, 605])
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
        r"""Draw counts from the Poisson distribution with mean `lam`.

        With `lam` λ, the probabilities are

        .. math:: P(k) = e^{-λ} λ^k / k!, \quad k = 0, 1, 2, …

        Parameters
        ----------
        lam : array_like, optional
            The mean. From 0 to 9.2e18.
        size : int or tuple of int, optional
            The shape of the result. By default it is the shape of the parameter.
        dtype : dtype, optional
            int64 (the default), or another integer type that holds every possible draw.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.
        method : {"inversion", "knuth"}, optional
            The algorithm, by default "inversion". "knuth" multiplies uniforms until their product
            falls below :math:`e^{-λ}`. Its time grows with `lam`, which it takes only up to 1e6.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if the parameter is a scalar and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, `method` is unknown, the shapes do not agree,
            or the dtype cannot hold every possible draw.
        TypeError
            If an argument has the wrong type, or the dtype is not an integer type.

        See Also
        --------
        fastinv.Poisson : The distribution, with its moments and accuracy.
        exponential : The time between the events that are counted.

        Notes
        -----
        By default each draw is the quantile of one uniform, and its time does not grow with `lam`.
        See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.poisson(4, size=3)
        array([3, 6, 2])

        Each draw can have its own mean:

        >>> rng.poisson([1, 100, 10_000])
        array([   0,  106, 9916])
        """
        return _POISSON.call(self._stream_state, size, dtype, out, method, lam)

    def binomial(
        self, n: ArrayLike, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        r"""Draw the number of successes in `n` independent trials, each with probability `p`.

        The probabilities of this binomial distribution are

        .. math:: P(k) = \binom{n}{k} p^k (1 - p)^{n-k}, \quad k = 0, …, n.

        Parameters
        ----------
        n : array_like
            The number of trials. An integer from 0 to 2**63 - 1.
        p : array_like
            The probability of success. From 0 to 1.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the parameters.
        dtype : dtype, optional
            int64 (the default), or another integer type that holds every possible draw.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if the parameters are scalars and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, the shapes do not agree, or the dtype cannot
            hold every possible draw.
        TypeError
            If an argument has the wrong type, or the dtype is not an integer type.

        See Also
        --------
        fastinv.Binomial : The distribution, with its moments and accuracy.
        multinomial : The extension to more than two outcomes.
        hypergeometric : The same count without replacement.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.binomial(10, 0.3, size=3)
        array([2, 4, 2])

        Each draw can have its own number of trials:

        >>> rng.binomial([10, 100, 1000], 0.5)
        array([  4,  53, 487])
        """
        return _BINOMIAL.call(self._stream_state, size, dtype, out, None, n, p)

    def geometric(
        self, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        r"""Draw the number of trials up to and including the first success.

        The probabilities of this geometric distribution are

        .. math:: P(k) = p (1 - p)^{k-1}, \quad k = 1, 2, 3, …

        Parameters
        ----------
        p : array_like
            The probability of success. Greater than 0 and at most 1.
        size : int or tuple of int, optional
            The shape of the result. By default it is the shape of the parameter.
        dtype : dtype, optional
            int64 (the default), or another integer type that holds every possible draw.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if the parameter is a scalar and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, the shapes do not agree, or the dtype cannot
            hold every possible draw.
        TypeError
            If an argument has the wrong type, or the dtype is not an integer type.

        See Also
        --------
        fastinv.Geometric : The distribution, with its moments and accuracy.
        negative_binomial : The number of failures before several successes.

        Notes
        -----
        Each draw is the quantile of one uniform. As in NumPy, a draw that is too large for int64
        becomes the largest int64. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.geometric(0.2, size=3)
        array([2, 8, 2])
        """
        return _GEOMETRIC.call(self._stream_state, size, dtype, out, None, p)

    def negative_binomial(
        self, n: ArrayLike, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        r"""Draw the number of failures before success number `n`.

        The probabilities of this negative binomial distribution are

        .. math:: P(k) = p^n (1 - p)^k Γ(k + n) / [k! Γ(n)], \quad k = 0, 1, 2, …

        Parameters
        ----------
        n : array_like
            The number of successes, which need not be an integer. Finite and greater than 0.
        p : array_like
            The probability of success. Greater than 0 and at most 1. So that the draws fit int64,
            ``(2 * n + 80) * (1 - p) / p`` must be at most 9e18.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the parameters.
        dtype : dtype, optional
            int64 (the default), or another integer type that holds every possible draw.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if the parameters are scalars and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, the shapes do not agree, or the dtype cannot
            hold every possible draw.
        TypeError
            If an argument has the wrong type, or the dtype is not an integer type.

        See Also
        --------
        fastinv.NegativeBinomial : The distribution, with its moments and accuracy.
        geometric : The number of trials up to the first success.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.negative_binomial(5, 0.5, size=3)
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
        r"""Draw the number of good items in a sample that is taken without replacement.

        With `ngood` g, `nbad` b and `nsample` n, the probabilities of this hypergeometric
        distribution are

        .. math:: P(k) = \binom{g}{k} \binom{b}{n-k} / \binom{g+b}{n},

        for :math:`\max(0, n - b) ≤ k ≤ \min(n, g)`.

        Parameters
        ----------
        ngood, nbad : array_like
            The numbers of good and of bad items. Integers from 0 to 10**9 - 1.
        nsample : array_like
            The number of items taken. An integer from 0 to ``ngood + nbad``.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the parameters.
        dtype : dtype, optional
            int64 (the default), or another integer type that holds every possible draw.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if the parameters are scalars and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, the shapes do not agree, or the dtype cannot
            hold every possible draw.
        TypeError
            If an argument has the wrong type, or the dtype is not an integer type.

        See Also
        --------
        fastinv.Hypergeometric : The distribution, with its moments and accuracy.
        binomial : The same count with replacement.
        fastinv.Generator.multivariate_hypergeometric : The extension to more kinds of item.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.hypergeometric(30, 70, 10, size=3)
        array([2, 4, 2])
        """
        return _HYPERGEOMETRIC.call(
            self._stream_state, size, dtype, out, None, ngood, nbad, nsample
        )

    def zipf(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        r"""Draw counts from the Zipf, or zeta, distribution with exponent `a`.

        With Riemann's zeta function ζ, the probabilities are

        .. math:: P(k) = k^{-a} / ζ(a), \quad k = 1, 2, 3, …

        As in NumPy, the distribution is truncated at 2**63 - 1 and normalized again, which matters
        only when `a` is near 1.

        Parameters
        ----------
        a : array_like
            The exponent. Finite and greater than 1.
        size : int or tuple of int, optional
            The shape of the result. By default it is the shape of the parameter.
        dtype : dtype, optional
            int64 (the default), or another integer type that holds every possible draw.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if the parameter is a scalar and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, the shapes do not agree, or the dtype cannot
            hold every possible draw.
        TypeError
            If an argument has the wrong type, or the dtype is not an integer type.

        See Also
        --------
        fastinv.Zipf : The distribution, with its moments and accuracy.
        pareto : A continuous distribution with a power tail.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.zipf(1.5, size=3)
        array([ 1, 14,  1])
        """
        return _ZIPF.call(self._stream_state, size, dtype, out, None, a)

    def logseries(
        self, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Counts:
        r"""Draw counts from the logarithmic series distribution.

        The probabilities are

        .. math:: P(k) = -p^k / [k \ln(1 - p)], \quad k = 1, 2, 3, …

        Parameters
        ----------
        p : array_like
            The shape. At least 0 and less than 1. At 0 every draw is 1.
        size : int or tuple of int, optional
            The shape of the result. By default it is the shape of the parameter.
        dtype : dtype, optional
            int64 (the default), or another integer type that holds every possible draw.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if the parameter is a scalar and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, the shapes do not agree, or the dtype cannot
            hold every possible draw.
        TypeError
            If an argument has the wrong type, or the dtype is not an integer type.

        See Also
        --------
        fastinv.LogSeries : The distribution, with its moments and accuracy.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.logseries(0.9, size=3)
        array([1, 6, 1])
        """
        return _LOG_SERIES.call(self._stream_state, size, dtype, out, None, p)
