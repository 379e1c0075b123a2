"""The edges of a family's columns: where they start, and where a column is divided.

A *column* is an interval of the parameter's values, and `t` runs from -1/2 to 1/2 across it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._tables.family_table import centers_and_rates
from ..doubles import Floats

# A column of this relative width spans a thousand doubles or so, and is not halved again.
NARROWEST = 2.0**-42
TINY = 1e-280  # This least width of a range keeps the reciprocal of a column's width finite.
_FEWEST_COLUMNS, _MOST_BINADES = 4, 64  # These bound the first division of the range.
# The law at an open edge is extrapolated from this fraction of a column away. That is a third of
# the way to the next node, so it magnifies the error little.
_OPEN_MARGIN = 0.004


class Range(NamedTuple):
    """The values that a family takes, and those among them that need care."""

    listed: tuple[float, ...]  # both ends and any values between that must be edges, in order
    jumps: frozenset[float] = (
        frozenset()
    )  # The law jumps between each of these and the next double.
    open_ends: frozenset[float] = frozenset()  # The density cannot be evaluated at these ends.

    def values_at(self, low: float, high: float, t: Floats) -> tuple[Floats, Floats]:
        """Return a column's values nearest to `t`, and their own t as the kernel computes it."""
        (center,), (rate,) = centers_and_rates(np.array([low, high]))
        first = math.nextafter(low, high) if low in self.jumps else low
        margins = [_OPEN_MARGIN * (high - low) * (end in self.open_ends) for end in (low, high)]
        values = np.r_[first + margins[0], center + t[1:-1] * (high - low), high - margins[1]]
        return values, (values - center) * rate


def round_middle(low: float, high: float) -> float:
    """Return a number with few binary digits, within a fifth of the width from the middle.

    With such edges, the kernel can find a value's column from the value's leading bits.
    """
    middle, step = low / 2 + high / 2, 2.0 ** math.floor(math.log2(high - low))
    while abs((found := round(middle / step) * step) - middle) > (high - low) / 5:
        step /= 2
    return found


def is_narrow(low: float, high: float) -> bool:
    # A range of the least width, `TINY`, may still be halved about ten times.
    return high - low < max(NARROWEST * max(-low, high), TINY / 2**10)


def first_edges(listed: tuple[float, ...]) -> list[float]:
    """Return the edges of the first columns: the listed values, 0 and powers of two.

    A law tends to change evenly with the logarithm of its parameter, so each binade gets a column.
    The small binades around 0 share one, and an edge that would leave a sliver beside a listed
    value is dropped.
    """
    low, high = listed[0], listed[-1]
    top = math.frexp(max(-low, high))[1] - 1
    # The heuristic 2**-900, or 1e-271, keeps the columns wider than `TINY`.
    least = min(top - 1, 0) if low <= 0 <= high else -900
    magnitudes = [2.0**power for power in range(max(least, top - _MOST_BINADES), top + 1)]
    marks = [*(-power_of_two for power_of_two in magnitudes[::-1]), 0.0, *magnitudes]
    # A sliver is narrower than an eighth of the edge's magnitude, which is a heuristic.
    inside = np.array([x for x in marks if low < x < high])
    room = abs(inside[:, None] - listed).min(axis=1)
    edges = sorted([*listed, *inside[room > np.maximum(abs(inside) / 8, TINY)].tolist()])
    while len(edges) <= _FEWEST_COLUMNS:
        widest = int(np.diff(edges).argmax())
        edges.insert(widest + 1, round_middle(*edges[widest : widest + 2]))
    return edges
