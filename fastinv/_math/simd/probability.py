"""A probability `u` on lanes, which offers whichever form of itself a formula needs.

A double near 1 has no digits left for `1 - u`, and a far tail underflows. So a law writes its
quantile once, in terms of `lower` (u), `upper` (1 - u), their logarithms, or `tail` (the smaller of
the two), and returns its CDF in the same way. Each class below knows a different form exactly and
derives the others, so one formula gives sampling, `ppf`, `isf` and truncation full precision:

- `Lower` knows `u`: the argument of `ppf`, or a uniform from the stream.
- `Upper` knows `1 - u`: the argument of `isf`.
- `Split` knows both, from separate formulas.
- `Tail` knows the smaller one and its side, and may know its logarithm past underflow.
- `Mirrored` exchanges the two sides of another in some lanes.

These objects exist only at compile time. Reading a property emits its instructions, so a form that
a formula does not use costs nothing.

*Lanes* are a SIMD vector value, on which these functions emit instructions at compile time (see
`__init__.py`). `log_regular` and `log1p_regular` skip the special cases, such as a result of -inf.
`where_rare` is a `where` that skips its function if no lane needs it.
"""

from typing import Any

from ..._compiler.control import where_rare
from ..._compiler.lanes import I32, Lanes, fma, minimum, where
from .elementary import exp, expm1, log, log1p, log1p_regular, log_regular

# A guide table, which says where to start a search of a CDF, is indexed by at most this many bits
# of u. With 30, even u = 1 fits an int32.
LEADING_BITS = 30
# Below this, formulas work from the logarithm. It is about 2^59 times the least normal double, so a
# larger number can be multiplied by a rounding error without going subnormal.
UNDERFLOWING = 1e-290


class Probability:
    """A probability `u`. Subclasses give `lower` and `upper`, and may override other forms."""

    known_score: Lanes | None = None  # The normal quantile of u, if it is already computed.

    @property
    def lower(self) -> Lanes:
        raise NotImplementedError

    @property
    def upper(self) -> Lanes:
        raise NotImplementedError

    @property
    def is_upper(self) -> Lanes:
        """Return the mask of the lanes where `tail` is `1 - u`."""
        return self.upper < self.lower

    @property
    def tail(self) -> Lanes:
        return minimum(self.upper, self.lower)

    @property
    def log_tail(self) -> Lanes:
        return log(self.tail)

    @property
    def log_lower(self) -> Lanes:
        return where(self.is_upper, log1p_regular(-self.tail), self.log_tail)

    @property
    def log_upper(self) -> Lanes:
        return where(self.is_upper, self.log_tail, log1p_regular(-self.tail))

    def log_of_side(self, is_upper: Lanes) -> Lanes:
        """Return `log(1 - u)` in the lanes of `is_upper`, and `log(u)` in the others."""
        return where(is_upper, self.log_upper, self.log_lower)

    @property
    def log_hazard(self) -> Lanes:
        """Return `log(-log(1 - u))`, the logarithm of the cumulative hazard."""
        underflows = self.lower < UNDERFLOWING
        # For so small a u, the hazard is u itself.
        return where_rare(log(-self.log_upper), underflows, lambda: self.log_tail)

    @property
    def centered(self) -> Lanes:
        """Return `2u - 1`."""
        distance = fma(self.tail, -2, 1)
        return where(self.is_upper, distance, 0 - distance)  # Negation would give -0.0.

    @property
    def scaled_product(self) -> Lanes:
        """Return `4u(1 - u)`, which is `1 - centered**2` and keeps the digits of a small tail."""
        tail = self.tail
        return 4 * fma(-tail, tail, tail)

    @property
    def leading_bits(self) -> Lanes:
        """Return the first `LEADING_BITS` binary digits of `u`, as an int32."""
        return (self.lower * 2.0**LEADING_BITS).to(I32)

    @property
    def complement(self) -> "Probability":
        """Return the probability `1 - u`."""
        return Tail(self.tail, ~self.is_upper, lambda: self.log_tail)

    def between(self, low: Lanes, high: Lanes) -> Lanes:
        """Return the point a fraction `u` of the way from `low` to `high`."""
        width = high - low
        return where(self.is_upper, fma(-self.tail, width, high), fma(self.tail, width, low))

    def as_arguments(self) -> tuple[Lanes, Lanes, Lanes]:
        """Return `(tail, log_tail, is_upper)` for `_math.scalar`, where 1/2 is a lower tail."""
        is_upper = self.is_upper & (self.tail < 0.5)
        return self.tail, self.log_tail, is_upper


class Split(Probability):
    """Both `u` and `1 - u`, each accurate where it is the smaller."""

    def __init__(self, lower: Lanes, upper: Lanes) -> None:
        self._lower, self._upper = lower, upper

    @property
    def lower(self) -> Lanes:
        return self._lower

    @property
    def upper(self) -> Lanes:
        return self._upper


class Tail(Probability):
    """The smaller of `u` and `1 - u`, and a mask of the lanes where it is `1 - u`.

    `log_tail` is an optional function of no arguments that gives the logarithm past underflow. It
    is a function so that its instructions are emitted only where a formula needs them.
    """

    def __init__(self, tail: Lanes, is_upper: Lanes, log_tail: Any = None) -> None:
        self._tail, self._is_upper, self._log_tail = tail, is_upper, log_tail

    @staticmethod
    def of_result(result: tuple[Lanes, Lanes, Lanes]) -> "Tail":
        """Wrap the `(tail, log_tail, is_upper)` that a function of `_math.scalar` returned."""
        tail, log_tail, is_upper = result
        return Tail(tail, is_upper, lambda: log_tail)

    @property
    def tail(self) -> Lanes:
        return self._tail

    @property
    def is_upper(self) -> Lanes:
        return self._is_upper

    @property
    def log_tail(self) -> Lanes:
        return self._log_tail() if self._log_tail else log(self._tail)

    @property
    def lower(self) -> Lanes:
        return where(self._is_upper, 1 - self._tail, self._tail)

    @property
    def upper(self) -> Lanes:
        return where(self._is_upper, self._tail, 1 - self._tail)


def from_hazard(hazard: Lanes, log_hazard: Lanes | None = None) -> Probability:
    """Return the probability `1 - exp(-hazard)`, for a cumulative hazard.

    If `log_hazard` is given, it is the logarithm of a lower tail that underflows.
    """
    # Subtracting from 0 gives a zero as +0.0, where negation could give -0.0.
    lower, upper = 0 - expm1(-hazard), exp(-hazard)
    is_upper = upper < lower

    def log_tail() -> Lanes:
        if log_hazard is None:
            return where(is_upper, -hazard, log(lower))
        return where(is_upper, -hazard, where(lower < UNDERFLOWING, log_hazard, log(lower)))

    return Tail(minimum(upper, lower), is_upper, log_tail)


class Lower(Probability):
    """An exact `u`. `regular` promises that it is below 1 and neither 0 nor subnormal."""

    def __init__(self, u: Lanes, *, regular: bool) -> None:
        self._u, self._regular = u, regular

    def _log(self, x: Lanes) -> Lanes:
        return log_regular(x) if self._regular else log(x)

    @property
    def lower(self) -> Lanes:
        return self._u

    @property
    def upper(self) -> Lanes:
        return 1 - self.lower

    @property
    def is_upper(self) -> Lanes:
        return self.lower > 0.5

    @property
    def log_tail(self) -> Lanes:
        return self._log(self.tail)

    @property
    def log_lower(self) -> Lanes:
        return self._log(self.lower)

    @property
    def log_upper(self) -> Lanes:
        return (log1p_regular if self._regular else log1p)(-self.lower)

    @property
    def log_hazard(self) -> Lanes:
        return self._log(-self.log_upper)

    @property
    def centered(self) -> Lanes:
        return fma(self.lower, 2, -1)

    @property
    def complement(self) -> Probability:
        return Upper(self)

    def between(self, low: Lanes, high: Lanes) -> Lanes:
        return fma(self.lower, high - low, low)


class Upper(Probability):
    """`1 - q` for an exact `q`."""

    def __init__(self, q: Lower) -> None:
        self._q = q

    @property
    def lower(self) -> Lanes:
        return self._q.upper

    @property
    def upper(self) -> Lanes:
        return self._q.lower

    @property
    def log_tail(self) -> Lanes:
        return self._q.log_tail

    @property
    def log_lower(self) -> Lanes:
        return self._q.log_upper

    @property
    def log_upper(self) -> Lanes:
        return self._q.log_lower

    @property
    def log_hazard(self) -> Lanes:
        return self._q._log(-self.log_upper)

    @property
    def complement(self) -> Probability:
        return self._q

    def between(self, low: Lanes, high: Lanes) -> Lanes:
        return self._q.between(high, low)


class Mirrored(Probability):
    """`1 - u` in the lanes that are `flipped`, and `u` in the others."""

    def __init__(self, p: Probability, flipped: Lanes) -> None:
        self._p, self._flipped = p, flipped

    @property
    def lower(self) -> Lanes:
        return where(self._flipped, self._p.upper, self._p.lower)

    @property
    def upper(self) -> Lanes:
        return where(self._flipped, self._p.lower, self._p.upper)

    @property
    def tail(self) -> Lanes:
        return self._p.tail

    @property
    def is_upper(self) -> Lanes:
        return self._p.is_upper ^ self._flipped

    @property
    def log_tail(self) -> Lanes:
        return self._p.log_tail

    @property
    def log_lower(self) -> Lanes:
        return self._p.log_of_side(self._flipped)

    @property
    def log_upper(self) -> Lanes:
        return self._p.log_of_side(~self._flipped)

    def log_of_side(self, is_upper: Lanes) -> Lanes:
        return self._p.log_of_side(is_upper ^ self._flipped)

    @property
    def known_score(self) -> Lanes | None:  # type: ignore[override]
        score = self._p.known_score
        return None if score is None else where(self._flipped, -score, score)
