"""`MultivariateNormal` and `GaussianCopula`.

A normal point is `mean + factor @ z`, where `z` holds the normal quantiles of the point's uniforms
and `factor` comes from `covariance.py`. The copula maps each coordinate of such a point through the
normal CDF, and then through its marginal's quantile function.

The product is computed here, with its sums in a fixed order. BLAS picks its order by the number of
points, which would make the last bit depend on how a sample is split.

A `@Routine` is compiled code on raw pointers, which Python can call (`_compiler/routines.py`). A
`@traced` function emits inline code on *lanes*, the elements of a SIMD vector. A *position* is an
index in the random stream, and `take_positions` reserves a run of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as checks
from ..._compiler.control import Variable, for_range
from ..._compiler.functions import Floats, Words, traced
from ..._compiler.lanes import Lanes, fma
from ..._compiler.memory import Memory
from ..._compiler.pointers import as_words, floats_on_stack, free, offset_pointer, zeros_on_heap
from ..._compiler.routines import Routine
from ..._engine import kernels, routines
from ..._engine.law import Inversion
from ..._engine.plan import FLOAT64, INT64, ArrayOperand
from ..._stored import State
from ..._stream.state import take_positions
from ..base.distribution import U_MIN, Distribution
from ..families.normal import Normal
from .base import Multivariate
from .covariance import TOLERANCE, covariance_factor, factor_of

# Both sizes are heuristics, and neither affects the values drawn.
# Each of these points has one lane. They span several SIMD registers, so their sums can overlap.
_POINTS_AT_ONCE = 32
# So many normals (32 KiB) are drawn and then correlated while they are still in cache.
_BATCH_COORDINATES = 2**12


@traced()
def _weighted_sum(weights: Memory, count: Lanes, normals: Memory, mean: Lanes, out: Memory) -> None:
    """Write one coordinate of a block of points: `mean + sum(weights[j] * normals[j])`.

    `j` runs below `count`, and `normals[j]` is a row of `_POINTS_AT_ONCE` values, one for each
    point.
    """
    total = Variable(0.0, _POINTS_AT_ONCE)
    with for_range(count) as column:
        total.set(
            fma(
                weights.load(column),
                normals.load(column * _POINTS_AT_ONCE, _POINTS_AT_ONCE),
                total.get(),
            )
        )
    out.store(0, total.get() + mean)


@Routine
def correlate(points: Floats, count: int, dim: int, factor: Floats, mean: Floats) -> None:
    """Replace each of the `count` rows `z` of `points` by `mean + factor @ z`.

    Each block of points is transposed, so that a lane holds one point and no sum crosses lanes.
    """
    # `normals` has a block and then `dim` spare slots, which `lengths` uses as int64. `sums` has
    # 512 floats until this function returns, and needs `_POINTS_AT_ONCE`.
    normals, sums = zeros_on_heap(dim * (_POINTS_AT_ONCE + 1)), floats_on_stack()
    # Leaving out each row's trailing zeros halves the work for a triangular factor.
    lengths = as_words(offset_pointer(normals, dim * _POINTS_AT_ONCE))
    for row in range(dim):
        lengths[row] = dim
        while lengths[row] and factor[row * dim + lengths[row] - 1] == 0:
            lengths[row] -= 1
    for first in range(0, count, _POINTS_AT_ONCE):
        block, width = offset_pointer(points, first * dim), min(_POINTS_AT_ONCE, count - first)
        for row in range(dim):
            for point in range(width):
                normals[row * _POINTS_AT_ONCE + point] = block[point * dim + row]
        for row in range(dim):
            weights = offset_pointer(factor, row * dim)
            _weighted_sum(weights, lengths[row], normals, mean[row], sums)
            for point in range(width):
                block[point * dim + row] = sums[point]
    free(normals)


@traced()
def _normals_at(stream_state: Memory, position: Lanes, out: Memory, count: Lanes) -> None:
    """Draw `count` standard normals by inversion, from this position on."""
    loc_and_scale = (0.0, 1.0)
    kernels.fill_at(Inversion(Normal._law), stream_state, position, loc_and_scale, out, count)


@Routine
def draw_correlated(
    stream_state: Words, out: Floats, first: int, count: int, dim: int, factor: Floats, mean: Floats
) -> bool:
    """Draw `count` points into `out`, from row `first` on. Return True, as `fill_rows` expects."""
    if count == 0:
        return True
    position = take_positions(stream_state, count * dim)
    # The mask rounds the step down to a multiple of `_POINTS_AT_ONCE`.
    step = max(_BATCH_COORDINATES // dim, 4 * _POINTS_AT_ONCE) & -_POINTS_AT_ONCE
    for done in range(0, count, step):
        points, taken = offset_pointer(out, (first + done) * dim), min(step, count - done)
        _normals_at(stream_state, position + done * dim, points, taken * dim)
        correlate(points, taken, dim, factor, mean)
    return True


_STANDARD = Normal()


def quantiles_into(
    dist: Distribution, u: np.ndarray, out: np.ndarray, dtype: np.dtype = FLOAT64
) -> np.ndarray:
    """Write `dist.ppf(u)` to `out` on the calling thread, and return `out`."""
    from_above = False
    return dist._inverter(u.size, from_above, dtype).evaluate(
        ArrayOperand(u, FLOAT64), out, threads=1
    )


def standard_normals(u: np.ndarray) -> np.ndarray:
    return quantiles_into(_STANDARD, u, np.empty(u.shape))


def _correlated(u: np.ndarray, factor: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Map rows of uniforms to the normal points with this factor and mean."""
    points = standard_normals(u)
    correlate.call(points, len(points), len(factor), factor, mean)
    return points


def _rounding_error(matrix: ArrayLike) -> float:
    """Return the relative error to allow a matrix that was computed in float32 or float16, or 0.

    Eight times the dtype's epsilon is a heuristic allowance for a few operations.
    """
    dtype = getattr(matrix, "dtype", FLOAT64)
    return 8 * float(np.finfo(dtype).eps) if dtype in (np.float32, np.float16) else 0.0


def _checked_square(name: str, matrix: ArrayLike, dim: int) -> np.ndarray:
    """Return the matrix as read-only floats, or raise unless it is finite and `dim` by `dim`."""
    array = checks.frozen(checks.within(name, matrix, checks.FINITE), float)
    if array.shape != (dim, dim):
        raise ValueError(f"{name} must have shape {(dim, dim)}, got {array.shape}")
    return array


class _Factored(Multivariate):
    """A distribution built on the factor of a covariance matrix.

    A pickle holds the factor too, since LAPACK's last bits differ between machines.
    """

    _factor: np.ndarray

    def _set_factor(self, factor: np.ndarray, **arguments: Any) -> None:
        """Finish construction or unpickling, given the factor and the constructor's arguments."""
        self._arguments = arguments
        self._factor = np.ascontiguousarray(factor, float)
        self._dim = len(factor)
        self._cost = 3 + len(factor) / 20  # These are rough nanoseconds a coordinate.

    def _state(self) -> State:
        return {"factor": self._factor, **self._arguments}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        distribution = cls.__new__(cls)
        distribution._set_factor(**state | {"factor": np.array(state["factor"])})
        return distribution


class MultivariateNormal(_Factored):
    r"""The multivariate normal (Gaussian) distribution.

    With `mean` μ and a nonsingular `cov` C in d dimensions, the density is

    .. math:: f(x) = (2π)^{-d/2} |C|^{-1/2} \exp[-(x - μ)^T C^{-1} (x - μ) / 2].

    ==========  ==========================================================
    support     all of space, or μ plus the range of C if that is singular
    mean        :math:`μ`
    covariance  :math:`C`
    NumPy       ``rng.multivariate_normal(mean, cov)``
    SciPy       ``stats.multivariate_normal(mean, cov)``
    ==========  ==========================================================

    Parameters
    ----------
    mean : array_like
        Finite, of shape ``(dim,)``.
    cov : array_like
        The covariance matrix, of shape ``(dim, dim)``. It is finite, symmetric and positive
        semi-definite, and may be singular.

    Raises
    ------
    ValueError
        If an argument is not finite or has the wrong shape, or `cov` is not symmetric or not
        positive semi-definite.
    TypeError
        If an argument is not real.

    See Also
    --------
    Generator.multivariate_normal : The same draws, by NumPy's name.
    GaussianCopula : The same dependence with other marginal distributions.
    Normal : The counterpart in one dimension.

    Notes
    -----
    A point is :math:`μ + A z`, where :math:`z` holds the standard normal quantiles of d uniforms,
    each with a relative error within 1e-14. :math:`A` is the Cholesky factor, with
    :math:`A A^T = C`. It is computed once, with pivoting if C is singular.

    A matrix is accepted if its correlations are symmetric and positive semi-definite within 1e-8,
    or if it passes NumPy's test. Negative eigenvalues are then taken as 0. See :doc:`/simulations`
    and :doc:`/methods`.

    Examples
    --------
    >>> pair = fi.MultivariateNormal([0, 10], [[1, 0.5], [0.5, 1]])
    >>> pair.sample(2, rng=1).round(3)
    array([[-0.602, 10.42 ],
           [-0.83 ,  9.003]])
    >>> np.cov(pair.sample(100_000, rng=1).T).round(1)
    array([[1. , 0.5],
           [0.5, 1. ]])
    """

    def __init__(self, mean: ArrayLike, cov: ArrayLike) -> None:
        self._set_up(mean, cov, check_valid="raise", tol=TOLERANCE, method="svd")

    @classmethod
    def _as_numpy(
        cls, mean: ArrayLike, cov: ArrayLike, check_valid: str, tol: float, method: str
    ) -> Self:
        """Build one for `Generator.multivariate_normal`, which may tolerate an invalid `cov`."""
        distribution = cls.__new__(cls)
        distribution._set_up(mean, cov, check_valid, tol, method)
        return distribution

    def _set_up(
        self, mean: ArrayLike, cov: ArrayLike, check_valid: str, tol: float, method: str
    ) -> None:
        mean = np.array(checks.within("mean", mean, checks.FINITE), float)
        if mean.ndim != 1 or mean.size == 0:
            raise ValueError(f"mean must be one-dimensional and not empty, got shape {mean.shape}")
        matrix = _checked_square("cov", cov, len(mean))
        factor = covariance_factor(matrix, _rounding_error(cov), check_valid, tol, method)
        self._set_factor(factor, mean=mean, cov=matrix)

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return _correlated(u, self._factor, self._arguments["mean"])

    def _fill(self, stream_state: np.ndarray, out: np.ndarray) -> bool:
        mean = self._arguments["mean"]
        return routines.fill_rows(
            draw_correlated, stream_state, out, self._cost, self._factor, mean
        )


class GaussianCopula(_Factored):
    r"""Dependent coordinates with any marginal distributions, joined by a Gaussian copula.

    If the marginals have the CDFs :math:`F_i` and densities :math:`f_i`, and `corr` is a
    nonsingular matrix R, the joint density is

    .. math:: f(x) = |R|^{-1/2} \exp[-z^T (R^{-1} - I) z / 2] \prod_i f_i(x_i),

    where :math:`z_i = Φ^{-1}(F_i(x_i))` and Φ is the standard normal CDF. Each coordinate has the
    support, mean and variance of its marginal. Marginals may also be discrete.

    Parameters
    ----------
    corr : array_like
        The correlation matrix of the underlying normals :math:`z`. It is symmetric and positive
        semi-definite, with ones on the diagonal, all within 1e-8.
    marginals : sequence of Distribution
        One for each row of `corr`. They are distributions of numbers, with scalar parameters.
        Convert one of SciPy's with `from_scipy`.

    Raises
    ------
    ValueError
        If `corr` is not a correlation matrix, or its size is not the number of marginals.
    TypeError
        If `marginals` is empty, or one of them is not a univariate fastinv distribution of numbers
        with scalar parameters.

    See Also
    --------
    MultivariateNormal : The case of normal marginals.
    joint_from_pdf : Any smooth density in two dimensions.

    Notes
    -----
    A point starts as a draw :math:`z` from the `MultivariateNormal` with mean 0 and covariance R.
    Its coordinates are then :math:`x_i = F_i^{-1}(Φ(z_i))`, so each has the accuracy of its
    marginal's quantile. Draws are int64 if every marginal's are integers, and otherwise float64.

    The correlations of the draws generally differ from `corr`. For continuous marginals, Spearman's
    rank correlation is :math:`(6/π) \arcsin(R_{ij}/2)`. See :doc:`/simulations`.

    Examples
    --------
    >>> risks = fi.GaussianCopula([[1, 0.7], [0.7, 1]], [fi.Exponential(2), fi.Poisson(4)])
    >>> risks.sample(3, rng=1).round(3)
    array([[0.639, 4.   ],
           [0.455, 2.   ],
           [2.541, 3.   ]])
    >>> risks.sample(100_000, rng=1).mean(axis=0).round(1)
    array([2., 4.])
    """

    def __init__(self, corr: ArrayLike, marginals: Sequence[Distribution]) -> None:
        """Check the marginals and the correlations, and factor the latter."""
        if not np.iterable(marginals) or not (marginals := tuple(marginals)):
            raise TypeError(
                f"marginals must be a sequence of distributions, got {checks.short_repr(marginals)}"
            )
        for index, marginal in enumerate(marginals):
            is_scalar = isinstance(marginal, Distribution) and not marginal._batch
            if not is_scalar or marginal._dtype.kind not in "biuf":
                raise TypeError(
                    "marginals must be numeric univariate distributions with scalar parameters, "
                    f"got {checks.short_repr(marginal)} at index {index}"
                )
        tolerance = max(TOLERANCE, _rounding_error(corr))
        corr = _checked_square("corr", corr, len(marginals))
        ones = checks.Range(1 - tolerance, 1 + tolerance, text="1")
        checks.within("the diagonal of corr", np.diag(corr), ones)
        self._set_factor(factor_of("corr", corr, tolerance), corr=corr, marginals=list(marginals))

    def _set_factor(self, factor: np.ndarray, **arguments: Any) -> None:
        super()._set_factor(factor, **arguments)
        marginals = arguments["marginals"]
        all_integers = all(np.can_cast(marginal._dtype, INT64) for marginal in marginals)
        self._dtype = INT64 if all_integers else FLOAT64
        self._serial = any(
            marginal._inverter(count=0, from_above=False, dtype=FLOAT64).serial
            for marginal in marginals
        )
        self._cost = self._cost + 20  # This is for the normal CDF and the marginal's quantile.

    def _beyond(self, dtype: np.dtype) -> int | None:
        beyond = (marginal._beyond(dtype) for marginal in self._arguments["marginals"])
        return next((value for value in beyond if value is not None), None)

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        normals = _correlated(u, self._factor, np.zeros(self._dim)).T.copy()
        # This is the normal CDF, kept within the range of the stream's uniforms.
        uniforms = np.clip(_STANDARD._tail_array(normals, upper=False, threads=1), U_MIN, 1 - U_MIN)
        points = np.empty(normals.shape, dtype)
        for marginal, row, out in zip(self._arguments["marginals"], uniforms, points, strict=True):
            quantiles_into(marginal, row, out, dtype)
        return points.T
