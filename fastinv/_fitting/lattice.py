"""Pieces from a mass function on the integers. A cell `[low, high)` holds `low .. high - 1`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastinv._checks import shown
from fastinv._fitting import arguments, probes, quadrature, survey
from fastinv._fitting.callables import Vectorized
from fastinv._fitting.doubles import EVERYWHERE, Floats, Function, Interval, spacing, subdivide
from fastinv._fitting.polynomials import NODES, invert, nodes_between
from fastinv._fitting.refinement import TAIL_FLOOR, Cells, refine
from fastinv._fitting.result import Fit, atoms, tidied
from fastinv._tables.pieces import Pieces

TOL = 1e-10
MAX_ATOMS = 2**21
_ALL_EXACT = 2**20  # a law on no more integers than this is listed in full
_HEAD = 2**16  # of a wider one, the likeliest so many are
_LISTED_WIDTH = 2**10  # a cell this narrow is summed term by term
_LAST = 2.0**63 - 2048  # leaves room for the end of a cell below 2**63
_EXACT_INTEGERS = 2.0**53


def fit_pmf(
    pmf: Callable[..., Any], support: Any = (0, np.inf), *, within: Any = EVERYWHERE
) -> Fit:
    """The law with masses proportional to `pmf`, given that it falls `within`."""
    function = Vectorized(pmf, "pmf", integers=True)
    ends = arguments.checked_interval("support", support, may_be_point=True)
    if any(np.isfinite(end) and (end % 1 or abs(end) > 2.0**63) for end in ends):
        raise ValueError(f"support must be integers within int64, or inf, got {shown(support)}")
    bounds = arguments.narrowed(ends, within, lattice=True)
    with np.errstate(all="ignore"):
        function(np.clip([0.0, 1.0], *bounds))  # to learn what kind of argument it takes
        return fit_lattice(function, bounds, np.empty(0), TOL, function.takes_float_arrays)


def fit_lattice(
    function: Function, bounds: Interval, hints: Floats, tol: float, cheap_far_out: bool
) -> Fit:
    """Without `cheap_far_out`, the search ends soon after the masses have vanished."""
    first, last = max(bounds[0], -_LAST), min(bounds[1], _LAST)
    if first >= _EXACT_INTEGERS or last <= -_EXACT_INTEGERS:
        raise ValueError(f"the support must reach below 2**53 in magnitude, got {bounds}")
    found = _surveyed(function, (first, last), hints, tol, cheap_far_out)
    lost = sum(
        _checked_tail(found, side, tol)
        for side, end in zip((-1, 1), bounds, strict=True)
        if np.isinf(end)
    )
    pmf = survey.Checked(function, "pmf", found)
    low, high = _starting_cells(found)
    cells, u_error = refine(_Lattice(pmf), low, high, tol, lost)

    listed = _is_listed(cells.low, cells.high)
    k = _integers(cells.low[listed], cells.high[listed])[0]
    wide = cells.take(~listed & ~cells.ragged)[:4]
    pieces = tidied(Pieces(*map(np.concatenate, zip(atoms(k, pmf(k)), wide, strict=True))))
    return Fit(pieces, _support(pieces, found, bounds), u_error, lattice=True)


def _surveyed(
    function: Function, bounds: Interval, hints: Floats, tol: float, cheap_far_out: bool
) -> survey.Survey:
    landmarks = probes.landmarks_of(bounds, hints)
    if bounds[1] - bounds[0] < (_ALL_EXACT if cheap_far_out else _HEAD):
        x = np.arange(bounds[0], bounds[1] + 1)
        raw = function(x)
    else:
        origins = landmarks[np.abs(landmarks) < _EXACT_INTEGERS]
        nearby = origins[:, None] + np.arange(-_HEAD, _HEAD + 1)
        x = np.floor(probes.first_probes(bounds, origins))
        x = np.union1d(np.append(x, landmarks), probes.strictly_inside(nearby, bounds))
        x, raw = (x, function(x)) if cheap_far_out else _walked(function, x, origins)
        if cheap_far_out and not survey.has_mass(raw):
            searches = (np.unique(np.floor(more)) for more in probes.further_probes(bounds))
            x, raw = survey.searched(function, x, raw, searches)
        x, raw = survey.climb(function, x, raw, (x[0], x[-1]), lattice=True)
    if not survey.has_mass(raw):
        survey.refuse_bad_values("pmf", x, raw)
        raise ValueError(
            f"pmf has no mass that could be found from {bounds[0]:.0f} to {bounds[1]:.0f}: it is "
            "0 at every integer tried. Pass a support that starts near the mass"
        )
    # One more point, with no mass of its own, closes the last cell.
    x, raw = np.append(x, x[-1] + max(1, np.spacing(abs(x[-1])))), np.append(raw, 0.0)
    return survey.assess("pmf", x, raw, np.array([x[0] - 1]), tol)


def _walked(function: Function, x: Floats, origins: Floats) -> tuple[Floats, Floats]:
    """Evaluates outwards and stops early, since `factorial(10**18)` would never return."""
    distance = np.abs(x - origins[:, None]).min(axis=0)
    raw = np.zeros(x.size)
    inner, outer = -1.0, float(_LISTED_WIDTH)
    while inner < distance.max():
        ring = (distance > inner) & (distance <= outer)
        raw[ring] = function(x[ring])
        inner, outer = outer, 2 * outer
        rim = raw[ring & (distance > inner / 2)]
        if rim.size and not survey.has_mass(rim) and (survey.has_mass(raw) or rim.any()):
            break
    return x[distance <= inner], raw[distance <= inner]


def _checked_tail(found: survey.Survey, side: int, tol: float) -> float:
    opened = found._replace(x=found.x[:-1], values=found.values[:-1])
    lost = survey.mass_beyond(opened, side, _LAST / 2)
    if lost > tol / 2:
        raise ValueError(
            f"pmf is not summable towards {side * np.inf}, or more than {tol / 2:g} of its mass "
            "lies beyond int64: pass a finite support"
        )
    return lost


def _starting_cells(found: survey.Survey) -> tuple[Floats, Floats]:
    """Cells that cover the mass, cut narrow enough to be listed where they are to be exact."""
    low, high, mass = survey.starting_cells(found, found.x[[0, -1]])
    width = high - low
    kept = mass > (0 if width[mass > 0].sum() <= _HEAD else survey.NEGLIGIBLE)
    low, high, width, mass = low[kept], high[kept], width[kept], mass[kept]
    likeliest = np.argsort(-mass / width, kind="stable")
    exact = np.ones(low.size, bool)
    if width.sum() > _ALL_EXACT:
        exact[likeliest] = np.cumsum(width[likeliest]) <= _HEAD
    parts = np.where(exact, np.ceil(width / (_LISTED_WIDTH - 1)), 1).astype(np.int64)
    low, high = map(np.floor, subdivide(low, high, parts))
    # Narrow neighbours are joined, or a pmf that zigzags would need a cell for every integer.
    listed = _is_listed(low, high)
    same_block = np.diff(np.floor(low / _LISTED_WIDTH)) == 0
    same_block &= high[1:] <= (np.floor(low[1:] / _LISTED_WIDTH) + 1) * _LISTED_WIDTH
    apart = ~(listed[:-1] & listed[1:] & same_block)
    return low[np.append(True, apart)], high[np.append(apart, True)]


def _is_listed(low: Floats, high: Floats) -> np.ndarray:
    return (high - low <= _LISTED_WIDTH) & (low >= -_EXACT_INTEGERS) & (high <= _EXACT_INTEGERS)


def _integers(low: Floats, high: Floats) -> tuple[Floats, np.ndarray]:
    """The integers in the cells, and the cell of each."""
    counts = (high - low).astype(np.int64)
    if counts.sum() > MAX_ATOMS:
        raise _too_many_atoms(low)
    owner = np.repeat(np.arange(low.size), counts)
    return low[owner] + (np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]), owner


def _too_many_atoms(low: Floats) -> ValueError:
    return ValueError(
        f"pmf is not smooth enough near k={np.median(low):.0f} for polynomials, and has mass on "
        f"more than the {MAX_ATOMS} integers that can be listed: pass a narrower support"
    )


def _support(pieces: Pieces, found: survey.Survey, bounds: Interval) -> Interval:
    """The bounds, drawn in wherever the masses stop short instead of fading away."""
    positive = np.flatnonzero(found.values)
    low, high = float(pieces.low[0]), float(pieces.high[-1] - (pieces.low[-1] < pieces.high[-1]))
    stops_low = pieces.mass[0] > survey.NEGLIGIBLE and found.x[positive[0]] >= low > -_LAST
    stops_high = pieces.mass[-1] > survey.NEGLIGIBLE and found.x[positive[-1]] <= high < _LAST
    return low if stops_low else bounds[0], high if stops_high else bounds[1]


class _Lattice:
    name = "pmf"
    advice = "it is noisy or irregular there, so pass a narrower support"
    floor = TAIL_FLOOR
    lattice = True

    def __init__(self, pmf: Function) -> None:
        self.pmf = pmf
        self.terms_summed = 0

    def measure(self, low: Floats, high: Floats) -> Cells:
        width = high - low
        listed = _is_listed(low, high)
        smooth = ~listed & (width > _LISTED_WIDTH * spacing(low, high))
        values = np.zeros((NODES.size, low.size))
        k = np.minimum(np.round(nodes_between(low, high)), np.floor(np.nextafter(high, low)))
        values[:, ~listed] = self.pmf(k[:, ~listed])
        ragged = (values.min(axis=0) == 0) & (values.max(axis=0) > 0)
        position = (k[:, smooth] - low[smooth]) / width[smooth]
        values[:, smooth] = quadrature.moved_to_nodes(position, values[:, smooth])
        running = quadrature.running_sum(values, width)
        mass = np.maximum(running[-1], 0)
        shape, error = invert(NODES, running / mass)
        error *= mass
        drift = quadrature.integral_error(quadrature.roughness(values)) * width
        drift = np.where(ragged, np.maximum(mass, drift), drift)

        terms, owner = _integers(low[listed], high[listed])
        self.terms_summed += terms.size
        if self.terms_summed > 2 * MAX_ATOMS:
            raise _too_many_atoms(low[listed])
        mass[listed] = np.bincount(owner, self.pmf(terms), listed.sum())
        divisible = ~listed & (width > spacing(low, high))
        suspect = np.full((low.size, 3), np.nan)
        return Cells(low, high, mass, shape, error, drift, ragged, divisible, suspect)

    def locate(self, suspect: Floats) -> Floats:
        """Nothing: splitting alone brings a jump into a cell that is listed."""
        return np.empty(0)
