"""The map that shifts and scales build up."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from .. import _checks as checks


class Line(NamedTuple):
    """`(scale * x + shift) / divisor`. The division is kept so that `3 / 10` stays `0.3`."""

    scale: float = 1
    shift: float = 0
    divisor: float = 1

    def then(self, outer: Line) -> Line:
        """`outer` after this, in exact arithmetic and then rounded."""
        (a, b, d), (outer_a, outer_b, outer_d) = map(Fraction, self), map(Fraction, outer)
        a, b, d = a * outer_a, b * outer_a + d * outer_b, d * outer_d
        if d < 0:
            a, b, d = -a, -b, -d
        is_extreme = max(abs(a), abs(b), d, 1 / abs(a), 1 / d) > 2**64
        if is_extreme or (_is_exact(a / d) and _is_exact(b / d)):
            a, b, d = a / d, b / d, Fraction(1)
        if max(abs(a), abs(b)) > checks.LARGEST or float(a) == 0:
            raise ValueError(
                f"scale and shift must fit a float64, got {outer.text(self.text('X'))}"
            )
        # As in NumPy, a float stays one even if it is whole, and then makes counts floats.
        return Line(
            _like(a, self.scale, outer.scale, *((self.divisor, outer.divisor) if d == 1 else ())),
            _like(b, self.shift, outer.shift),
            _rounded(d),
        )

    @property
    def is_whole(self) -> bool:
        return self.divisor == 1 and type(self.scale) is type(self.shift) is int

    def text(self, operand: str) -> str:
        """An expression that builds this very line."""
        scale, shift, divisor = self
        term = {"1": operand, "-1": f"-{operand}"}.get(repr(scale), f"{scale!r} * {operand}")
        if divisor == 1:
            return _plus(term, shift)
        if _is_exact(after := Fraction(shift) / Fraction(divisor)):
            return _plus(f"{term} / {divisor!r}", _rounded(after))
        return f"({_plus(term, shift)}) / {divisor!r}"


def _plus(term: str, shift: float) -> str:
    return f"{term} {'-' if shift < 0 else '+'} {abs(shift)!r}" if repr(shift) != "0" else term


def _rounded(number: Fraction) -> float:
    return int(number) if number.denominator == 1 and abs(number) <= 2**64 else float(number)


def _like(number: Fraction, *sources: float) -> float:
    return float(number) if float in map(type, sources) else _rounded(number)


def _is_exact(number: Fraction) -> bool:
    return abs(number) <= checks.LARGEST and _rounded(number) == number
