"""The loop of a kernel over a tile, which a formula can split into several loops (loop fission).

A *tile* is the `TILE` elements that a kernel handles at once, and a *pass* is one loop over them. A
CPU overlaps iterations only as far as it can hold their waiting instructions. So a long chain of
dependent steps leaves its units idle, and several short loops in a row run faster.

The kernel runs a formula inside `in_passes`, and the formula marks where to split:

    y = split_loop(log(x))   # for i in tile: buffer[i] = log(x[i])
    return exp(y / shape)    # for i in tile: out[i] = exp(buffer[i] / shape)

`Lanes` remember which pass computed them. When a later pass uses them, they are *spilled*: the
earlier loop gets a store to a buffer on the stack, and the later loop a load. Splitting therefore
never changes a result.

`Lanes` are the SIMD values of a *traced formula*, a Python function that runs at compile time and
emits instructions (see `lanes.py`). *Single lanes* have width 1, and a *mask* is lanes of booleans.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from llvmlite import ir

from .control import when_any
from .lanes import BOOL, I32, I64, Lanes, emitter
from .memory import Memory

# A tile of float64 takes 4 KiB, so its random words, a few buffers and its results fit in a 32 KiB
# L1 cache. A smaller tile would spread the cost of starting each loop over fewer elements.
TILE = 512
# Formulas with fewer lanes are not split. This is a heuristic: they are long and seldom used.
_MIN_SPLIT_WIDTH = 8


class _Pass:
    """One loop over the first `count` elements of a tile, `step` at a time.

    Making one starts the loop, and `close` ends it. The loop runs at least once, so later passes
    can use its single lanes without a buffer.
    """

    def __init__(self, count: Lanes, step: int) -> None:
        builder = emitter.builder
        self.count, self.step, self.depth, self.is_long = count, step, emitter.depth, False
        self._buffers: dict[Any, Memory] = {}
        before, self._first = builder.block, builder.append_basic_block("pass")
        builder.branch(self._first)
        builder.position_at_end(self._first)
        # A phi is LLVM's loop variable: 0 on entry, and on later iterations what `close` adds.
        self._index = builder.phi(I64)
        self._index.add_incoming(I64(0), before)
        self.offset = Lanes.of_scalar(self._index)

    def close(self) -> None:
        """Emit the end of the loop: advance the offset, and repeat while elements remain."""
        builder = emitter.builder
        following = self.offset + self.step
        self._index.add_incoming(following.scalar(), builder.block)
        self._last, after = builder.block, builder.append_basic_block("passed")
        builder.cbranch((following < self.count).scalar(), self._first, after)
        builder.position_at_end(after)

    def spill_pointer(self, value: Any) -> Any:
        """Return a pointer to this closed pass's `value` at the current pass's offset.

        The first request for a value adds its store to the end of this pass's body. A mask is
        stored as 32-bit integers that are 0 or -1.
        """
        builder, is_mask = emitter.builder, value.type.element == BOOL
        kept = ir.VectorType(I32, value.type.count) if is_mask else value.type
        if value not in self._buffers:
            self._buffers[value] = Memory.on_stack(kept, TILE // self.step)
            with builder.goto_block(self._last):
                stored = builder.sext(value, kept) if is_mask else value
                builder.store(stored, self._slot(self._buffers[value]), align=1)
        return emitter.current_pass._slot(self._buffers[value])

    def load_spilled(self, value: Any) -> Any:
        """Load, in the current pass, an LLVM vector that this closed pass computed."""
        loaded = emitter.builder.load(self.spill_pointer(value), align=1)
        if value.type.element == BOOL:
            return emitter.builder.icmp_signed("<", loaded, loaded.type(None))
        return loaded

    def by_cases(
        self, mask: Lanes, cases: tuple[Callable[[], tuple[Lanes, ...]], ...], width: int
    ) -> tuple[Lanes, ...]:
        """Do `control.by_cases` for a mask that is the same for the whole tile (loop unswitching).

        This pass ends, and the branch is taken once, outside any loop. Each case gets passes of its
        own, which it may split, and writes its results to buffers. A new pass after the branch
        reads them.
        """
        self.close()
        buffers: list[Memory] = []
        with emitter.builder.if_else(mask.scalar()) as arms:
            for arm, compute in zip(arms, cases, strict=True):
                with arm:
                    self.start_next()
                    values = compute()
                    kinds = [value.kind for value in values]
                    buffers = buffers or [
                        Memory.on_stack(I32 if kind == BOOL else kind, TILE) for kind in kinds
                    ]
                    for buffer, value in zip(buffers, values, strict=True):
                        kept = value._cast("sext", I32) if value.kind == BOOL else value
                        buffer.store(offset(), kept.broadcast(width))
                    emitter.current_pass.close()
        self.start_next()

        def load(buffer: Memory, kind: Any, index: Lanes) -> Lanes:
            return buffer.load(index, width) < 0 if kind == BOOL else buffer.load(index, width)

        return tuple(each_pass(partial(load, *pair)) for pair in zip(buffers, kinds, strict=True))

    def start_next(self) -> None:
        """Start another loop over the same elements, and make it the current pass."""
        emitter.current_pass = _Pass(self.count, self.step)

    def _slot(self, buffer: Memory) -> Any:
        """Return a pointer to this iteration's vector in a buffer of vectors."""
        return (buffer + self.offset // self.step).pointer


@contextmanager
def in_passes(count: Lanes, step: int) -> Iterator[None]:
    """Run the body at each `offset()` in `range(0, count, step)`, where `count <= TILE`.

    The last vector may reach past `count`, so the body must make its loads and stores safe for
    that.
    """
    with when_any(count > 0, likely=True):
        emitter.current_pass = _Pass(count, step)
        yield
        emitter.current_pass.close()
        emitter.current_pass = None


def offset() -> Lanes:
    """Return the index in the tile of the current iteration's first lane."""
    return emitter.current_pass.offset


def each_pass(load: Callable[[Lanes], Lanes]) -> Lanes:
    """Return `load(offset())`, which later passes load again instead of spilling it."""
    lanes = load(offset())
    lanes.reload = lambda: load(offset()).value
    return lanes


def _can_split(lanes: Lanes) -> bool:
    """Tell whether a pass is open, with no branch or inner loop open in it, for wide lanes."""
    current = emitter.current_pass
    return (
        current is not None and current.depth == emitter.depth and lanes.width >= _MIN_SPLIT_WIDTH
    )


def split_loop(lanes: Lanes) -> Lanes:
    """End the current pass and start another, and return `lanes` unchanged.

    All that came before is then computed for the whole tile first. This does nothing outside a
    pass, inside a branch, or if `lanes` is narrow.
    """
    if _can_split(lanes):
        emitter.current_pass.close()
        emitter.current_pass.start_next()
    return lanes


def long_chain(lanes: Lanes) -> Lanes:
    """Note for `split_loop_if_long` that this pass has many dependent steps, and return `lanes`."""
    if _can_split(lanes):
        emitter.current_pass.is_long = True
    return lanes


def split_loop_if_long(lanes: Lanes) -> Lanes:
    """Do `split_loop` if `long_chain` was called in the current pass."""
    return split_loop(lanes) if _can_split(lanes) and emitter.current_pass.is_long else lanes
