"""The numba type of `fastinv.random`'s generator, and its relaxed checks of parameters.

`fastinv.random` replaces `numpy.random` in existing programs. numba's version of that checks few
parameters, so a working program may pass values that `Generator` rejects, such as a negative scale.
In Python those go to NumPy. Compiled code cannot do that, so `methods.py` asks `as_in_numba` for
checks that let them through.

The checks are traced formulas: they run at compile time and emit instructions on `Lanes` (see
`_compiler/lanes.py`), where `~(x == x)` tests for NaN. `strict.checked` emits the checks that
`Generator` makes, and returns the converted parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numba import types
from numba.core.datamodel import default_manager
from numba.extending import register_model, typeof_impl

from .._compiler.cache import source_stamp
from .._compiler.errors import raise_if
from .._compiler.lanes import Lanes, floor, maximum, where
from .._generator.method import FamilyMethod, Method
from .._laws.base.family import Family
from .._laws.families.exponential import WaitingTime
from .._laws.families.gamma import Gamma
from .._laws.families.gumbel import Gumbel
from .._laws.families.hypergeometric import Hypergeometric
from .._laws.families.laplace import Laplace
from .._laws.families.logistic import Logistic
from .._laws.families.lognormal import LogNormal
from .._laws.families.normal import Normal
from .._laws.families.pareto import Lomax
from .._laws.families.power import Power
from .._laws.families.rayleigh import Rayleigh
from .._laws.families.triangular import Triangular
from .._laws.families.uniform import Uniform
from .._laws.families.von_mises import VonMises
from .._laws.families.wald import Wald
from .._laws.families.weibull import Weibull
from .._numpy_compat.random.generator import LenientGenerator
from .._stream.seeding import state_of
from .arguments import Limits, as_real
from .generator_type import GENERATOR, GeneratorType

_Params = tuple[Lanes, ...]


class LenientType(GeneratorType, types.NumPyRandomGeneratorType):
    """The numba type of `fastinv.random`'s generator.

    It also subclasses the type of NumPy's generator, so that libraries' overloads for that accept
    it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.name = f"fastinv.random.Generator@{source_stamp()}"

    def unify(self, typing_context: Any, other: types.Type) -> types.Type | None:
        """Give NumPy's type to a variable that may hold either this generator or NumPy's."""
        return other if type(other) is types.NumPyRandomGeneratorType else None


LENIENT = LenientType()
register_model(LenientType)(type(default_manager[GENERATOR]))


@typeof_impl.register(LenientGenerator)
def _typeof(rng: LenientGenerator, context: Any) -> LenientType:
    # This raises for a generator that has no state.
    state_of(rng)
    return LENIENT


def _unchecked(strict: Limits, given: _Params) -> _Params:
    """Check nothing, as numba does. The formula holds for a negative scale, or gives NaN."""
    return tuple(map(as_real, given))


def _triangular(strict: Limits, given: _Params) -> _Params:
    """Check nothing, and widen an interval of no width, which the formula would divide by."""
    left, mode, right = map(as_real, given)
    # The step is an ulp or two of `left`. Near 0 it is an arbitrary tiny number, not subnormal.
    epsilon, least_step = 2.0**-52, 1e-300
    beside = left + maximum(abs(left) * epsilon, least_step)
    return left, where(left == right, left, mode), where(left == right, beside, right)


def _von_mises(strict: Limits, given: _Params) -> _Params:
    """Take a negative concentration for 0, which is the uniform distribution on the circle."""
    mu, kappa = map(as_real, given)
    return strict.checked((mu, where(kappa < 0, 0.0, kappa)))


def _hypergeometric(strict: Limits, given: _Params) -> _Params:
    """Round fractional counts down."""
    return strict.checked(tuple(floor(count) if count.is_float else count for count in given))


def _gamma(strict: Limits, given: _Params) -> _Params:
    """Let a scale of NaN through, so that the draw is NaN."""
    shape, scale = given
    scale = as_real(scale)
    is_nan = ~(scale == scale)
    # The 1.0 is any valid scale, so that the shape is still checked.
    shape, _ = strict.checked((shape, where(is_nan, 1.0, scale)))
    return shape, scale


def _wald(strict: Limits, given: _Params) -> _Params:
    """Let a scale of NaN through, and make the mean NaN with it so that the draw is NaN."""
    mean, scale = _gamma(strict, given)
    return where(scale == scale, mean, scale), scale


def _lomax(strict: Limits, given: _Params) -> _Params:
    """Reject only a shape of NaN, which the formula would hide."""
    reals = tuple(map(as_real, given))
    shape, *_ = reals
    raise_if(~(shape == shape), "a must be a number other than NaN", *reals)
    return reals


# Each function takes the place of `Limits.checked`. Other families are checked as in Python.
_RELAXED_CHECKS: dict[type[Family], Callable[[Limits, _Params], _Params]] = {
    **dict.fromkeys((Gumbel, Laplace, Logistic, LogNormal, Normal), _unchecked),
    **dict.fromkeys((Power, Rayleigh, Uniform, WaitingTime, Weibull), _unchecked),
    Gamma: _gamma,
    Hypergeometric: _hypergeometric,
    Lomax: _lomax,
    Triangular: _triangular,
    VonMises: _von_mises,
    Wald: _wald,
}


@dataclass(frozen=True)
class _RelaxedLimits:
    """A stand-in for `Limits` that applies the family's entry in `_RELAXED_CHECKS`.

    It holds the class and not the function because its repr is part of a cache key, and a
    function's repr differs between processes.
    """

    family: type[Family]
    strict: Limits

    def checked(self, given: _Params) -> _Params:
        return _RELAXED_CHECKS[self.family](self.strict, given)


def as_in_numba(method: Method, strict: Limits) -> Limits | _RelaxedLimits:
    """Return the method's limits, relaxed where numba's `np.random` accepts more."""
    if isinstance(method, FamilyMethod) and method.family in _RELAXED_CHECKS:
        return _RelaxedLimits(method.family, strict)
    return strict
