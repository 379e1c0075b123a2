"""What the Poisson, the binomial and the other laws of counts share.

With no table, lanes find a count by walking up the probabilities when the mean is small, and from
the normal quantile when it is large. Both know how wrong they can be, and leave a `u` that near a
step to the exact search in `_special`. So every path gives the same count.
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

WALKED_MEAN = 20.0  # the expansions' bounds hold from 10 up
_LONGEST_WALK = 256
_WALK_ERROR = 2.0**-38  # in u; some thirty times what the longest walk can gather


class Recurrence(NamedTuple):
    """`P(0) = first` and `P(k) = P(k - 1) * ratio(k, inverse)`; `inverse(j)` is `1 / (k + j)`."""

    first: Lanes
    ratio: Callable[[Lanes, Callable[[int], Lanes]], Lanes]


def panjer(log_first: Lanes, a: Lanes | float, b: Lanes) -> Recurrence:
    """Panjer's class, whose ratio is `a + b / k`."""
    return Recurrence(exp(maximum(log_first, -700.0)), lambda k, inverse: fma(b, inverse(0), a))


class Cumulants(NamedTuple):
    mean: Lanes
    mean_rest: Any  # what `mean` lost to rounding
    variance: Lanes
    third: Any  # over the variance
    fourth: Any  # over the variance


class Oriented(NamedTuple):
    p: Probability
    params: tuple[Lanes, ...]
    restored: Callable[[Lanes], Lanes]  # from its count to the one that was asked for


def _walk(u: Lanes, active: Lanes, recurrence: Recurrence) -> tuple[Lanes, Lanes]:
    inverses = Memory.of_constants("inverses", [1 / k for k in range(1, _LONGEST_WALK + 2)])
    term = Variable(where(active, recurrence.first, 0.0), u.width)
    excess = Variable(where(active, term.get() - u, 0.0))
    nearest, count, k = Variable(abs(excess.get())), Variable(0, u.width), Variable(0)
    with while_any(lambda: (excess.get() < 0).any() & (k.get() < _LONGEST_WALK)):
        for step in range(4):
            count.set(count.get() + (excess.get().view(I64) >> 63))
            here = k.get() + step
            term.set(term.get() * recurrence.ratio((here + 1).to(F64), (inverses + here).load))
            excess.set(excess.get() + term.get())
            nearest.set(minimum(nearest.get(), abs(excess.get())))
        k.set(k.get() + 4)
    return count.get(), ~((excess.get() >= 0) & (nearest.get() > _WALK_ERROR))


def rounded(whole: Lanes, rest: Lanes, error: Lanes, is_valid: Lanes) -> tuple[Lanes, Lanes]:
    """`floor(whole + rest)`, and a mask of the lanes where `error` in `rest` could change it."""
    steps = floor(rest)
    clear = (rest - steps > error) & (rest - steps < 1 - error) & is_valid
    return where(clear, whole, 0.0).to(I64) + where(clear, steps, 0.0).to(I64), ~clear


def _expand(p: Probability, cumulants: Cumulants) -> tuple[Lanes, Lanes]:
    """Cornish and Fisher's expansion with Sheppard's correction.

    For the Poisson this is the normal approximation of Giles (ACM TOMS Algorithm 955). The error
    allowed is twice his bound, scaled by the skew; tests hold it to the exact search.
    """
    mean, mean_rest, variance, third, fourth = cumulants
    z = normal_quantile(p)
    square, deviation = z * z, sqrt(variance)
    bend = fourth * (square - 3) * (1 / 24) - third * third * fma(square, 2, -5) * (1 / 36) - 1 / 24
    offset = fma(z, deviation + bend / deviation, third * (square - 1) * (1 / 6))
    skew = maximum(third, 1.0)
    error = fma(fma(square, 1 / 80, 1 / 40), square, 1 / 20) * (skew * skew * skew / variance)
    error = error + fma(deviation, 1e-13, 1e-7)

    whole = floor(mean)
    return rounded(whole, offset + ((mean - whole) + mean_rest + 0.5), error, square < 36)


def count_from_gamma(g: Guess, shape: Lanes, rate: Lanes) -> tuple[Lanes, Lanes]:
    """A count whose CDF is a beta's of shapes `shape` and `k + 1`, at `1 - exp(-rate)`.

    That nears the CDF of a gamma, whose quantile is `g`, as `k` grows.
    """
    middle = g[0] / rate
    reach = (shape + 1 + g[0]) / middle
    # Twice the largest error found in the next term; tests hold it to the exact search.
    error = fma(abs(shape - 1) * reach, reach * reach * 0.01, fma(middle, 1e-10, 1e-6))
    count = fma(shape - 1, fma(reach, 1 / 24, -0.5), middle)
    return rounded(constant(0.0), count, error, ~g[1] & (reach < 4) & (count > 0))


class CountLaw(ExactLaw):
    integer = exact_steps = True
    cost = 8.0

    def recurrence(self, *params: Any) -> Recurrence:
        raise NotImplementedError

    def cumulants(self, *params: Any) -> Cumulants:
        raise NotImplementedError

    def oriented(self, p: Probability, *params: Any) -> Oriented:
        """The same question for a law that starts at 0 and is skewed to the right."""
        return Oriented(p, params, lambda count: count)

    def is_walked(self, *params: Any) -> Lanes:
        return self.cumulants(*params).mean <= WALKED_MEAN

    def expansion(self, p: Probability, *params: Any) -> tuple[Lanes, Lanes]:
        """The count for a large mean, and the lanes that are not sure."""
        return _expand(p, self.cumulants(*params))

    def fast_quantile(self, p: Probability, *given: Lanes) -> tuple[Lanes, Lanes]:
        p, params, restored = self.oriented(p, *given)
        u, small = p.lower, self.is_walked(*params)
        count, needs_fallback = by_cases(
            small,
            lambda: _walk(u, small, self.recurrence(*params)),
            lambda: self.expansion(p, *params),
            u.width,
        )
        return restored(count), needs_fallback

    def quantile(self, p: Probability, *given: Lanes) -> Lanes:
        """A walk of a few hundred steps is still quicker than the search."""
        turned, params, restored = self.oriented(p, *given)
        recurrence = self.recurrence(*params)
        count, needs_fallback = _walk(turned.lower, recurrence.first > 1e-80, recurrence)
        return where_rare(restored(count), needs_fallback, lambda: self.searched(p, *given))


_recent_tables = lru_cache(maxsize=16)(CountTables)


class CountFamily(Family):
    @cached_property
    def _tables(self) -> CountTables:
        return _recent_tables(self._exact)

    def _beyond(self, dtype: np.dtype) -> int | None:
        if math.prod(self._batch) > 1:
            # Counts move one way with each parameter, so the extreme values often settle it.
            ends = (
                {np.min(value).item(), np.max(value).item()} for value in self._arguments.values()
            )
            with contextlib.suppress(ValueError):  # a mixture of them may be out of range
                if all(type(self)(*mixture)._beyond(dtype) is None for mixture in product(*ends)):
                    return None
        return super()._beyond(dtype)

    @property
    def _is_settled(self) -> bool:
        return bool(self._batch) or self._tables.is_settled

    def _fastest(self, count: float) -> BoundLaw:
        return self._exact if self._batch else self._tables.fastest(count)
