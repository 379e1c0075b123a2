"""Inversion for the Poisson, binomial, negative binomial, hypergeometric and log-series laws.

The quantile at `u` is the least count `k` with `F(k) >= u`, so it jumps where `u` passes a *step*
`F(k)`. It is found in one of four ways:

- A *walk*, for a small mean, adds up the probabilities from 0 by their recurrence.
- An *expansion*, for a large mean, corrects a normal or gamma quantile and rounds it down.
- A table from `table_laws.py` takes over for scalar parameters, once enough has been drawn.
- The exact search in `_math/scalar` evaluates the CDF itself, one lane at a time.

The first three each have a bound on their error, and mark a `u` that is within it of a step as
`needs_fallback`, for the search. So every way gives the same count. A family subclasses `CountLaw`
to supply its recurrence and cumulants, and `CountFamily` to get the table.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A `Probability` `p` offers `u` as `lower`, `1 - u` as `upper`, and the
smaller as `tail`. `where_rare` is a `where` that computes its last argument only if some lane needs
it.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..._compiler.control import Variable, by_cases, where_rare, while_any
from ..._compiler.lanes import F64, I64, Lanes, constant, floor, fma, maximum, minimum, sqrt, where
from ..._compiler.memory import Memory
from ..._engine.law import BoundLaw
from ..._lazy import cached_property
from ..._math.simd.elementary import exp
from ..._math.simd.gaussian import normal_quantile
from ..._math.simd.probability import Probability
from ..._tables.shape_quantiles import Guess
from .exact_law import ExactLaw
from .family import Family
from .table_laws import CountTables

# Laws up to this mean are walked, at a cost that grows with the mean. The expansions' error bounds
# hold from a mean of 10 up; where to switch above that is a heuristic.
WALKED_MEAN = 20.0
# A walk stops after this many counts, which bounds its time and its rounding error.
_LONGEST_WALK = 256
# A walk's CDF is trusted to this absolute error, some thirty times what the longest can gather.
_WALK_ERROR = 2.0**-38
# The exact path walks if P(0) is above this. For the Poisson that is a mean up to 184, which is
# five standard deviations short of the longest walk.
_LEAST_WALKED_FIRST = 1e-80


class Recurrence(NamedTuple):
    """The probabilities `P(0) = first` and `P(k) = P(k - 1) * ratio(k, inverse)`.

    `inverse(j)` looks up `1 / (k + j)`, which spares the walk a division.
    """

    first: Lanes
    ratio: Callable[[Lanes, Callable[[int], Lanes]], Lanes]


def panjer(log_first: Lanes, a: Lanes | float, b: Lanes) -> Recurrence:
    """Return the recurrence of a law in Panjer's class, for which `P(k) / P(k - 1) = a + b / k`."""
    # The floor keeps `exp` in the normal range, which ends near -708. No law with so small a P(0)
    # is walked.
    return Recurrence(exp(maximum(log_first, -700.0)), lambda k, inverse: fma(b, inverse(0), a))


class Cumulants(NamedTuple):
    """The first four cumulants of a law, in the form that `_cornish_fisher` takes."""

    mean: Lanes
    mean_rest: Any  # what `mean` lost to rounding
    variance: Lanes
    third: Any  # the third cumulant over the variance
    fourth: Any  # the fourth cumulant over the variance


class CanonicalForm(NamedTuple):
    """A quantile problem restated for a law that starts at 0 and is skewed to the right."""

    p: Probability
    params: tuple[Lanes, ...]
    restored: Callable[[Lanes], Lanes]  # the map from this law's count back to the original's


def _walk(u: Lanes, active: Lanes, recurrence: Recurrence) -> tuple[Lanes, Lanes]:
    """Return the count at `u` by sequential search from 0, and the mask `needs_fallback`.

    All lanes step together until each has passed its `u`. `excess` is `F(k) - u`, and `nearest` is
    the least distance from `u` to a step. A lane needs the fallback if that is within
    `_WALK_ERROR`, if the walk ended too soon, or if it is not `active`.
    """
    inverses = Memory.of_constants("inverses", [1 / k for k in range(1, _LONGEST_WALK + 2)])
    term = Variable(where(active, recurrence.first, 0.0), u.width)
    excess = Variable(where(active, term.get() - u, 0.0))
    nearest, count, k = Variable(abs(excess.get())), Variable(0, u.width), Variable(0)
    with while_any(lambda: (excess.get() < 0).any() & (k.get() < _LONGEST_WALK)):
        for step in range(4):  # Unrolling spares three of four tests for the end.
            # The sign bit of `excess` is 1 while the CDF is below `u`, and `>>` is a logical shift.
            count.set(count.get() + (excess.get().view(I64) >> 63))
            here = k.get() + step
            term.set(term.get() * recurrence.ratio((here + 1).to(F64), (inverses + here).load))
            excess.set(excess.get() + term.get())
            nearest.set(minimum(nearest.get(), abs(excess.get())))
        k.set(k.get() + 4)
    return count.get(), ~((excess.get() >= 0) & (nearest.get() > _WALK_ERROR))


def rounded(whole: Lanes, rest: Lanes, error_bound: Lanes, is_valid: Lanes) -> tuple[Lanes, Lanes]:
    """Return `floor(whole + rest)` as an int64, and the mask `needs_fallback`.

    `whole` is a whole number. The mask marks the lanes where an error of `error_bound` in `rest`
    could change the result, and those that are not `is_valid`.
    """
    steps = floor(rest)
    is_clear = (rest - steps > error_bound) & (rest - steps < 1 - error_bound) & is_valid
    return where(is_clear, whole, 0.0).to(I64) + where(is_clear, steps, 0.0).to(I64), ~is_clear


def _cornish_fisher(p: Probability, cumulants: Cumulants) -> tuple[Lanes, Lanes]:
    """Return the count at `p` for a nearly normal law, and the mask `needs_fallback`.

    This is the Cornish-Fisher expansion of the quantile about the normal's, up to the term in 1
    over the standard deviation. Sheppard's correction, which takes 1/12 from the variance of a
    lattice law, is the last part of that term.

    For the Poisson it is the normal approximation of Giles (ACM TOMS Algorithm 955, 2016), whose
    error bound is `(1/40 + z**2/80 + z**4/160) / mean`. The bound here is twice his, scaled by the
    cube of `third` for more skewed laws. That scaling is not proved; tests hold it to the exact
    search.
    """
    mean, mean_rest, variance, third, fourth = cumulants
    z = normal_quantile(p)
    square, deviation = z * z, sqrt(variance)
    second_order = (
        fourth * (square - 3) * (1 / 24) - third * third * fma(square, 2, -5) * (1 / 36) - 1 / 24
    )
    offset = fma(z, deviation + second_order / deviation, third * (square - 1) * (1 / 6))
    skew = maximum(third, 1.0)
    error_bound = fma(fma(square, 1 / 80, 1 / 40), square, 1 / 20) * (skew * skew * skew / variance)
    # These terms allow for the error of `z`, which the deviation magnifies, and for rounding.
    error_bound = error_bound + fma(deviation, 1e-13, 1e-7)

    # The mean's whole part is kept apart, so that a huge mean does not round the offset away. The
    # half is the continuity correction. Beyond six deviations the expansion is not used.
    whole = floor(mean)
    rest = offset + ((mean - whole) + mean_rest + 0.5)
    return rounded(whole, rest, error_bound, is_valid=square < 36)


def count_from_gamma(g: Guess, shape: Lanes, rate: Lanes) -> tuple[Lanes, Lanes]:
    """Return the count of a skewed law from a gamma quantile, and the mask `needs_fallback`.

    The law's CDF at `k` must be the incomplete beta function `I(1 - exp(-rate); shape, k + 1)`, as
    the negative binomial's is. As `k` grows, that nears the CDF of a gamma of this shape at
    `rate * (k + 1 + (shape - 1) / 2)`. This function solves that for `k + 1`, with one more term
    of the expansion. `g` is the gamma's fast quantile, with its own mask.
    """
    quantile, needs_fallback = g
    leading = quantile / rate
    # The expansion is in powers of this ratio, and is not used from 4 on, a heuristic limit.
    ratio = (shape + 1 + quantile) / leading
    # The bound is twice the largest error found in the next term, with allowances for the error
    # of `g` and for rounding. Tests hold it to the exact search.
    error_bound = fma(abs(shape - 1) * ratio, ratio * ratio * 0.01, fma(leading, 1e-10, 1e-6))
    count = fma(shape - 1, fma(ratio, 1 / 24, -0.5), leading)
    is_valid = ~needs_fallback & (ratio < 4) & (count > 0)
    return rounded(whole=constant(0.0), rest=count, error_bound=error_bound, is_valid=is_valid)


class CountLaw(ExactLaw):
    """A law of counts whose fast quantile is a walk or an expansion.

    `recurrence`, `cumulants`, `is_walked` and `expansion` take the parameters that `canonical_form`
    returns, which need not be the family's.
    """

    integer = exact_steps = True
    cost = 8.0  # This is a rough time for a draw, in nanoseconds.

    def recurrence(self, *params: Any) -> Recurrence:
        raise NotImplementedError

    def cumulants(self, *params: Any) -> Cumulants:
        raise NotImplementedError

    def canonical_form(self, p: Probability, *params: Any) -> CanonicalForm:
        """Reflect or shift the problem to a right-skewed law from 0, with the map back.

        The default is for a law that already has that form.
        """
        return CanonicalForm(p, params, lambda count: count)

    def is_walked(self, *params: Any) -> Lanes:
        """Return the mask of lanes that take the walk and not the expansion."""
        return self.cumulants(*params).mean <= WALKED_MEAN

    def expansion(self, p: Probability, *params: Any) -> tuple[Lanes, Lanes]:
        """Return the count for a large mean, and the mask `needs_fallback`."""
        return _cornish_fisher(p, self.cumulants(*params))

    def fast_quantile(self, p: Probability, *given: Lanes) -> tuple[Lanes, Lanes]:
        p, params, restored = self.canonical_form(p, *given)
        u, is_small = p.lower, self.is_walked(*params)
        count, needs_fallback = by_cases(
            is_small,
            lambda: _walk(u, is_small, self.recurrence(*params)),
            lambda: self.expansion(p, *params),
            u.width,
        )
        return restored(count), needs_fallback

    def quantile(self, p: Probability, *given: Lanes) -> Lanes:
        """Return the exact count, by a walk if that settles it, and otherwise by the search.

        Larger means are walked than on full lanes, since a few hundred steps still beat the search.
        """
        canonical, params, restored = self.canonical_form(p, *given)
        recurrence = self.recurrence(*params)
        count, needs_fallback = _walk(
            canonical.lower, recurrence.first > _LEAST_WALKED_FIRST, recurrence
        )
        return where_rare(restored(count), needs_fallback, lambda: self.searched(p, *given))


# Equal laws share a table and their demand for it, so a loop that builds the same distribution
# again and again still earns one. The size bounds the memory that is kept, and is a heuristic.
_recent_tables = lru_cache(maxsize=16)(CountTables)


class CountFamily(Family):
    """A family of counts, which builds a table for scalar parameters once that pays."""

    @cached_property
    def _tables(self) -> CountTables:
        return _recent_tables(self._exact)

    def _beyond(self, dtype: np.dtype) -> int | None:
        """Return a count that can be drawn and that `dtype` does not hold, or None."""
        if math.prod(self._batch) > 1:
            # Counts are monotone in each parameter, so if the corners of the parameters' ranges
            # fit the dtype, every law between them does.
            ends = (
                {np.min(value).item(), np.max(value).item()} for value in self._arguments.values()
            )
            with contextlib.suppress(ValueError):  # A corner may not be a valid law.
                if all(type(self)(*corner)._beyond(dtype) is None for corner in product(*ends)):
                    return None
        return super()._beyond(dtype)

    @property
    def _is_settled(self) -> bool:
        return bool(self._batch) or self._tables.is_settled

    def _fastest(self, count: float) -> BoundLaw:
        return self._exact if self._batch else self._tables.fastest(count)
