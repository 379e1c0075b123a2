"""Branches, loops and mutable variables for traced formulas.

A formula runs at compile time, so Python's `if` and `while` decide only which instructions are
emitted. The context managers here emit branches that are taken at run time. Python runs the body of
each exactly once, to emit it.

A *mask* is `Lanes` of booleans. All lanes of a vector take the same branch, so a branch tests
whether any lane of a mask is set, and its body computes on all lanes. Lanes computed in a body do
not exist after it: pass them out through a `Variable`. The argument `likely` is a hint for laying
out the code: True or False if the branch is usually or seldom taken, and None for no hint.

`Lanes` are the SIMD values of a *traced formula*, a Python function that runs at compile time and
emits instructions (see `lanes.py`). A *tile* is the elements that a kernel handles at once, and a
*pass* is one loop over them, which `split_loop` ends (see `passes.py`).
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .lanes import Lanes, as_lanes, constant, emitter, trailing_zeros, where


class Variable:
    """Lanes that branches and loops may overwrite.

    It is a slot on the stack, which LLVM's optimizer turns into registers.
    """

    def __init__(self, initial: Any, width: int = 1, *, is_set_here: bool = True) -> None:
        """Make a variable of at least `width` lanes, and assign `initial` to it.

        If `is_set_here` is false, `initial` gives only the type. The variable is then zero when the
        compiled function starts, and keeps its value from one iteration of an enclosing loop to the
        next.
        """
        (self._initial,) = as_lanes(initial, width=width)
        vector = self._initial.value.type
        with emitter.builder.goto_entry_block():
            self._slot = emitter.builder.alloca(vector)
            # llvmlite's `type(None)` is that type's zero.
            emitter.builder.store(vector(None), self._slot)
        self._pass = emitter.current_pass
        if is_set_here:
            self.set(self._initial)

    def get(self) -> Lanes:
        assert self._pass in (None, emitter.current_pass), "a Variable cannot cross a split_loop"
        return Lanes(emitter.builder.load(self._slot))

    def set(self, value: Any) -> None:
        emitter.builder.store(as_lanes(value, self._initial)[0].value, self._slot)


@contextmanager
def _nested() -> Iterator[None]:
    """Count the body as one level deeper, where `passes.split_loop` does nothing."""
    emitter.depth += 1
    yield
    emitter.depth -= 1


# `with unsplit():` disables `split_loop` in its body, so that `Variable`s there stay valid.
unsplit = _nested


@contextmanager
def when_any(mask: Lanes, *, likely: bool | None = False) -> Iterator[None]:
    """Run the body of the `with` statement if any lane of the mask is set."""
    with emitter.builder.if_then(mask.any().scalar(), likely=likely), _nested():
        yield


@contextmanager
def branches(mask: Lanes, *, likely: bool | None = None) -> Iterator[Any]:
    """Emit an if-else on whether any lane of the mask is set.

    with branches(mask) as (any_set, none_set): with any_set: ... with none_set: ...
    """
    with emitter.builder.if_else(mask.any().scalar(), likely=likely) as arms, _nested():
        yield arms


class Exit:
    """A block, entered by `with`, that `take_if` can leave early from any depth."""

    def __enter__(self) -> None:
        self._after = emitter.builder.append_basic_block("exit")

    def take_if(self, mask: Lanes) -> None:
        """Jump to the end of the block if any lane of the mask is set."""
        with when_any(mask):
            emitter.builder.branch(self._after)

    def __exit__(self, *error: object) -> None:
        emitter.builder.branch(self._after)
        emitter.builder.position_at_end(self._after)


def by_cases(
    mask: Lanes,
    if_true: Callable[[], tuple[Lanes, ...]],
    if_false: Callable[[], tuple[Lanes, ...]],
    width: int,
) -> Any:
    """Return `if_true()` where the mask is set and `if_false()` elsewhere.

    Both return tuples of lanes of the same kinds, and the results have `width` lanes. A case that
    no lane needs is skipped. Otherwise it runs on all lanes, so it must be safe for the other
    case's inputs.
    """
    loop = emitter.current_pass
    # A single-lane mask holds for the whole tile, so the branch can go outside the tile's loop.
    if loop and loop.depth == emitter.depth and mask.width == 1 and width == loop.step:
        return loop.by_cases(mask, (if_true, if_false), width)
    results: list[Variable] = []

    def keep(values: tuple[Lanes, ...], chosen: Lanes | None = None) -> None:
        """Store one case's values in the results, in the `chosen` lanes or else in all."""
        if not results:
            results.extend(Variable(constant(0, x.kind, width), is_set_here=False) for x in values)
        for result, value in zip(results, values, strict=True):
            result.set(value if chosen is None else where(chosen, value, result.get()))

    if mask.width == 1:
        with branches(mask) as arms:
            for arm, compute in zip(arms, (if_true, if_false), strict=True):
                with arm:
                    keep(compute())
    else:
        for chosen, compute in ((mask, if_true), (~mask, if_false)):
            wanted = chosen & wanted_lanes(chosen.width)
            with when_any(wanted, likely=None), _wanting(wanted):
                keep(compute(), chosen)
    return tuple(result.get() for result in results)


@contextmanager
def _wanting(mask: Lanes) -> Iterator[None]:
    outer, emitter.wanted = emitter.wanted, mask
    try:
        yield
    finally:
        emitter.wanted = outer


def wanted_lanes(width: int) -> Lanes:
    """Return the mask of the lanes whose results the enclosing `by_cases` will keep.

    At least one is set. Work that is done a lane at a time can skip the others.
    """
    mask = emitter.wanted
    return mask if mask is not None and mask.width == width else constant(True, width=width)


def where_rare(
    value: Any, mask: Lanes, rare: Callable[[], Any], *, likely: bool | None = False
) -> Any:
    """Return `where(mask, rare(), value)`, but skip `rare` when no lane needs it.

    `likely` is LLVM's branch hint, for the few callers whose second case is costly but not rare.
    """
    result = Variable(value, mask.width)
    with when_any(mask, likely=likely):
        result.set(where(mask, rare(), value))
    return result.get()


def either(mask: Lanes, general: Callable[[], Lanes], usual: Callable[[], Lanes]) -> Lanes:
    """Return `general()` if any lane of the mask is set, and otherwise `usual()`.

    Both return float64. They must give the same bits in lanes that are not set, or a result would
    depend on its neighbours. Unlike `where_rare`, this branches before any work, so the usual path
    need not keep its inputs in registers for the other.
    """
    result = Variable(0.0, mask.width)
    with branches(mask, likely=False) as arms:
        for arm, compute in zip(arms, (general, usual), strict=True):
            with arm:
                result.set(compute())
    return result.get()


@contextmanager
def while_any(condition: Callable[[], Lanes]) -> Iterator[None]:
    """Repeat the body of the `with` statement while any lane of `condition()` is set."""
    builder = emitter.builder
    test, body, done = (builder.append_basic_block(name) for name in ("test", "body", "done"))
    builder.branch(test)
    builder.position_at_end(test)
    with _nested():
        builder.cbranch(condition().any().scalar(), body, done)
        builder.position_at_end(body)
        yield
    builder.branch(test)
    builder.position_at_end(done)


@contextmanager
def for_range(stop: Any, step: int = 1) -> Iterator[Lanes]:
    """Emit `for i in range(0, stop, step):`, written as `with for_range(stop, step) as i:`."""
    index = Variable(0)
    with while_any(lambda: index.get() < stop):
        yield index.get()
        index.set(index.get() + step)


@contextmanager
def for_each_set(bits: Lanes) -> Iterator[Lanes]:
    """Emit a loop over the indices of the set bits of a single integer lane, from the lowest up."""
    left = Variable(bits)
    with while_any(lambda: left.get() != 0):
        yield trailing_zeros(left.get())
        left.set(left.get() & (left.get() - 1))  # This clears the lowest set bit.
