"""`Wrapper`, the base of laws that are built around another law.

Truncation, shift and scale, and the tables in front of slow laws are all wrappers. A kernel takes
one flat tuple of parameters, so a wrapper puts its own ahead of those of the law inside it. It
names them in a named tuple, and parts the two with `split_params`.

A *law* (`_engine/law.py`) is a distribution's mathematics, and a `BoundLaw` adds parameter values.
*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from ..._compiler.lanes import Lanes
from ..._engine.law import Law
from ..._math.simd.probability import Probability
from .location_scale import Ends, Operand

Params = tuple[Any, ...]
_Layout = TypeVar("_Layout", bound=NamedTuple)


def split_params(layout: type[_Layout], params: Params) -> tuple[_Layout, Params]:
    """Return the leading parameters as the named tuple `layout`, and those that follow them."""
    count = len(layout._fields)
    return layout._make(params[:count]), params[count:]


@dataclass(frozen=True)
class Wrapper(Law):
    """A law whose first `own` parameters are its own, and the rest those of `inner`.

    The methods here pass straight to `inner`. A subclass adds the quantile, and overrides what else
    it changes.
    """

    inner: Law
    own = 0

    def __post_init__(self) -> None:
        """Copy from `inner` each trait of `Law`, such as `integer`, that this very class omits.

        A trait that is only inherited counts as omitted, so a subclass of a wrapper must repeat it.
        """
        for name in (name for name in vars(Law) if not name.startswith("_")):
            if name not in vars(type(self)) and not callable(getattr(Law, name)):
                object.__setattr__(self, name, getattr(self.inner, name))

    def probability(self, x: Lanes, *params: Lanes) -> Probability:
        return self.inner.probability(x, *params[self.own :])

    def log_density(self, x: Lanes, *params: Lanes) -> Lanes:
        return self.inner.log_density(x, *params[self.own :])

    def log_total(self, *params: Lanes) -> Lanes:
        return self.inner.log_total(*params[self.own :])

    def tail_index(self, *params: Any) -> Any:
        return self.inner.tail_index(*params[self.own :])

    def support(self, *params: Operand) -> Ends:
        return self.inner.support(*params[self.own :])
