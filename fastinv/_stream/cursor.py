"""A cursor: the eight xoshiro lanes of one block, and the position that they stand at.

Threads that share a generator may tear its cursors. So a cursor is read once, no count that comes
from it goes unbounded, and words are made in the caller's own buffer.
"""

from .._compiler.control import for_range, when_any
from .._compiler.functions import traced
from .._compiler.lanes import I64, Lanes, constant, where
from .._compiler.linking import call
from .._compiler.memory import Memory, unpack
from .._compiler.passes import each_pass, in_passes, offset
from .._math.simd.gaussian import box_muller
from .bits import Domain, Xoshiro, philox, uniform

BLOCK, LANES = 4096, 8
GRAIN = 64  # a cursor stands on a multiple of this, and is stale on a block's boundary
_PAIRS = 16  # that Box-Muller takes at once

_STANDS_AT, SIZE = 0, 5 * LANES
_LANE_FIELDS = range(LANES, SIZE, LANES)


def clear(cursor: Memory) -> None:
    cursor.store(_STANDS_AT, constant(0))


def key_of(state: Memory) -> tuple[Lanes, Lanes]:
    return state.load(0), state.load(1)


def _seed_lanes(key: Memory, domain: Domain, block: Lanes, cursor: Memory) -> None:
    with for_range(LANES) as lane:
        for field, word in zip(_LANE_FIELDS, philox(key_of(key), block, lane, domain), strict=True):
            cursor.store(lane + field, word)


def _lanes_of(cursor: Memory) -> Xoshiro:
    return Xoshiro([cursor.load(field, LANES) for field in _LANE_FIELDS])


def lanes_of_block(key: Memory, domain: Domain, block: Lanes) -> Xoshiro:
    cursor = Memory.on_stack(I64, SIZE)
    _seed_lanes(key, domain, block, cursor)
    return _lanes_of(cursor)


def _write_words(
    key: Memory,
    domain: Domain,
    cursor: Memory,
    start: Lanes,
    count: Lanes,
    buffer: Memory,
    target: Memory,
) -> None:
    inside, stands_at = start & (BLOCK - 1), cursor.load(_STANDS_AT)
    is_lost = ((stands_at & (BLOCK - 1)) == 0) | inside.below(start - stands_at)
    with when_any(is_lost, likely=False):
        _seed_lanes(key, domain, start >> 12, cursor)
    lanes = _lanes_of(cursor)
    with for_range(where(is_lost, inside, start - stands_at), LANES):
        lanes.next()

    def write(first: Lanes | int, length: Lanes) -> None:
        with for_range(length, 4 * LANES) as index:
            for step in range(0, 4 * LANES, LANES):
                buffer.store(first + index + step, lanes.next())
                target.prefetch(first + index + step)

    whole = count & -GRAIN
    write(0, whole)
    for field, word in zip(_LANE_FIELDS, lanes.words, strict=True):
        cursor.store(field, word.get())
    cursor.store(_STANDS_AT, start + whole)
    write(whole, count - whole)


def _to_normals(buffer: Memory, count: Lanes) -> None:
    def uniforms(parity: int) -> Lanes:
        return each_pass(
            lambda i: uniform(
                unpack(buffer.load(i, _PAIRS), buffer.load(i + _PAIRS, _PAIRS), parity)
            )
        )

    with in_passes(count, 2 * _PAIRS):
        cosine, sine = box_muller(uniforms(0), uniforms(1))
        buffer.store(offset(), unpack(cosine, sine, 0).view(I64))
        buffer.store(offset() + _PAIRS, unpack(cosine, sine, 1).view(I64))


@traced()
def make_words(
    key: Memory,
    domain: Domain,
    cursor: Memory,
    position: Lanes,
    count: Lanes,
    buffer: Memory,
    target: Memory,
) -> None:
    lead = position & (GRAIN - 1)
    _write_words(key, domain, cursor, position - lead, lead + count, buffer, target)
    if domain is Domain.BOX_MULLER:
        skipped = lead & (-2 * _PAIRS)
        _to_normals(buffer + skipped, lead + count - skipped)


def read(
    key: Memory,
    domain: Domain,
    cursor: Memory,
    position: Lanes,
    count: Lanes | int,
    buffer: Memory,
    target: Memory,
) -> None:
    """The words of `count` positions in one block, while `target` is fetched to cache.

    They are written to `buffer` from the grain's start, and up to a multiple of 32. In the
    Box-Muller domain they are the bits of standard normals.
    """
    call(make_words, key, domain, cursor, position, count, buffer, target)
