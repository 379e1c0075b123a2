"""A probability `u` on lanes, which offers whichever form of itself a formula needs.

A family writes its quantile once, in terms of `lower` (u), `upper` (1 - u), their logarithms, or
`tail` (the smaller of the two). Each class below knows a different form exactly and derives the
others, so that the one formula serves sampling, `ppf`, `isf` and truncation at full precision.
"""

from typing import Any

from ..._compiler.control import where_rare
from ..._compiler.lanes import I32, Lanes, fma, minimum, where
from .elementary import exp, expm1, log, log1p, log1p_regular, log_regular

LEADING_BITS = 30
UNDERFLOWING = 1e-290  # below this, work from the logarithm


class Probability:
    """Subclasses give `lower` and `upper`, and override whatever they know better."""

    known_score: Lanes | None = None  # the normal quantile, where it is at hand

    @property
    def lower(self) -> Lanes:
        raise NotImplementedError

    @property
    def upper(self) -> Lanes:
        raise NotImplementedError

    @property
    def is_upper(self) -> Lanes:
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
        return where(is_upper, self.log_upper, self.log_lower)

    @property
    def log_hazard(self) -> Lanes:
        """`log(-log(1 - u))`."""
        lost = self.lower < UNDERFLOWING
        return where_rare(log(-self.log_upper), lost, lambda: self.log_tail)

    @property
    def centered(self) -> Lanes:
        """`2u - 1`."""
        distance = fma(self.tail, -2, 1)
        return where(self.is_upper, distance, 0 - distance)

    @property
    def leading_bits(self) -> Lanes:
        return (self.lower * 2.0**LEADING_BITS).to(I32)

    @property
    def complement(self) -> "Probability":
        return Tail(self.tail, ~self.is_upper, lambda: self.log_tail)

    def between(self, low: Lanes, high: Lanes) -> Lanes:
        """The point a share `u` of the way from `low` to `high`."""
        width = high - low
        return where(self.is_upper, fma(-self.tail, width, high), fma(self.tail, width, low))

    def as_arguments(self) -> tuple[Lanes, Lanes, Lanes]:
        """As the routines of `_special` take it."""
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
    """The smaller tail, its side, and a function that gives its logarithm past underflow."""

    def __init__(self, tail: Lanes, is_upper: Lanes, log_tail: Any = None) -> None:
        self._tail, self._is_upper, self._log_tail = tail, is_upper, log_tail

    @staticmethod
    def of_result(result: tuple[Lanes, Lanes, Lanes]) -> "Tail":
        """As the routines of `_special` return it."""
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
    """`1 - exp(-hazard)`."""
    lower, upper = 0 - expm1(-hazard), exp(-hazard)
    is_upper = upper < lower

    def log_tail() -> Lanes:
        if log_hazard is None:
            return where(is_upper, -hazard, log(lower))
        return where(is_upper, -hazard, where(lower < UNDERFLOWING, log_hazard, log(lower)))

    return Tail(minimum(upper, lower), is_upper, log_tail)


class Lower(Probability):
    """An exact `u`. `regular` promises that it is a normal number below 1."""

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
