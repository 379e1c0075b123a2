"""The fit of a mass function on the integers.

A cell `[low, high)` holds the integers `low .. high - 1`, and is of one of two kinds:

- A *listed* cell is summed term by term and becomes one atom for each integer, so it is exact. All
  the mass is listed if it lies on few enough integers, and otherwise the likeliest part is.
- A wider cell is treated as smooth. It is summed from its nodes by the Euler-Maclaurin formula and
  gets a polynomial shape, whose value a draw rounds down. Where single terms matter, that sum is
  checked against the true one, and the cell is listed if they differ too much.

Otherwise the steps are those of a density: `survey`, and then `refinement`. The search needs more
care, since `factorial(k)` on Python's integers would never return for a huge k. Such a function is
searched outwards from the landmarks, and past its mass only as far as `is_cheap_at` allows.

`fit_pmf` is for a user's function, and `from_scipy` calls `fit_lattice` directly.

A *landmark* is a finite end of the support, a hint or 0. A *survey* is the checked values at the
points that were probed. `_fitting/__init__.py` has the other terms and the error budget.
"""

import time
from collections.abc import Callable
from enum import Enum, auto
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._tables.pieces import Pieces
from . import arguments, polynomials, probes, survey
from .callables import Vectorized, retried_if_array_calls_fail
from .doubles import (
    EVERYWHERE,
    NOWHERE,
    Floats,
    Function,
    Interval,
    Mask,
    UserFunction,
    spacing,
    subdivide,
)
from .errors import worded_for
from .interpolators import knots_and_support
from .polynomials import NODES, invert, nodes_between
from .refinement import TAIL_FLOOR, Cells, refine
from .result import Fit, atoms, tidied

# `from_pmf` takes no `tol`, and uses the default of the other fits.
TOL = 1e-10
# No more integers than this are listed, which bounds the table at 64 bytes of row for each.
MAX_ATOMS = 2**21
# Mass on at most this many integers is listed in full. Of a wider distribution, only the likeliest
# `_LISTED_HEAD` are to begin with. Both trade exactness against the table's size.
_LISTED_IN_FULL = 2**20
_LISTED_HEAD = 2**16
# A cell this narrow is listed. In a wider one, the nodes round to distinct integers.
_LISTED_WIDTH = 2**10
# This is two doubles below 2**63, which leaves room for the end of a cell within int64.
_LAST_INTEGER = 2.0**63 - 2048
_EXACT_INTEGERS = 2.0**53  # Up to this magnitude, every integer is a double.
# At most this many terms are summed to check the smooth cells, or a sixteenth as many if the
# function is not known to be cheap. They are summed in blocks, to bound the memory.
_CHECKED_TERMS = 2**24
_CHECKED_AT_ONCE = 2**18
# Where its masses have vanished, a costly function gets only this many probes for each doubling of
# the distance. They stop at one distance if mass has been found, and at another if not.
_PROBES_PER_OCTAVE = 16
_FARTHEST_PAST_MASS, _FARTHEST_WITHOUT_MASS = 2**14, 2**17
# The outward search raises an error after this much CPU time.
MAX_SECONDS = 60.0

# Masses have faded away, and not stopped short, if the last is below this fraction of the largest.
_FADED = 1e-15
# A pmf is discontinuous if it changes by `_JUMP` of its value between `k - _NUDGE` and `k +
# _NUDGE`. A smooth one would need a slope above 300 in its logarithm to do that.
_NUDGE = 2.0**-26
_JUMP = 1e-5
# A pmf is tried at these distances on the way to a far point, so that it fails early if at all.
_DOUBLINGS = 2.0 ** np.arange(10, 64)

# This is `is_cheap_at` with its first argument bound.
CostCheck = Callable[[float, Interval | None], bool]


class SearchExtent(Enum):
    """How far the search goes on after the masses have vanished."""

    EVERYWHERE = auto()
    # This is for a function whose work may grow with k, as that of `factorial(k)` does.
    WHILE_CHEAP = auto()
    # This is for SciPy's formulas, some of which give nonsense far out.
    NO_FURTHER = auto()


def fit_pmf(
    pmf: UserFunction,
    support: ArrayLike = (0, np.inf),
    *,
    within: ArrayLike = EVERYWHERE,
    seen: Floats = NOWHERE,
) -> Fit:
    """Fit the distribution with masses proportional to `pmf`.

    For a truncation to the interval `within`, `seen` are points where the earlier fit found mass.
    """
    function = Vectorized(pmf, "pmf", integers=True)
    ends, rounded = arguments.checked_integer_ends("support", support)
    kept = arguments.narrowed(EVERYWHERE, within)
    knots, ends = knots_and_support(function, ends)
    bounds = arguments.narrowed(ends, within, lattice=True)
    seen = np.concatenate([seen, knots, np.ceil(knots)])

    def attempt() -> Fit:
        function(np.clip([0.0, 1.0], *bounds))  # This call shows what kind of argument it takes.
        is_narrow = np.float64 in function.array_types and bounds[1] - bounds[0] < _LISTED_IN_FULL
        extent = (
            SearchExtent.EVERYWHERE
            if function.takes_float_arrays or is_narrow
            else SearchExtent.WHILE_CHEAP
        )
        is_cheap = partial(is_cheap_at, function)
        return fit_lattice(
            function, bounds, hints=NOWHERE, seen=seen, tol=TOL, extent=extent, is_cheap=is_cheap
        )

    with np.errstate(all="ignore"), worded_for("pmf", TOL), survey.naming_overflow(function):
        fit = retried_if_array_calls_fail(attempt, [function])
        for end in rounded:
            if kept[0] <= end <= kept[1]:
                _check_rounded_end(function, end, fit)
    return fit


def _check_rounded_end(function: Vectorized, end: int, fit: Fit) -> None:
    """Raise if `pmf` has mass at an `end` of the support that was left out for being no double."""
    first, last = fit.pieces.low[0], fit.pieces.high[-1]
    is_near_mass = min(abs(end - first), abs(end - last)) <= _LISTED_WIDTH
    if function.array_types and not function.uses_objects:
        mass = function(np.array([float(end)]))[0]
    elif is_near_mass or is_cheap_at(function, float(end), (first, last)):
        mass = function.at_number(end)
    else:
        return
    if np.isfinite(mass) and mass > TOL * fit.total:
        raise ValueError(
            f"support ends at {end}, where pmf has mass but doubles skip integers: shift it to "
            "below 2**53, and add the shift to the draws"
        )


def fit_lattice(
    function: Function,
    bounds: Interval,
    hints: Floats,
    seen: Floats,
    tol: float,
    extent: SearchExtent,
    is_cheap: CostCheck,
) -> Fit:
    """Fit the masses that `function` gives to the integers within `bounds`.

    The search starts from the ends, 0 and the `hints`, and also probes the points `seen`. `extent`
    and `is_cheap` say how far past the mass it may go.
    """
    first, last = max(bounds[0], -_LAST_INTEGER), min(bounds[1], _LAST_INTEGER)
    if first >= _EXACT_INTEGERS or last <= -_EXACT_INTEGERS:
        raise ValueError(f"the support must reach below 2**53 in magnitude, got {bounds}")
    found = _survey_masses(function, (first, last), hints, seen, tol, extent, is_cheap)
    lost = sum(
        _checked_tail(found, side, tol)
        for side, end in zip((-1, 1), bounds, strict=True)
        if np.isinf(end)
    )
    pmf = survey.Checked(function, survey.PMF, found)
    low, high = _starting_cells(found)
    cells, u_error = refine(_PmfTarget(pmf), low, high, tol, known_error=lost)

    # A wide cell that is still partly zero has next to no mass, and would put draws in a gap.
    cells = cells.take(_is_listed(cells.low, cells.high) | ~cells.partly_zero)
    check_resolved("pmf", cells.low, cells.high - cells.low, cells.mass, tol)
    listed = _is_listed(cells.low, cells.high)
    most_terms = _CHECKED_TERMS if extent is SearchExtent.EVERYWHERE else _CHECKED_TERMS // 16
    mismatch = _mismatch_with_sums(pmf, cells, ~listed, most_terms, tol)
    # The smallest mismatches may use half of what is left of `tol`. The other cells are listed.
    order = np.argsort(mismatch)
    listed[order[np.cumsum(mismatch[order]) > (tol - u_error) / 2]] = True
    u_error += float(mismatch[~listed].sum())

    k, _ = _integers(cells.low[listed], cells.high[listed])
    parts = zip(atoms(k, pmf(k)), cells.take(~listed).as_pieces(), strict=True)
    pieces = Pieces(*map(np.concatenate, parts))
    # The survey scaled the values by `2**exponent`, which this undoes.
    total = float(np.ldexp(pieces.mass.sum(), -found.exponent))
    pieces = tidied(pieces)
    return Fit(pieces, _support(pieces, found, bounds), u_error, lattice=True, total=total)


def check_resolved(name: str, low: Floats, width: Floats, mass: Floats, tol: float) -> None:
    """Raise if, beyond 2**53, one step between doubles holds more than `tol` of the mass.

    The cells start at `low`, and `name` is what the error calls the function.
    """
    far = (low < -_EXACT_INTEGERS) | (low >= _EXACT_INTEGERS) | (low + width > _EXACT_INTEGERS)
    step = mass * np.maximum(spacing(low, low + width), 1) / width
    if (step[far] > tol * mass.sum()).any():
        raise ValueError(
            f"{name} has too much mass near k={low[far][step[far].argmax()]:.0f}, where doubles "
            "skip integers: shift it to below 2**53, and add the shift to the draws"
        )


def _mismatch_with_sums(
    pmf: Function, cells: Cells, wide: Mask, most_terms: int, tol: float
) -> Floats:
    """Return how far each cell's mass is from its sum term by term, as a fraction of the total.

    This reveals holes and spikes between the nodes. Only `wide` cells in which a single term
    matters are summed, the likeliest first and up to `most_terms` in all. The others get 0.
    """
    width, total = cells.high - cells.low, cells.mass.sum()
    term = cells.mass / total / width
    # A term is taken to matter from a quarter of `tol` on, which is a heuristic.
    chosen = np.flatnonzero(wide & (term > tol / 4))
    chosen = chosen[np.argsort(-term[chosen], kind="stable")]
    chosen = chosen[np.cumsum(width[chosen]) <= most_terms]
    ends = np.cumsum(width[chosen])
    sums = np.zeros(chosen.size)
    for start in range(0, int(ends.max(initial=0)), _CHECKED_AT_ONCE):
        # The terms of all chosen cells are numbered in one sequence, of which this is a block.
        rank = np.arange(start, min(start + _CHECKED_AT_ONCE, ends[-1]), dtype=np.float64)
        counts = np.diff(np.clip(ends, start, rank[-1] + 1), prepend=start).astype(np.int64)
        terms = pmf(rank + np.repeat(cells.high[chosen] - ends, counts))
        sums[counts > 0] += np.add.reduceat(terms, (np.cumsum(counts) - counts)[counts > 0])
    mismatch = np.zeros(width.size)
    mismatch[chosen] = np.abs(sums - cells.mass[chosen]) / total
    return mismatch


def _survey_masses(
    function: Function,
    bounds: Interval,
    hints: Floats,
    seen: Floats,
    tol: float,
    extent: SearchExtent,
    is_cheap: CostCheck,
) -> survey.Survey:
    """Search the integers within `bounds` for mass, and return the checked values.

    A narrow range is evaluated in full. A wide one is probed as a density is, and also at every
    integer within `_LISTED_HEAD` of a landmark.
    """
    landmarks = probes.landmarks_of(bounds, hints)
    if bounds[1] - bounds[0] < (
        _LISTED_IN_FULL if extent is SearchExtent.EVERYWHERE else _LISTED_HEAD
    ):
        x = np.arange(bounds[0], bounds[1] + 1)
        raw = function(x)
    else:
        origins = landmarks[np.abs(landmarks) < _EXACT_INTEGERS]
        nearby = origins[:, None] + np.arange(-_LISTED_HEAD, _LISTED_HEAD + 1)
        x = np.floor(np.append(probes.first_probes(bounds, origins), landmarks))
        x = np.union1d(x, probes.strictly_inside(np.append(nearby, np.floor(seen)), bounds))
        if extent is SearchExtent.EVERYWHERE:
            raw = function(x)
        else:
            x, raw = _search_outwards(function, x, origins, extent, is_cheap)
        if extent is SearchExtent.EVERYWHERE and not survey.has_mass(raw):
            searches = (np.unique(np.floor(more)) for more in probes.further_probes(bounds))
            x, raw = survey.searched(function, x, raw, searches)
        x, raw = survey.climb(function, x, raw, (x[0], x[-1]), lattice=True)
    if not survey.has_mass(raw):
        survey.check_values(survey.PMF, x, raw)
        raise ValueError(
            f"pmf has no mass that could be found from {bounds[0]:.0f} to {bounds[1]:.0f}: it is "
            "0 at every integer tried. Pass a support that starts near the mass"
        )
    # One more point, with no mass of its own, closes the last cell.
    x, raw = np.append(x, x[-1] + max(1, np.spacing(abs(x[-1])))), np.append(raw, 0.0)
    # The one landmark lies below all the points, so that they form a single stretch.
    return survey.assess(survey.PMF, x, raw, np.array([x[0] - 1]), tol)


def _search_outwards(
    function: Function,
    x: Floats,
    origins: Floats,
    extent: SearchExtent,
    is_cheap: CostCheck,
) -> tuple[Floats, Floats]:
    """Evaluate the probes `x` outwards from the `origins`, and return those tried and their values.

    Each step takes an *octave*: the probes up to twice as far as the last step went. Once the outer
    half of an octave has no mass, `extent` and `is_cheap` decide whether the search stops, goes on
    in full, or only samples each octave. If a sample finds mass, all the skipped probes are
    evaluated.
    """
    distance = np.abs(x - origins[:, None]).min(axis=0)
    raw, tried = np.zeros(x.size), np.zeros(x.size, bool)
    deadline = time.thread_time() + MAX_SECONDS

    def evaluate(index: np.ndarray) -> None:
        # The clock is read between blocks, for which `_LISTED_WIDTH` is only a handy size.
        for block in np.split(index, range(_LISTED_WIDTH, index.size, _LISTED_WIDTH)):
            if time.thread_time() > deadline:
                raise ValueError(
                    f"pmf is too slow to search within {MAX_SECONDS:g} s, at k={x[block[0]]:.0f}: "
                    "write it with logarithms (lgamma for a factorial), or pass a narrower support"
                )
            raw[block], tried[block] = function(x[block]), True

    inner, outer, has_vanished = -1.0, float(_LISTED_WIDTH), False
    while inner < distance.max():
        octave = np.flatnonzero((distance > inner) & (distance <= outer))
        inner, outer = outer, 2 * outer
        if octave.size == 0:
            continue
        if has_vanished:
            if raw.any() and extent is SearchExtent.NO_FURTHER:
                break
            found = x[(raw > 0) & (raw < np.inf)]
            with_mass = (found[0], found[-1]) if found.size else None
            if not all(is_cheap(k, with_mass) for k in x[octave[[0, -1]]].tolist()):
                if inner > (_FARTHEST_PAST_MASS if raw.any() else _FARTHEST_WITHOUT_MASS):
                    break
                evaluate(octave[:: -(-octave.size // _PROBES_PER_OCTAVE)])
                if not survey.has_mass(raw[octave]):
                    continue
                octave = np.flatnonzero((distance <= inner) & ~tried)
        evaluate(octave)
        if (outer_half := octave[distance[octave] > inner / 2]).size:
            has_vanished = not survey.has_mass(raw[outer_half])
    return x[tried], raw[tried]


def _checked_tail(found: survey.Survey, side: int, tol: float) -> float:
    """Return the fraction of the mass that lies beyond int64 on a side, if `tol` allows it."""
    # The survey's last point only closes the last cell, and is no value of the function.
    unclosed = found._replace(x=found.x[:-1], values=found.values[:-1])
    lost = survey.mass_beyond(unclosed, side, start=_LAST_INTEGER / 2)
    if lost > tol / 2:
        raise ValueError(
            f"pmf is not summable towards {side * np.inf}, or more than {tol / 2:g} of its mass "
            "lies beyond int64: pass it to from_pmf with a finite support"
        )
    return lost


def _starting_cells(found: survey.Survey) -> tuple[Floats, Floats]:
    """Return the ends of cells that cover the mass, narrow enough to list where it is densest."""
    # Subnormal masses differ little from 0, but the zeros after them may be costly to compute.
    first_zeros = found.x[1:-1][(found.mass[:-1] > 0) & (found.mass[1:] == 0)]
    low, high, mass = survey.starting_cells(found, np.append(found.x[[0, -1]], first_zeros))
    width = high - low
    kept = mass > (0 if width[mass > 0].sum() <= _LISTED_HEAD else survey.NEGLIGIBLE)
    low, high, width, mass = low[kept], high[kept], width[kept], mass[kept]
    likeliest = np.argsort(-mass / width, kind="stable")
    exact = np.ones(low.size, bool)
    if width.sum() > _LISTED_IN_FULL:
        exact[likeliest] = np.cumsum(width[likeliest]) <= _LISTED_HEAD
    # The 1 is taken off because rounding the ends down may widen a part.
    parts = np.where(exact, np.ceil(width / (_LISTED_WIDTH - 1)), 1).astype(np.int64)
    low, high = map(np.floor, subdivide(low, high, parts))
    # Narrow neighbours are joined, or a pmf that zigzags would need a cell for every integer.
    listed = _is_listed(low, high)
    same_block = np.diff(np.floor(low / _LISTED_WIDTH)) == 0
    same_block &= high[1:] <= (np.floor(low[1:] / _LISTED_WIDTH) + 1) * _LISTED_WIDTH
    apart = ~(listed[:-1] & listed[1:] & same_block)
    return low[np.append(True, apart)], high[np.append(apart, True)]


def _is_listed(low: Floats, high: Floats) -> np.ndarray:
    """Return which cells are narrow enough to list, and lie where every integer is a double."""
    return (high - low <= _LISTED_WIDTH) & (low >= -_EXACT_INTEGERS) & (high <= _EXACT_INTEGERS)


def _integers(low: Floats, high: Floats) -> tuple[Floats, np.ndarray]:
    """Return all the integers in the cells, and the index of the cell of each."""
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
    """Return the bounds, narrowed wherever the masses stop instead of fading away."""
    positive = np.flatnonzero(found.values)
    # A wide piece ends at `high - 1`, and an atom at `high`.
    low, high = float(pieces.low[0]), float(pieces.high[-1] - (pieces.low[-1] < pieces.high[-1]))
    stops_low = pieces.mass[0] > survey.NEGLIGIBLE and found.x[positive[0]] >= low > -_LAST_INTEGER
    stops_high = (
        pieces.mass[-1] > survey.NEGLIGIBLE and found.x[positive[-1]] <= high < _LAST_INTEGER
    )
    return low if stops_low else bounds[0], high if stops_high else bounds[1]


class _PmfTarget:
    """The `FitTarget` of a mass function."""

    name = "pmf"
    advice = "it is noisy or irregular there, so pass a narrower support"
    floor = TAIL_FLOOR
    lattice = True

    def __init__(self, pmf: Function) -> None:
        self.pmf = pmf
        self.terms_summed = 0

    def measure(self, low: Floats, high: Floats) -> Cells:
        """Sum each listed cell exactly, and sum and fit each other cell from its nodes.

        The nodes round to integers, so their values are interpolated back to the exact nodes.
        """
        width = high - low
        listed = _is_listed(low, high)
        smooth = ~listed & (width > _LISTED_WIDTH * spacing(low, high))
        values = np.zeros((NODES.size, low.size))
        k = np.minimum(np.round(nodes_between(low, high)), np.floor(np.nextafter(high, low)))
        values[:, ~listed] = self.pmf(k[:, ~listed])
        partly_zero = (values.min(axis=0) == 0) & (values.max(axis=0) > 0)
        relative_x = (k[:, smooth] - low[smooth]) / width[smooth]
        values[:, smooth] = polynomials.moved_to_nodes(relative_x, values[:, smooth])
        running = polynomials.running_sum(values, width)
        mass = np.maximum(running[-1], 0)
        shape, error = invert(NODES, running / mass)
        error *= mass
        mass_error = polynomials.integral_error(polynomials.roughness(values)) * width
        mass_error = np.where(partly_zero, np.maximum(mass, mass_error), mass_error)

        terms, owner = _integers(low[listed], high[listed])
        self.terms_summed += terms.size
        # Terms are counted over all rounds, so that a hopeless fit ends. The 2 is a heuristic.
        if self.terms_summed > 2 * MAX_ATOMS:
            raise _too_many_atoms(low[listed])
        mass[listed] = np.bincount(owner, self.pmf(terms), listed.sum())
        divisible = ~listed & (width > spacing(low, high))
        suspect = np.full((low.size, 3), np.nan)
        return Cells(low, high, mass, shape, error, mass_error, partly_zero, divisible, suspect)

    def locate(self, suspect: Floats) -> Floats:
        """Return no points, since splitting alone brings a jump into a cell that is listed."""
        return np.empty(0)


@np.errstate(all="ignore")
def is_cheap_at(pmf: Vectorized, far: float, with_mass: Interval | None) -> bool:
    """Guess whether `pmf` can be called at the integer `far` without work that grows with it.

    Such work needs k as an integer or counts up to it, so the pmf rejects floats or jumps between
    them. A lookup in a table of masses jumps too, but it is cheap, and is told apart by stopping
    short instead of fading away. Lastly, the pmf must be finite at floats all the way out to `far`.

    `with_mass` is the least and the greatest integer that is known to have mass, if any is.
    """
    if pmf.takes_float_arrays:
        return True
    if with_mass:
        # The sample is a heuristic: nine integers across the mass, and three at each end of it.
        near_ends = np.add.outer(with_mass, np.arange(-2, 3)).clip(*with_mass)
        k = np.union1d(np.floor(np.linspace(*with_mass, 9)), near_ends)
        masses = np.nan_to_num(pmf(k))
        stops_short = masses[-1 if far > k[-1] else 0] > _FADED * masses.max()
        # Masses below 1e-290 are skipped, as they are close to losing digits by underflow.
        if not (stops_short or _is_continuous(pmf, k[1:-1][masses[1:-1] > 1e-290])):
            return False
    on_the_way = np.append(np.sign(far) * _DOUBLINGS[abs(far) > _DOUBLINGS], far)
    return all(np.isfinite(_at_float(pmf, k)) for k in on_the_way.tolist())


def _is_continuous(pmf: Vectorized, k: Floats) -> bool:
    """Return whether `pmf` is continuous at `k` and `k + 0.5`, where `int` and `round` jump."""
    points = np.append(k, k + 0.5).tolist()
    pairs = ((_at_float(pmf, x - _NUDGE), _at_float(pmf, x + _NUDGE)) for x in points)
    return bool(points) and all(abs(after - before) < _JUMP * before for before, after in pairs)


def _at_float(pmf: Vectorized, k: float) -> float:
    try:
        return pmf.at_number(k)
    except Exception:  # A pmf need not take floats.
        return np.nan
