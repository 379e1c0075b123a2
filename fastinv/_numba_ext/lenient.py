"""What `fastinv.random` takes in compiled code: the values that numba takes for NumPy."""

from dataclasses import dataclass
from typing import Any

from numba import types
from numba.core.datamodel import default_manager
from numba.extending import register_model, typeof_impl

from .._compiler.cache import source_stamp
from .._compiler.errors import raise_if
from .._compiler.lanes import Lanes, floor, maximum, where
from .._numpy_compat.random.generator import LenientGenerator
from .._stream.seeding import state_of
from .arguments import Limits, as_real
from .generator_type import GENERATOR, GeneratorType

# numba checks nothing for these, and their formulas hold for a negative scale or give NaN.
_UNCHECKED = (
    *("Gumbel", "Laplace", "Logistic", "LogNormal", "Normal", "Power", "Rayleigh"),
    *("Uniform", "WaitingTime", "Weibull"),
)


class LenientType(GeneratorType, types.NumPyRandomGeneratorType):
    """Also NumPy's type, so that libraries' overloads for that one take it."""

    def __init__(self) -> None:
        super().__init__()
        self.name = f"fastinv.random.Generator@{source_stamp()}"

    def unify(self, typing_context: Any, other: types.Type) -> types.Type | None:
        return other if type(other) is types.NumPyRandomGeneratorType else None


LENIENT = LenientType()
register_model(LenientType)(type(default_manager[GENERATOR]))


@typeof_impl.register(LenientGenerator)
def _typeof(rng: LenientGenerator, context: Any) -> LenientType:
    state_of(rng)  # which refuses one that has no words
    return LENIENT


@dataclass(frozen=True)
class _NumbasLimits:
    family: str
    strict: Limits

    def checked(self, given: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
        reals = tuple(map(as_real, given))
        if self.family in _UNCHECKED:
            return reals
        if self.family == "Triangular":  # no width becomes the least one
            left, mode, right = reals
            beside = left + maximum(abs(left) * 2.0**-52, 1e-300)
            return left, where(left == right, left, mode), where(left == right, beside, right)
        if self.family == "VonMises":
            given = reals[0], where(reals[1] < 0, 0.0, reals[1])
        if self.family == "Hypergeometric":
            given = tuple(floor(count) if count.is_float else count for count in given)
        if self.family in ("Gamma", "Wald"):  # a scale of NaN gives NaN
            is_nan = ~(reals[1] == reals[1])
            first, scale = self.strict.checked((given[0], where(is_nan, 1.0, reals[1])))
            first = where(is_nan, reals[1], first) if self.family == "Wald" else first
            return first, where(is_nan, reals[1], scale)
        if self.family == "Lomax":  # whose formula would hide a NaN
            raise_if(~(reals[0] == reals[0]), "a must be a number other than NaN", *reals)
            return reals
        return self.strict.checked(given)


def as_in_numba(method: str, strict: Limits) -> _NumbasLimits:
    return _NumbasLimits(method.rpartition(".")[2], strict)
