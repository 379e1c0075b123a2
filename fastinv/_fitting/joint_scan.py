"""Find the ranges of x in which a density in two dimensions has mass.

`joint.py` needs them before it can fit the law of y given x, which does not exist elsewhere. A
*probe* is a point at which the density is evaluated, a *slice* is the density along y at one x, and
a *stretch* is an interval of x with mass. Each slice is integrated roughly, by the trapezoidal
rule. It is also probed where the nearest slices have their mass, so that the scan follows a ridge.
"""

import bisect
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import arguments
from .callables import Vectorized
from .doubles import Floats, Interval
from .family.source import closes

# A stretch ends where the marginal density times its distance from the bulk falls below this
# fraction of the total. That is a hundredth of the stream's least tail.
NEGLIGIBLE = 1e-18
# The rest are heuristics. The scan probes at these distances from 0 and from each finite end: eight
# to a binade for ordinary sizes, and one to two binades beyond. A finite range gets even steps too.
_DISTANCES = 2.0 ** np.r_[-100:-20:2, -20:20:0.125, 20:101:2]
_EVEN_STEPS = 256
_LEAST_RELATIVE_DISTANCE = 2.0**-40  # Nearer to an end, a support that closes has lost its digits.
# The scan zooms in on this many peaks, until each is within a factor of 2 of its neighbours.
_PEAKS, _ZOOM_ROUNDS, _ZOOM_STEPS = 4, 12, np.arange(1, 16)[:, None] / 16
_NEAR_END = 1e-3  # A stretch that ends within this fraction of it from the support's is extended.
# Negative values are taken as rounding noise if they hold less than this fraction of the mass.
_MOST_NEGATIVE = 1e-5
# Overflow or NaN may end a stretch where the mass around it is under this fraction of tol.
_LOST_BUDGET = 0.01
# The law of y has no limit at an end if a quartile moves by this fraction of the interquartile
# range while the distance from the end grows by this factor.
_DRIFT, _DRIFT_FACTOR = 0.25, 256


def _probes(low: float, high: float) -> Floats:
    """Return the points at which the scan first looks, strictly inside the interval."""
    origins = np.array([end for end in (low, 0.0, high) if math.isfinite(end)])[:, None]
    width = high / 2 - low / 2
    distances = np.append(_DISTANCES, -_DISTANCES) * min(width, 1.0)
    points = (origins + distances)[abs(distances) > _LEAST_RELATIVE_DISTANCE * abs(origins)]
    even = np.linspace(low, high, _EVEN_STEPS + 1) if math.isfinite(width) else np.empty(0)
    points = np.unique(np.r_[points, even, 0.0])
    return points[(points > low) & (points < high)]


def _zoomed(function: Callable[[Floats], Floats], points: Floats) -> tuple[Floats, Floats]:
    """Return the points, with more around the function's heaviest peaks, and its values there."""
    values = function(points)
    for _ in range(_ZOOM_ROUNDS):
        before, here, after = values[:-2], values[1:-1], values[2:]
        is_sharp = (here > before) & (here >= after) & (here > 2 * np.minimum(before, after))
        masses = np.where(is_sharp, here * (points[2:] - points[:-2]), 0)
        peaks = np.argsort(masses)[-_PEAKS:]
        peaks = peaks[masses[peaks] > 0]
        more = points[peaks] + (points[peaks + 2] - points[peaks]) * _ZOOM_STEPS
        if not (more := np.setdiff1d(more, points)).size:
            break
        order = np.argsort(points := np.append(points, more))
        points, values = points[order], np.append(values, function(more))[order]
    return points, values


class _Slice(NamedTuple):
    x: float
    quartiles: Floats  # of y
    width: float  # of the support of y


class Scan:
    """The search of one density, with the slices that have shown mass so far."""

    def __init__(
        self, pdf: Callable[[Any, Any], Any], y_support: Callable[[float], Any], tol: float
    ) -> None:
        self._x, self._y_support, self._tol = math.nan, y_support, tol
        self._function = Vectorized(lambda y: pdf(self._x, y), "pdf")
        self._probes = functools.lru_cache(maxsize=1)(_probes)
        self._slices: list[_Slice] = []  # in order of x
        self._negative: dict[float, tuple[float, float]] = {}  # by x: the mass, and the worst y

    def _place(self, x: float) -> int:
        """Return the index of the first slice at or above x."""
        return bisect.bisect_left(self._slices, x, key=lambda own: own.x)

    def _height(self, x: float) -> float:
        """Return the marginal density at x. Values that are not finite count as 0."""
        self._x, ends = x, self._y_support(x)
        if closes(ends):
            return 0.0
        low, high = arguments.checked_interval(f"support[1]({x!r})", ends)
        place = self._place(x)
        nearest = np.ravel([own.quartiles for own in self._slices[max(place - 1, 0) : place + 1]])
        y = np.union1d(self._probes(low, high), nearest[(nearest > low) & (nearest < high)])
        y, values = _zoomed(lambda y: np.nan_to_num(self._function(y), posinf=0, neginf=0), y)
        self._function.trusted |= bool(values.any())
        if values.min() < 0:
            self._negative[x] = -float(np.trapezoid(np.minimum(values, 0), y)), y[values.argmin()]
        values = np.maximum(values, 0)
        running = np.append(0, np.cumsum(np.diff(y) * (values[1:] / 2 + values[:-1] / 2)))
        if running[-1] > 0:
            quartiles = np.interp(running[-1] * np.array([0.25, 0.5, 0.75]), running, y)
            self._slices.insert(place, _Slice(x, quartiles, high - low))
        return float(running[-1])

    def _heights(self, points: Floats) -> Floats:
        """Return the marginal density at rising points, following any mass in both directions."""
        x = points.tolist()
        heights = np.array([*map(self._height, x)])
        for index in reversed(range(len(x) - 1)):
            if heights[index] == 0 < heights[index + 1]:
                heights[index] = self._height(x[index])
        return heights

    def _bad_value(self, x: float, y: float) -> ValueError:
        self._x = x
        return ValueError(
            f"at x={x!r}, pdf must be finite and at least 0, got "
            f"{self._function(np.array([y]))[0]} at y={float(y)!r}: for a density that overflows "
            "or is given by its logarithm, pass exp(logpdf - its largest value)"
        )

    def _require_jump(self, near: float, far: float) -> None:
        """Raise unless the density really is 0 at `far`, one double from the mass at `near`."""
        y = self._slices[self._place(near)].quartiles
        if self._height(far) > 0:
            raise ValueError(
                f"pdf has a ridge that is too narrow to follow near x={near!r}, y={y[1]:.9g}: give "
                "the support of y as a function of x, close around the ridge"
            )
        if not closes(ends := self._y_support(far)):
            y = y[(y > ends[0]) & (y < ends[1])]
            if y.size and (is_bad := ~np.isfinite(self._function(y))).any():
                raise self._bad_value(far, y[is_bad][0])

    def _stop(self, end: float, x: Floats, masses: Floats, reach: float) -> float:
        """Return an end of the support, or a probe within `reach` of it at which to stop short.

        The arrays start from that end. The law of y may have no limit there, as when x is its
        precision. It is then fitted only as far as any mass matters. A support that closes needs no
        such stop, since it is fitted in the relative position of y.
        """
        last = int(np.searchsorted(np.cumsum(masses), NEGLIGIBLE * masses.sum())) - 1
        distances = abs(x - end)
        if last < 0 or distances[last] > reach:
            return end
        further = min(np.searchsorted(distances, _DRIFT_FACTOR * distances[last]), masses.argmax())
        if not masses[chosen := np.array([last, further])].all():
            return end
        outer, inner = (self._slices[self._place(at)] for at in x[chosen].tolist())
        spread = min(np.ptp(outer.quartiles), np.ptp(inner.quartiles))
        drifts = abs(outer.quartiles - inner.quartiles).max() > _DRIFT * spread
        return outer.x if drifts and not outer.width < inner.width / 2 else end

    def stretches(self, support: Interval) -> tuple[Floats, float]:
        """Return the stretches with mass, as rows `(low, high)`, and roughly the total mass."""
        x, heights = _zoomed(self._heights, _probes(*support))
        masses = heights * (steps := np.gradient(x))
        total = masses.sum()
        negative = steps * [self._negative.get(at, (0,))[0] for at in x.tolist()]
        if negative.sum() > _MOST_NEGATIVE * total:
            worst = float(x[negative.argmax()])
            raise self._bad_value(worst, self._negative[worst][1])
        if not 0 < total < math.inf:
            raise ValueError(
                f"pdf has no finite, positive mass that could be found for x in {support}: pass a "
                "finite support close around its mass, and scale it to be near 1 there"
            )
        first, median, last = x[np.searchsorted(masses.cumsum(), total * np.array([0.1, 0.5, 0.9]))]
        # The factor, a heuristic, covers every end that `boundary` would extend a stretch to.
        reach = 16 * _NEAR_END * (last - first)
        ends = [
            self._stop(end, x[::order], masses[::order], reach)
            for end, order in zip(support, (1, -1), strict=True)
        ]
        is_inside = (x > ends[0]) & (x < ends[1])
        x, heights = x[is_inside], heights[is_inside]

        def weight(x: Any, height: Any) -> Any:
            """Return the mass around x, in units of what is negligible."""
            return height / total * np.maximum(abs(x - median), last - first) / NEGLIGIBLE

        def boundary(inside: int, outside: int) -> float:
            """Return where a stretch ends, between the numbers of two probes."""
            near, end = float(x[inside]), ends[outside > inside]
            if not 0 <= outside < x.size:
                if math.isinf(end):
                    raise ValueError(
                        f"pdf is not integrable towards x={end}, or its tail there reaches past "
                        f"{near:.0e}: pass a finite support"
                    )
                return end
            is_positive_beyond = (
                heights[outside:] if outside > inside else heights[: outside + 1]
            ).all()
            if is_positive_beyond and abs(end - near) < _NEAR_END * (last - first):
                return end
            far, found = float(x[outside]), weight(near, heights[inside])
            # Within ten times the limit is near enough. At a jump, this ends on adjacent doubles.
            while found > 10 and (middle := near / 2 + far / 2) not in (near, far):
                if (here := weight(middle, self._height(middle))) > 1:
                    near, found = middle, here
                else:
                    far = middle
            if found > max(10, _LOST_BUDGET * self._tol / NEGLIGIBLE):
                self._require_jump(near, far)
            return near

        changes = np.diff(np.r_[0, weight(x, heights) > 1, 0])
        starts, stops = np.flatnonzero(changes > 0).tolist(), np.flatnonzero(changes < 0).tolist()
        rows = [
            (boundary(i, i - 1), boundary(j - 1, j)) for i, j in zip(starts, stops, strict=True)
        ]
        return np.array(rows), float(total)
