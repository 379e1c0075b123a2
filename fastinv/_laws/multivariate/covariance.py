"""Checking a covariance matrix, and finding a factor `A` with `A @ A.T == cov`.

`normal.py` calls this. The matrix is first scaled to correlations, so that no tolerance depends on
the coordinates' units. A clearly positive definite one is factored by Cholesky's method in one
compiled call. Any other takes a careful path in NumPy, which checks the eigenvalues and pivots.

`factor_of` raises for an invalid matrix. `covariance_factor` adds NumPy's `check_valid` rules,
under which an invalid matrix may be replaced by the nearest valid one.

A `@Routine` is compiled code on raw pointers, which Python can call (`_compiler/routines.py`).
Matrices there are flat and in row order.
"""

import math

import numpy as np

from ... import _checks as checks
from ..._compiler.functions import Floats, jit
from ..._compiler.pointers import offset_pointer
from ..._compiler.routines import Routine

TOLERANCE = 1e-8  # This is NumPy's default `tol`.
# A correlation matrix with a smaller eigenvalue is factored with pivoting. This is a heuristic,
# far above the rounding errors of Cholesky's method. Changing it changes such matrices' draws.
_MIN_EIGENVALUE = 1e-10
# Covariances on a smaller scale are near underflow, and are left to the careful path.
_MIN_SCALE = 1e-290
# An invalid matrix's correlations are clipped to this, so that LAPACK sees no infinity.
_MAX_CORRELATION = 1e100


@jit
def _cholesky(upper: Floats, dim: int) -> bool:
    """Replace the upper triangle by its Cholesky factor. Return False unless positive definite."""
    for row in range(dim):
        pivots = offset_pointer(upper, row * dim)
        if not pivots[row] > 0:
            return False
        root = math.sqrt(pivots[row])
        for column in range(row, dim):
            pivots[column] /= root
        for later in range(row + 1, dim):
            rest, source = offset_pointer(upper, later * dim + later), offset_pointer(pivots, later)
            weight = source[0]
            for column in range(dim - later):
                rest[column] -= weight * source[column]
    return True


@Routine
def _factor_if_well_conditioned(
    cov: Floats, factor: Floats, dim: int, tolerance: float, work: Floats
) -> bool:
    """Write the lower Cholesky factor of `cov`, or return False if it needs the careful path.

    The correlations must be symmetric within `tolerance`, with every eigenvalue above twice
    `_MIN_EIGENVALUE`. That holds just when they stay positive definite after so much is taken off
    the diagonal, so a second factorization tests it. `work` has room for `2 * dim**2 + dim` floats.
    """
    corr, shifted, deviations = (
        work,
        offset_pointer(work, dim * dim),
        offset_pointer(work, 2 * dim * dim),
    )
    for row in range(dim):
        deviations[row] = math.sqrt(cov[row * dim + row])
    for row in range(dim):
        for column in range(row, dim):
            scale = deviations[row] * deviations[column]
            upper, lower = cov[row * dim + column] / scale, cov[column * dim + row] / scale
            if not (abs(upper - lower) <= tolerance and scale > _MIN_SCALE):
                return False
            corr[row * dim + column] = shifted[row * dim + column] = (upper + lower) / 2
        shifted[row * dim + row] -= 2 * _MIN_EIGENVALUE
    if not (_cholesky(shifted, dim) and _cholesky(corr, dim)):
        return False
    for row in range(dim):
        for column in range(dim):
            factor[row * dim + column] = (
                corr[column * dim + row] * deviations[row] if column <= row else 0
            )
    return True


def factor_of(name: str, cov: np.ndarray, tolerance: float) -> np.ndarray:
    """Return `A` with `A @ A.T == cov`: the Cholesky factor, with pivoting if `cov` is singular.

    Raise a ValueError about `name` unless the correlations are symmetric and positive semi-definite
    within `tolerance`. Negative eigenvalues within it are taken as 0.
    """
    factor, work = np.empty(cov.shape), np.empty(2 * cov.size + len(cov))
    if _factor_if_well_conditioned.call(
        np.ascontiguousarray(cov), factor, len(cov), tolerance, work
    ):
        return factor
    deviations = np.sqrt(np.maximum(np.diag(cov), 0))
    # A coordinate with no variance has no scale of its own to be judged on.
    scales = np.where(deviations > 0, deviations, deviations.max() or 1)
    with np.errstate(over="ignore"):
        corr = np.clip(cov / scales[:, None] / scales, -_MAX_CORRELATION, _MAX_CORRELATION)
    # The 1e-15 allows for the rounding of the two divisions, which matters at a tolerance of 0.
    index = checks.first_failure(lambda a, b: abs(a - b) <= tolerance + 1e-15, corr, corr.T)
    if index is not None:
        pair = f"{cov[index]}{checks.at(index)} and {cov[index[::-1]]} opposite"
        raise ValueError(f"{name} must be symmetric, got {pair}")
    corr = (corr + corr.T) / 2
    # Rounding errors in the eigenvalues and pivots grow as dim * eps. The 4 is a safety margin.
    roundoff = 4 * len(cov) * np.finfo(float).eps
    eigenvalues = np.linalg.eigvalsh(corr)
    if eigenvalues[0] < -(tolerance + roundoff) * max(eigenvalues[-1], 1):
        least = np.linalg.eigvalsh(cov)[0]
        raise ValueError(f"{name} must be positive semi-definite, got an eigenvalue of {least:.3g}")
    if eigenvalues[0] < -roundoff:
        eigenvalues, corr = _nearest_semidefinite(corr)
    is_singular = eigenvalues[0] < _MIN_EIGENVALUE
    return _semidefinite_cholesky(corr, is_singular, roundoff) * deviations[:, None]


def _semidefinite_cholesky(corr: np.ndarray, with_pivoting: bool, roundoff: float) -> np.ndarray:
    """Return a Cholesky factor of `corr`, which is not triangular if there was pivoting.

    The columns are computed in turn. They stop, and the rest stay 0, once the pivot's residual
    variance is no more than `roundoff`.
    """
    # `residual` is each coordinate's variance that is still unexplained, or -inf after its pivot.
    factor, residual = np.zeros_like(corr), np.diag(corr).copy()
    for column in range(len(corr)):
        # The pivot is the first within half of the largest, so that rounding does not break ties.
        pivot = np.argmax(residual >= residual.max() / 2) if with_pivoting else column
        if residual[pivot] <= roundoff:
            break
        unexplained = corr[:, pivot] - factor[:, :column] @ factor[pivot, :column]
        factor[:, column] = np.where(residual > -np.inf, unexplained / np.sqrt(residual[pivot]), 0)
        residual -= factor[:, column] ** 2
        residual[pivot] = -np.inf
    return factor


def _nearest_semidefinite(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues, and the matrix with the negative ones replaced by 0.

    That is the nearest positive semi-definite matrix in the Frobenius norm (Higham, 1988).
    """
    eigenvalues, vectors = np.linalg.eigh(symmetric)
    return eigenvalues, (vectors * np.maximum(eigenvalues, 0)) @ vectors.T


def _numpy_accepts(cov: np.ndarray, tol: float, method: str) -> bool:
    """Return whether NumPy's `multivariate_normal` would take `cov` with this `tol` and `method`.

    NumPy's tolerance has an absolute part, so it passes the noise in variances that cancelled to 0,
    which `factor_of` refuses.
    """
    if method == "svd":
        _, values, rows = np.linalg.svd(cov)
        with np.errstate(all="ignore"):
            return np.allclose((rows.T * values) @ rows, cov, rtol=tol, atol=tol)
    if method == "eigh":
        return bool(np.linalg.eigh(cov)[0][0] >= -tol)
    try:
        np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        return False
    return True


def _repaired_factor(cov: np.ndarray) -> np.ndarray:
    """Return the factor of `cov` if it is valid, and otherwise of the nearest valid matrix."""
    symmetric = cov / 2 + cov.T / 2
    eigenvalues, nearest = _nearest_semidefinite(symmetric)
    allowed = TOLERANCE * eigenvalues[-1]
    if eigenvalues[0] >= -allowed:
        # A slight fault is repaired in the correlations, which keeps small variances accurate. That
        # fails if some of those variances are only rounding noise, so the result is checked.
        factor = factor_of("cov", cov, np.inf)
        if abs(factor @ factor.T - symmetric).max() <= 2 * allowed:
            return factor
    return factor_of("cov", nearest, np.inf)


def covariance_factor(
    cov: np.ndarray, rounding: float, check_valid: str, tol: float, method: str
) -> np.ndarray:
    """Return the factor of `cov`, and treat an invalid matrix as NumPy's arguments say.

    `check_valid`, `tol` and `method` are those of `Generator.multivariate_normal`. `rounding` is
    the relative error that the matrix may have from its original dtype.
    """
    if check_valid == "ignore":
        return _repaired_factor(cov)
    try:
        return factor_of("cov", cov, max(tol, rounding))
    except ValueError as error:
        reason = str(error)
    if _numpy_accepts(cov, tol, method):
        # NumPy's other methods read only the lower triangle.
        return _repaired_factor(cov if method == "svd" else np.tril(cov) + np.tril(cov, -1).T)
    if method == "cholesky":
        raise np.linalg.LinAlgError(reason)
    if check_valid == "raise":
        raise ValueError(reason)
    checks.warn_caller(
        "covariance is not symmetric positive-semidefinite, so the nearest that is will be used: "
        + reason,
        RuntimeWarning,
    )
    return _repaired_factor(cov)
