"""Whether a pmf may be called far from its mass, where `factorial(k)` would never return.

Work that grows with `k` needs it as an integer or counts up to it, so the pmf refuses floats or
jumps between them. A table of masses jumps too, but it stops short instead of fading away.
"""

import numpy as np

from .callables import Vectorized
from .doubles import Floats, Interval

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
