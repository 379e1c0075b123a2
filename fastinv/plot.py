"""Pictures of a sample against its exact law. Needs the extra `plot`."""

from __future__ import annotations

import textwrap

import numpy as np

from . import _checks as checks
from ._aliases import Seed
from ._core.distribution import Distribution
from ._custom.discrete import Discrete

try:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("fastinv.plot needs Matplotlib: pip install matplotlib") from error

__all__ = ["check"]

_SAMPLE, _EXACT, _PATH = "#8ab4d8", "#1a1a1a", "#d1495b"
_BINS = 80
_PATHS = (0.18, 0.63, 0.92)  # the uniforms followed across to x


def check(
    dist: Distribution, size: int = 100_000, *, rng: Seed = None, figure: Figure | None = None
) -> Figure:
    """Draw a sample, and return a Matplotlib figure of three panels.

    They show the sample's histogram against the exact law, the CDF with the path from `u` to `x`,
    and a Q-Q plot. Pass `figure=pyplot.figure()` to have it in a window.

    Parameters
    ----------
    dist : Distribution
        Univariate, with scalar parameters.
    size : int
        The number of draws, at least 1.
    rng : optional
        A `Generator`, or a seed that `default_rng` takes.
    figure : Figure, optional
        An empty figure to draw in.

    Examples
    --------
    >>> import fastinv.plot
    >>> len(fastinv.plot.check(fi.Exponential(2), 1000, rng=1).axes)
    3
    """
    if not isinstance(dist, Distribution) or dist._batch:
        given = checks.shown(dist)
        raise TypeError(
            f"dist must be one univariate distribution with scalar parameters, got {given}"
        )
    size = checks.integer("size", size, 1)
    title = f"{textwrap.shorten(repr(dist), 110, placeholder=' ...')}, {size:,} draws"
    labels = None
    if isinstance(dist, Discrete) and dist._dtype.kind not in "iuf":
        labels, dist = dist._values, Discrete(dist._weights)
    draws = np.sort(dist.sample(size, rng=rng))
    low, high = _window(dist)
    atoms = _atoms(dist, low, high)

    figure = Figure(figsize=(13, 4.2)) if figure is None else figure
    figure.set_layout_engine("constrained")
    figure.suptitle(title)
    law, cdf, quantiles = panels = figure.subplots(1, 3)
    if atoms is None:
        _histogram(law, dist, draws, low, high)
    else:
        _masses(law, dist, draws, atoms)
    _inversion(cdf, dist, atoms, low, high)
    _quantile_plot(quantiles, dist, draws)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        if atoms is not None and dist._dtype.kind != "f":
            panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        if labels is not None and len(labels) <= 30:
            panel.set_xticks(range(len(labels)), map(str, labels), rotation=45 * (len(labels) > 6))
    law.legend(frameon=False)
    return figure


def _window(dist: Distribution) -> tuple[float, float]:
    """Nearly all of the mass, unless a heavy tail would squash the rest."""
    far_low, near_low, near_high, far_high = map(float, dist.ppf([1e-4, 0.08, 0.92, 1 - 1e-4]))
    reach = 2 * (near_high - near_low) or np.inf
    low, high = max(far_low, near_low - reach), min(far_high, near_high + reach)
    if not high - low < 1e300:
        raise ValueError(f"dist must have a range that can be drawn, got {low} to {high}")
    return low, high


def _atoms(dist: Distribution, low: float, high: float) -> np.ndarray | None:
    """The values in the window, if the law is discrete and they are few enough to tell apart."""
    if isinstance(dist, Discrete) and dist._values is not None:
        atoms = np.unique(dist._values)
    elif low == high:
        atoms = np.atleast_1d(dist.ppf(0.5))
    elif dist._dtype.kind != "f" and high - low < _BINS:
        atoms = np.arange(int(low), int(high) + 1)
    else:
        return None
    return atoms if len(atoms) <= _BINS else None


def _masses(panel: Axes, dist: Distribution, draws: np.ndarray, atoms: np.ndarray) -> None:
    counts = np.searchsorted(draws, atoms, "right") - np.searchsorted(draws, atoms, "left")
    before = atoms - 1.0 if atoms.dtype.kind != "f" else np.nextafter(atoms.astype(float), -np.inf)
    spacing = np.diff(atoms.astype(float)).min() if len(atoms) > 1 else 1
    width = max(0.8 * spacing, np.ptp(atoms.astype(float)) / 150)
    panel.bar(atoms, counts / len(draws), width, color=_SAMPLE, label="sample")
    panel.plot(atoms, dist.cdf(atoms) - dist.cdf(before), "o", color=_EXACT, ms=4, label="exact")
    panel.set(title="Sample against the law", xlabel="x", ylabel="probability")


def _histogram(panel: Axes, dist: Distribution, draws: np.ndarray, low: float, high: float) -> None:
    if dist._dtype.kind == "f":  # bins include their right edge, as the CDF does
        edges = np.linspace(np.nextafter(low, -np.inf), high, _BINS + 1)
    else:  # the same number of integers in each
        step = np.ceil((high - low + 1) / _BINS)
        edges = np.arange(np.floor(low) - 0.5, high + step, step)
    edges = np.unique(edges)
    shares, widths = np.diff(np.searchsorted(draws, edges, "right")) / len(draws), np.diff(edges)
    panel.stairs(shares / widths, edges, fill=True, color=_SAMPLE, label="sample")
    panel.stairs(np.diff(dist.cdf(edges)) / widths, edges, color=_EXACT, label="exact")
    title = f"Sample against the law ({shares.sum():.1%} in view)"
    panel.set(title=title, xlabel="x", ylabel="density")


def _inversion(
    panel: Axes, dist: Distribution, atoms: np.ndarray | None, low: float, high: float
) -> None:
    if atoms is not None:
        low, high = float(atoms[0]), float(atoms[-1])
    margin = (high - low) / 15 or 1
    left, right = low - margin, high + margin
    x = np.linspace(left, right, 2000) if atoms is None else np.r_[left, atoms, right]
    panel.plot(x, dist.cdf(x), color=_EXACT, drawstyle="default" if atoms is None else "steps-post")
    arrow = {"arrowstyle": "->", "color": _PATH, "shrinkA": 0, "shrinkB": 0}
    for u, value in zip(_PATHS, dist.ppf(_PATHS), strict=True):
        panel.annotate("", (value, u), (left, u), arrowprops=arrow)
        panel.annotate("", (value, 0), (value, u), arrowprops=arrow)
        panel.annotate(f"u = {u}", (left, u), (3, 3), textcoords="offset points", color=_PATH)
    panel.set(title="From u to x", xlabel="x", ylabel="F(x)", xlim=(left, right), ylim=(0, 1.03))


def _quantile_plot(panel: Axes, dist: Distribution, draws: np.ndarray) -> None:
    # Evenly spaced in log-odds, so that the tails get their share of the points.
    odds = np.linspace(-1, 1, 301) * np.log(max(len(draws) / 10, 20))
    ranks = np.unique((len(draws) / (1 + np.exp(-odds))).astype(int))
    exact = dist.ppf((ranks + 0.5) / len(draws))
    panel.plot(exact, draws[ranks], "o", color=_SAMPLE, ms=4)
    panel.plot(exact[[0, -1]], exact[[0, -1]], color=_EXACT, lw=1)
    panel.set(title="Q-Q", xlabel="exact quantile", ylabel="sample quantile")
