"""Branches and loops inside formulas."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .lanes import Lanes, align, constant, emitter, where


class Variable:
    """Lanes that branches and loops may overwrite. LLVM keeps them in registers."""

    def __init__(self, initial: Any, width: int = 1, *, is_set_here: bool = True) -> None:
        """Unless it `is_set_here`, it is zero when the function starts, and keeps its value."""
        (self._initial,) = align(initial, width=width)
        vector = self._initial.value.type
        with emitter.builder.goto_entry_block():
            self._slot = emitter.builder.alloca(vector)
            emitter.builder.store(vector(None), self._slot)
        self._pass = emitter.current_pass
        if is_set_here:
            self.set(self._initial)

    def get(self) -> Lanes:
        assert self._pass in (None, emitter.current_pass), "a Variable cannot cross a split_loop"
        return Lanes(emitter.builder.load(self._slot))

    def set(self, value: Any) -> None:
        emitter.builder.store(align(value, self._initial)[0].value, self._slot)


@contextmanager
def _nested() -> Iterator[None]:
    emitter.depth += 1
    yield
    emitter.depth -= 1


unsplit = _nested  # `with unsplit():` keeps a formula in one pass, so that its `Variable`s last


@contextmanager
def when_any(mask: Lanes, *, likely: bool | None = False) -> Iterator[None]:
    """`with when_any(mask):` runs its body if any lane is set."""
    with emitter.builder.if_then(mask.any().scalar(), likely=likely), _nested():
        yield


@contextmanager
def branches(mask: Lanes, *, likely: bool | None = None) -> Iterator[Any]:
    """`with branches(mask) as (any_set, none_set):`, and then a `with` for each of the two."""
    with emitter.builder.if_else(mask.any().scalar(), likely=likely) as arms, _nested():
        yield arms


class Exit:
    """`with exit:` is a block that `exit.take_if` can leave early, from any depth."""

    def __enter__(self) -> None:
        self._after = emitter.builder.append_basic_block("exit")

    def take_if(self, mask: Lanes) -> None:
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
    """`where` over tuples, skipping a case that no lane is in. Each case runs on all the lanes."""
    loop = emitter.current_pass
    if loop and loop.depth == emitter.depth and mask.width == 1 and width == loop.step:
        return loop.by_cases(mask, (if_true, if_false), width)
    results: list[Variable] = []

    def keep(values: tuple[Lanes, ...], chosen: Lanes | None = None) -> None:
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
            with when_any(chosen, likely=None):
                keep(compute(), chosen)
    return tuple(result.get() for result in results)


def where_rare(
    value: Any, mask: Lanes, rare: Callable[[], Any], *, likely: bool | None = False
) -> Any:
    """`where(mask, rare(), value)`, skipping `rare` when no lane needs it."""
    result = Variable(value, mask.width)
    with when_any(mask, likely=likely):
        result.set(where(mask, rare(), value))
    return result.get()


def either(mask: Lanes, general: Callable[[], Lanes], usual: Callable[[], Lanes]) -> Lanes:
    """`general()` if any lane is set, and else `usual()`, with which it must agree on the others.

    Unlike `where_rare`, this leaves the usual way no registers to save for the other.
    """
    result = Variable(0.0, mask.width)
    with branches(mask, likely=False) as arms:
        for arm, compute in zip(arms, (general, usual), strict=True):
            with arm:
                result.set(compute())
    return result.get()


@contextmanager
def while_any(condition: Callable[[], Lanes]) -> Iterator[None]:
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
    """`with for_range(stop, step) as i:` is `for i in range(0, stop, step):`."""
    index = Variable(0)
    with while_any(lambda: index.get() < stop):
        yield index.get()
        index.set(index.get() + step)
