"""Pictures of a sample against its exact law. Needs the extra `plot`.

An *atom* is a value with a positive probability of its own. The sizes, margins and counts here
affect only how the picture looks.
"""

from __future__ import annotations

import re
import textwrap

import numpy as np

from . import _checks as checks
from ._aliases import Seed
from ._laws.base.distribution import Distribution
from ._laws.discrete import Discrete
from ._laws.families.beta import Beta
from ._laws.intervals import mass_between, preceding
from ._laws.multivariate.joint_from_pdf import FittedJoint

try:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("fastinv.plot needs Matplotlib: pip install matplotlib") from error

__all__ = ["check"]

# These five are colours.
_SAMPLE, _EXACT, _ARROW = "#8ab4d8", "#1a1a1a", "#d1495b"
_ATOM, _BAND = "#edae49", "#dcdcdc"
_BINS, _POINTS = 80, 1000
_LEVELS = 2**14  # Atoms are looked for at this many values of `u`.
_HEADROOM = 1.2  # The y axis is this much taller than the data, to leave room for the legend.
_COVERAGE = 0.95
_ARROW_UNIFORMS = (0.18, 0.63, 0.92)  # The arrows follow these uniforms across to x.


def check(
    dist: Distribution | FittedJoint,
    size: int = 100_000,
    *,
    rng: Seed = None,
    figure: Figure | None = None,
) -> Figure:
    """Draw a sample, and plot it against its distribution in three panels.

    For a univariate distribution, the panels show:

    1. a histogram of the sample under the density, or its frequencies under the masses;
    2. the CDF, with the paths by which three uniforms become draws;
    3. a Q-Q plot, with a band that holds each point with a probability of at least 95%.

    For the result of `~fastinv.joint_from_pdf`, they show the sample under the contours of the
    density, and each coordinate against its marginal distribution.

    Parameters
    ----------
    dist : distribution
        A univariate distribution with scalar parameters, or the result of
        `~fastinv.joint_from_pdf`.
    size : int
        The number of draws, at least 1.
    rng : Generator or seed, optional
        A `~fastinv.Generator`, or a seed that `~fastinv.default_rng` takes.
    figure : matplotlib.figure.Figure, optional
        An empty figure to draw in. Pass ``pyplot.figure()`` to have the plot in a window.

    Returns
    -------
    matplotlib.figure.Figure
        `figure`, or else a new figure that pyplot does not manage. Save it with its `savefig`.

    Raises
    ------
    TypeError
        If `dist` is of another kind or has array parameters, or `size` is not an integer.
    ValueError
        If `size` is less than 1, or the draws spread too widely to plot (over 1e300).

    See Also
    --------
    fastinv.Distribution.sample : The draws that are plotted.

    Notes
    -----
    The curves come from `dist` itself, so the sample can match them even if `~fastinv.from_pdf` has
    missed a peak. Check that every feature that you expect is there. The band applies to each point
    separately, so a few points outside it are to be expected. See :doc:`/simulations`.

    Examples
    --------
    >>> import fastinv.plot
    >>> figure = fastinv.plot.check(fi.Exponential(2), 1000, rng=1)
    >>> figure.get_suptitle()
    'Exponential(scale=2.0), 1,000 draws'
    >>> len(figure.axes)
    3
    """
    if not (isinstance(dist, FittedJoint) or (isinstance(dist, Distribution) and not dist._batch)):
        raise TypeError(
            "dist must be one univariate distribution with scalar parameters, or from "
            f"joint_from_pdf, got {checks.short_repr(dist)}"
        )
    size = checks.integer("size", size, low=1)
    call = re.sub(r"<function (?:\S+\.)?(\S+) at 0x\w+>", r"\1", repr(dist))
    title = f"{textwrap.shorten(call, 110, placeholder=' ...')}, {size:,} draws"
    if isinstance(dist, FittedJoint):
        return _check_joint(dist, dist.sample(size, rng=rng), _titled(figure, title))
    labels = None
    if isinstance(dist, Discrete) and dist._dtype.kind not in "iuf":
        labels, dist = dist._values, Discrete(dist._weights)
    draws = np.sort(dist.sample(size, rng=rng))
    low, high = _visible_range(dist)
    atoms = _atoms(dist, low, high)

    figure = _titled(figure, title)
    law, cdf, quantiles = panels = figure.subplots(1, 3)
    are_few = 0 < len(atoms) <= _BINS
    atoms = atoms if are_few else np.empty(0)
    layers = [law]
    if are_few and not dist._has_density:
        low, high = float(atoms[0]), float(atoms[-1])
        _masses(law, dist, draws, atoms)
    else:
        _histogram(law, dist, draws, atoms, low, high)
        if are_few:
            layers.append(law.twinx())
            _stems(layers[-1], dist, draws, atoms)
    _inversion(cdf, dist, atoms, low, high)
    _quantile_plot(quantiles, dist, draws)
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        if are_few and dist._dtype.kind != "f":
            panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        # More than 30 labels are not shown, and more than 6 are slanted.
        if labels is not None and len(labels) <= 30:
            panel.set_xticks(range(len(labels)), map(str, labels), rotation=45 * (len(labels) > 6))
    handles = [handle for layer in layers for handle in layer.get_legend_handles_labels()[0]]
    layers[-1].legend(handles=handles, frameon=False, ncols=2, loc="upper right")
    return figure


def _titled(figure: Figure | None, title: str) -> Figure:
    figure = Figure(figsize=(13, 4.2)) if figure is None else figure
    figure.set_layout_engine("constrained")
    figure.suptitle(title)
    return figure


def _check_joint(dist: FittedJoint, points: np.ndarray, figure: Figure) -> Figure:
    """Draw a sample of points under the density's contours, and each coordinate's histogram."""
    plane, first, second = panels = figure.subplots(1, 3)
    # The marginal of y is the mean of the conditional laws over evenly spaced quantiles of x.
    given = dist.conditional(dist.marginal.ppf((np.arange(_POINTS) + 0.5) / _POINTS))
    x_range = _visible_range(dist.marginal)
    y_range = tuple(np.quantile(given.ppf([[0.002], [0.998]]), [0.002, 0.998]))
    x, y = (np.linspace(low, high, 2 * _BINS + 1)[1:-1] for low, high in (x_range, y_range))
    plane.hist2d(*points.T, bins=_BINS, range=(x_range, y_range), cmap="Blues")
    density = dist.marginal.pdf(x) * dist.conditional(x).pdf(y[:, None])
    levels = density[np.isfinite(density)].max() * np.array([0.02, 0.2, 0.5, 0.8])
    plane.contour(x, y, density, levels, colors=_EXACT, linewidths=0.8)
    plane.set(title="Sample under the density's contours", xlabel="x", ylabel="y")
    _histogram(first, dist.marginal, np.sort(points[:, 0]), np.empty(0), *x_range)
    counts, edges = np.histogram(points[:, 1], _BINS, y_range)
    second.stairs(counts / len(points) / np.diff(edges), edges, fill=True, color=_SAMPLE)
    exact = np.diff(given.cdf(edges[:, None]).mean(axis=1)) / np.diff(edges)
    second.plot(edges[:-1] / 2 + edges[1:] / 2, exact, color=_EXACT)
    first.set(title="The marginal of x")
    second.set(title="The marginal of y", xlabel="y", ylabel="density")
    first.legend(frameon=False, ncols=2, loc="upper right")
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return figure


def _visible_range(dist: Distribution) -> tuple[float, float]:
    """Return the range of `x` to show, which leaves out a mass of 1e-4 at each end.

    So that a heavy tail cannot squash the rest, the range goes beyond the central 84% of the mass
    by at most twice that part's width, unless that is 0. The numbers are heuristics.
    """
    far_low, near_low, near_high, far_high = map(float, dist.ppf([1e-4, 0.08, 0.92, 1 - 1e-4]))
    margin = 2 * (near_high - near_low) or np.inf
    low, high = max(far_low, near_low - margin), min(far_high, near_high + margin)
    # The limit leaves room below overflow for the axes' margins. NaN fails it too.
    if not high - low < 1e300:
        raise ValueError(f"dist must have a range that can be drawn, got {low} to {high}")
    return low, high


def _atoms(dist: Distribution, low: float, high: float) -> np.ndarray:
    """Return the atoms in this range that are large enough to show, or all of a small table's."""
    if not dist._has_atoms:
        return np.empty(0)
    if isinstance(dist, Discrete) and dist._values is not None and len(dist._values) <= _BINS:
        return np.unique(dist._values)
    # An atom is the quantile of more than one level.
    values, counts = np.unique(dist.ppf((np.arange(_LEVELS) + 0.5) / _LEVELS), return_counts=True)
    return values[(values >= low) & (values <= high) & ((counts > 1) | (not dist._has_density))]


def _mass_at(dist: Distribution, atoms: np.ndarray) -> np.ndarray:
    if not dist._has_density:
        return dist.pmf(atoms)
    # This is P(the float before the atom < X <= the atom).
    return mass_between(dist, preceding(atoms, integer=False), atoms)


def _frequencies_at(draws: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    """Return the fraction of the sorted draws that equals each atom."""
    counts = np.searchsorted(draws, atoms, "right") - np.searchsorted(draws, atoms, "left")
    return counts / len(draws)


def _masses(panel: Axes, dist: Distribution, draws: np.ndarray, atoms: np.ndarray) -> None:
    """Draw a discrete law's sample as bars, and its exact masses as points."""
    spacing = np.diff(atoms.astype(float)).min() if len(atoms) > 1 else 1
    # A bar fills most of the closest gap, but is never too thin to see.
    width = max(0.8 * spacing, np.ptp(atoms.astype(float)) / 150)
    panel.bar(atoms, _frequencies_at(draws, atoms), width, color=_SAMPLE, label="sample")
    panel.plot(atoms, _mass_at(dist, atoms), "o", color=_EXACT, ms=4, label="exact")
    panel.set(title="Sample against the law", xlabel="x", ylabel="probability")
    panel.set_ylim(0, _HEADROOM * panel.dataLim.ymax)


def _stems(panel: Axes, dist: Distribution, draws: np.ndarray, atoms: np.ndarray) -> None:
    """Draw the atoms of a law that also has a density, on an axis of their own."""
    masses = _mass_at(dist, atoms)
    panel.vlines(atoms, 0, _frequencies_at(draws, atoms), color=_ATOM, lw=3, label="sample, atoms")
    panel.plot(atoms, masses, "o", color=_EXACT, ms=4, label="exact, atoms")
    panel.set(ylabel="probability of an atom", ylim=(0, _HEADROOM * masses.max()))
    panel.spines["top"].set_visible(False)


def _histogram(
    panel: Axes, dist: Distribution, draws: np.ndarray, atoms: np.ndarray, low: float, high: float
) -> None:
    """Draw the histogram of the draws that are not among `atoms`, under the exact density."""
    if dist._dtype.kind == "f":  # Bins include their right edge, as the CDF does.
        edges = np.linspace(np.nextafter(low, -np.inf), high, _BINS + 1)
    else:  # Each bin holds the same number of integers.
        step = np.ceil((high - low + 1) / _BINS)
        edges = np.arange(np.floor(low) - 0.5, high + step, step)
    edges = np.unique(edges)

    def fractions_in_bins(chosen: np.ndarray) -> np.ndarray:
        return np.diff(np.searchsorted(chosen, edges, "right")) / len(draws)

    heights = fractions_in_bins(draws[~np.isin(draws, atoms)]) / np.diff(edges)
    panel.stairs(heights, edges, fill=True, color=_SAMPLE, label="sample")
    x, density = _exact_curve(dist, atoms, edges)
    panel.plot(x, density, color=_EXACT, label="exact")
    # A pole must not squash the rest.
    top = max(heights.max(), min(density.max(), 2 * heights.max())) or 1
    title = f"Sample against the law ({fractions_in_bins(draws).sum():.1%} in view)"
    panel.set(title=title, xlabel="x", ylabel="density", ylim=(0, _HEADROOM * top))


def _exact_curve(
    dist: Distribution, atoms: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the points `x` and the exact density there, leaving out the mass of `atoms`."""
    if not dist._has_atoms:  # Adding quantiles finds the peaks that an even grid would miss.
        x = np.r_[np.linspace(edges[0], edges[-1], _POINTS), dist.ppf(np.linspace(0, 1, _POINTS))]
        x = np.unique(x[(x > edges[0]) & (x <= edges[-1])])
        return x, dist.pdf(x)
    # With atoms there is no `pdf`, so this is the mass per unit length, less that of `atoms`.
    if dist._has_density:
        edges = np.unique(np.linspace(edges[0], edges[-1], _POINTS))
    apart = np.append(0, np.cumsum(_mass_at(dist, atoms)))[np.searchsorted(atoms, edges, "right")]
    density = (mass_between(dist, edges[:-1], edges[1:]) - np.diff(apart)) / np.diff(edges)
    return np.repeat(edges, 2)[1:-1], np.repeat(density, 2)


def _inversion(panel: Axes, dist: Distribution, atoms: np.ndarray, low: float, high: float) -> None:
    """Draw the CDF, with arrows that follow a few uniforms across to their quantiles."""
    margin = (high - low) / 15 or 1
    left, right = low - margin, high + margin
    x = np.union1d(
        np.linspace(left, right, 2 * _POINTS), np.r_[atoms, preceding(atoms, integer=False)]
    )
    panel.plot(x, dist.cdf(x), color=_EXACT)
    arrow = {"arrowstyle": "->", "color": _ARROW, "shrinkA": 0, "shrinkB": 0}
    for u, value in zip(_ARROW_UNIFORMS, dist.ppf(_ARROW_UNIFORMS), strict=True):
        panel.annotate("", (value, u), (left, u), arrowprops=arrow)
        panel.annotate("", (value, 0), (value, u), arrowprops=arrow)
    # The labels are outside the panel, where no arrow and no curve can cross them.
    panel.set_yticks([0, 0.5, 1])
    panel.set_yticks(
        _ARROW_UNIFORMS, [f"u = {u}" for u in _ARROW_UNIFORMS], minor=True, color=_ARROW
    )
    panel.set(title="From u to x", xlabel="x", ylabel="F(x)", xlim=(left, right), ylim=(0, 1.03))


def _quantile_plot(panel: Axes, dist: Distribution, draws: np.ndarray) -> None:
    """Draw the sorted draws against the exact quantiles, with a pointwise confidence band."""
    # The ranks are evenly spaced in log-odds, so that the tails get enough of the points. They
    # stop about 10 draws from each end, or 5% of a sample of fewer than 200.
    odds = np.linspace(-1, 1, 301) * np.log(max(len(draws) / 10, 20))
    ranks = np.unique((len(draws) / (1 + np.exp(-odds))).astype(int))
    exact = dist.ppf((ranks + 0.5) / len(draws))
    # An order statistic of uniforms has a beta law.
    levels = Beta(ranks + 1, len(draws) - ranks).ppf([[0.5 - _COVERAGE / 2], [0.5 + _COVERAGE / 2]])
    label = f"{_COVERAGE:.0%} band, point by point"
    panel.fill_between(exact, *dist.ppf(levels), color=_BAND, lw=0, label=label)
    panel.plot(exact, draws[ranks], "o", color=_SAMPLE, ms=3)
    panel.plot(exact[[0, -1]], exact[[0, -1]], color=_EXACT, lw=1)
    panel.set(title="Q-Q", xlabel="exact quantile", ylabel="sample quantile")
    panel.legend(frameon=False, loc="upper left")
