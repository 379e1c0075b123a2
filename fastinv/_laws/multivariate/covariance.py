"""Judging a covariance matrix, and factoring it."""

import math

import numpy as np

from ... import _checks as checks
from ..._compiler.functions import Floats, jit
from ..._compiler.pointers import offset_pointer
from ..._compiler.routines import Routine

TOLERANCE = 1e-8
_SINGULAR = 1e-10  # an eigenvalue of the correlations


@jit
def _eliminate(upper: Floats, dim: int) -> bool:
    """Cholesky's method in place, on the upper triangle. False unless it is positive definite."""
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
def _factor_if_regular(
    cov: Floats, factor: Floats, dim: int, tolerance: float, work: Floats
) -> bool:
    """False unless `cov` is plainly symmetric, and too far from singular to need pivoting."""
    corr, shrunk, deviations = (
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
            if not (abs(upper - lower) <= tolerance and scale > 1e-290):
                return False
            corr[row * dim + column] = shrunk[row * dim + column] = (upper + lower) / 2
        shrunk[row * dim + row] -= 2 * _SINGULAR
    if not (_eliminate(shrunk, dim) and _eliminate(corr, dim)):
        return False
    for row in range(dim):
        for column in range(dim):
            factor[row * dim + column] = (
                corr[column * dim + row] * deviations[row] if column <= row else 0
            )
    return True


def factor_of(name: str, cov: np.ndarray, tolerance: float) -> np.ndarray:
    """`A` with `A @ A.T == cov`: Cholesky's, with pivoting where `cov` is singular.

    `tolerance` is on the scale of correlations.
    """
    factor, work = np.empty(cov.shape), np.empty(2 * cov.size + len(cov))
    if _factor_if_regular.call(np.ascontiguousarray(cov), factor, len(cov), tolerance, work):
        return factor
    deviations = np.sqrt(np.maximum(np.diag(cov), 0))
    # A coordinate with no variance has no scale of its own to be judged on.
    scales = np.where(deviations > 0, deviations, deviations.max() or 1)
    with np.errstate(over="ignore"):
        corr = np.clip(cov / scales[:, None] / scales, -1e100, 1e100)
    index = checks.first_failure(lambda a, b: abs(a - b) <= tolerance + 1e-15, corr, corr.T)
    if index is not None:
        pair = f"{cov[index]}{checks.at(index)} and {cov[index[::-1]]} opposite"
        raise ValueError(f"{name} must be symmetric, got {pair}")
    corr = (corr + corr.T) / 2
    noise = 4 * len(cov) * np.finfo(float).eps
    eigenvalues = np.linalg.eigvalsh(corr)
    if eigenvalues[0] < -(tolerance + noise) * max(eigenvalues[-1], 1):
        least = np.linalg.eigvalsh(cov)[0]
        raise ValueError(f"{name} must be positive semi-definite, got an eigenvalue of {least:.3g}")
    if eigenvalues[0] < -noise:
        eigenvalues, corr = _nearest_valid(corr)

    factor, left = np.zeros_like(corr), np.diag(corr).copy()
    is_singular = eigenvalues[0] < _SINGULAR
    for column in range(len(corr)):
        # The first that is nearly the largest, so that rounding does not decide among equals.
        pivot = np.argmax(left >= left.max() / 2) if is_singular else column
        if left[pivot] <= noise:
            break
        entries = (corr[:, pivot] - factor[:, :column] @ factor[pivot, :column]) / np.sqrt(
            left[pivot]
        )
        factor[:, column] = np.where(left > -np.inf, entries, 0)
        left -= factor[:, column] ** 2
        left[pivot] = -np.inf
    return factor * deviations[:, None]


def _nearest_valid(symmetric: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its eigenvalues, and the matrix with the negative ones taken as 0."""
    eigenvalues, vectors = np.linalg.eigh(symmetric)
    return eigenvalues, (vectors * np.maximum(eigenvalues, 0)) @ vectors.T


def _numpy_accepts(cov: np.ndarray, tol: float, method: str) -> bool:
    """Its tolerance is absolute too, so it lets pass the noise in variances that cancelled to 0."""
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
    """The factor of the nearest valid matrix."""
    symmetric = cov / 2 + cov.T / 2
    eigenvalues, nearest = _nearest_valid(symmetric)
    allowed = TOLERANCE * eigenvalues[-1]
    if eigenvalues[0] >= -allowed:
        # Mending the correlations spares small variances, unless some of them are mere noise.
        factor = factor_of("cov", cov, np.inf)
        if abs(factor @ factor.T - symmetric).max() <= 2 * allowed:
            return factor
    return factor_of("cov", nearest, np.inf)


def covariance_factor(
    cov: np.ndarray, rounding: float, check_valid: str, tol: float, method: str
) -> np.ndarray:
    """The last three are NumPy's arguments; `rounding` is what the dtype of `cov` may be off by."""
    if check_valid == "ignore":
        return _repaired_factor(cov)
    try:
        return factor_of("cov", cov, max(tol, rounding))
    except ValueError as error:
        fault = str(error)
    if _numpy_accepts(cov, tol, method):
        # Its other methods read only the lower triangle.
        return _repaired_factor(cov if method == "svd" else np.tril(cov) + np.tril(cov, -1).T)
    if method == "cholesky":
        raise np.linalg.LinAlgError(fault)
    if check_valid == "raise":
        raise ValueError(fault)
    checks.warn_caller(
        "covariance is not symmetric positive-semidefinite, so the nearest that is will be used: "
        + fault,
        RuntimeWarning,
    )
    return _repaired_factor(cov)
