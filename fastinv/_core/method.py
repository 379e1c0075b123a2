"""Families as the generator's methods."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .._families.beta import Beta
from .._families.binomial import Binomial
from .._families.cauchy import Cauchy
from .._families.exponential import Exponential
from .family import Family
from .._families.gamma import ChiSquare, Gamma
from .._families.geometric import Geometric
from .._families.gumbel import Gumbel
from .._families.laplace import Laplace
from .._families.logistic import Logistic
from .._families.lognormal import LogNormal
from .._families.negative_binomial import NegativeBinomial
from .._families.normal import Normal
from .._families.pareto import Lomax
from .._families.poisson import Poisson
from .._families.rayleigh import Rayleigh
from .._families.student_t import StudentT
from .._families.triangular import Triangular
from .._families.uniform import Uniform, UnitUniform
from .._families.weibull import Weibull
from .._engine import output
from .._engine.plan import Plan
from .._engine.small import NOT_SMALL, SmallCalls
from .._stream.seeding import HasStream

_FLOATS = frozenset({float, int, np.float64, np.int64})
_INTEGERS = frozenset({int, np.int64})


class Method:
    """`names` are NumPy's for the family's parameters."""

    def __init__(self, family: type[Family], names: Iterable[str] = ()) -> None:
        self.family, self.names = family, tuple(names or family._ranges)
        self._accepted = tuple(
            (_INTEGERS if allowed.integer else _FLOATS, allowed.low, allowed.high)
            for allowed in family._ranges.values()
        )
        self._rule = family._rule.holds if family._rule else None
        self._arranged = getattr(family, "_arranged", None)

    def plan(self, method: str | None = None) -> Plan:
        """For a small call. Only the types of its parameters matter."""
        ones = [1 if allowed.integer else 1.0 for allowed in self.family._ranges.values()]
        return self.family._unchecked(*ones)._sampler(
            0, method or self.family._methods[0], np.dtype(float)
        )

    @cached_property
    def _small(self) -> SmallCalls:
        return SmallCalls(self.plan())

    def draw(
        self, rng: HasStream, params: Any, size: Any, dtype: Any, out: Any, method: Any = None
    ) -> Any:
        if dtype is None and method is None:
            index = 0  # cheaper than zip
            for kinds, low, high in self._accepted:
                value = params[index]
                if type(value) not in kinds or not low <= value <= high:
                    break
                index += 1  # noqa: SIM113
            else:
                if self._rule is None or self._rule(*params):
                    arranged = self._arranged(*params) if self._arranged else params
                    draws = self._small.draw(rng._words, arranged, size, out)
                    if draws is not NOT_SMALL:
                        return draws
        distribution = self.family._for_one_call(params, self.names)
        distribution._expect(output.resolve_shape(size, out, distribution._batch))
        return distribution._sample(rng, size, dtype, out, method, "iid")


RANDOM = Method(UnitUniform)
UNIFORM = Method(Uniform)
EXPONENTIAL = Method(Exponential)
WEIBULL = Method(Weibull, ("a", "scale"))
TRIANGULAR = Method(Triangular)
NORMAL = Method(Normal)
LOGNORMAL = Method(LogNormal)
LOGISTIC = Method(Logistic)
LAPLACE = Method(Laplace)
CAUCHY = Method(Cauchy)
GUMBEL = Method(Gumbel)
LOMAX = Method(Lomax)
RAYLEIGH = Method(Rayleigh)
GAMMA = Method(Gamma)
BETA = Method(Beta)
CHISQUARE = Method(ChiSquare)
STUDENT = Method(StudentT)
POISSON = Method(Poisson)
BINOMIAL = Method(Binomial)
GEOMETRIC = Method(Geometric)
NEGATIVE_BINOMIAL = Method(NegativeBinomial)
