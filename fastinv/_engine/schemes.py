"""Variance reduction: the uniforms behind `sample(scheme=...)`, and the stream's plain formulas.

The first axis of a sample counts *points*, and the elements along all other axes are a point's
*coordinates*. A *scheme* is a function `(stream_state, position, points, coordinates)` that returns
`Uniforms`, from which the uniforms of any range of points can be had. Distributions call
`draw_points`, which asks for one chunk of points at a time, so that memory stays bounded, and hands
each back to be inverted. Every scheme takes one position in the stream for each element.

A `Slot` is a position in the stream with its random word. Each position also has a *private stream*
of any number of further words, from Philox (`_stream/bits.py`).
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

# It maps `(start, stop)` to those points' uniforms, of shape `(stop - start, coordinates)`.
Uniforms = Callable[[int, int], np.ndarray]

_SOBOL_DIMENSIONS = 21201  # SciPy has direction numbers for no more coordinates.
_LEAST_UNIFORM = 2.0**-53  # The stream's uniforms are the odd multiples of this.

# These heuristics bound memory, since each thread holds a few copies of a chunk, and the time that
# Ctrl-C waits for a chunk. A chunk has at least two points whatever they say.
_MOST_WORKERS = 8
_CHUNK_ELEMENTS = 2**15
_CHUNK_NANOSECONDS = 20_000_000

# The constants of the Feistel network fix the stratified draws, and so cannot change. The number of
# rounds is a heuristic. The first multiplier is 2**64 over the golden ratio, and both are odd.
_FEISTEL_ROUNDS = 6
_ROUND_MULTIPLIER = 0x9E3779B97F4A7C15
_MIX_MULTIPLIER = 0xD1342543DE82EF95


class StandardUniform(Formula):
    """The formula that draws the stream's uniform itself, which is strictly between 0 and 1."""

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return uniform(x.word)


class RawWord(Formula):
    """The formula that draws the stream's 64-bit word itself."""

    is_light = True

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint64)

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return x.word


class _PrivateWord(RawWord):
    """The formula that draws the first word of a position's private stream, for use as a seed."""

    is_light = False

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        return x.private_stream().next()


@dataclass(frozen=True)
class _Stratified(Formula):
    """The formula for the uniforms of a Latin hypercube (McKay, Beckman and Conover, 1979).

    An element is `(stratum + u) / points`, where `u` is its own uniform, and each coordinate
    assigns the strata to the points by its own random permutation. The parameters are the position
    of the first element, the sample's two dimensions, and `half_bits`.

    The permutation is computed, not stored, so that any chunk can be drawn alone. A Feistel
    network, keyed by Philox for each coordinate, permutes the integers of `2 * half_bits` bits.
    Applying it again until the result is below `points` restricts it to a permutation of the
    points. This is cycle walking (Black and Rogaway, "Ciphers with arbitrary finite domains",
    2002), and averages at most four steps, or `16 / points` for fewer than four points.

    The network does not give every permutation with equal probability. So the result is rotated by
    an independent uniform amount, which makes every stratum equally likely for every point, and
    estimates unbiased. The final clamp keeps rounding from giving 1.
    """

    @property
    def width(self) -> int:
        return 1

    def exact(self, x: Slot, *params: Lanes) -> Lanes:
        """Return the uniform of the element at this position, inside its point's stratum."""
        first, points, coordinates, half_bits = params
        element = x.position - first
        # A coordinate's three keys and rotation are the four words at its first position.
        *keys, rotation = philox(
            x.key, first + element % coordinates, second=0, domain=Domain.PRIVATE
        )

        def permuted(index: Lanes) -> Lanes:
            left, right = index >> half_bits, index & ((1 << half_bits) - 1)
            for step in range(_FEISTEL_ROUNDS):
                high, low = wide_product(right ^ keys[step % 3], _ROUND_MULTIPLIER + 2 * step)
                mixed = (high ^ low) * _MIX_MULTIPLIER
                left, right = right, left ^ (mixed >> (64 - half_bits))
            return (left << half_bits) | right

        index = Variable(permuted(element // coordinates))
        with while_any(lambda: index.get() >= points):
            index.set(permuted(index.get()))
        shift, _ = wide_product(rotation, points)  # This is floor(points * rotation / 2**64).
        stratum = index.get() + shift
        stratum = where(stratum >= points, stratum - points, stratum)
        return clamp(
            (stratum.to(F64) + uniform(x.word)) / points.to(F64), _LEAST_UNIFORM, 1 - _LEAST_UNIFORM
        )


def _uniforms_of(plan: Plan, stream_state: np.ndarray, position: int, coordinates: int) -> Uniforms:
    """Return the `Uniforms` that a plan draws, with one position an element from `position` on."""

    def uniforms(start: int, stop: int) -> np.ndarray:
        u = np.empty((stop - start, coordinates))
        plan.replace(serial=True).fill_at(stream_state, position + start * coordinates, u)
        return u

    return uniforms


def _independent(
    stream_state: np.ndarray, position: int, points: int, coordinates: int
) -> Uniforms:
    return _uniforms_of(Plan(StandardUniform()), stream_state, position, coordinates)


def _antithetic(stream_state: np.ndarray, position: int, points: int, coordinates: int) -> Uniforms:
    """Return `Uniforms` in which each odd-numbered point is 1 minus the point before it.

    A chunk must start at an even point.
    """
    independent = _independent(stream_state, position, points, coordinates)

    def uniforms(start: int, stop: int) -> np.ndarray:
        u = independent(start, stop)
        np.subtract(1, u[:-1:2], out=u[1::2])
        return u

    return uniforms


def _stratified(stream_state: np.ndarray, position: int, points: int, coordinates: int) -> Uniforms:
    # The network must cover `points - 1`, and has at least 16 values. `signed` wraps to int64.
    half_bits = max(2, ((points - 1).bit_length() + 1) // 2)
    plan = Plan(_Stratified(), (signed(position), points, coordinates, half_bits), cost=50)
    return _uniforms_of(plan, stream_state, position, coordinates)


def _sobol(stream_state: np.ndarray, position: int, points: int, coordinates: int) -> Uniforms:
    """Return `Uniforms` from SciPy's scrambled Sobol sequence, seeded from the first position.

    The chunks must be asked for in order, and all but the last must have a power of two of points.
    """
    from scipy.stats import qmc

    if coordinates > _SOBOL_DIMENSIONS:
        raise ValueError(
            f"scheme='sobol' takes at most {_SOBOL_DIMENSIONS} coordinates a point, "
            f"got {coordinates}"
        )
    seed = np.empty(1, np.uint64)
    Plan(_PrivateWord()).fill_at(stream_state, position, seed)
    engine = qmc.Sobol(coordinates, bits=52, rng=np.random.default_rng(seed))

    def uniforms(start: int, stop: int) -> np.ndarray:
        count = stop - start
        if start == 0:  # SciPy warns unless its first call is for a power of two.
            count = 1 << (count - 1).bit_length()
        # The shift turns multiples of 2**-52 into the values that the stream's uniforms take.
        return engine.random(count)[: stop - start] + _LEAST_UNIFORM

    return uniforms


SCHEMES = {
    "iid": _independent,
    "antithetic": _antithetic,
    "stratified": _stratified,
    "sobol": _sobol,
}
_SEQUENTIAL = {"sobol"}  # These schemes must be asked for their chunks in order.


def _points_per_chunk(coordinates: int, cost: float) -> int:
    """Return the number of points in a chunk.

    It is a power of two, as Sobol points need, and at least 2, so that antithetic pairs stay
    together.
    """
    elements = int(min(_CHUNK_ELEMENTS, _CHUNK_NANOSECONDS / cost))
    return 1 << max(1, (elements // coordinates).bit_length() - 1)


def draw_points(
    scheme: str,
    stream_state: np.ndarray,
    count: int,
    coordinates: int,
    cost: float,
    transform: Callable[[np.ndarray, int], None],
    *,
    serial: bool = False,
) -> None:
    """Take `count` positions, and call `transform(u, first_point)` for each chunk of points.

    `count` is the number of elements, and `u` has the shape `(points in the chunk, coordinates)`.
    `cost` is a rough time that `transform` takes for an element, in nanoseconds. It may be called
    from several threads and in any order, unless `serial` is set.
    """
    if count == 0:
        return
    points = count // coordinates
    in_order = serial or scheme in _SEQUENTIAL
    # The 2 is a rough time to make an element's uniform, in nanoseconds.
    workers = 1 if in_order else thread_count(requested_threads(stream_state), count * (cost + 2))
    with reserved(stream_state, count) as position:
        uniforms = SCHEMES[scheme](stream_state, position, points, coordinates)

        def work(start: int, stop: int) -> None:
            transform(uniforms(start, stop), start)

        run_in_chunks(
            work, points, _points_per_chunk(coordinates, cost), min(workers, _MOST_WORKERS)
        )
