"""The curves that `Tabulated` draws between two points, each with a closed-form inverse CDF.

A *segment* is the curve between two neighbouring points. It is measured from one end, its *anchor*,
towards its *far* end, and `t` runs from 0 to 1 that way. `Linear`, `LogLinear` and `LogLog` hold
the formulas under the same method names, which `Linear` explains. `segments.py` and `rows.py` make
tables of them.

A pickle holds only the points, and the table is built again when it is loaded. So whatever a draw
depends on uses the package's own `log` and `exp`. NumPy's differ between CPUs.

*Lanes* are SIMD vector values, in code that is traced at compile time (`_compiler/lanes.py`).
`split_loop(x)` returns `x`, and is a hint for loop fission.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler.control import where_rare
from .._compiler.lanes import Lanes, as_lanes, fma, maximum, minimum, sqrt, where
from .._compiler.passes import split_loop
from .._lazy import imported
from .._math.simd.elementary import (
    SMALLEST_NORMAL,
    exp,
    expm1,
    flip_sign,
    log,
    log1p,
    log1p_regular,
)

Floats = NDArray[np.float64]

_LARGE_EXPONENT = 690.0  # `exp` of it is still in the range of `log1p_regular`
# A flat exponential has a growth of 0, where the formulas are 0 / 0. This value stands in for
# it, and is far too small to change a result.
_LEAST_GROWTH = 1e-30
# Quadrature stops once the density has fallen by exp(-60), or 1e-26, and adds nothing to a moment.
_NEGLIGIBLE_DECAY = 60.0
_GAUSS_NODES = 24  # must resolve that much decay; `test_tabulated.py` checks the moments


class Segments(NamedTuple):
    """Arrays or lanes of segments, whose density goes from `y0` at `x0` to `y1` at `x1`."""

    x0: Any
    x1: Any
    y0: Any
    y1: Any

    def take(self, index: np.ndarray | slice) -> Segments:
        return Segments(*(field[index] for field in self))

    @property
    def reversed(self) -> Segments:
        """The same segments, each with its two ends swapped."""
        return Segments(self.x1, self.x0, self.y1, self.y0)


class Linear:
    """Linear interpolation.

    Let `a` and `b` be the heights at the anchor and the far end, scaled so that `a + b = 1`. The
    fraction of the mass up to `t` is `t * (a * (2 - t) + b * t)`.

    `has_mass`, `mass_factors` and `terms` take arrays or lanes. The methods that take `terms` work
    on lanes, and the rest on arrays.
    """

    term_count = 2

    @staticmethod
    def has_mass(segments: Segments) -> Any:
        return (segments.y0 > 0) | (segments.y1 > 0)

    @staticmethod
    def mass_factors(segments: Segments) -> list[Any]:
        """Return factors whose product is each segment's area. That may overflow; they do not."""
        x0, x1, y0, y1 = segments
        peak = maximum(y0, y1)
        return [x1 - x0, peak, 0.5 + 0.5 * (minimum(y0, y1) / peak)]

    @staticmethod
    def terms(segments: Segments) -> list[Any]:
        """Return the numbers that the formulas on lanes take: `a` and `b`."""
        peak = maximum(segments.y0, segments.y1)
        near, far = segments.y0 / peak, segments.y1 / peak
        return [near / (near + far), far / (near + far)]

    @staticmethod
    def height(segments: Segments, x: Floats) -> Floats:
        """Return the curve at `x`, measured from the lower end so that nothing cancels."""
        x0, x1, y0, y1 = segments
        from_lower_end = np.where(y0 < y1, x - x0, x1 - x) / (x1 - x0)
        return np.minimum(y0, y1) + np.abs(y1 - y0) * from_lower_end

    @classmethod
    def moments(cls, segments: Segments) -> tuple[Floats, Floats, Floats]:
        """Return a point of each segment, the mean's offset from it, and the standard deviation."""
        near, far = cls.terms(segments)
        width = segments.x1 - segments.x0
        return segments.x0, width * ((1 + far) / 3), width * np.sqrt((1 + 2 * near * far) / 18)

    @staticmethod
    def point(fraction: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        """Return the x that has this fraction of the segment's mass between it and the anchor.

        The quadratic's root is written in the form that adds only positive numbers.
        """
        a, b = terms
        root = sqrt(split_loop(fma(a * a, 1 - fraction, b * b * fraction)))
        # The floor avoids 0 / 0 at an anchor of height 0.
        return fma(fraction / maximum(a + root, SMALLEST_NORMAL), far - anchor, anchor)

    @staticmethod
    def fraction(x: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        """Return the fraction of the segment's mass between the anchor and `x`."""
        a, b = terms
        t = abs(x - anchor) / abs(far - anchor)
        return t * fma(a, 2 - t, b * t)

    @staticmethod
    def log_slope(x: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        """Return the logarithm of the density at `x`, for a segment whose mass is 1."""
        (a, b), width = terms, abs(far - anchor)
        return log(2 * fma(a, abs(far - x) / width, b * (abs(x - anchor) / width))) - log(width)


class LogLinear:
    """Interpolation by an exponential.

    The density is proportional to `exp(growth * t)`, where `growth` is the change of `log(y)`
    across the segment. The fraction of the mass up to `t` is `expm1(growth * t) / expm1(growth)`.
    The terms are `growth` and `expm1(growth)`.
    """

    term_count = 2

    @staticmethod
    def has_mass(segments: Segments) -> Any:
        """Return which segments have mass. A curve that is 0 at one end is 0 inside too."""
        return (segments.y0 > 0) & (segments.y1 > 0)

    @staticmethod
    def _growth(segments: Segments) -> Any:
        return _nonzero(_applied(_log_ratio, segments.y1, segments.y0))

    @classmethod
    def mass_factors(cls, segments: Segments) -> list[Any]:
        x0, x1, y0, y1 = segments
        return [x1 - x0, maximum(y0, y1), _mean_decay(cls._growth(segments))]

    @classmethod
    def terms(cls, segments: Segments) -> list[Any]:
        growth = cls._growth(segments)
        return [growth, _gain(growth)]

    @classmethod
    def height(cls, segments: Segments, x: Floats) -> Floats:
        x0, x1, _, _ = segments
        return _from_nearer_end(segments, cls._growth(segments), *((x - [x0, x1]) / (x1 - x0)))

    @classmethod
    def moments(cls, segments: Segments) -> tuple[Floats, Floats, Floats]:
        growth, width = cls._growth(segments), segments.x1 - segments.x0
        offset, deviation = _quadrature_moments(lambda t: t, -abs(growth))
        heavy_end = np.where(growth > 0, segments.x1, segments.x0)
        return heavy_end, np.where(growth > 0, -width, width) * offset, width * deviation

    @staticmethod
    def point(fraction: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        growth, gain = terms
        return fma(_scaled_t(fraction, 1.0, growth, gain, 1 / growth), far - anchor, anchor)

    @staticmethod
    def fraction(x: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        return _exponential_fraction(abs(x - anchor) / abs(far - anchor), growth=terms[0])

    @staticmethod
    def log_slope(x: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        width = abs(far - anchor)
        return _exponential_log_slope(abs(x - anchor) / width, growth=terms[0]) - log(width)


class LogLog:
    """Interpolation by a power law, which is `LogLinear` in the variable `log(x)`.

    Let `span = log(far / anchor)` and `t = log(x / anchor) / span`. The density of `t` is
    proportional to `x * y`, so `growth` is the change of `log(x * y)` across the segment. The terms
    are `span`, `growth`, `expm1(growth)` and `span / growth`.
    """

    term_count = 4
    has_mass = staticmethod(LogLinear.has_mass)

    @staticmethod
    def _span_and_growth(segments: Segments) -> tuple[Any, Any]:
        span = _applied(_log_ratio, segments.x1, segments.x0)
        return span, _nonzero(span + _applied(_log_ratio, segments.y1, segments.y0))

    @classmethod
    def mass_factors(cls, segments: Segments) -> list[Any]:
        x0, x1, y0, y1 = segments
        span, growth = cls._span_and_growth(segments)
        grows = growth > 0
        return [where(grows, x1, x0), where(grows, y1, y0), span * _mean_decay(growth)]

    @classmethod
    def terms(cls, segments: Segments) -> list[Any]:
        span, growth = cls._span_and_growth(segments)
        return [span, growth, _gain(growth), span / growth]

    @staticmethod
    def height(segments: Segments, x: Floats) -> Floats:
        x0, x1, y0, y1 = segments
        pairs = (y1, y0), (x1, x0), (x, x0), (x, x1)
        rise, span, left, right = (_applied(_log_ratio, *pair) for pair in pairs)
        return _from_nearer_end(segments, rise / span, left, right)

    @classmethod
    def moments(cls, segments: Segments) -> tuple[Floats, Floats, Floats]:
        span, growth = cls._span_and_growth(segments)
        anchor = np.where(growth > 0, segments.x1, segments.x0)  # the heavy end
        span, growth = np.where(growth > 0, -span, span), -np.abs(growth)
        offset, deviation = np.empty((2, *span.shape))
        # The spread of log(x) is of the order of `abs(span) / max(1, -growth)`. The limits are
        # heuristics. Where the spread is small beside the mean, the closed form would cancel.
        wide = np.abs(span) > np.maximum(1, -growth / 8)
        offset[wide], deviation[wide] = _wide_moments(anchor[wide], span[wide], growth[wide])
        narrow_span = span[~wide]
        relative = _quadrature_moments(lambda t: np.expm1(narrow_span * t), growth[~wide])
        offset[~wide], deviation[~wide] = anchor[~wide] * relative
        return anchor, offset, deviation

    @staticmethod
    def point(fraction: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        """Return `anchor * exp(span * t)`, in two factors if the exponential would overflow."""
        step = _scaled_t(fraction, *terms)
        return where_rare(
            anchor * exp(step),
            abs(step) > _LARGE_EXPONENT,
            lambda: anchor * exp(step * 0.5) * exp(step * 0.5),
        )

    @staticmethod
    def fraction(x: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        span, growth, _, _ = terms
        return _exponential_fraction(_log_ratio(x, anchor) / span, growth)

    @staticmethod
    def log_slope(x: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        span, growth, _, _ = terms
        t = _log_ratio(x, anchor) / span
        return _exponential_log_slope(t, growth) - log(abs(span)) - log(x)


Interpolation = type[Linear] | type[LogLinear] | type[LogLog]
INTERPOLATIONS: dict[str, Interpolation] = {
    "linear": Linear,
    "log-linear": LogLinear,
    "log-log": LogLog,
}


def _applied(function: Callable[..., Lanes], *operands: Any) -> Any:
    """Apply a function of lanes to lanes, or to arrays through a kernel."""
    if isinstance(operands[0], Lanes):
        return function(*operands)
    return imported("_engine.lanewise").lanewise(function, *operands)


def _log_ratio(a: Lanes, b: Lanes) -> Lanes:
    """Return `log(a / b)`, with all its digits however close or far apart they are."""
    a, b = as_lanes(a, b)
    excess = abs(a - b) / minimum(a, b)
    magnitude = where_rare(log1p(excess), excess == math.inf, lambda: abs(log(a) - log(b)))
    return flip_sign(magnitude, a - b)


def _nonzero(growth: Any) -> Any:
    return where(abs(growth) < _LEAST_GROWTH, _LEAST_GROWTH, growth)


def _gain(growth: Any) -> Any:
    return _applied(expm1, minimum(growth, _LARGE_EXPONENT))


def _mean_decay(growth: Any) -> Any:
    """Return the mean of `exp(-abs(growth) * t)` for `t` from 0 to 1."""
    decay = -abs(_nonzero(growth))
    return _applied(expm1, decay) / decay


def _from_nearer_end(segments: Segments, rate: Floats, left: Floats, right: Floats) -> Floats:
    """Return a height whose logarithm is a line of slope `rate`, in factors that do not overflow.

    `left` and `right` are the signed distances from the segment's two ends.
    """
    half = _applied(exp, rate * np.where(left < -right, left, right) / 2)
    return np.where(left < -right, segments.y0, segments.y1) * half * half


def _scaled_t(
    fraction: Lanes, span: Lanes | float, growth: Lanes, gain: Lanes, span_per_growth: Lanes
) -> Lanes:
    """Return `span * t` for the `t` that has this fraction of the mass of `exp(growth * t)`.

    `gain` is `expm1(growth)`. The rare branch is the same formula, for when that would overflow.
    """
    # The floor, one ulp above -1, keeps the logarithm finite.
    return where_rare(
        log1p_regular(maximum(fraction * gain, 2.0**-53 - 1)) * span_per_growth,
        growth > _LARGE_EXPONENT,
        lambda: fma(log(fraction + exp(-growth)), span_per_growth, span),
    )


def _exponential_fraction(t: Lanes, growth: Lanes) -> Lanes:
    """Return `expm1(growth * t) / expm1(growth)`, in a form with no positive exponent."""
    decay = -abs(growth)
    return exp(maximum(growth, 0.0) * (t - 1)) * abs(expm1(decay * t) / expm1(decay))


def _exponential_log_slope(t: Lanes, growth: Lanes) -> Lanes:
    """Return the logarithm of the derivative of `_exponential_fraction`."""
    return growth * where(growth > 0, t - 1, t) - log(_mean_decay(growth))


def _wide_moments(anchor: Floats, span: Floats, growth: Floats) -> tuple[Floats, Floats]:
    """Return the mean's offset from `anchor` and the standard deviation, in closed form.

    Moment `k` of `x / anchor` is the integral of `exp((growth + k * span) * t)`, over that for `k =
    0`. It is computed as a logarithm, since it may overflow.
    """
    growths = growth + np.arange(3)[:, None] * span
    mass, first, second = np.maximum(growths, 0) + np.log(_mean_decay(growths))
    mean, rms = (
        anchor * np.exp(z / 2) * np.exp(z / 2) for z in (first - mass, (second - mass) / 2)
    )
    return mean - anchor, rms * np.sqrt(-np.expm1(2 * first - mass - second))


def _quadrature_moments(distance: Callable[[Floats], Floats], growth: Floats) -> Floats:
    """Return the mean and the standard deviation of `distance(t)`, for a `growth` below 0.

    The rule is Gauss-Legendre quadrature over `t`, whose density is `exp(growth * t)`.
    """
    last_t = np.minimum(1, _NEGLIGIBLE_DECAY / -growth)
    mass, first, second = np.zeros((3, *growth.shape))
    for node, weight in zip(*np.polynomial.legendre.leggauss(_GAUSS_NODES), strict=True):
        t = last_t * ((node + 1) / 2)
        density, here = weight * np.exp(growth * t), distance(t)
        mass += density
        first += density * here
        second += density * here**2
    return np.array([first / mass, np.sqrt(second / mass - (first / mass) ** 2)])


def scaled_masses(segments: Segments, interpolation: Interpolation) -> tuple[Floats, np.ndarray]:
    """Return the segments' areas over `2**exponent`, which keeps them in range, and `exponent`.

    The segments of a curve lie along the last axis, and each curve has an exponent of its own.
    """
    has_mass = (segments.x0 < segments.x1) & interpolation.has_mass(segments)
    with np.errstate(all="ignore"):
        factors = interpolation.mass_factors(segments)
        mantissas, exponents = zip(*map(np.frexp, factors), strict=True)
        exponent = sum(exponents)
        largest = np.max(exponent, axis=-1, where=has_mass, initial=-(2**20))
        masses = np.ldexp(math.prod(mantissas), exponent - largest[..., None])
    return np.where(has_mass, masses, 0.0), largest


@np.errstate(over="ignore", under="ignore")
def pooled_moments(
    weights: Floats, points: Floats, offsets: Floats, deviations: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the mean of a mixture, and its variance as a factor and a unit to be squared.

    The parts lie along the last axis. Each has a mean of `point + offset` and a standard deviation.
    """
    probabilities = weights / weights.sum(axis=-1, keepdims=True)
    # Distances are measured from a rough mean, so that a narrow curve far from 0 keeps its
    # digits. They are halved, so that none overflows.
    rough_mean = np.vecdot(probabilities, points + offsets)
    halves = (points / 2 - rough_mean[..., None] / 2) + offsets / 2
    # This is half of the rough mean's rounding error.
    correction = np.vecdot(probabilities, halves)
    spreads = np.sqrt(probabilities) * np.hypot(deviations / 2, halves - correction[..., None])
    unit = np.where((largest := spreads.max(axis=-1)) > 0, largest, 1.0)
    return rough_mean + 2 * correction, 4 * np.sum((spreads / unit[..., None]) ** 2, axis=-1), unit
