"""`Method`, the object behind each of `Generator`'s univariate sampling methods.

A method such as `Generator.gamma` is only a docstring and one use of its `Method`'s `call`. That is
a fast call (`_engine/fast_call.py`), which runs the kernel of `Method.plan`, and falls back to
`Method.draw` for a call that is large, unusual or wrong. `_numba_ext` builds the methods for users'
compiled code from the same objects.
"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from .. import _checks as checks
from .._aliases import DType, Out, Size
from .._engine import output
from .._engine.fast_call import FastCall
from .._engine.kernels import Kernel
from .._engine.plan import Plan
from .._laws.base.family import Family
from .._lazy import cached_property, imported


class Method(FastCall):
    """The fast call of a method of `Generator`. A subclass defines `ranges`, `plan` and `draw`.

    If `stream_state` is None, `call` draws nothing, and returns this object followed by its other
    arguments. `_numba_ext/methods.py` calls the public method in that way, to learn which `Method`
    it uses and with what arguments.
    """

    every: ClassVar[list[Method]] = []  # Each instance adds itself, for compiling ahead of time.

    def __init__(self, name: str) -> None:
        super().__init__(draws=True)
        self.name = name
        self.every.append(self)

    def plan(self, dtype: np.dtype | None, algorithm: str | None) -> Plan:
        """Return a plan whose kernel is right for any parameters in range, and so uses no table.

        Only the types of its parameters matter. Raise TypeError or ValueError if there is no such
        plan for this dtype and algorithm.
        """
        raise NotImplementedError

    def draw(
        self,
        stream_state: np.ndarray,
        size: Size,
        dtype: DType,
        out: Out,
        algorithm: Any,
        *params: Any,
    ) -> Any:
        """Draw by the general path, which takes any arguments and raises for bad ones."""
        raise NotImplementedError

    def kernel(
        self, dtype: np.dtype | None, algorithm: str | None, has_arrays: bool
    ) -> tuple[Kernel, float]:
        plan = self.plan(dtype, algorithm)
        return plan.kernel(draws=True, varying=has_arrays), plan.cost

    def general_path(self, stream_state: np.ndarray | None, *arguments: Any) -> Any:  # type: ignore[override]
        return (self, *arguments) if stream_state is None else self.draw(stream_state, *arguments)


class FamilyMethod(Method):
    """A method that draws from a `Family`, and takes its ranges, rules and law from that class.

    `name` is `module.Class` within `_laws.families`. The module is imported at the first draw.
    """

    @cached_property
    def family(self) -> type[Family]:
        module, name = self.name.split(".")
        return getattr(imported(f"_laws.families.{module}"), name)

    @property
    def ranges(self) -> dict[str, checks.Range]:
        ranges = self.family._ranges
        return dict(zip(self.family._numpy_names or ranges, ranges.values(), strict=True))

    def rule(self, dtype: np.dtype | None, algorithm: str | None) -> checks.Rule | None:
        return self.family._method_rules.get(algorithm, self.family._rule)

    def plan(self, dtype: np.dtype | None, algorithm: str | None) -> Plan:
        family = self.family._example()  # Any valid parameters give the same kernel.
        chosen = family._methods[0] if algorithm is None else algorithm
        checks.one_of("method", chosen, family._methods)
        dtype = output.resolve_dtype(dtype, out=None, natural=family._dtype)
        # The 0 is the number of draws, for which no table is worth building.
        plan = family._sampler(0, chosen, dtype)
        if plan.dtype != dtype:  # Whether this dtype holds the draws depends on the parameters.
            raise TypeError(f"dtype must be {plan.dtype} here, got {dtype}")
        return plan

    def draw(
        self,
        stream_state: np.ndarray,
        size: Size,
        dtype: DType,
        out: Out,
        algorithm: Any,
        *params: Any,
    ) -> Any:
        family = self.family._for_one_call(params, self.ranges)
        # The last argument is the `scheme`: independent draws.
        return family._sample(stream_state, size, dtype, out, algorithm, "iid")
