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
        """The draws of `MultivariateNormal(mean, cov).sample(size)`.

        A `cov` that is not symmetric and positive semi-definite within `tol` warns, raises or
        passes, as `check_valid` says. The draws have the nearest covariance that is valid.

        Parameters
        ----------
        mean : array_like
            Finite, of shape (dim,).
        cov : array_like
            Symmetric and positive semi-definite, of shape (dim, dim).
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.
        check_valid : str
            "warn", "raise" or "ignore".
        tol : float
            Finite and at least 0.
        method : str
            "svd", "eigh" or "cholesky", which give the same draws for a valid `cov`.

        Examples
        --------
        >>> fi.default_rng(1).multivariate_normal([0, 10], [[1, 0.5], [0.5, 1]]).round(3)
        array([-0.602, 10.42 ])
        """
        checks.one_of("method", method, ("svd", "eigh", "cholesky"))
        checks.one_of("check_valid", check_valid, ("warn", "raise", "ignore"))
        tol = checks.scalar("tol", tol, checks.NON_NEGATIVE)
        dist = normal.MultivariateNormal._as_numpy(mean, cov, check_valid, tol, method)
        return dist.sample(size, rng=self, dtype=dtype, out=out)

    def dirichlet(
        self, alpha: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> NDArray[np.floating]:
        """Fractions that sum to 1, with density proportional to `prod(x ** (alpha - 1))`.

        Parameters
        ----------
        alpha : array_like
            One-dimensional, finite and at least 0. If all are 0, so are the draws, as in NumPy.
        size, dtype, out : optional
            The shape of the result less its last axis, its dtype, and an array to fill.

        Examples
        --------
        >>> fi.default_rng(1).dirichlet([1, 2, 7]).round(3)
        array([0.04 , 0.37 , 0.591])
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
        """How many of `n` trials fall in each category.

        Parameters
        ----------
        n : array_like
            An integer from 0 to 2**63 - 1.
        pvals : array_like
            Probabilities along the last axis. The last of them is what the others leave.
        size, dtype, out : optional
            The shape of the result less its last axis, its dtype, and an array to fill.

        Examples
        --------
        >>> fi.default_rng(1).multinomial(100, [0.2, 0.3, 0.5])
        array([18, 34, 48])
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
        """How many of each color are among `nsample` items drawn without replacement.

        Parameters
        ----------
        colors : array_like
            One-dimensional counts, whose sum is less than 10**9.
        nsample : int
            From 0 to that sum.
        size, dtype, out : optional
            The shape of the result less its last axis, its dtype, and an array to fill.
        method : str
            "marginals" or "count", which give the same draws.

        Examples
        --------
        >>> fi.default_rng(1).multivariate_hypergeometric([20, 30, 50], 10)
        array([3, 4, 3])
        """
        checks.one_of("method", method, vector_draws.HYPERGEOMETRIC_METHODS)
        return vector_draws.multivariate_hypergeometric(
            self._stream_state, colors, nsample, size, dtype, out
        )
