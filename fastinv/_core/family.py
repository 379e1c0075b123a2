"""Distributions that are a law and a few numeric parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .. import _checks as checks
from .._engine.law import Kernel, Law
from .._engine.plan import FLOAT64, INT64
from .distribution import Distribution, as_parameter


class Rule(NamedTuple):
    """A condition among parameters, in operators that numbers, arrays and lanes all have.

    Its arithmetic starts from a float, since a small call may pass NumPy integers, which wrap.
    """

    text: str
    holds: Callable[..., Any]


class Family(Distribution):
    """A subclass gives `_law` and `_ranges`, and passes its arguments to this constructor."""

    _law: ClassVar[Law]
    _ranges: ClassVar[dict[str, checks.Range]]  # in the order that the law takes them
    _rule: ClassVar[Rule | None] = None
    _params: tuple[Any, ...]

    def __init__(self, *values: Any) -> None:
        self._bind(values, self._ranges, copy=True)

    @classmethod
    def _for_one_call(cls, values: tuple[Any, ...], names: Iterable[str]) -> Self:
        """Borrows its arrays rather than copy them, and calls its parameters `names` in errors."""
        distribution = cls.__new__(cls)
        distribution._bind(values, names, copy=False)
        return distribution

    @classmethod
    def _unchecked(cls, *params: Any) -> Self:
        """Good only for the plan of a small call."""
        distribution = cls.__new__(cls)
        distribution._hold(params, {}, ())
        distribution._expect(())
        return distribution

    def _expect(self, shape: tuple[int, ...]) -> None:
        """Be told that one sample of this shape is all that will be drawn."""

    @classmethod
    def _kernel_of(cls, *params: Any) -> Kernel:
        return Kernel(cls._law, params)

    def _bind(self, values: tuple[Any, ...], names: Iterable[str], copy: bool) -> None:
        params: list[Any] = []
        shapes: dict[str, tuple[int, ...]] = {}
        for name, value, allowed in zip(names, values, self._ranges.values(), strict=True):
            if type(value) is float and not allowed.integer and allowed.contains(value):
                params.append(value)
                shapes[name] = ()
                continue
            array = checks.within(name, value, allowed)
            dtype = INT64 if allowed.integer else FLOAT64
            params.append(as_parameter(checks.frozen(array, dtype) if copy else array, dtype))
            shapes[name] = array.shape
        batch = checks.common_shape(**shapes)
        given = [getattr(param, "array", param) for param in params]
        self._check_rule(dict(zip(shapes, given, strict=True)), batch)
        self._hold(tuple(params), dict(zip(self._ranges, given, strict=True)), batch)

    def _hold(self, params: tuple[Any, ...], arguments: Any, batch: tuple[int, ...]) -> None:
        vars(self).update(
            _arguments=arguments,
            _batch=batch,
            _params=params,
            _exact=self._kernel_of(*params),
        )

    def _check_rule(self, given: dict[str, Any], batch: tuple[int, ...]) -> None:
        rule = self._rule
        if rule is None or (not batch and rule.holds(*given.values())):
            return
        dtypes = [INT64 if allowed.integer else FLOAT64 for allowed in self._ranges.values()]

        def holds(*parts: np.ndarray) -> np.ndarray:
            return rule.holds(*map(np.asarray, parts, dtypes))

        index = checks.first_failure(holds, *given.values())
        if index is not None:
            listed = (f"{k}={np.broadcast_to(value, batch)[index]}" for k, value in given.items())
            raise ValueError(f"{rule.text}, got {', '.join(listed)}{checks.at(index)}")
