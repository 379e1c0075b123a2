"""Variance reduction: other ways to choose the uniforms that are inverted.

The first axis of a sample counts points, and all its other elements are a point's coordinates.
A scheme gives the uniforms of a stretch of points, so that memory stays bounded.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._compiler.control import Variable, while_any
from .._compiler.lanes import F64, Lanes, clamp, where, wide_product
from .._stream.bits import Domain, Slot, philox, uniform
from .._stream.stream import reserved, signed
from .formula import Formula
from .plan import Plan, requested_threads
from .threads import run_in_chunks, thread_count

Uniforms = Callable[[int, int], np.ndarray]  # from a stretch of points to (points, coordinates)

_SOBOL_DIMENSIONS = 21201  # SciPy has direction numbers for no more
_MOST_WORKERS = 8  # each holds a few copies of a stretch
_EDGE = 2.0**-53


class StandardUniform(Formula):
    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return uniform(x.word)


class RawWord(Formula):
    is_light = True

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint64)

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return x.word


class _PrivateWord(RawWord):
    is_light = False

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return x.private_stream().next()


@dataclass(frozen=True)
class _Stratified(Formula):
    """`(stratum + u) / points`, where a keyed permutation a coordinate gives the stratum.

    A Feistel network, walked until it lands in range, needs no table. Rotating its result by a
    uniform amount makes every stratum equally likely for every point.
    """

    @property
    def width(self) -> int:
        return 1

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        first, points, coordinates, half_bits = params
        element = x.position - first
        *keys, turn = philox(x.key, first + element % coordinates, 0, Domain.PRIVATE)

        def permuted(index: Lanes) -> Lanes:
            left, right = index >> half_bits, index & ((1 << half_bits) - 1)
            for step in range(6):
                high, low = wide_product(right ^ keys[step % 3], 0x9E3779B97F4A7C15 + 2 * step)
                mixed = (high ^ low) * 0xD1342543DE82EF95
                left, right = right, left ^ (mixed >> (64 - half_bits))
            return (left << half_bits) | right

        index = Variable(permuted(element // coordinates))
        with while_any(lambda: index.get() >= points):
            index.set(permuted(index.get()))
        stratum = index.get() + wide_product(turn, points)[0]
        stratum = where(stratum >= points, stratum - points, stratum)
        return clamp((stratum.to(F64) + uniform(x.word)) / points.to(F64), _EDGE, 1 - _EDGE)


def _drawn(plan: Plan, words: np.ndarray, position: int, coordinates: int) -> Uniforms:
    def uniforms(start: int, stop: int) -> np.ndarray:
        u = np.empty((stop - start, coordinates))
        plan.replace(serial=True).fill_at(words, position + start * coordinates, u)
        return u

    return uniforms


def _independent(words: np.ndarray, position: int, points: int, coordinates: int) -> Uniforms:
    return _drawn(Plan(StandardUniform()), words, position, coordinates)


def _antithetic(words: np.ndarray, position: int, points: int, coordinates: int) -> Uniforms:
    independent = _independent(words, position, points, coordinates)

    def uniforms(start: int, stop: int) -> np.ndarray:
        u = independent(start, stop)
        np.subtract(1, u[:-1:2], out=u[1::2])
        return u

    return uniforms


def _stratified(words: np.ndarray, position: int, points: int, coordinates: int) -> Uniforms:
    half_bits = max(2, ((points - 1).bit_length() + 1) // 2)
    plan = Plan(_Stratified(), (signed(position), points, coordinates, half_bits), cost=50)
    return _drawn(plan, words, position, coordinates)


def _sobol(words: np.ndarray, position: int, points: int, coordinates: int) -> Uniforms:
    from scipy.stats import qmc

    if coordinates > _SOBOL_DIMENSIONS:
        raise ValueError(
            f"scheme='sobol' takes at most {_SOBOL_DIMENSIONS} coordinates a point, "
            f"got {coordinates}"
        )
    seed = np.empty(1, np.uint64)
    Plan(_PrivateWord()).fill_at(words, position, seed)
    engine = qmc.Sobol(coordinates, bits=52, rng=np.random.default_rng(seed))

    def uniforms(start: int, stop: int) -> np.ndarray:
        count = stop - start
        if start == 0:  # SciPy warns unless its first call is for a power of two
            count = 1 << (count - 1).bit_length()
        return engine.random(count)[: stop - start] + _EDGE  # the centres of the stream's cells

    return uniforms


SCHEMES = {
    "iid": _independent,
    "antithetic": _antithetic,
    "stratified": _stratified,
    "sobol": _sobol,
}
_SEQUENTIAL = {"sobol"}  # stretches must be asked for in order


def _stretch(coordinates: int, cost: float) -> int:
    """Points at a time: a power of two, and even so that antithetic pairs stay together."""
    elements = int(min(2**15, 20_000_000 / cost))
    return 1 << max(1, (elements // coordinates).bit_length() - 1)


def draw_points(
    scheme: str,
    words: np.ndarray,
    count: int,
    coordinates: int,
    cost: float,
    transform: Callable[[np.ndarray, int], None],
    *,
    serial: bool = False,
) -> None:
    """Take `count` positions, and call `transform(u, first point)` on stretches of points."""
    if count == 0:
        return
    points = count // coordinates
    in_order = serial or scheme in _SEQUENTIAL
    workers = 1 if in_order else thread_count(requested_threads(words), count * (cost + 2))
    with reserved(words, count) as position:
        uniforms = SCHEMES[scheme](words, position, points, coordinates)

        def work(start: int, stop: int) -> None:
            transform(uniforms(start, stop), start)

        run_in_chunks(work, points, _stretch(coordinates, cost), min(workers, _MOST_WORKERS))
