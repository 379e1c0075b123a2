"""What stands behind a NumPy-named method, for Python and for compiled callers alike."""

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
    """The front of a method of `Generator`.

    With None for the generator's words, `serve` gives this and its other arguments back. From
    those `_jit` derives its own method.
    """

    every: ClassVar[list[Method]] = []

    def __init__(self, name: str) -> None:
        super().__init__(draws=True)
        self.name = name
        self.every.append(self)

    def plan(self, dtype: np.dtype | None, algorithm: str | None) -> Plan:
        """For any parameters in range, so with no table. Raises if there is no such plan."""
        raise NotImplementedError

    def draw(
        self, words: np.ndarray, size: Size, dtype: DType, out: Out, algorithm: Any, *params: Any
    ) -> Any:
        """For any arguments at all. This is where errors are worded."""
        raise NotImplementedError

    def kernel(
        self, dtype: np.dtype | None, algorithm: str | None, has_arrays: bool
    ) -> tuple[Kernel, float]:
        plan = self.plan(dtype, algorithm)
        return plan.kernel(True, has_arrays), plan.cost

    def serve_generally(self, words: np.ndarray | None, *arguments: Any) -> Any:  # type: ignore[override]
        return (self, *arguments) if words is None else self.draw(words, *arguments)


class FamilyMethod(Method):
    """Of a class in `_families`, named as `module.Class` and imported at its first draw."""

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
        family = self.family._example()
        chosen = family._methods[0] if algorithm is None else algorithm
        checks.one_of("method", chosen, family._methods)
        dtype = output.resolve_dtype(dtype, None, family._dtype)
        plan = family._sampler(0, chosen, dtype)
        if plan.dtype != dtype:  # whether it holds the draws depends on the parameters
            raise TypeError(f"dtype must be {plan.dtype} here, got {dtype}")
        return plan

    def draw(
        self, words: np.ndarray, size: Size, dtype: DType, out: Out, algorithm: Any, *params: Any
    ) -> Any:
        family = self.family._for_one_call(params, self.ranges)
        return family._sample(words, size, dtype, out, algorithm, "iid")
