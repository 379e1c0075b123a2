"""Type aliases and type variables that the public signatures share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, SupportsIndex, TypeAlias, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._stream.seeding import HasStream

Size: TypeAlias = SupportsIndex | Sequence[SupportsIndex] | None
DType: TypeAlias = DTypeLike | None
Out: TypeAlias = NDArray[Any] | None
Reals: TypeAlias = float | NDArray[np.floating]
Counts: TypeAlias = int | NDArray[np.integer]
Number: TypeAlias = float | np.integer | np.floating | np.bool_
# `Number` and `Several` let overloads tell a scalar argument from one that gives an array.
Several: TypeAlias = NDArray[Any] | list[Any] | tuple[Any, ...] | range
Seed: TypeAlias = (
    int
    | np.integer
    | Sequence[int]
    | NDArray[np.integer]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | np.random.RandomState
    | HasStream
    | None
)

ArrayT = TypeVar("ArrayT", bound=np.ndarray)
ElementT = TypeVar("ElementT", bound=np.generic)
DTypeOf: TypeAlias = type[ElementT] | np.dtype[ElementT]

# `DrawT` is the type of a single draw, and `ItemT` that of an element of an array of draws.
if TYPE_CHECKING:  # `typing` has defaults only from Python 3.13.
    import typing_extensions

    DrawT = typing_extensions.TypeVar("DrawT", covariant=True, default=Any)
    ItemT = typing_extensions.TypeVar("ItemT", bound=np.generic, covariant=True, default=Any)
else:
    DrawT, ItemT = TypeVar("DrawT", covariant=True), TypeVar("ItemT", covariant=True)
