"""Making the words of consecutive positions, for kernels that draw in bulk.

The stream is divided into *blocks* of 4096 positions. Eight xoshiro generators, seeded by Philox,
fill a block in turn: position `p` is step `(p % 4096) // 8` of generator `p % 8`. A *cursor* saves
those generators' states and the position that they have reached, so that the next call need not
seed them and step forward again. It is only a cache, kept in a generator's state array.

Threads that share a generator may overwrite a cursor while another reads it. So a cursor is read
once, every count that comes from it is bounded, and words are made in the caller's own buffer.

A *domain* is one of a key's independent sequences of words (see `bits.py`), and a *window* holds
precomputed values for single draws (see `windows.py`). `Lanes` are the SIMD values of a *traced
formula*, a Python function that runs at compile time and emits instructions (see
`_compiler/lanes.py`). A `Memory` is a pointer there, and sizes count 64-bit words.
"""

from .._compiler.control import for_range, when_any
from .._compiler.functions import traced
from .._compiler.lanes import I64, Lanes, constant, where
from .._compiler.linking import call
from .._compiler.memory import Memory, unpack
from .._compiler.passes import each_pass, in_passes, offset
from .._math.simd.gaussian import box_muller
from .bits import Domain, Xoshiro, philox, uniform

# The stream's format fixes the positions in a block, and the generators, one in each SIMD lane.
BLOCK, LANES = 4096, 8
_BLOCK_BITS = BLOCK.bit_length() - 1
GRAIN = 64  # A cursor is saved only at a multiple of this, which is the length of a window.
_UNROLLED = 4 * LANES  # Each iteration writes this many words, by four steps of the generators.
_PAIRS = 16  # Box-Muller transforms this many pairs at once: two AVX-512 registers.

# A cursor is its position, padded to eight words, and then the four words of each generator.
_POSITION, SIZE = 0, 5 * LANES
_LANE_FIELDS = range(LANES, SIZE, LANES)


def clear(cursor: Memory) -> None:
    """Mark the cursor as unusable, which a position on a block's boundary does."""
    cursor.store(_POSITION, constant(0))


def key_of(state: Memory) -> tuple[Lanes, Lanes]:
    """Return the two words of the key, with which a state array begins."""
    return state.load(0), state.load(1)


def _seed_generators(state: Memory, domain: Domain, block: Lanes, cursor: Memory) -> None:
    """Set the cursor's eight generators to their states at the start of a block."""
    with for_range(LANES) as lane:
        words = philox(key_of(state), first=block, second=lane, domain=domain)
        for field, word in zip(_LANE_FIELDS, words, strict=True):
            cursor.store(lane + field, word)


def _generators_of(cursor: Memory) -> Xoshiro:
    return Xoshiro([cursor.load(field, LANES) for field in _LANE_FIELDS])


def generators_of_block(state: Memory, domain: Domain, block: Lanes) -> Xoshiro:
    """Return the eight generators at the start of a block, without touching any saved cursor."""
    cursor = Memory.on_stack(I64, SIZE)
    _seed_generators(state, domain, block, cursor)
    return _generators_of(cursor)


def _write_words(
    state: Memory,
    domain: Domain,
    cursor: Memory,
    start: Lanes,
    count: Lanes,
    buffer: Memory,
    target: Memory,
) -> None:
    """Write the words from position `start`, a multiple of `GRAIN`, to `buffer`, and move the
    cursor.

    `count` is rounded up to a multiple of 32. The cursor is saved at the last multiple of `GRAIN`
    that is reached, since the next call may start anywhere after that.
    """
    inside, saved_at = start & (BLOCK - 1), cursor.load(_POSITION)
    # The cursor helps only if it stands in the same block, at or before `start`. `below` compares
    # as unsigned, so a cursor after `start` counts as far behind it.
    needs_seeding = ((saved_at & (BLOCK - 1)) == 0) | inside.below(start - saved_at)
    with when_any(needs_seeding, likely=False):
        _seed_generators(state, domain, start >> _BLOCK_BITS, cursor)
    generators = _generators_of(cursor)
    # This steps the generators up to `start`, and discards their words.
    with for_range(where(needs_seeding, inside, start - saved_at), LANES):
        generators.next()

    def write(first: Lanes | int, length: Lanes) -> None:
        with for_range(length, _UNROLLED) as index:
            for step in range(0, _UNROLLED, LANES):
                buffer.store(first + index + step, generators.next())
                target.prefetch(first + index + step)

    whole = count & -GRAIN  # This rounds down to a multiple of GRAIN.
    write(0, whole)
    for field, word in zip(_LANE_FIELDS, generators.words, strict=True):
        cursor.store(field, word.get())
    cursor.store(_POSITION, start + whole)
    write(whole, count - whole)


def _to_normals(buffer: Memory, count: Lanes) -> None:
    """Replace each pair of words by the bits of its two Box-Muller normals.

    `unpack` gathers the even and the odd positions, and the same shuffle puts the results back.
    `in_passes` loops over the buffer, and `each_pass` loads at the loop's `offset()`.
    """

    def uniforms(parity: int) -> Lanes:
        return each_pass(
            lambda i: uniform(
                unpack(buffer.load(i, _PAIRS), buffer.load(i + _PAIRS, _PAIRS), parity)
            )
        )

    with in_passes(count, 2 * _PAIRS):
        cosine, sine = box_muller(uniforms(parity=0), uniforms(parity=1))
        buffer.store(offset(), unpack(cosine, sine, parity=0).view(I64))
        buffer.store(offset() + _PAIRS, unpack(cosine, sine, parity=1).view(I64))


@traced()
def make_words(
    state: Memory,
    domain: Domain,
    cursor: Memory,
    position: Lanes,
    count: Lanes,
    buffer: Memory,
    target: Memory,
) -> None:
    """Do the work of `read`. It is compiled once for each domain, and all kernels call it."""
    lead = position & (GRAIN - 1)
    _write_words(state, domain, cursor, position - lead, lead + count, buffer, target)
    if domain is Domain.BOX_MULLER:
        # Whole groups of pairs before `position` are never read, so they are not transformed.
        skipped = lead & (-2 * _PAIRS)
        _to_normals(buffer + skipped, lead + count - skipped)


def read(
    state: Memory,
    domain: Domain,
    cursor: Memory,
    position: Lanes,
    count: Lanes | int,
    buffer: Memory,
    target: Memory,
) -> None:
    """Write the words of `count` positions from `position`, all in one block, to `buffer`.

    The buffer starts at the multiple of `GRAIN` at or below `position`, and is filled up to a
    multiple of 32. In the Box-Muller domain the words are the bits of standard normals. Only the
    key is read from `state`. `target` is where the caller will write its results, which is
    prefetched meanwhile.
    """
    call(make_words, state, domain, cursor, position, count, buffer, target)
