"""A cursor: the eight xoshiro lanes of one block, and a buffer of what they gave last.

In the Box-Muller domain the buffer holds the bits of standard normals rather than raw words.
"""

from typing import Any

from .._simd.bridge import traced
from .._simd.compiler import jit
from .._simd.control import counting, when_any
from .._simd.gaussian import box_muller
from .._simd.lanes import I64, Lanes, constant, minimum
from .._simd.memory import Memory, unpack
from .._simd.passes import each_pass, in_passes, offset
from .bits import Domain, Xoshiro, philox, uniform

BLOCK, LANES = 4096, 8
_GRAIN = 32  # the buffer starts and ends on multiples of this

# The words of a cursor. The lanes stand at position END, and are stale on a block's boundary.
START, COUNT, END, _LANE_WORDS = 0, 1, 2, 8
BUFFER = _LANE_WORDS + 4 * LANES
_LANE_FIELDS = range(_LANE_WORDS, BUFFER, LANES)


def clear(cursor: Memory) -> None:
    for field in (START, COUNT, END):
        cursor.store(field, constant(0))


def key_of(state: Memory) -> tuple[Lanes, Lanes]:
    return state.load(0), state.load(1)


def _seed_lanes(key: Memory, domain: Domain, block: Lanes, cursor: Memory) -> None:
    with counting(LANES) as lane:
        for field, word in zip(_LANE_FIELDS, philox(key_of(key), block, lane, domain), strict=True):
            cursor.store(lane + field, word)


def lanes_of_block(key: Memory, domain: Domain, block: Lanes) -> Xoshiro:
    cursor = Memory.on_stack(I64, BUFFER)
    _seed_lanes(key, domain, block, cursor)
    return Xoshiro([cursor.load(field, LANES) for field in _LANE_FIELDS])


def _advance(cursor: Memory, skip: Lanes, count: Lanes, target: Memory) -> None:
    lanes = Xoshiro([cursor.load(field, LANES) for field in _LANE_FIELDS])
    with counting(skip, LANES):
        lanes.next()
    with counting(count, 2 * LANES) as start:
        for step in (0, LANES):
            cursor.store(start + (BUFFER + step), lanes.next())
            target.prefetch(start + step)
    for field, word in zip(_LANE_FIELDS, lanes.words, strict=True):
        cursor.store(field, word.get())


def _to_normals(buffer: Memory, count: Lanes) -> None:
    half = _GRAIN // 2

    def uniforms(parity: int) -> Lanes:
        return each_pass(
            lambda i: uniform(unpack(buffer.load(i, half), buffer.load(i + half, half), parity))
        )

    with in_passes(count, _GRAIN):
        cosine, sine = box_muller(uniforms(0), uniforms(1))
        buffer.store(offset(), unpack(cosine, sine, 0).view(I64))
        buffer.store(offset() + half, unpack(cosine, sine, 1).view(I64))


@traced()
def _refill(
    key: Memory,
    domain: Domain,
    cursor: Memory,
    position: Lanes,
    wanted: Lanes,
    capacity: Lanes,
    target: Memory,
) -> None:
    start = position & -_GRAIN
    inside = start & (BLOCK - 1)
    end = cursor.load(END)
    with when_any(((end & (BLOCK - 1)) == 0) | inside.below(start - end), likely=None):
        _seed_lanes(key, domain, start >> 12, cursor)
        cursor.store(END, start - inside)
    count = (position - start + minimum(wanted, capacity) + (_GRAIN - 1)) & -_GRAIN
    count = minimum(minimum(count, capacity), BLOCK - inside)
    _advance(cursor, start - cursor.load(END), count, target)
    if domain is Domain.BOX_MULLER:
        _to_normals(cursor + BUFFER, count)
    cursor.store(START, start)
    # Leave out the stream's last position, so that only a slow path has to notice the end.
    cursor.store(COUNT, count - (start + count == 0).to(I64))
    cursor.store(END, start + count)


@jit
def refill(
    key: Any, domain: Any, cursor: Any, position: int, wanted: int, capacity: int, target: Any
) -> None:
    """Buffer `position` and up to `wanted` words from it on, while `target` is fetched to cache."""
    _refill(key, domain, cursor, position, wanted, capacity, target)


def holds(cursor: Memory, position: Lanes) -> Lanes:
    return (position - cursor.load(START)).below(cursor.load(COUNT))
