"""Exactly uniform integers, at one position each.

`Integers` is the formula, and `INTEGERS` is the `Method` behind `Generator.integers`. Shuffles and
`choice` without replacement get their swaps from the same formula, through `swap_distances_at`.

The formulas are traced on `Lanes`, which are SIMD vector values (`_engine/formula.py`). A `Slot` is
a position in the stream with its random word, and its *private stream* gives any number of further
words.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._aliases import DType, Out, Size
from .._compiler.control import Variable, where_rare, while_any
from .._compiler.functions import traced
from .._compiler.lanes import F64, I64, Lanes, constant, floor, kind_of, where, wide_product
from .._compiler.memory import Memory
from .._engine import kernels, output
from .._engine.formula import Formula
from .._engine.plan import INT64, ArrayOperand, Plan
from .._laws.base.distribution import require_bounds
from .._stream.bits import Slot
from .._stream.stream import signed
from .method import Method

_BOUND = checks.Range(-(2**63), 2**64, "an integer from -2**63 to 2**64", integer=True)
_FLAG = checks.Range(0, 1, "True or False", integer=True)


class Integers(Formula):
    """The formula `low + floor(span * U)`, for a uniform `U` with unlimited binary digits.

    This is Canon's method, which has no bias and no rejection. The first 64 digits of `U` are the
    position's word. The 128-bit product of that word and `span` has the integer part, `whole`, in
    its high half and a `fraction` in its low half. All later digits add less than `span` to
    `fraction`, so they can carry into `whole` only if `fraction > 2**64 - span`. That has a
    probability below `span / 2**64`. `quick` flags those lanes, and `exact` takes further words
    from the draw's private stream until the carry is decided.

    The arithmetic is modulo 2**64, so `-span` is `2**64 - span`, and a span of 0 means 2**64.
    `below` is the unsigned `<`.
    """

    @property
    def width(self) -> int:
        return 8  # This is a heuristic, and no result depends on it.

    @property
    def dtype(self) -> np.dtype:
        return INT64

    def quick(self, x: Slot, low: Lanes, high: Lanes, endpoint: Lanes) -> tuple[Lanes, Lanes]:
        span = high - low + endpoint
        whole, fraction = wide_product(x.word, span)
        return low + where(span == 0, x.word, whole), (-span).below(fraction)

    def exact(self, x: Slot, low: Lanes, high: Lanes, endpoint: Lanes) -> Lanes:
        span, digits = high - low + endpoint, x.private_stream()
        whole, fraction = map(Variable, wide_product(x.word, span))
        with while_any(lambda: (-span).below(fraction.get())):
            carried, rest = wide_product(digits.next(), span)
            total = fraction.get() + carried
            whole.set(whole.get() + total.below(carried).to(I64))
            # A later word can carry only through a total of all ones. Otherwise 0 ends the loop.
            fraction.set(where(total == -1, rest, 0))
        return low + whole.get()


def _checked_bound(name: str, value: ArrayLike) -> np.ndarray:
    """Return a bound as an exact array, of Python's integers if no one dtype holds them all."""
    array = checks.within(name, value, _BOUND)
    # A float from 2**63 up would overflow in the cast to int64.
    if array.dtype.kind == "f" and array.size and float(array.max()) >= 2**63:
        return checks.within(name, array.astype(object), _BOUND)
    return array


def _as_operand(bound: np.ndarray) -> ArrayOperand | int:
    """Return a checked bound as a kernel's parameter, wrapped into int64 modulo 2**64."""
    if bound.ndim == 0:
        return signed(int(bound))
    return ArrayOperand(
        (bound % 2**64).astype(np.uint64) if bound.dtype == object else bound, INT64
    )


@dataclass(frozen=True)
class _NarrowIntegers(Integers):
    """`Integers`, with results converted to another integer dtype or to bool."""

    narrow: np.dtype

    @property
    def dtype(self) -> np.dtype:
        return self.narrow

    def quick(self, x: Slot, *params: Lanes) -> tuple[Lanes, Lanes]:
        value, needs_fallback = super().quick(x, *params)
        return value.to(kind_of(self.dtype)), needs_fallback

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return super().exact(x, *params).to(kind_of(self.dtype))


class _IntegersMethod(Method):
    """The `Method` behind `Generator.integers`, whose parameters are `low, high, endpoint`."""

    ranges = {"low": checks.INT64, "high": checks.INT64, "endpoint": _FLAG}

    def rule(self, dtype: np.dtype | None, algorithm: str | None) -> checks.Rule:
        """Return the fast call's test that the range is not empty and that `dtype` holds it."""
        smallest, largest = output.ends_of(INT64 if dtype is None else dtype)

        def holds(low: Lanes, high: Lanes, endpoint: Lanes) -> Lanes:
            is_ordered = (low < high) | ((low == high) & (endpoint != 0))
            # The limit is capped at what `high`'s type holds, since uint64's would wrap there.
            last, greatest = high - 1 + endpoint, 2 ** (high.kind.width - 1) - 1
            return is_ordered & (low >= smallest) & (last <= min(largest, greatest))

        text = "low must be less than high, or equal to it with endpoint=True"
        return checks.Rule(f"{text}, and both within {INT64 if dtype is None else dtype}", holds)

    def plan(self, dtype: np.dtype | None, algorithm: str | None) -> Plan:
        params = (0, 0, 0)  # Only the types of `low`, `high` and `endpoint` matter.
        if dtype is None or dtype == INT64:
            return Plan(Integers(), params)
        if dtype.kind not in "biu" or not dtype.isnative:
            raise TypeError(f"dtype must be an integer type, got {dtype}")
        return Plan(_NarrowIntegers(dtype), params)

    def draw(
        self,
        stream_state: np.ndarray,
        size: Size,
        dtype: DType,
        out: Out,
        algorithm: Any,
        *params: Any,
    ) -> Any:
        """Draw by the general path, which takes bounds beyond int64 and raises the errors."""
        low, high, endpoint = params
        lows, highs, endpoint = (
            _checked_bound("low", low),
            _checked_bound("high", high),
            bool(endpoint),
        )
        batch = checks.common_shape(low=lows.shape, high=highs.shape)
        shape = output.resolve_shape(size, out, batch)
        is_empty = 0 in shape

        def ordered(lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
            # Compared as floats, large integers would lose their last digits.
            lows, highs = (x.astype(np.int64) if x.dtype.kind == "f" else x for x in (lows, highs))
            return lows <= highs if endpoint else lows < highs

        if not is_empty and checks.first_failure(ordered, lows, highs) is not None:
            rule = f"low must be {'at most' if endpoint else 'less than'} high"
            require_bounds(ordered(lows, highs), rule, lows, highs)

        def unrepresentable(narrow: np.dtype) -> int | None:
            """Return a possible draw that this dtype cannot hold, or None."""
            return (
                None
                if is_empty
                else output.outside(narrow, lows.min(), int(highs.max()) - (not endpoint))
            )

        wanted = getattr(out, "dtype", INT64) if dtype is None else dtype
        natural = np.dtype(bool) if wanted in (bool, np.bool_, "bool", "?") else INT64
        chosen = output.resolve_dtype(dtype, out, natural, unrepresentable)
        if chosen == natural and (end := unrepresentable(chosen)) is not None:
            raise ValueError(
                f"low and high must be within dtype {chosen}, which does not hold {end}"
            )
        array = output.allocate(shape, chosen, out)
        plan = Plan(Integers(), (_as_operand(lows), _as_operand(highs), int(endpoint)))
        # The arithmetic is modulo 2**64, so an int64 result has the bits of the uint64 one.
        plan.apart_from(array).fill(
            stream_state, array.view(INT64) if chosen == np.uint64 else array
        )
        return output.returned(array, size, out, dtype)


INTEGERS = _IntegersMethod("integers")


class _SwapDistances(Integers):
    """The random steps of Fisher-Yates shuffles of `length` items, one shuffle after another.

    Step `i` of a shuffle swaps item `i` with item `i + distance`, where the distance is uniform
    from 0 to `length - i - 1`. The parameters are `first`, the position of the first step, and
    `length`.
    """

    def _params(self, x: Slot, first: Lanes, length: Lanes) -> tuple[Lanes, ...]:
        """Return `low, high, endpoint` for the step at this position."""
        done = x.position - first

        def step_in_shuffle() -> Lanes:
            # This is `done % length`, which has no SIMD instruction. The half guards the floor
            # against rounding.
            return done - floor((done.to(F64) + 0.5) / length.to(F64)).to(I64) * length

        return constant(0), length - where_rare(done, done >= length, step_in_shuffle), constant(0)

    def quick(self, x: Slot, *params: Lanes) -> tuple[Lanes, Lanes]:
        return super().quick(x, *self._params(x, *params))

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return super().exact(x, *self._params(x, *params))


@traced()
def swap_distances_at(
    stream_state: Memory, first: Lanes, done: Lanes, length: Lanes, out: Memory, count: Lanes
) -> None:
    """Write `count` swap distances to `out`, from step `done` on. Step 0 has position `first`."""
    kernels.fill_at(_SwapDistances(), stream_state, first + done, (first, length), out, count)
