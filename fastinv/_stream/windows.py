"""Single draws, served from *windows*: precomputed values of 64 consecutive positions.

A word or a logarithm costs several times less on full SIMD lanes than singly. So a generator's
state keeps a window for each function of the uniform that laws commonly start from, such as
`log(1 - u)`. A single draw looks its value up, and refills the window once in 64 positions. The
values are those of the bulk kernels, bit for bit.

Threads that share a generator cannot corrupt memory here: the index comes from the position alone,
and only finished values are ever written.

A window's *tag* is the last position that it holds, and `state.Content` defines the functions. A
*domain* is one of a key's independent sequences of words (see `bits.py`). `Lanes` are the SIMD
values of a *traced formula*, a Python function that runs at compile time and emits instructions
(see `_compiler/lanes.py`).
"""

from collections.abc import Callable

from .._compiler.control import branches, when_any
from .._compiler.functions import traced
from .._compiler.lanes import F64, I64, Lanes, constant, emitter
from .._compiler.linking import call
from .._compiler.memory import Memory
from .._compiler.passes import each_pass, in_passes, offset
from .._math.simd.gaussian import normal_quantile
from .._math.simd.probability import Probability, Upper
from . import cursor
from .bits import Domain, Slot, StreamUniform
from .state import WINDOW, Content, cursor_of, window_of

_WIDTH = 16  # A refill computes this many lanes at once: two AVX-512 registers.
_FORMULAS: dict[Content, Callable[[StreamUniform], Lanes]] = {
    Content.LOG_LOWER: lambda p: p.log_lower,
    Content.LOG_UPPER: lambda p: p.log_upper,
    Content.LOG_TAIL: lambda p: p.log_tail,
    Content.LOG_HAZARD: lambda p: p.log_hazard,
    Content.LOG_HAZARD_OF_COMPLEMENT: lambda p: p.complement.log_hazard,
    Content.NORMAL_SCORE: normal_quantile,
}


@traced()
def refill(state: Memory, domain: Domain, content: Content, position: Lanes) -> None:
    """Refill a window with the values of the 64 positions around `position`.

    The window of words is refilled too, so that a program that mixes methods makes each word once.
    """
    tag, values = window_of(state, domain, content)
    word_tag, shared = window_of(state, domain, Content.WORD)
    first, last = position & -WINDOW, position | (WINDOW - 1)
    words = Memory.on_stack(I64, WINDOW)  # No other thread can change this copy.
    with branches(word_tag.load(0) == last) as (known, unknown):
        with known:
            words.store(0, shared.load(0, WINDOW))
        with unknown:
            # Asking for one word less still fills the window, but leaves the cursor at its start,
            # from where a bulk call can go on.
            saved = cursor_of(state, domain)
            cursor.read(state, domain, saved, first, count=WINDOW - 1, buffer=words, target=words)
            shared.store(0, words.load(0, WINDOW))
    if content is not Content.WORD:
        with in_passes(constant(WINDOW), _WIDTH):
            p = StreamUniform(each_pass(lambda index: words.load(index, _WIDTH)))
            value = _FORMULAS[content](p).view(I64)
            values.store(offset(), value)
    emitter.builder.fence("release")  # Other threads must see the values before the tags.
    for moved in (word_tag, tag):
        moved.store(0, last)


class WindowSlot(Slot):
    """The random input of a single draw, whose values are looked up as a formula asks for them."""

    def __init__(self, state: Memory, position: Lanes, domains: tuple[Domain, ...]) -> None:
        super().__init__(words={}, position=position, key=cursor.key_of(state))
        self._state, self._domains, self._depth = state, domains, emitter.depth
        self._found: dict[tuple[Domain, Content], Lanes] = {}

    def look_up(self, domain: Domain, content: Content) -> Lanes:
        """Emit code that reads this position's value from a window, refilling that if need be."""
        if (domain, content) in self._found:
            return self._found[domain, content]
        tag, values = window_of(self._state, domain, content)
        with when_any(tag.load(0) != self.position | (WINDOW - 1)):
            call(refill, self._state, domain, content, self.position)
        value = values.load(self.position & (WINDOW - 1))
        if emitter.depth == self._depth:  # A value loaded inside a branch is undefined after it.
            self._found[domain, content] = value
        return value

    def word_in(self, domain: Domain) -> Lanes:
        assert domain in self._domains
        return self.look_up(domain, Content.WORD)

    @property
    def uniform(self) -> StreamUniform:
        return _WindowUniform(self)


def _from_window(content: Content) -> property:
    """Return a property that reads this function of the uniform from its window."""
    return property(lambda p: p.slot.look_up(Domain.INVERSION, content).view(F64))


class _WindowUniform(StreamUniform):
    """A single draw's uniform, whose logarithms and normal score come from windows."""

    def __init__(self, slot: WindowSlot) -> None:
        self.slot = slot

    @property
    def word(self) -> Lanes:  # type: ignore[override]
        return self.slot.word

    log_lower = _from_window(Content.LOG_LOWER)  # type: ignore[assignment]
    log_upper = _from_window(Content.LOG_UPPER)  # type: ignore[assignment]
    log_tail = _from_window(Content.LOG_TAIL)  # type: ignore[assignment]
    log_hazard = _from_window(Content.LOG_HAZARD)  # type: ignore[assignment]
    # The base version picks `log_lower` or `log_upper`, so it reads windows and takes no logarithm.
    log_of_side = Probability.log_of_side
    known_score = _from_window(Content.NORMAL_SCORE)  # type: ignore[assignment]

    @property
    def complement(self) -> Probability:
        return _WindowComplement(self)


class _WindowComplement(Upper):
    """The probability `1 - u` of a `_WindowUniform`."""

    def __init__(self, q: _WindowUniform) -> None:
        super().__init__(q)
        self.slot = q.slot

    log_hazard = _from_window(Content.LOG_HAZARD_OF_COMPLEMENT)  # type: ignore[assignment]
