"""Single draws, from windows in the state that hold the coming positions' values.

A logarithm costs several times less on full lanes than singly, so a window may hold one ready.
Threads that share a generator cannot do harm here: the index comes from the position alone, and
only finished values are ever written.
"""

from collections.abc import Callable

from .._simd.bridge import Pointer, call, traced
from .._simd.compiler import jit
from .._simd.control import when_any
from .._simd.gaussian import normal_quantile
from .._simd.lanes import F64, I64, Lanes, constant, emitter
from .._simd.memory import Memory
from .._simd.passes import each_pass, in_passes, offset
from .._simd.probability import Probability, Upper
from . import cursor
from .bits import Domain, Slot, StreamUniform
from .state import WINDOW, Form, cursor_of, window_of

_WIDTH = 16
_FORMULAS: dict[Form, Callable[[StreamUniform], Lanes]] = {
    Form.WORD: lambda p: p.word,
    Form.LOG_LOWER: lambda p: p.log_lower,
    Form.LOG_UPPER: lambda p: p.log_upper,
    Form.LOG_TAIL: lambda p: p.log_tail,
    Form.LOG_HAZARD: lambda p: p.log_hazard,
    Form.LOG_HAZARD_OF_COMPLEMENT: lambda p: p.complement.log_hazard,
    Form.NORMAL_SCORE: normal_quantile,
}


@traced()
def _move(state: Memory, domain: Domain, form: Form, position: Lanes) -> None:
    tag, values = window_of(state, domain, form)
    first, words = position & -WINDOW, Memory.on_stack(I64, WINDOW)
    # One short of the window leaves the cursor at its start, where a call with a size may need it.
    cursor.read(state, domain, cursor_of(state, domain), first, WINDOW - 1, words, words)
    with in_passes(constant(WINDOW), _WIDTH):
        p = StreamUniform(each_pass(lambda index: words.load(index, _WIDTH)))
        value = _FORMULAS[form](p).view(I64)
        values.store(offset(), value)
    emitter.builder.fence("release")
    tag.store(0, position | (WINDOW - 1))


@jit
def move(state: Pointer, domain: Domain, form: Form, position: int) -> None:
    _move(state, domain, form, position)


class WindowSlot(Slot):
    """One position, whose values are looked up as a formula asks for them."""

    def __init__(self, state: Memory, position: Lanes, domains: tuple[Domain, ...]) -> None:
        super().__init__({}, position, cursor.key_of(state))
        self._state, self._domains, self._depth = state, domains, emitter.depth
        self._found: dict[tuple[Domain, Form], Lanes] = {}

    def look_up(self, domain: Domain, form: Form) -> Lanes:
        if (domain, form) in self._found:
            return self._found[domain, form]
        tag, values = window_of(self._state, domain, form)
        with when_any(tag.load(0) != self.position | (WINDOW - 1)):
            call(move, self._state, domain, form, self.position)
        value = values.load(self.position & (WINDOW - 1))
        if emitter.depth == self._depth:  # one found inside a branch is not known after it
            self._found[domain, form] = value
        return value

    def word_in(self, domain: Domain) -> Lanes:
        assert domain in self._domains
        return self.look_up(domain, Form.WORD)

    @property
    def uniform(self) -> StreamUniform:
        return _WindowUniform(self)


def _ready(form: Form) -> property:
    return property(lambda p: p.slot.look_up(Domain.INVERSION, form).view(F64))


class _WindowUniform(StreamUniform):
    def __init__(self, slot: WindowSlot) -> None:
        self.slot = slot

    @property
    def word(self) -> Lanes:  # type: ignore[override]
        return self.slot.word

    log_lower = _ready(Form.LOG_LOWER)  # type: ignore[assignment]
    log_upper = _ready(Form.LOG_UPPER)  # type: ignore[assignment]
    log_tail = _ready(Form.LOG_TAIL)  # type: ignore[assignment]
    log_hazard = _ready(Form.LOG_HAZARD)  # type: ignore[assignment]
    known_score = _ready(Form.NORMAL_SCORE)  # type: ignore[assignment]

    @property
    def complement(self) -> Probability:
        return _WindowComplement(self)


class _WindowComplement(Upper):
    def __init__(self, q: _WindowUniform) -> None:
        super().__init__(q)
        self.slot = q.slot

    log_hazard = _ready(Form.LOG_HAZARD_OF_COMPLEMENT)  # type: ignore[assignment]
