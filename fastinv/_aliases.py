"""The types that public signatures share."""

from collections.abc import Sequence
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Size: TypeAlias = SupportsIndex | Sequence[SupportsIndex] | None
DType: TypeAlias = DTypeLike | None
Out: TypeAlias = NDArray[Any] | None
Reals: TypeAlias = float | NDArray[np.floating]
Counts: TypeAlias = int | NDArray[np.integer]
