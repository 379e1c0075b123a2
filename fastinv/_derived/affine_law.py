"""The law of `(scale * X + shift) / divisor`."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._checks import INT64_MAX, INT64_MIN
from .._compiler.lanes import F64, I64, Lanes, clamp, constant, maximum, minimum, where
from .._core.scaling import standardized
from .._core.supports import Ends, Operand
from .._core.wrapper import Wrapper
from .._engine.law import Law, LawFormula
from .._simd.probability import Probability, Split
from .bisection import first_value, of_rank, rank_of


class JustAbove(Split):
    """Above `p` by `slack` of its tail and an ulp, to pass a step of the CDF that `p` is on."""

    def __init__(self, p: Probability, slack: float) -> None:
        self.start = p
        lower = of_rank(rank_of(p.lower + p.tail * slack) + 1, False)
        upper = of_rank(rank_of(p.upper - p.tail * slack) - 1, False)
        super().__init__(minimum(lower, 1.0), maximum(upper, math.ulp(0)))

    @property
    def log_upper(self) -> Lanes:
        return self.start.log_upper * (1 + 2.0**-49)  # clear of the rounding of a logarithm


class Coefficients(NamedTuple):
    scale: Any
    shift: Any
    divisor: Any
    least: Any  # of the counts whose image an int64 holds
    most: Any
    low: Any  # of the support
    high: Any


@dataclass(frozen=True)
class AffineLaw(Wrapper):
    integer: bool = False
    flips: bool = False
    divides: bool = False
    has_atoms: bool = False
    has_steps: bool = False  # atoms or gaps, where it matters which way a tie goes
    slack: float = 0.0  # how far rounding may move a step, relative to its tail
    own = len(Coefficients._fields)

    @property
    def unbounded(self) -> bool:  # type: ignore[override]
        return self.integer and self.inner.unbounded

    @property
    def open_above(self) -> bool:  # type: ignore[override]
        return self.inner.open_above and not self.flips

    @property
    def exact_steps(self) -> bool:  # type: ignore[override]
        return self.inner.exact_steps or (self.flips and self.has_atoms)

    def image(self, x: Any, line: Coefficients) -> Any:
        """On lanes or arrays. It rounds as the same expression does in NumPy."""
        if self.integer:
            below, above = (INT64_MAX, INT64_MIN) if self.flips else (INT64_MIN, INT64_MAX)
            y = x * line.scale + line.shift
            return where(x < line.least, below, where(x > line.most, above, y))
        y = (x.to(F64) if isinstance(x, Lanes) else x) * line.scale + line.shift
        return y / line.divisor if self.divides else y

    def _inside(self, x: Lanes, params: tuple[Lanes, ...]) -> Lanes:
        line = Coefficients(*params[: self.own])
        y = self.image(x, line)
        return y if self.integer else clamp(y, line.low, line.high)

    def quantile(self, p: Probability, *params: Lanes) -> Lanes:
        if self.flips:  # the least y of a tie is the greatest x
            p = JustAbove(p.complement, self.slack) if self.has_steps else p.complement
        return self._inside(self.inner.quantile(p, *params[self.own :]), params)

    def shortcut(self, p: Probability, *params: Lanes) -> tuple[Lanes, Lanes]:
        x, unsettled = self.inner.shortcut(p.complement if self.flips else p, *params[self.own :])
        return self._inside(x, params), unsettled

    def preimage(self, y: Lanes, line: Coefficients) -> Lanes:
        """`Y <= y` just when `X <= x`, or `X > x` if the law flips."""
        if not self.has_atoms:
            return standardized(y * line.divisor, line.shift, line.scale)
        counts = self.inner.integer
        least, most = (INT64_MIN, INT64_MAX) if counts else (-math.inf, math.inf)

        def is_last(x: Lanes) -> Lanes:
            following = self.image(of_rank(rank_of(x) + 1, counts), line)
            return following <= y if self.flips else following > y

        kind = I64 if counts else F64
        return first_value(is_last, constant(least, kind, y.width), constant(most, kind, y.width))

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        x = self.preimage(x, Coefficients(*params[: self.own]))
        p = self.inner.probability_anywhere(x, *params[self.own :])
        return p.complement if self.flips else p

    def probability_anywhere(self, x: Lanes, *params: Lanes) -> Probability:
        if self.has_atoms:  # one may be at the lower end
            return self.probability(x, *params)
        return Law.probability_anywhere(self, x, *params)

    def support(self, *params: Operand) -> Ends:
        line = Coefficients(*params[: self.own])
        return line.low, line.high


class Preimage(LawFormula):
    law: AffineLaw

    @property
    def width(self) -> int:
        return 1

    @property
    def dtype(self) -> np.dtype:
        return LawFormula(self.law.inner).dtype

    def exact(self, x: Lanes, *params: Lanes) -> Lanes:
        return self.law.preimage(x, Coefficients(*params))
