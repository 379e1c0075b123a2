"""`Family`, the base class of distributions that are a law and a few numeric parameters.

Each class in `_laws/families` is one. `Family` checks the parameters against their declared ranges,
and supplies indexing, truncation and moments. `Generator`'s methods and users' compiled code read
the same declarations.

A *law* (`_engine/law.py`) is a distribution's mathematics, and a `BoundLaw` adds parameter values.
An `ArrayOperand` is an array parameter, with the dtype in which a kernel reads it. `Moments` holds
the mean, and the variance as `spread * unit**2`.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ... import _checks as checks
from ..._checks import Rule
from ..._engine.law import BoundLaw, Law, Moments
from ..._engine.plan import FLOAT64, INT64, ArrayOperand
from ..._lazy import LazyModule
from .distribution import Distribution, Pick, as_parameter, plain

if TYPE_CHECKING:
    from .. import truncated
else:
    truncated = LazyModule("_laws.truncated")


class Family(Distribution):
    """A parametric family. An instance is one member, or an array of members.

    A subclass sets `_law` and `_ranges`, and passes its arguments in that order to this
    constructor.
    """

    _law: ClassVar[Law]
    _ranges: ClassVar[dict[str, checks.Range]]  # They are in the order that the law takes them.
    _rule: ClassVar[Rule | None] = None  # It relates the parameters, as in `low <= high`.
    # A sampling method that accepts fewer parameter values than the law has its own rule here.
    _method_rules: ClassVar[dict[str | None, Rule]] = {}
    # Errors from `Generator` use these names, if NumPy's differ from the keys of `_ranges`.
    _numpy_names: ClassVar[tuple[str, ...]] = ()
    _params: tuple[Any, ...]  # Each is a number or an `ArrayOperand`, ready for a `Plan`.

    def __init__(self, *values: Any) -> None:
        self._bind(values, self._ranges, copy=True)

    @classmethod
    def _for_one_call(cls, values: tuple[Any, ...], names: Collection[str]) -> Self:
        """Return an instance for one call of a `Generator` method.

        It borrows array parameters instead of copying them, and calls them by `names` in errors.
        """
        distribution = cls.__new__(cls)
        distribution._bind(values, names, copy=False)
        return distribution

    @classmethod
    def _example(cls) -> Self:
        """Return an instance with placeholder parameters, from which to get a plan's kernel.

        Only the parameters' types matter, so they are not checked.
        """
        distribution, ranges = cls.__new__(cls), cls._ranges.values()
        params = tuple(3 if allowed.integer else max(allowed.low, 0) + 0.5 for allowed in ranges)
        distribution._hold(params, dict(zip(cls._ranges, params, strict=True)), batch=())
        return distribution

    @classmethod
    def _bound_law(cls, *params: Any) -> BoundLaw:
        """Return the law with these parameters. An override may wrap it, or add a table."""
        return BoundLaw(cls._law, params)

    def _bind(self, values: tuple[Any, ...], names: Collection[str], copy: bool) -> None:
        """Check the parameters, calling them by `names` in errors, and store them.

        With `copy`, arrays are copied, so that the caller's later edits cannot change the
        distribution.
        """
        params: list[Any] = []
        shapes: dict[str, tuple[int, ...]] = {}
        for name, value, allowed in zip(names, values, self._ranges.values(), strict=True):
            is_whole = type(value) is int and abs(value) <= checks.INT64_MAX
            is_plain = is_whole or (isinstance(value, float) and not allowed.integer)
            if is_plain and allowed.contains(value):
                params.append(value if allowed.integer else float(value))
                continue
            array = checks.within(name, value, allowed)
            dtype = INT64 if allowed.integer else FLOAT64
            params.append(as_parameter(checks.frozen(array, dtype) if copy else array, dtype))
            shapes[name] = array.shape
        batch = checks.common_shape(**shapes) if shapes else ()
        given = [getattr(param, "array", param) for param in params] if shapes else params
        if self._rule:
            self._check_rule(self._rule, dict(zip(names, given, strict=True)), batch)
        self._hold(tuple(params), dict(zip(self._ranges, given, strict=True)), batch)

    def _hold(self, params: tuple[Any, ...], arguments: Any, batch: tuple[int, ...]) -> None:
        """Store checked parameters.

        `params` are for the kernel, `arguments` are the same by name for printing and pickling, and
        `batch` is their common shape.
        """
        exact = self._bound_law(*params)
        vars(self).update(_arguments=arguments, _batch=batch, _params=params, _exact=exact)

    @classmethod
    def _rebuilt(cls, source: object, params: tuple[float, ...]) -> Distribution:
        """Return the Python object for a member that compiled code built with these parameters.

        `source` is the Python object that it came from, if any. Only a fitted family needs that.
        """
        return cls(*params)

    def _picked(self, pick: Pick) -> Distribution:
        """Return the members that `pick` selects, whose parameters need no new checks.

        `pick` broadcasts an array to the batch's shape, and applies the index of `dist[index]`.
        """
        held = [*(getattr(p, "array", p) for p in self._params), *self._arguments.values()]
        # Most arrays are both a parameter and an argument, and need to be indexed only once.
        arrays = {id(x): x for x in held if isinstance(x, np.ndarray)}
        picks = {key: pick(array) for key, array in arrays.items()}
        params = [
            as_parameter(picks[id(p.array)], p.dtype) if isinstance(p, ArrayOperand) else p
            for p in self._params
        ]
        given = {name: picks.get(id(x), x) for name, x in self._arguments.items()}
        given = {
            name: x.item() if type(x) is np.ndarray and not x.ndim else x
            for name, x in given.items()
        }
        batch = next((p.array.shape for p in params if isinstance(p, ArrayOperand)), ())
        picked = type(self).__new__(type(self))
        picked._hold(tuple(params), given, batch)
        return picked

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        return truncated.Truncated(self, low, high)

    def _scaled_moments(self) -> Moments:
        """Return the law's moments, or those of a single point where the support is one."""
        law, params = self._exact
        low, high = self._ends()
        with np.errstate(all="ignore"):
            mean, spread, unit = law.moments(*(np.asarray(plain(p), float) for p in params))
        is_point = low == high
        return Moments(
            np.where(is_point, low, mean),
            np.where(is_point, 0.0, spread),
            np.where(is_point, 1.0, unit),
        )

    def _check_rule(self, rule: Rule, given: dict[str, Any], batch: tuple[int, ...]) -> None:
        """Raise a ValueError that lists the first parameters to break `rule`, if any do."""
        if not batch and rule.holds(*given.values()):
            return
        dtypes = [INT64 if allowed.integer else FLOAT64 for allowed in self._ranges.values()]

        def holds(*parts: np.ndarray) -> np.ndarray:
            return rule.holds(*map(np.asarray, parts, dtypes))

        index = checks.first_failure(holds, *given.values())
        if index is not None:
            listed = (f"{k}={np.broadcast_to(value, batch)[index]}" for k, value in given.items())
            raise ValueError(f"{rule.text}, got {', '.join(listed)}{checks.at(index)}")
