"""The generator's methods whose draws are vectors."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks as checks
from .._aliases import DType, Out, Size
from .._multivariate.normal import MultivariateNormal
from .._stream.seeding import HasStream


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
        """`MultivariateNormal(mean, cov).sample(size)`, whichever of NumPy's methods is named.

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
            "svd", "eigh" or "cholesky".

        Examples
        --------
        >>> fi.default_rng(1).multivariate_normal([0, 10], [[1, 0.5], [0.5, 1]]).round(3)
        array([-0.602, 10.42 ])
        """
        checks.one_of("method", method, ("svd", "eigh", "cholesky"))
        checks.one_of("check_valid", check_valid, ("warn", "raise", "ignore"))
        tol = checks.scalar("tol", tol, checks.NON_NEGATIVE)
        normal = MultivariateNormal._as_numpy(mean, cov, check_valid, tol, method)
        return normal.sample(size, rng=self, dtype=dtype, out=out)
