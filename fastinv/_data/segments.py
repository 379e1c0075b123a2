"""The stretches of a curve between its points, for each way of interpolating.

Each kind has its set-up in NumPy and its CDF and quantile on lanes. Those two measure from one end
of a segment, the `anchor`, towards the `far` one, which may lie on either side.

A pickle holds only the points, so whatever a draw depends on uses our own `log` and `exp`: NumPy's
differ between CPUs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler.control import patch
from .._compiler.lanes import Lanes, fma, maximum, sqrt, where
from .._compiler.passes import cut
from .._engine.lanewise import lanewise
from .._simd.elementary import SMALLEST_NORMAL, exp, expm1, log, log1p, log1p_regular

Floats = NDArray[np.float64]

_LARGE_EXPONENT = 690.0  # `exp` of it is still in the range of `log1p_regular`
_LEAST_GROWTH = 1e-30  # stands in for 0, at the power -1
_FADED = 60.0  # after falling by this many powers of e, a density adds nothing to a moment
_GAUSS_NODES = 24


class Segments(NamedTuple):
    """The density goes from `y0` at `x0` to `y1` at `x1`."""

    x0: Floats
    x1: Floats
    y0: Floats
    y1: Floats

    def take(self, index: np.ndarray | slice) -> "Segments":
        return Segments(*(field[index] for field in self))

    @property
    def reversed(self) -> "Segments":
        return Segments(self.x1, self.x0, self.y1, self.y0)


class Linear:
    """A straight line. Its terms are the heights at both ends, scaled to a sum of 1."""

    term_count = 2

    @staticmethod
    def has_mass(segments: Segments) -> np.ndarray:
        return (segments.y0 > 0) | (segments.y1 > 0)

    @staticmethod
    def mass_factors(segments: Segments) -> list[Floats]:
        x0, x1, y0, y1 = segments
        peak = np.maximum(y0, y1)
        return [x1 - x0, peak, 0.5 + 0.5 * (np.minimum(y0, y1) / peak)]

    @staticmethod
    def terms(segments: Segments) -> list[Floats]:
        peak = np.maximum(segments.y0, segments.y1)
        near, far = segments.y0 / peak, segments.y1 / peak
        return [near / (near + far), far / (near + far)]

    @staticmethod
    def height(segments: Segments, x: Floats) -> Floats:
        x0, x1, y0, y1 = segments
        from_lower_end = np.where(y0 < y1, x - x0, x1 - x) / (x1 - x0)
        return np.minimum(y0, y1) + np.abs(y1 - y0) * from_lower_end

    @classmethod
    def moments(cls, segments: Segments) -> tuple[Floats, Floats, Floats]:
        """A point of each segment, the mean's distance from it, and the standard deviation."""
        near, far = cls.terms(segments)
        width = segments.x1 - segments.x0
        return segments.x0, width * ((1 + far) / 3), width * np.sqrt((1 + 2 * near * far) / 18)

    @staticmethod
    def point(share: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        """The root of the quadratic, in the form that adds only positive numbers."""
        a, b = terms
        root = sqrt(cut(fma(a * a, 1 - share, b * b * share)))
        return fma(share / maximum(a + root, SMALLEST_NORMAL), far - anchor, anchor)

    @staticmethod
    def share(x: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        a, b = terms
        way = abs(x - anchor) / abs(far - anchor)
        return way * fma(a, 2 - way, b * way)


class LogLog:
    """A power law: over a `span` of `log(x)`, the logarithm of `x * y` changes by `growth`.

    Its terms are `span`, `growth`, `expm1(growth)` and `span / growth`.
    """

    term_count = 4

    @staticmethod
    def has_mass(segments: Segments) -> np.ndarray:
        """As one end's height goes to 0, so does the height everywhere short of the other end."""
        return (segments.y0 > 0) & (segments.y1 > 0)

    @staticmethod
    def _span_and_growth(segments: Segments) -> tuple[Floats, Floats]:
        span = _log_ratio(segments.x1, segments.x0)
        return span, _nonzero(span + _log_ratio(segments.y1, segments.y0))

    @classmethod
    def mass_factors(cls, segments: Segments) -> list[Floats]:
        x0, x1, y0, y1 = segments
        span, growth = cls._span_and_growth(segments)
        grows = growth > 0
        return [np.where(grows, x1, x0), np.where(grows, y1, y0), span * _mean_decay(growth)]

    @classmethod
    def terms(cls, segments: Segments) -> list[Floats]:
        span, growth = cls._span_and_growth(segments)
        return [span, growth, lanewise(expm1, np.minimum(growth, _LARGE_EXPONENT)), span / growth]

    @staticmethod
    def height(segments: Segments, x: Floats) -> Floats:
        x0, x1, y0, y1 = segments
        power = _log_ratio(y1, y0) / _log_ratio(x1, x0)
        left, right = _log_ratio(x, x0), _log_ratio(x, x1)
        half = lanewise(exp, power * np.where(left < -right, left, right) / 2)
        return np.where(left < -right, y0, y1) * half * half

    @classmethod
    def moments(cls, segments: Segments) -> tuple[Floats, Floats, Floats]:
        span, growth = cls._span_and_growth(segments)
        anchor = np.where(growth > 0, segments.x1, segments.x0)  # the heavy end
        span, growth = np.where(growth > 0, -span, span), -np.abs(growth)
        offset, deviation = np.empty((2, span.size))
        wide = np.abs(span) > np.maximum(1, -growth / 8)
        for part, moments in ((wide, _wide_moments), (~wide, _narrow_moments)):
            offset[part], deviation[part] = moments(anchor[part], span[part], growth[part])
        return anchor, offset, deviation

    @staticmethod
    def point(share: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        span, growth, gain, inverse_power = terms
        step = log1p_regular(maximum(share * gain, 2.0**-53 - 1)) * inverse_power
        step = patch(
            step,
            growth > _LARGE_EXPONENT,
            lambda: fma(log(share + exp(-growth)), inverse_power, span),
        )
        return patch(
            anchor * exp(step),
            abs(step) > _LARGE_EXPONENT,
            lambda: anchor * exp(step * 0.5) * exp(step * 0.5),
        )

    @staticmethod
    def share(x: Lanes, anchor: Lanes, far: Lanes, *terms: Lanes) -> Lanes:
        span, growth = terms[:2]
        ratio = x / anchor
        in_range = (ratio >= SMALLEST_NORMAL) & (ratio < math.inf)
        step = where(in_range, log(ratio), log(x) - log(anchor))
        way = where(abs(step) < 0.5, log1p((x - anchor) / anchor), step) / span
        decay = -abs(growth)
        return exp(maximum(growth, 0.0) * (way - 1)) * abs(expm1(decay * way) / expm1(decay))


Interpolation = type[Linear] | type[LogLog]
INTERPOLATIONS: dict[str, Interpolation] = {"linear": Linear, "log-log": LogLog}


@np.errstate(all="ignore")
def _log_ratio(a: Floats, b: Floats) -> Floats:
    """`log(a / b)`, with all its digits however close or far apart they are."""
    size = lanewise(log1p, np.abs(a - b) / np.minimum(a, b))
    if (vast := np.isinf(size)).any():
        size[vast] = np.abs(lanewise(log, a[vast]) - lanewise(log, b[vast]))
    return np.copysign(size, a - b)


def _nonzero(growth: Floats) -> Floats:
    return np.where(np.abs(growth) < _LEAST_GROWTH, _LEAST_GROWTH, growth)


def _mean_decay(growth: Floats) -> Floats:
    """The mean of `exp(-abs(growth) * s)` for `s` from 0 to 1."""
    decay = -np.abs(_nonzero(growth))
    return lanewise(expm1, decay) / decay


def _wide_moments(anchor: Floats, span: Floats, growth: Floats) -> tuple[Floats, Floats]:
    """In closed form, through the logarithms of the moments of `x / anchor`."""
    growths = growth + np.arange(3)[:, None] * span
    mass, first, second = np.maximum(growths, 0) + np.log(_mean_decay(growths))
    mean, rms = (
        anchor * np.exp(z / 2) * np.exp(z / 2) for z in (first - mass, (second - mass) / 2)
    )
    return mean - anchor, rms * np.sqrt(-np.expm1(2 * first - mass - second))


def _narrow_moments(anchor: Floats, span: Floats, growth: Floats) -> tuple[Floats, Floats]:
    """Where the closed form would cancel, Gauss's rule is exact to rounding."""
    reach = np.minimum(1, _FADED / -growth)
    mass, first, second = np.zeros((3, span.size))
    for node, weight in zip(*np.polynomial.legendre.leggauss(_GAUSS_NODES), strict=True):
        way = reach * ((node + 1) / 2)
        density, distance = weight * np.exp(growth * way), np.expm1(span * way)
        mass += density
        first += density * distance
        second += density * distance**2
    return anchor * (first / mass), anchor * np.sqrt(second / mass - (first / mass) ** 2)


def scaled_masses(segments: Segments, interpolation: Interpolation) -> tuple[Floats, int]:
    """The masses over a power of two that keeps them in range, and its exponent."""
    mantissas, exponents = zip(*map(np.frexp, interpolation.mass_factors(segments)), strict=True)
    exponent = np.sum(exponents, axis=0, dtype=np.int32)
    largest = int(exponent.max())
    return np.ldexp(math.prod(mantissas), exponent - largest), largest
