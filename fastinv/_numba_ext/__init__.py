"""Generators and distributions inside users' `@njit` functions.

Importing this registers them, which happens as soon as a program has both fastinv and numba.
"""

import sys
from typing import Any

from numba.core import event

from .._compiler.platform import blame_numba
from .._stored_types import keep_old_names
from . import (  # noqa: F401
    building,
    distribution_methods,
    items,
    methods,
    numpy_type,
    seeding,
    shuffles,
    user_caches,
    vectors,
)
from .stored_types import ForeignType


class _Compilations(event.Listener):
    """Formulas also run while a user's function compiles, where no call of ours is around them."""

    def __init__(self) -> None:
        self._handled: list[BaseException | None] = []  # by the callers, as each one started

    def on_start(self, compilation: Any) -> None:
        self._handled.append(sys.exception())

    def on_end(self, compilation: Any) -> None:
        if self._handled and (error := sys.exception()) is not self._handled.pop() and error:
            blame_numba(error)


event.register("numba:compile", _Compilations())
keep_old_names(ForeignType)
