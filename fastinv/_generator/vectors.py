"""`Generator`'s methods whose draws are vectors.

`vector_draws.py` and `MultivariateNormal` do the work. They are imported at first use, to keep
start-up short.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks as checks
from .._aliases import DType, Out, Size
from .._lazy import LazyModule
from .._stream.seeding import HasStream

if TYPE_CHECKING:
    from .._laws.multivariate import normal
    from . import vector_draws
else:
    normal = LazyModule("_laws.multivariate.normal")
    vector_draws = LazyModule("_generator.vector_draws")


class VectorMethods(HasStream):
    __slots__ = ()

    def multivariate_normal(
        self,
        mean: ArrayLike,
        cov: ArrayLike,
        size: Size = None,
        check_valid: str = "warn",
        tol: float = 1e-8,
        *,
        method: str = "svd",
        dtype: DType = None,
        out: Out = None,
    ) -> NDArray[np.floating]:
        r"""Draw vectors from the multivariate normal distribution.

        With `mean` μ of length d and a nonsingular `cov` Σ, the density is

        .. math:: f(x) = \exp[-(x - μ)^T Σ^{-1} (x - μ)/2] / \sqrt{(2π)^d \det Σ}.

        A singular `cov` is allowed too, and the draws then lie in a subspace through `mean`.

        Parameters
        ----------
        mean : array_like
            The mean vector. Finite, of shape (d,).
        cov : array_like
            The covariance matrix. Finite, symmetric and positive semi-definite, of shape (d, d).
        size : int or tuple of int, optional
            The shape of the result without its last axis. By default one vector is drawn.
        check_valid : {"warn", "raise", "ignore"}, optional
            What to do if `cov` is not symmetric and positive semi-definite within `tol`. Unless the
            call raises, the draws have the nearest covariance that is valid.
        tol : float, optional
            The tolerance of that check. Finite and at least 0.
        method : {"svd", "eigh", "cholesky"}, optional
            Accepted for compatibility with NumPy. All three give the same draws for a valid `cov`.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        ndarray
            The vectors, of shape ``(*size, d)``, or ``(d,)`` if no shape is given.

        Raises
        ------
        ValueError
            If a parameter is not finite, the shapes do not agree, an option is unknown, or `cov` is
            invalid and `check_valid` is "raise".
        numpy.linalg.LinAlgError
            If `cov` is invalid and `method` is "cholesky", unless `check_valid` is "ignore".
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        Warns
        -----
        RuntimeWarning
            If `cov` is invalid and `check_valid` is "warn".

        See Also
        --------
        fastinv.MultivariateNormal : The distribution, which factors `cov` once for many calls.
        fastinv.GaussianCopula : Correlated draws with other marginal distributions.

        Notes
        -----
        A draw is :math:`μ + Az`, where :math:`AA^T = Σ` and z holds the normal quantiles of d
        uniforms. The draws equal those of ``fastinv.MultivariateNormal(mean, cov).sample``. See
        :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> mean, cov = [0, 10], [[1, 0.5], [0.5, 1]]
        >>> rng.multivariate_normal(mean, cov).round(3)
        array([-0.602, 10.42 ])

        A large sample has about the requested covariance:

        >>> points = rng.multivariate_normal(mean, cov, size=100_000)
        >>> np.cov(points.T).round(1)
        array([[1. , 0.5],
               [0.5, 1. ]])
        """
        checks.one_of("method", method, ("svd", "eigh", "cholesky"))
        checks.one_of("check_valid", check_valid, ("warn", "raise", "ignore"))
        tol = checks.scalar("tol", tol, checks.NON_NEGATIVE)
        dist = normal.MultivariateNormal._as_numpy(mean, cov, check_valid, tol, method)
        return dist.sample(size, rng=self, dtype=dtype, out=out)

    def dirichlet(
        self, alpha: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> NDArray[np.floating]:
        r"""Draw vectors of fractions that sum to 1, from the Dirichlet distribution.

        With `alpha` :math:`α_1, …, α_k`, whose sum is A, the density is

        .. math:: f(x) = Γ(A) \prod_{i=1}^{k} x_i^{α_i - 1} / Γ(α_i).

        ==========  ==============================================
        support     :math:`x_i ≥ 0` with :math:`x_1 + … + x_k = 1`
        mean        :math:`m_i = α_i/A`
        variance    :math:`m_i (1 - m_i)/(A + 1)`
        covariance  :math:`-m_i m_j/(A + 1)`
        SciPy       ``stats.dirichlet(alpha)``
        ==========  ==============================================

        Parameters
        ----------
        alpha : array_like
            The k concentrations. One-dimensional, finite and at least 0. A concentration of 0 gives
            a fraction of 0. If all are 0, so are all the fractions, as in NumPy.
        size : int or tuple of int, optional
            The shape of the result without its last axis. By default one vector is drawn.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        ndarray
            The fractions, of shape ``(*size, k)``, or ``(k,)`` if no shape is given.

        Raises
        ------
        ValueError
            If `alpha` is not one-dimensional, has a value that is out of range or NaN, or the
            shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        beta : The distribution of each single fraction.
        multinomial : Counts for which such fractions are the probabilities.

        Notes
        -----
        Fraction i is a gamma quantile of shape :math:`α_i`, divided by the sum of all k such
        quantiles. A vector takes k positions of the stream.

        The construction is exact, so the error is that of `fastinv.Gamma`, and the sum is 1 to
        within rounding. If the gammas underflow or their sum overflows, the vector is computed
        through logarithms. With very small concentrations, single fractions can still round to 0 or
        1. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.dirichlet([1, 2, 7]).round(3)
        array([0.04 , 0.37 , 0.591])

        The mean fractions are proportional to `alpha`:

        >>> fractions = rng.dirichlet([1, 2, 7], size=100_000)
        >>> fractions.mean(axis=0).round(2)
        array([0.1, 0.2, 0.7])
        """
        return vector_draws.dirichlet(self._stream_state, alpha, size, dtype, out)

    def multinomial(
        self,
        n: ArrayLike,
        pvals: ArrayLike,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> NDArray[np.integer]:
        r"""Draw how many of `n` independent trials fall in each category.

        With `pvals` :math:`p_1, …, p_k`, the probabilities of this multinomial distribution are

        .. math:: P(x) = n! \prod_{i=1}^{k} p_i^{x_i} / x_i!.

        ==========  =======================================================
        support     integers :math:`x_i ≥ 0` with :math:`x_1 + … + x_k = n`
        mean        :math:`n p_i`
        variance    :math:`n p_i (1 - p_i)`
        covariance  :math:`-n p_i p_j`
        SciPy       ``stats.multinomial(n, pvals)``
        ==========  =======================================================

        Parameters
        ----------
        n : array_like
            The number of trials. An integer from 0 to 2**63 - 1. An array broadcasts against the
            other axes of `pvals`.
        pvals : array_like
            The k probabilities, along the last axis, each from 0 to 1. As in NumPy, the last is
            taken to be 1 minus the sum of the others.
        size : int or tuple of int, optional
            The shape of the result without its last axis. By default one vector is drawn for each
            set of parameters.
        dtype : dtype, optional
            int64 (the default), or another integer type that holds `n`.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        ndarray
            The counts, with the k categories along the last axis.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, the probabilities before the last sum to more
            than 1, the shapes do not agree, or the dtype cannot hold `n`.
        TypeError
            If an argument has the wrong type, or the dtype is not an integer type.

        See Also
        --------
        binomial : The distribution of each single count.
        choice : The outcomes of the trials themselves.
        fastinv.Generator.multivariate_hypergeometric : The same counts without replacement.

        Notes
        -----
        The total is split between two groups of categories, and each group is split again until
        single categories remain. Each split is the binomial quantile of one uniform. So the counts
        always sum to `n`, and each split has the accuracy of `fastinv.Binomial`: it is exact unless
        the uniform is within rounding of a step of the CDF. A vector takes k positions of the
        stream. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.multinomial(100, [0.2, 0.3, 0.5])
        array([18, 34, 48])

        Two experiments, each of 60 throws of a fair die:

        >>> rng.multinomial(60, [1 / 6] * 6, size=2)
        array([[ 7, 11, 13, 10, 11,  8],
               [17,  8,  7, 12,  9,  7]])
        """
        return vector_draws.multinomial(self._stream_state, n, pvals, size, dtype, out)

    def multivariate_hypergeometric(
        self,
        colors: ArrayLike,
        nsample: int,
        size: Size = None,
        method: str = "marginals",
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> NDArray[np.integer]:
        r"""Draw how many items of each color are in a sample taken without replacement.

        With `colors` :math:`c_1, …, c_k`, whose sum is N, and `nsample` n, the probabilities of
        this multivariate hypergeometric distribution are

        .. math:: P(x) = \binom{c_1}{x_1} ⋯ \binom{c_k}{x_k} / \binom{N}{n}.

        ==========  =============================================================
        support     integers :math:`0 ≤ x_i ≤ c_i` with :math:`x_1 + … + x_k = n`
        mean        :math:`n p_i`, where :math:`p_i = c_i/N`
        variance    :math:`n p_i (1 - p_i) (N - n)/(N - 1)`
        covariance  :math:`-n p_i p_j (N - n)/(N - 1)`
        SciPy       ``stats.multivariate_hypergeom(colors, nsample)``
        ==========  =============================================================

        Parameters
        ----------
        colors : array_like
            The number of items of each of the k colors. One-dimensional integers from 0 up, whose
            sum is less than 10**9.
        nsample : int
            The number of items taken. From 0 to the sum of `colors`.
        size : int or tuple of int, optional
            The shape of the result without its last axis. By default one vector is drawn.
        method : {"marginals", "count"}, optional
            Accepted for compatibility with NumPy. Both names give the same draws.
        dtype : dtype, optional
            int64 (the default), or another integer type that holds `nsample`.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        ndarray
            The counts, of shape ``(*size, k)``, or ``(k,)`` if no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range, `method` is unknown, the shapes do not agree, or the
            dtype cannot hold `nsample`.
        TypeError
            If an argument has the wrong type, or the dtype is not an integer type.

        See Also
        --------
        hypergeometric : The distribution of each single count.
        multinomial : The same counts with replacement.

        Notes
        -----
        The total is split between two groups of colors, and each group is split again until single
        colors remain. Each split is the hypergeometric quantile of one uniform. So the counts
        always sum to `nsample`, and each split has the accuracy of `fastinv.Hypergeometric`: it is
        exact unless the uniform is within rounding of a step of the CDF. A vector takes k positions
        of the stream. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.multivariate_hypergeometric([20, 30, 50], 10)
        array([3, 4, 3])

        The number of cards of each suit in two hands of 13, each from a full deck:

        >>> rng.multivariate_hypergeometric([13, 13, 13, 13], 13, size=2)
        array([[3, 2, 3, 5],
               [4, 3, 4, 2]])
        """
        checks.one_of("method", method, vector_draws.HYPERGEOMETRIC_METHODS)
        return vector_draws.multivariate_hypergeometric(
            self._stream_state, colors, nsample, size, dtype, out
        )
