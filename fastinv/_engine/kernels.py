"""The `@njit` kernels. Each is specialized on a formula and on which parameters are arrays."""

from typing import Any

from .._simd.bridge import WORDS, call, traced
from .._simd.compiler import jit, jit_holding_gil
from .._simd.control import Variable, counting, when_any, while_any
from .._simd.lanes import I64, Lanes, constant, emitter, minimum, where
from .._simd.memory import Memory
from .._simd.passes import TILE
from .._stream import cursor, state
from .._stream.bits import Slot
from .formula import Formula
from .tiles import At, apply_to_tile


@traced(WORDS)
def _new_cursor() -> Memory:
    fresh = Memory.on_stack(I64, cursor.BUFFER + TILE)
    cursor.clear(fresh)
    return fresh


@traced()
def _draw_run(
    formula: Formula,
    key: Memory,
    source: Memory,
    capacity: Lanes,
    position: Lanes,
    params: Any,
    out: Memory,
    first: Lanes,
    count: Lanes,
) -> None:
    """Fill `out[first : first + count]` from consecutive positions, a tile at a time."""
    done, key_words = Variable(0), cursor.key_of(key)

    def draw_block(here: Lanes) -> None:
        lanes = cursor.lanes_of_block(key, formula.domain, here >> 12)
        with counting(cursor.BLOCK, cursor.LANES) as start:
            index = first + done.get() + start
            out.prefetch(index + TILE // 2)
            out.store(index, formula.exact(Slot(lanes.next(), here, key_words), *params))
        done.set(done.get() + cursor.BLOCK)

    def at_a_whole_block() -> Lanes:
        starts_one = ((position + done.get()) & (cursor.BLOCK - 1)) == 0
        return starts_one & (count - done.get() > cursor.BLOCK)

    with while_any(lambda: done.get() < count):
        if formula.is_light and not any(isinstance(param, Memory) for param in params):
            with while_any(at_a_whole_block):
                draw_block(position + done.get())
        here, left = position + done.get(), count - done.get()
        with when_any(~cursor.holds(source, here), likely=None):
            wanted = where(left < state.SMALL_BUFFER, state.SMALL_BUFFER, left)
            target = Memory((out + (first + done.get())).pointer, I64)
            call(cursor.refill, key, formula.domain, source, here, wanted, capacity, target)
        words = source + (here - source.load(cursor.START) + cursor.BUFFER)
        taken = minimum(left, source.load(cursor.END) - here)

        def read(at: At, width: int) -> Slot:
            positions = at(lambda offset: here + offset + constant(list(range(width))))
            return Slot(at(lambda offset: words.load(offset, width)), positions, key_words)

        apply_to_tile(formula, read, params, out, first + done.get(), taken)
        done.set(done.get() + taken)


@traced()
def draw_next(formula: Formula, words: Memory, params: Any, out: Memory, count: Lanes) -> None:
    with when_any(count > 0, likely=True):
        position = state.check_room(words, count)
        small = count <= state.SMALL_BUFFER
        cursors = state.own_cursor(words, formula.domain).pointer, _new_cursor.inline().pointer
        source = Memory(emitter.builder.select(small.scalar(), *cursors), I64)
        capacity = where(small, state.SMALL_BUFFER, TILE)
        _draw_run.inline(formula, words, source, capacity, position, params, out, 0, count)
        state.move_to(words, position + count)


@traced(lambda formula, *_: formula.value.result)
def draw_single(formula: Formula, words: Memory, params: Any) -> Lanes:
    return formula.single(state.take_slot(words, formula.domain), *params)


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
    _draw_run(formula, key, _new_cursor(), TILE, position, params, out, 0, count)


@jit
def fill_runs(
    formula: Any, key: Any, positions: Any, runs: int, params: Any, out: Any, length: int
) -> None:
    """`length` draws from each of `positions`."""
    source = _new_cursor()
    for run in range(runs):
        _draw_run(formula, key, source, TILE, positions[run], params, out, run * length, length)


@jit
def evaluate(formula: Any, x: Any, params: Any, out: Any, count: int) -> None:
    _evaluate(formula, x, params, out, count)
