"""Statistics of a sample that passes by in chunks, beside the distribution's own."""

import math
from collections import Counter

import numpy as np

from .._laws.base.distribution import Distribution
from .._laws.multivariate.base import Multivariate

_LEVELS = (0.001, 0.25, 0.5, 0.75, 0.999)
_MOST_COORDINATES = 10  # The table shows no more of a multivariate's, to stay short.
_PerCoordinate = np.float64 | np.ndarray


class _Moments:
    """The running mean and variance of each coordinate.

    Chunks are merged by the pairwise update of Chan, Golub and LeVeque (1983). The values are first
    shifted and scaled by the first chunk's, which keeps their squares from overflowing.
    """

    _unit: _PerCoordinate

    def __init__(self) -> None:
        self.count = 0
        self._origin = self._unit = self._mean = self._squares = np.float64(0)

    def add(self, draws: np.ndarray) -> None:
        if not self.count:
            self._origin = draws[0].astype(float)
            spread = np.abs(draws - self._origin).max(axis=0)
            self._unit = np.where(spread > 0, spread, 1)
        values = (draws - self._origin) / self._unit
        mean, total = values.mean(axis=0), self.count + len(draws)
        values -= mean
        shift = mean - self._mean
        between = shift**2 * (self.count * len(draws) / total)
        self._squares = self._squares + np.einsum("i...,i...->...", values, values) + between
        self._mean, self.count = self._mean + shift * (len(draws) / total), total

    def results(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the means and the standard deviations."""
        deviation = np.sqrt(self._squares / max(self.count - 1, 1))
        return np.asarray(self._origin + self._mean * self._unit), np.asarray(
            deviation * self._unit
        )


class _OrderStatistic:
    """A sample quantile, found without keeping the sample: exactly, or else as a bound.

    Only the draws within eight standard errors of the distribution's quantile are kept, and those
    below are counted. A margin of 30 ranks covers small samples, where the normal approximation
    fails.
    """

    def __init__(self, dist: Distribution, level: float, count: int) -> None:
        margin = 8 * math.sqrt(level * (1 - level) / count) + 30 / count
        self._low, self._high = dist.ppf(np.clip([level - margin, level + margin], 0, 1))
        self._rank = math.ceil(level * count)
        self._near: Counter[float] = Counter()

    def add(self, draws: np.ndarray) -> None:
        above = draws >= self._low
        self._rank -= len(draws) - int(np.count_nonzero(above))
        values, counts = np.unique(draws[above & (draws <= self._high)], return_counts=True)
        self._near.update(dict(zip(values.tolist(), counts.tolist(), strict=True)))

    def result(self) -> str:
        """Return the quantile as text, or a bound if it lies outside the draws that were kept."""
        left = self._rank
        if left <= 0:
            return f"< {_text(self._low)}"
        for value in sorted(self._near):
            if (left := left - self._near[value]) <= 0:
                return _text(value)
        return f"> {_text(self._high)}"


def _exact_text(moment: float) -> str:
    return _text(moment) if math.isfinite(moment) else "-"


def _text(value: float | _PerCoordinate) -> str:
    return str(value) if isinstance(value, int | np.integer) else f"{value:.6g}"


class Summary:
    """The table that `fastinv sample` prints, built up one chunk of draws at a time."""

    def __init__(self, dist: Distribution | Multivariate, count: int) -> None:
        self._dist, self._moments = dist, _Moments()
        self._quantiles: dict[float, _OrderStatistic] = {}
        if isinstance(dist, Distribution):
            self._quantiles = {level: _OrderStatistic(dist, level, count) for level in _LEVELS}

    @np.errstate(all="ignore")  # Heavy tails may overflow.
    def add(self, draws: np.ndarray) -> None:
        self._moments.add(draws)
        for statistic in self._quantiles.values():
            statistic.add(draws)

    @np.errstate(all="ignore")
    def table(self) -> str:
        """Return the sample's statistics as text, beside the exact ones if it is univariate."""
        means, deviations = self._moments.results()
        rows: list[tuple[str, ...]]
        if isinstance(self._dist, Distribution):
            exact = map(_exact_text, (self._dist.mean(), self._dist.std()))
            rows = [("", "sample", "exact"), ("mean", _text(means), next(exact))]
            rows.append(("deviation", _text(deviations), next(exact)))
            for level, statistic in self._quantiles.items():
                rows.append((f"quantile {level}", statistic.result(), _text(self._dist.ppf(level))))
        else:
            pairs = enumerate(
                zip(means[:_MOST_COORDINATES], deviations[:_MOST_COORDINATES], strict=True)
            )
            rows = [("", "mean", "deviation")]
            rows += [(f"coordinate {axis}", *map(_text, pair)) for axis, pair in pairs]
        return "\n".join(f"{label:15} {first:>13} {second:>13}" for label, first, second in rows)
