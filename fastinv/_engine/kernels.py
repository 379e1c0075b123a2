"""The `@njit` kernels. Each is specialized on a formula and on which parameters are arrays."""

from functools import partial
from typing import Any

from .._simd.bridge import WORDS, traced
from .._simd.compiler import jit, jit_holding_gil
from .._simd.control import Variable, counting, when_any, while_any
from .._simd.lanes import I64, Lanes, constant, minimum, sealed
from .._simd.memory import Memory
from .._simd.passes import TILE
from .._stream import cursor, state
from .._stream.bits import Slot
from .._stream.windows import WindowSlot
from .formula import Formula
from .tiles import At, apply_to_tile


@traced()
def _draw_run(
    formula: Formula,
    words: Memory,
    position: Lanes,
    params: Any,
    out: Memory,
    first: Lanes,
    count: Lanes,
) -> None:
    """Fill `out[first : first + count]` from consecutive positions, a tile at a time."""
    done, key = Variable(0), cursor.key_of(words)

    def draw_block(here: Lanes) -> None:
        (domain,) = formula.domains
        lanes = cursor.lanes_of_block(words, domain, here >> 12)
        with counting(cursor.BLOCK, cursor.LANES) as start:
            index = first + done.get() + start
            out.prefetch(index + TILE // 2)
            out.store(index, formula.exact(Slot({domain: lanes.next()}, here, key), *params))
        done.set(done.get() + cursor.BLOCK)

    def at_a_whole_block() -> Lanes:
        starts_one = ((position + done.get()) & (cursor.BLOCK - 1)) == 0
        return starts_one & (count - done.get() > cursor.BLOCK)

    with while_any(lambda: done.get() < count):
        if formula.is_light and not any(isinstance(param, Memory) for param in params):
            with while_any(at_a_whole_block):
                draw_block(position + done.get())
        here = position + done.get()
        room = minimum(TILE - (here & (cursor.GRAIN - 1)), (~here & (cursor.BLOCK - 1)) + 1)
        taken = minimum(count - done.get(), room)
        target = Memory((out + (first + done.get())).pointer, I64)
        tiles = {}
        for domain in formula.domains:
            source, buffer = state.cursor_of(words, domain), Memory.on_stack(I64, TILE)
            tiles[domain] = cursor.read(words, domain, source, here, taken, buffer, target)

        def read(at: At, width: int) -> Slot:
            positions = at(lambda offset: here + offset + constant(list(range(width))))
            found = {name: at(partial(tile.load, width=width)) for name, tile in tiles.items()}
            return Slot(found, positions, key)

        apply_to_tile(formula, read, params, out, first + done.get(), taken)
        done.set(done.get() + taken)


@traced()
def draw_next(formula: Formula, words: Memory, params: Any, out: Memory, count: Lanes) -> None:
    with when_any(count > 0, likely=True):
        _draw_run.inline(formula, words, state.take(words, count), params, out, 0, count)


@traced(lambda formula, *_: formula.value.result)
def draw_single(formula: Formula, words: Memory, params: Any) -> Lanes:
    slot = WindowSlot(words, state.take_one(words), formula.domains)
    return sealed(formula.single(slot, *params))


@traced(WORDS)
def _own_state(key: Memory) -> Memory:
    words = Memory.on_stack(I64, state.SIZE)
    state.start(words, cursor.key_of(key))
    return words


@traced()
def _evaluate(formula: Formula, x: Memory, params: Any, out: Memory, count: Lanes) -> None:
    with counting(count, TILE) as first:
        apply_to_tile(formula, x, params, out, first, minimum(count - first, TILE))


@jit_holding_gil
def one(formula: Any, words: Any, params: Any) -> Any:
    """The generator's next draw."""
    return draw_single(formula, words, params)


@jit_holding_gil
def fill(formula: Any, words: Any, params: Any, out: Any, count: int) -> None:
    """The generator's next `count` draws."""
    draw_next(formula, words, params, out, count)


@jit
def fill_at(formula: Any, key: Any, position: int, params: Any, out: Any, count: int) -> None:
    """The draws from `position` on. Reads the key alone, so threads can share it."""
    _draw_run(formula, _own_state(key), position, params, out, 0, count)


@jit
def fill_runs(
    formula: Any, key: Any, positions: Any, runs: int, params: Any, out: Any, length: int
) -> None:
    """`length` draws from each of `positions`."""
    words = _own_state(key)
    for run in range(runs):
        _draw_run(formula, words, positions[run], params, out, run * length, length)


@jit
def evaluate(formula: Any, x: Any, params: Any, out: Any, count: int) -> None:
    _evaluate(formula, x, params, out, count)
