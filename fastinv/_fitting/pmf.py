"""Pieces from a mass function on the integers. A cell `[low, high)` holds `low .. high - 1`.

Whether a pmf may be called far from its mass, where `factorial(k)` would never return.

Work that grows with `k` needs it as an integer or counts up to it, so the pmf refuses floats or
jumps between them. A table of masses jumps too, but it stops short instead of fading away.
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

_FADED = 1e-15  # of the largest mass
_NUDGE = 2.0**-26
_JUMP = 1e-5
_DOUBLINGS = 2.0 ** np.arange(10, 64)


@np.errstate(all="ignore")
def is_cheap_at(pmf: Vectorized, far: float, with_mass: Interval | None) -> bool:
    """`with_mass` is the least and the greatest integer that is known to have any."""
    if pmf.takes_float_arrays:
        return True
    if with_mass:
        near_ends = np.add.outer(with_mass, np.arange(-2, 3)).clip(*with_mass)
        k = np.union1d(np.floor(np.linspace(*with_mass, 9)), near_ends)
        masses = np.nan_to_num(pmf(k))
        stops_short = masses[-1 if far > k[-1] else 0] > _FADED * masses.max()
        if not (stops_short or _is_continuous(pmf, k[1:-1][masses[1:-1] > 1e-290])):
            return False
    on_the_way = np.append(np.sign(far) * _DOUBLINGS[abs(far) > _DOUBLINGS], far)
    return all(np.isfinite(_at_float(pmf, k)) for k in on_the_way.tolist())


def _is_continuous(pmf: Vectorized, k: Floats) -> bool:
    """At integers, where `int` jumps, and halfway between them, where `round` does."""
    points = np.append(k, k + 0.5).tolist()
    pairs = ((_at_float(pmf, x - _NUDGE), _at_float(pmf, x + _NUDGE)) for x in points)
    return bool(points) and all(abs(after - before) < _JUMP * before for before, after in pairs)


def _at_float(pmf: Vectorized, k: float) -> float:
    try:
        return pmf.at_number(k)
    except Exception:  # a pmf need not take floats
        return np.nan


TOL = 1e-10
MAX_ATOMS = 2**21
_LISTED_IN_FULL = 2**20  # a law on no more integers than this is listed in full
_LISTED_HEAD = 2**16  # of a wider one, the likeliest so many are
_LISTED_WIDTH = 2**10  # a cell this narrow is summed term by term
_LAST_COUNT = 2.0**63 - 2048  # leaves room for the end of a cell below 2**63
_EXACT_INTEGERS = 2.0**53
_AUDITED_TERMS = 2**24  # and a sixteenth of that if the function is not known to be cheap
_AUDITED_AT_ONCE = 2**18
_GLIMPSES = 16  # in each ring past the mass, of a function whose work grows with k
_GLIMPSED_PAST_MASS, _GLIMPSED_FOR_MASS = 2**14, 2**17  # how far out
MAX_SECONDS = 60.0  # of CPU time for the search, which is then refused

CostCheck = Callable[[float, Interval | None], bool]  # `is_cheap_at`, for one pmf


class Reach(Enum):
    """How far the search goes on after the masses have vanished."""

    EVERYWHERE = auto()
    WHILE_CHEAP = auto()  # on Python's integers, `factorial(10**18)` would never return
    NO_FURTHER = auto()  # far out, some of SciPy's formulas give nonsense


def fit_pmf(
    pmf: UserFunction,
    support: ArrayLike = (0, np.inf),
    *,
    within: ArrayLike = EVERYWHERE,
    seen: Floats = NOWHERE,
) -> Fit:
    """The law with masses proportional to `pmf`, given that it falls `within`."""
    function = Vectorized(pmf, "pmf", integers=True)
    ends, rounded = arguments.checked_integer_ends("support", support)
    kept = arguments.narrowed(EVERYWHERE, within)
    knots, ends = knots_and_support(function, ends)
    bounds = arguments.narrowed(ends, within, lattice=True)
    seen = np.concatenate([seen, knots, np.ceil(knots)])

    def attempt() -> Fit:
        function(np.clip([0.0, 1.0], *bounds))  # to learn what kind of argument it takes
        is_narrow = np.float64 in function.array_types and bounds[1] - bounds[0] < _LISTED_IN_FULL
        reach = Reach.EVERYWHERE if function.takes_float_arrays or is_narrow else Reach.WHILE_CHEAP
        is_cheap = partial(is_cheap_at, function)
        return fit_lattice(function, bounds, NOWHERE, seen, TOL, reach, is_cheap)

    with np.errstate(all="ignore"), worded_for("pmf", TOL), survey.naming_overflow(function):
        fit = retried_if_array_calls_fail(attempt, [function])
        for end in rounded:
            if kept[0] <= end <= kept[1]:
                _check_rounded_end(function, end, fit)
    return fit


def _check_rounded_end(function: Vectorized, end: int, fit: Fit) -> None:
    """An end that no double holds is left out, which it can be only if it has no mass."""
    first, last = fit.pieces.low[0], fit.pieces.high[-1]
    reaches = min(abs(end - first), abs(end - last)) <= _LISTED_WIDTH
    if function.array_types and not function.uses_objects:
        mass = function(np.array([float(end)]))[0]
    elif reaches or is_cheap_at(function, float(end), (first, last)):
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
    reach: Reach,
    is_cheap: CostCheck,
) -> Fit:
    first, last = max(bounds[0], -_LAST_COUNT), min(bounds[1], _LAST_COUNT)
    if first >= _EXACT_INTEGERS or last <= -_EXACT_INTEGERS:
        raise ValueError(f"the support must reach below 2**53 in magnitude, got {bounds}")
    found = _survey_masses(function, (first, last), hints, seen, tol, reach, is_cheap)
    lost = sum(
        _checked_tail(found, side, tol)
        for side, end in zip((-1, 1), bounds, strict=True)
        if np.isinf(end)
    )
    pmf = survey.Checked(function, survey.PMF, found)
    low, high = _starting_cells(found)
    cells, u_error = refine(_Lattice(pmf), low, high, tol, lost)

    cells = cells.take(_is_listed(cells.low, cells.high) | ~cells.partly_zero)
    check_resolved("pmf", cells.low, cells.high - cells.low, cells.mass, tol)
    listed = _is_listed(cells.low, cells.high)
    most_terms = _AUDITED_TERMS if reach is Reach.EVERYWHERE else _AUDITED_TERMS // 16
    mismatch = _mismatch_with_sums(pmf, cells, ~listed, most_terms, tol)
    order = np.argsort(mismatch)
    listed[order[np.cumsum(mismatch[order]) > (tol - u_error) / 2]] = True
    u_error += float(mismatch[~listed].sum())

    k = _integers(cells.low[listed], cells.high[listed])[0]
    parts = zip(atoms(k, pmf(k)), cells.take(~listed)[:4], strict=True)
    pieces = Pieces(*map(np.concatenate, parts))
    total = float(np.ldexp(pieces.mass.sum(), -found.exponent))
    pieces = tidied(pieces)
    return Fit(pieces, _support(pieces, found, bounds), u_error, True, total)


def check_resolved(name: str, low: Floats, width: Floats, mass: Floats, tol: float) -> None:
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
    """How far each cell's mass is from its sum term by term, which shows holes between nodes.

    Only cells where a single term matters are summed, the likeliest first.
    """
    width, total = cells.high - cells.low, cells.mass.sum()
    term = cells.mass / total / width
    chosen = np.flatnonzero(wide & (term > tol / 4))
    chosen = chosen[np.argsort(-term[chosen], kind="stable")]
    chosen = chosen[np.cumsum(width[chosen]) <= most_terms]
    ends = np.cumsum(width[chosen])
    sums = np.zeros(chosen.size)
    for start in range(0, int(ends.max(initial=0)), _AUDITED_AT_ONCE):
        rank = np.arange(start, min(start + _AUDITED_AT_ONCE, ends[-1]), dtype=np.float64)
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
    reach: Reach,
    is_cheap: CostCheck,
) -> survey.Survey:
    landmarks = probes.landmarks_of(bounds, hints)
    if bounds[1] - bounds[0] < (_LISTED_IN_FULL if reach is Reach.EVERYWHERE else _LISTED_HEAD):
        x = np.arange(bounds[0], bounds[1] + 1)
        raw = function(x)
    else:
        origins = landmarks[np.abs(landmarks) < _EXACT_INTEGERS]
        nearby = origins[:, None] + np.arange(-_LISTED_HEAD, _LISTED_HEAD + 1)
        x = np.floor(np.append(probes.first_probes(bounds, origins), landmarks))
        x = np.union1d(x, probes.strictly_inside(np.append(nearby, np.floor(seen)), bounds))
        if reach is Reach.EVERYWHERE:
            raw = function(x)
        else:
            x, raw = _search_outwards(function, x, origins, reach, is_cheap)
        if reach is Reach.EVERYWHERE and not survey.has_mass(raw):
            searches = (np.unique(np.floor(more)) for more in probes.further_probes(bounds))
            x, raw = survey.searched(function, x, raw, searches)
        x, raw = survey.climb(function, x, raw, (x[0], x[-1]), lattice=True)
    if not survey.has_mass(raw):
        survey.refuse_bad_values(survey.PMF, x, raw)
        raise ValueError(
            f"pmf has no mass that could be found from {bounds[0]:.0f} to {bounds[1]:.0f}: it is "
            "0 at every integer tried. Pass a support that starts near the mass"
        )
    # One more point, with no mass of its own, closes the last cell.
    x, raw = np.append(x, x[-1] + max(1, np.spacing(abs(x[-1])))), np.append(raw, 0.0)
    return survey.assess(survey.PMF, x, raw, np.array([x[0] - 1]), tol)


def _search_outwards(
    function: Function,
    x: Floats,
    origins: Floats,
    reach: Reach,
    is_cheap: CostCheck,
) -> tuple[Floats, Floats]:
    """Evaluates outwards, in rings of doubling size, and returns as much as it got to."""
    distance = np.abs(x - origins[:, None]).min(axis=0)
    raw, tried = np.zeros(x.size), np.zeros(x.size, bool)
    deadline = time.thread_time() + MAX_SECONDS

    def evaluate(index: np.ndarray) -> None:
        for block in np.split(index, range(_LISTED_WIDTH, index.size, _LISTED_WIDTH)):
            if time.thread_time() > deadline:
                raise ValueError(
                    f"pmf is too slow to search within {MAX_SECONDS:g} s, at k={x[block[0]]:.0f}: "
                    "write it with logarithms (lgamma for a factorial), or pass a narrower support"
                )
            raw[block], tried[block] = function(x[block]), True

    inner, outer, has_vanished = -1.0, float(_LISTED_WIDTH), False
    while inner < distance.max():
        ring = np.flatnonzero((distance > inner) & (distance <= outer))
        inner, outer = outer, 2 * outer
        if ring.size == 0:
            continue
        if has_vanished:
            if raw.any() and reach is Reach.NO_FURTHER:
                break
            found = x[(raw > 0) & (raw < np.inf)]
            with_mass = (found[0], found[-1]) if found.size else None
            if not all(is_cheap(k, with_mass) for k in x[ring[[0, -1]]].tolist()):
                if inner > (_GLIMPSED_PAST_MASS if raw.any() else _GLIMPSED_FOR_MASS):
                    break
                evaluate(ring[:: -(-ring.size // _GLIMPSES)])
                if not survey.has_mass(raw[ring]):
                    continue
                ring = np.flatnonzero((distance <= inner) & ~tried)
        evaluate(ring)
        if (rim := ring[distance[ring] > inner / 2]).size:
            has_vanished = not survey.has_mass(raw[rim])
    return x[tried], raw[tried]


def _checked_tail(found: survey.Survey, side: int, tol: float) -> float:
    opened = found._replace(x=found.x[:-1], values=found.values[:-1])
    lost = survey.mass_beyond(opened, side, _LAST_COUNT / 2)
    if lost > tol / 2:
        raise ValueError(
            f"pmf is not summable towards {side * np.inf}, or more than {tol / 2:g} of its mass "
            "lies beyond int64: pass it to from_pmf with a finite support"
        )
    return lost


def _starting_cells(found: survey.Survey) -> tuple[Floats, Floats]:
    """Cells that cover the mass, cut narrow enough to be listed where they are to be exact."""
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
    stops_low = pieces.mass[0] > survey.NEGLIGIBLE and found.x[positive[0]] >= low > -_LAST_COUNT
    stops_high = pieces.mass[-1] > survey.NEGLIGIBLE and found.x[positive[-1]] <= high < _LAST_COUNT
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
        partly_zero = (values.min(axis=0) == 0) & (values.max(axis=0) > 0)
        position = (k[:, smooth] - low[smooth]) / width[smooth]
        values[:, smooth] = polynomials.moved_to_nodes(position, values[:, smooth])
        running = polynomials.running_sum(values, width)
        mass = np.maximum(running[-1], 0)
        shape, error = invert(NODES, running / mass)
        error *= mass
        mass_error = polynomials.integral_error(polynomials.roughness(values)) * width
        mass_error = np.where(partly_zero, np.maximum(mass, mass_error), mass_error)

        terms, owner = _integers(low[listed], high[listed])
        self.terms_summed += terms.size
        if self.terms_summed > 2 * MAX_ATOMS:
            raise _too_many_atoms(low[listed])
        mass[listed] = np.bincount(owner, self.pmf(terms), listed.sum())
        divisible = ~listed & (width > spacing(low, high))
        suspect = np.full((low.size, 3), np.nan)
        return Cells(low, high, mass, shape, error, mass_error, partly_zero, divisible, suspect)

    def locate(self, suspect: Floats) -> Floats:
        """Nothing: splitting alone brings a jump into a cell that is listed."""
        return np.empty(0)
