"""A loop over a tile that its body can cut into several loops.

A core overlaps only the few dozen instructions that it can hold waiting, so one long chain of
dependent steps leaves its units idle, and short loops in a row run much faster. A formula marks
the places with `split_loop`. Lanes that are used across a cut go through a buffer on the stack, so the
results are the same wherever the cuts are.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from llvmlite import ir

from .control import when_any
from .lanes import BOOL, I32, I64, Lanes, emitter
from .memory import Memory

TILE = 512  # elements; a tile's words, buffers and results stay in L1
_MIN_SPLIT_WIDTH = 8  # narrower formulas are the long, seldom used ones


class _Pass:
    """One of the loops. It runs at least once, so later ones can use its single lanes directly."""

    def __init__(self, count: Lanes, step: int) -> None:
        builder = emitter.builder
        self.count, self.step, self.depth, self.is_long = count, step, emitter.depth, False
        self._buffers: dict[Any, Memory] = {}
        before, self._first = builder.block, builder.append_basic_block("pass")
        builder.branch(self._first)
        builder.position_at_end(self._first)
        self._index = builder.phi(I64)
        self._index.add_incoming(I64(0), before)
        self.offset = Lanes.of_scalar(self._index)

    def close(self) -> None:
        builder = emitter.builder
        following = self.offset + self.step
        self._index.add_incoming(following.scalar(), builder.block)
        self._last, after = builder.block, builder.append_basic_block("passed")
        builder.cbranch((following < self.count).scalar(), self._first, after)
        builder.position_at_end(after)

    def spill_pointer(self, value: Any) -> Any:
        """A pointer, for the current pass, to a vector that this one computed."""
        builder, is_mask = emitter.builder, value.type.element == BOOL
        kept = ir.VectorType(I32, value.type.count) if is_mask else value.type
        if value not in self._buffers:
            self._buffers[value] = Memory.on_stack(kept, TILE // self.step)
            with builder.goto_block(self._last):
                stored = builder.sext(value, kept) if is_mask else value
                builder.store(stored, self._slot(self._buffers[value]), align=1)
        return emitter.current_pass._slot(self._buffers[value])

    def load_spilled(self, value: Any) -> Any:
        loaded = emitter.builder.load(self.spill_pointer(value), align=1)
        if value.type.element == BOOL:
            return emitter.builder.icmp_signed("<", loaded, loaded.type(None))
        return loaded

    def by_cases(
        self, mask: Lanes, cases: tuple[Callable[[], tuple[Lanes, ...]], ...], width: int
    ) -> tuple[Lanes, ...]:
        """For a mask that holds for the whole tile: each case gets loops of its own to cut."""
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
                        buffer.store(offset(), kept.spread(width))
                    emitter.current_pass.close()
        self.start_next()

        def load(buffer: Memory, kind: Any, index: Lanes) -> Lanes:
            return buffer.load(index, width) < 0 if kind == BOOL else buffer.load(index, width)

        return tuple(each_pass(partial(load, *pair)) for pair in zip(buffers, kinds, strict=True))

    def start_next(self) -> None:
        emitter.current_pass = _Pass(self.count, self.step)

    def _slot(self, buffer: Memory) -> Any:
        return (buffer + self.offset // self.step).pointer


@contextmanager
def in_passes(count: Lanes, step: int) -> Iterator[None]:
    """Run the body at each `offset()` of `range(0, count, step)`, for `count <= TILE`."""
    with when_any(count > 0, likely=True):
        emitter.current_pass = _Pass(count, step)
        yield
        emitter.current_pass.close()
        emitter.current_pass = None


def offset() -> Lanes:
    return emitter.current_pass.offset


def each_pass(load: Callable[[Lanes], Lanes]) -> Lanes:
    """`load(offset())`, done afresh in each pass rather than copied to a buffer."""
    lanes = load(offset())
    lanes.reload = lambda: load(offset()).value
    return lanes


def _can_split(lanes: Lanes) -> bool:
    current = emitter.current_pass
    return (
        current is not None and current.depth == emitter.depth and lanes.width >= _MIN_SPLIT_WIDTH
    )


def split_loop(lanes: Lanes) -> Lanes:
    """Compute `lanes` for the whole tile before going on. Does nothing inside a branch."""
    if _can_split(lanes):
        emitter.current_pass.close()
        emitter.current_pass.start_next()
    return lanes


def long_chain(lanes: Lanes) -> Lanes:
    """Note that `lanes` took many dependent steps, so that `split_loop_if_long` cuts."""
    if _can_split(lanes):
        emitter.current_pass.is_long = True
    return lanes


def split_loop_if_long(lanes: Lanes) -> Lanes:
    return split_loop(lanes) if _can_split(lanes) and emitter.current_pass.is_long else lanes
