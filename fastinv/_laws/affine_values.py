"""Shift and scale of `Discrete` and `from_ppf`, whose values do not come from their law alone.

A `Discrete` law draws an index into a table of values, so the map is applied to that table. A
`from_ppf` distribution may call a Python function after the kernel, so the map must follow that
call. `affine.transformed` imports this module on first use; `affine.py` defines the terms.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._engine.lanewise import rounded_inside
from .._engine.law import BoundLaw, LawFormula
from .._engine.plan import FLOAT64, INT64, Plan
from .._stored import State
from .affine import Affine, AffineLaw, AffineMap, Coefficients, coefficients, law_of
from .base.distribution import Distribution
from .discrete import Discrete
from .from_ppf import FromPpf


def numeric_values(name: str, dist: Discrete) -> np.ndarray:
    """Return the values in ascending order as int64 or float64. An error calls `dist` by `name`."""
    values = np.arange(dist._weights.shape[-1]) if dist._values is None else dist._values
    kind = values.dtype.kind
    if kind not in "biuf" or (kind == "u" and values.max() > checks.INT64_MAX):
        raise TypeError(
            f"{name} must have values that an int64 or a float64 holds, "
            f"got {checks.short_repr(values)}"
        )
    return values.astype(FLOAT64 if kind == "f" else INT64)


class AffineDiscrete(Discrete):
    """A `Discrete` with the base's weights on the images of its values.

    It is an ordinary table, so the steps of its CDF are exact. It keeps the base and the map for
    its repr, its pickle and further maps.
    """

    def __init__(self, base: Discrete, line: AffineMap) -> None:
        values, law = numeric_values("a distribution to shift or scale", base), law_of(base, line)
        extreme_counts = (int(values[0]), int(values[-1])) if law.integer else ()
        with np.errstate(over="ignore", under="ignore"):
            values = law.image(values, coefficients(law, line, extreme_counts))
        if (logits := base._arguments.get("logits")) is None:
            self._set_up("weights", base._weights, values)
        else:
            # `_order` sorts the logits as given by value, as `_weights` already is.
            self._set_up("logits", logits[..., base._order], values)
        self._base, self._line = base, line

    def __repr__(self) -> str:
        return self._line.text(repr(self._base))

    def _state(self) -> State:
        return {"base": self._base, "line": tuple(self._line)}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        return cls(state["base"], AffineMap(*state["line"]))


class AffineFromPpf(Affine):
    """A shifted and scaled `from_ppf` distribution.

    The base finds its CDF in Python. If the user's quantile function is not compiled, the kernel
    gives only `u`, and `_finish` turns that into values in Python too.
    """

    _kind = "AffineInverse"  # the name under which pickles know it
    _base: FromPpf

    def __init__(self, base: FromPpf, line: AffineMap, *bounds: Any) -> None:
        super().__init__(base, line, *bounds)
        # This stays None if the user's function is compiled into the kernel.
        self._finish = base._finish and self._values_at

    def _chosen_law(self) -> AffineLaw:
        return replace(super()._chosen_law(), has_steps=False)

    def _wrapped(self, inner: BoundLaw) -> BoundLaw:
        """Return the affine law around `inner`, or only its sign if the values come from Python."""
        if self._base._finish is None:
            return super()._wrapped(inner)
        # The kernel gives only the `u` for the user's function, so the true map must wait for
        # `_values_at`. This one keeps a flip's swap of the tails, and merely negates `u`.
        sign = -1.0 if self._law.flips else 1.0
        coeffs = Coefficients(
            scale=sign,
            shift=0.0,
            divisor=1.0,
            least=0,
            most=0,
            low=min(sign, 0.0),
            high=max(sign, 0.0),
        )
        return BoundLaw(replace(self._law, divides=False), (*coeffs, *inner.params))

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        return np.asarray(self._coefficients.low), np.asarray(self._coefficients.high)

    def _values_at(self, u: np.ndarray) -> np.ndarray:
        """Return the images of the user's quantiles at `u`, which a flip has negated."""
        # `_inside` is the user's quantile function, clipped to the base's support.
        return np.clip(self._image(self._base._inside(abs(u))), *self._ends())

    def _plan(self, formula: LawFormula, params: Any, dtype: np.dtype = FLOAT64) -> Plan:
        """Return the plan, with a last step in Python if the base's quantile needs one."""
        if self._finish is None:
            return super()._plan(formula, params, dtype)

        def as_float32(u: np.ndarray) -> np.ndarray:
            return rounded_inside(
                self._values_at(u), self._coefficients.low, self._coefficients.high
            )

        plan = self._base._plan(formula, params)
        return plan.replace(finish=as_float32 if dtype.itemsize == 4 else self._values_at)

    def _tail(self, given: ArrayLike, upper: bool) -> Any:
        """Return `sf` if `upper`, and otherwise `cdf`."""
        x = self._preimage(self._checked_points("x", given))
        return self._base._tail(x, upper != self._law.flips)


def with_values_moved(dist: Discrete | FromPpf, line: AffineMap) -> Distribution:
    """Return the distribution of `line(X)`, where X is `dist`."""
    if isinstance(dist, AffineDiscrete):
        return AffineDiscrete(dist._base, dist._line.then(line))
    if isinstance(dist, Discrete):
        return AffineDiscrete(dist, AffineMap().then(line))
    return AffineFromPpf(dist, AffineMap().then(line))
