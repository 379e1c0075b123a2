"""`Mixture`: a weighted sum of distributions, sampled by inverting the summed CDF.

Picking a component and then drawing from it would be simpler. But a draw would then not be a
monotone function of one uniform, which `ppf` and the variance-reduction schemes need.

This module checks the components, chooses where the fit of the quantile starts, and gives the
density, moments and truncations. `mixture_law` has the summed CDF, its inverse and the fit. The
table is fitted at the first draw, and a pickle stores it so that its draws stay the same.

An *atom* is a value of positive probability, and *counts* are the values of an integer law. The
*u-error* is `|F(ppf(u)) - u|`. A distribution's `_exact` is its law with its parameters, and
`_batch` is the shape of those parameters.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._engine.law import BoundLaw, Moments, Quantile
from .._engine.plan import FLOAT64, ArrayOperand
from .._lazy import cached_property
from .._math.simd.probability import UNDERFLOWING
from .._stored import State
from .._tables.pieces import Pieces, table_parameters
from .affine import Affine
from .affine_values import AffineFromPpf, numeric_values
from .base.distribution import NO_MASS, U_MIN, WORST_TRUNCATION_ERROR, Distribution
from .base.immutable import call_text
from .base.piecewise import Piecewise
from .discrete import Discrete
from .discrete_laws import law_of_atoms
from .from_function import Fitted, from_cdf, from_scipy
from .from_ppf import FromPpf
from .intervals import mass_between, preceding
from .mixture_law import Components, MixtureLaw, MixtureParameters, TabulatedMixtureLaw, fit_mixture
from .weights import checked_weights

# The fit starts from each component's quantiles at these tail probabilities. They need only show
# where the mass is, since the fit refines them. The grids are heuristics. That for a component with
# atoms is finer, so that it lands on every heavy atom.
_GRID = np.r_[2.0 ** np.arange(-32, -3, 2), 0.125, 0.25, 0.375, 0.5]
_GRID_FOR_ATOMS = np.r_[np.geomspace(2.0**-40, 2.0**-10, 128), np.arange(1, 513) / 1024]
# A component's own atoms or pieces are used as breakpoints up to this many, which bounds set-up.
_MOST_KNOTS = 2**16
# A truncation may drop a component with this fraction of its mass: the usual bound on the u-error.
_NEGLIGIBLE = 1e-10
# A difference of two tails that is under this fraction of them has lost four digits or more.
_CANCELLATION_LIMIT = 1e-4


def _is_scipys(component: object) -> bool:
    """Return whether this is a `scipy.stats` object, without importing SciPy."""
    return any(cls.__module__.startswith("scipy.stats") for cls in type(component).__mro__)


def _checked_components(components: Distribution | Iterable[Any]) -> tuple[Distribution, ...]:
    """Return the components as univariate, numeric distributions, or raise."""
    if isinstance(components, Distribution) and len(components._batch) == 1:
        components = [components[index] for index in range(components._batch[0])]
    if not isinstance(components, Iterable) or isinstance(components, set | frozenset):
        raise TypeError(
            "components must be a list of distributions, or one of fastinv's with a 1-D array of "
            f"parameters, got {checks.short_repr(components)}"
        )
    listed = tuple(from_scipy(each) if _is_scipys(each) else each for each in components)
    if not listed:
        raise ValueError("components must not be empty")
    for index, component in enumerate(listed):
        given = f"got {checks.short_repr(component)} at index {index}"
        if not isinstance(component, Distribution) or component._batch:
            raise TypeError(
                f"components must be univariate distributions with scalar parameters, {given}"
            )
        if isinstance(component, FromPpf | AffineFromPpf) and component._has_atoms:
            raise TypeError(
                f"components made by from_ppf must be continuous, {given}; "
                "give its atoms as a Discrete"
            )
        if isinstance(component, Discrete):
            numeric_values(f"components[{index}]", component)  # raises for other values
    return listed


def _with_compiled_cdf(component: Distribution) -> Distribution:
    """Return the component, or a fitted copy if its CDF needs Python and kernels cannot call it."""
    if isinstance(component, FromPpf | AffineFromPpf):
        return from_cdf(component.cdf, component.support)
    return component


def _law_of_tails(component: Distribution) -> BoundLaw:
    """Return a law whose `probability_anywhere` is the component's CDF."""
    if isinstance(component, Discrete):
        return law_of_atoms(numeric_values("components", component), component._weights)
    return component._exact


@np.errstate(all="ignore")
def _on_round_numbers(points: np.ndarray) -> np.ndarray:
    """Round each point to a multiple of a power of two that is at most half the local spacing.

    Components that overlap then share breakpoints, which keeps the table of a large mixture small.
    """
    grid = 2.0 ** np.floor(np.log2(abs(np.gradient(points))) - 1)
    moved = np.round(points / grid) * grid
    return np.where(np.isfinite(moved), moved, points)


def _breakpoints(dist: Distribution) -> np.ndarray:
    """Return points that show the fit where `dist` has mass.

    They are a grid of its quantiles, and those of its atoms and ends of pieces that are known.
    """
    if isinstance(dist, Mixture):
        return np.concatenate([_breakpoints(component) for component in dist._kernel_components])
    if isinstance(dist, Affine):
        with np.errstate(over="ignore"):
            scale, shift, divisor = map(float, dist._line)
            return (_breakpoints(dist._base) * scale + shift) / divisor
    if isinstance(dist, Discrete):
        heaviest = np.argsort(-dist._weights, kind="stable")[:_MOST_KNOTS]
        return numeric_values("components", dist)[heaviest].astype(float)
    law, params = dist._exact
    tails = ArrayOperand(np.append(0, _GRID_FOR_ATOMS if dist._has_atoms else _GRID), FLOAT64)
    # The exact law is used, so that a component does not build a table of its own for this.
    points = [
        dist._plan(Quantile(law, from_above), params).evaluate(tails)
        for from_above in (False, True)
    ]
    if not dist._has_atoms:
        # Each side's first point is the end of the support, which must not move.
        points = [np.append(side[0], _on_round_numbers(side[1:])) for side in points]
    if isinstance(dist, Piecewise) and dist._pieces.low.size <= _MOST_KNOTS:
        points += [dist._pieces.low, dist._pieces.high]
    return np.concatenate(points).astype(float)


class Mixture(Distribution):
    r"""A mixture: each draw comes from one of several distributions, chosen by weight.

    If the components have the CDFs :math:`F_i`, and the `weights` :math:`w_i` are scaled to sum to
    1,

    .. math:: F(x) = \sum_i w_i F_i(x).

    The density or mass function is the same weighted sum, :math:`f(x) = \sum_i w_i f_i(x)`. In
    terms of the components' means :math:`μ_i` and variances :math:`v_i`:

    ========  ==================================================================
    support   the union of the supports of the components of positive weight
    mean      :math:`μ = \sum_i w_i μ_i`
    variance  :math:`\sum_i w_i [v_i + (μ_i - μ)^2]`
    SciPy     ``stats.Mixture(components, weights=w)``, for continuous ones
    ========  ==================================================================

    Parameters
    ----------
    components : sequence of distributions, or Distribution
        Univariate distributions of numbers, with scalar parameters. SciPy's are accepted, and are
        fitted by `from_scipy`. One distribution with a 1-D array of parameters stands for the list
        of its elements.
    weights : array_like, optional
        One for each component; finite and at least 0, and not all 0. By default they are equal.

    Raises
    ------
    ValueError
        If there are no components, or `weights` is out of range or has the wrong length.
    TypeError
        If a component is not a univariate distribution of numbers with scalar parameters, or comes
        from `from_ppf` and is not continuous.

    See Also
    --------
    Discrete : A mixture of constants.
    from_cdf : A distribution from any CDF of your own.

    Notes
    -----
    A draw inverts the summed CDF at one uniform, and does not pick a component first. So it rises
    with the uniform, as the variance-reduction schemes need. The first draw or quantile fits a
    table, and a search of the CDF handles what that leaves out, such as the far tails.

    The quantile is exact for integers and at any value that has a positive probability. Elsewhere
    :math:`|F(x) - u| ≤ 10^{-10} \min(u, 1 - u)`, or as closely as the spacing of doubles allows.
    Here :math:`F` sums the components' own CDFs, so a fitted component brings its error with it.

    Draws are int64 if every component's are integers, and otherwise float64. A mixture of discrete
    and continuous components has neither `pdf` nor `pmf`. `truncate` takes only scalar bounds. See
    :doc:`/combining`.

    Examples
    --------
    >>> peaks = fi.Mixture([fi.Normal(-2, 0.5), fi.Normal(3, 2)], weights=[1, 3])
    >>> peaks.sample(4, rng=1).round(3)
    array([-0.686,  4.225, -1.611, -1.184])
    >>> float(peaks.mean().round(3))
    1.75

    ``Poisson(0)`` is the constant 0, so this is a zero-inflated Poisson distribution:

    >>> claims = fi.Mixture([fi.Poisson(0), fi.Poisson(4)], [0.3, 0.7])
    >>> claims.sample(6, rng=1)
    array([0, 5, 0, 0, 4, 0])
    """

    def __init__(
        self, components: Distribution | Iterable[object], weights: ArrayLike | None = None
    ) -> None:
        listed = _checked_components(components)
        probabilities = np.ones(len(listed))
        if weights is not None:
            weights = probabilities = checks.frozen(checked_weights("weights", weights), float)
            if probabilities.shape != (len(listed),):
                raise ValueError(
                    f"weights must have shape ({len(listed)},), one a component, "
                    f"got {probabilities.shape}"
                )
        self._arguments = {"components": listed, "weights": weights}
        with np.errstate(under="ignore"):
            # Scaling by a power of two keeps the sum in range.
            probabilities = np.ldexp(probabilities, -math.frexp(probabilities.max())[1])
            probabilities = probabilities / math.fsum(probabilities)
        self._components = [listed[index] for index in np.flatnonzero(probabilities)]
        # These are the components in the form whose CDF a kernel can call.
        self._kernel_components = [*map(_with_compiled_cdf, self._components)]
        self._probabilities = probabilities[probabilities > 0]

        integer = all(component._dtype.kind != "f" for component in self._components)
        unbounded = integer and any(c._exact.law.unbounded for c in self._components)
        number = int if integer else float
        ends = [
            number(end) for c in self._components for end in (c._ends() if integer else c.support)
        ]
        table = Components(
            [*map(_law_of_tails, self._kernel_components)], self._probabilities.tolist()
        )
        params = MixtureParameters(min(ends), max(ends), table, len(self._probabilities))
        self._exact = BoundLaw(MixtureLaw(integer, unbounded), tuple(params))

    def __repr__(self) -> str:
        return call_text(
            "Mixture", self._arguments | {"components": [*self._arguments["components"]]}
        )

    @cached_property
    def _pieces(self) -> Pieces:
        """The fitted table of the quantile."""
        integer, groups = self._exact.law.integer, []
        for component in self._kernel_components:
            groups.append(points := _breakpoints(component))
            if component._has_atoms:
                # With a breakpoint just before it too, an atom gets a cell to itself.
                groups.append(points - 1 if integer else preceding(points, integer=False))
        # `_tail_array(x, upper)` is the exact `sf` or `cdf` of an array.
        return fit_mixture(self._tail_array, np.concatenate(groups), integer)

    @cached_property
    def _tabulated(self) -> BoundLaw:
        law, params = self._exact
        return BoundLaw(TabulatedMixtureLaw(law), (*table_parameters(self._pieces), *params))

    def _fastest(self, count: float) -> BoundLaw:
        return self._tabulated

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        """Return the mixture of the truncated components, each weighted by the mass that it keeps.

        The weights are computed as logarithms, since far tails underflow. A component that cannot
        be truncated is dropped if it is negligible beside the heaviest of the others, and is an
        error if not.
        """
        for name, bound in (("low", low), ("high", high)):
            checks.scalar(name, bound, checks.NOT_NAN)
        parts, logarithms, failures = [], [], []
        for component, probability in zip(self._components, self._probabilities, strict=True):
            before = (
                preceding(low, integer=component._dtype.kind != "f")
                if component._has_atoms
                else low
            )
            mass = float(mass_between(component, before, high))
            try:
                part = component.truncate(low, high)
            except ValueError as error:
                # This is the mass that another component must keep for this one to be dropped.
                needed = max(
                    mass / _NEGLIGIBLE,
                    _unresolved_mass(component, low, high) / WORST_TRUNCATION_ERROR,
                )
                failures.append(
                    (probability * needed, f"{checks.short_repr(component)} fails: {error}")
                )
                continue
            parts.append(part)
            logarithms.append(
                math.log(probability) + _log_mass(component, part, mass, before, high)
            )
        top = max(logarithms, default=-math.inf)
        needed, reason = max(failures, default=(0.0, ""))
        if needed > math.exp(top):
            raise ValueError(f"a component may matter from {low} to {high}, but {reason}")
        if top == -math.inf:
            raise ValueError(f"{NO_MASS}, got low={low} and high={high}")
        with np.errstate(under="ignore"):
            weights = np.exp(np.array(logarithms) - top)
        return Mixture(parts, weights)

    @property
    def _has_atoms(self) -> bool:
        return any(component._has_atoms for component in self._components)

    @property
    def _has_density(self) -> bool:
        return any(component._has_density for component in self._components)

    @np.errstate(under="ignore")
    def _log_density(self, x: np.ndarray) -> np.ndarray:
        total = np.full(x.shape, -math.inf)
        for component, probability in zip(self._components, self._probabilities, strict=True):
            total = np.logaddexp(total, component._log_density(x) + math.log(probability))
        return np.asarray(total)

    @np.errstate(all="ignore")
    def _scaled_moments(self) -> Moments:
        """Return the moments by the law of total variance, in a unit that avoids overflow."""
        means = np.array([component.mean() for component in self._components])
        deviations = np.array([component.std() for component in self._components])
        mean = self._probabilities @ means
        if not np.isfinite(mean):
            # The variance is infinite if the mean is, and NaN if the mean is.
            return Moments(mean, abs(mean))
        spreads = np.hypot(deviations, means - mean) * np.sqrt(self._probabilities)
        unit = spreads.max()
        return Moments(mean, np.sum((spreads / unit) ** 2) if 0 < unit < math.inf else 1.0, unit)

    def _state(self) -> State:
        return {"arguments": super()._state(), "pieces": self._pieces._asdict()}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        distribution = cls(**state["arguments"])
        distribution._pieces = Pieces(**state["pieces"])
        return distribution


def _unresolved_mass(dist: Distribution, low: np.ndarray, high: np.ndarray) -> float:
    """Return a bound on the mass from `low` to `high` that `dist` is too coarse to show.

    This is the u-error of a fitted table, or the resolution of `u` for a user's quantile function.
    """
    if high <= dist.support[0] or low >= dist.support[1]:
        return 0.0
    if isinstance(dist, Mixture):
        return float(
            dist._probabilities @ [_unresolved_mass(each, low, high) for each in dist._components]
        )
    if isinstance(dist, Affine):
        return _unresolved_mass(dist._base, *dist._preimages(low, high))
    if isinstance(dist, Fitted) and not (dist._log_function and dist._is_unchanged):
        return dist.u_error
    return U_MIN if isinstance(dist, FromPpf | AffineFromPpf) else 0.0


def _log_mass(
    whole: Distribution, part: Distribution, mass: float, before: np.ndarray, high: np.ndarray
) -> float:
    """Return the logarithm of the probability that `whole` gives to its truncation `part`.

    `mass` is that probability as the difference of the tails at `before` and `high`. If it
    underflowed or cancelled, the ratio of the two densities at a point inside gives the same number
    accurately. That fails for a law with both atoms and a density, for which `mass` stands.
    """
    has_digits = mass > max(
        UNDERFLOWING, _CANCELLATION_LIMIT * min(whole.cdf(high), whole.sf(before))
    )
    if not has_digits and not (whole._has_atoms and whole._has_density):
        x = np.asarray(part.median())
        if math.isfinite(ratio := float(whole._log_density(x)) - float(part._log_density(x))):
            return ratio
    return math.log(mass) if mass else -math.inf
