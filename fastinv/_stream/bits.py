"""The bit generators of the stream, on lanes.

Philox4x64-10 is by Salmon, Moraes, Dror and Shaw; xoshiro256++ by Blackman and Vigna.
"""

from collections.abc import Sequence
from enum import IntEnum

from .._compiler.control import Variable
from .._compiler.lanes import F64, Lanes, align, rotate_left, where, wide_product
from .._math.simd.elementary import bits_of
from .._math.simd.probability import LEADING_BITS, Lower

_MULTIPLIERS = 0xD2E7470EE14C6C93, 0xCA5A826395121157
_KEY_STEPS = 0x9E3779B97F4A7C15, 0xBB67AE8584CAA73B


class Domain(IntEnum):
    """Keeps the methods independent of each other when calls are interleaved."""

    INVERSION = 0
    BOX_MULLER = 1
    PRIVATE = 2
    SUBSTREAM = 3
    SECOND = 4  # a position's further uniforms
    THIRD = 5


# Those with one word a position.
SEQUENTIAL = (Domain.INVERSION, Domain.BOX_MULLER, Domain.SECOND, Domain.THIRD)


def philox(key: Sequence[Lanes], first: Lanes, second: Lanes | int, domain: Domain) -> list[Lanes]:
    """The four words for the counter `(first, second, domain, 0)`."""
    a, b, c, d = align(first, second, domain, 0)
    key0, key1 = key
    for _ in range(10):
        high0, low0 = wide_product(a, _MULTIPLIERS[0])
        high1, low1 = wide_product(c, _MULTIPLIERS[1])
        a, b, c, d = high1 ^ b ^ key0, low1, high0 ^ d ^ key1, low0
        key0, key1 = key0 + _KEY_STEPS[0], key1 + _KEY_STEPS[1]
    return [a, b, c, d]


class Xoshiro:
    """One xoshiro256++ generator a lane."""

    def __init__(self, words: Sequence[Lanes]) -> None:
        self.words = [Variable(word) for word in words]

    def next(self) -> Lanes:
        a, b, c, d = (word.get() for word in self.words)
        output = rotate_left(a + d, 23) + a
        c, d = c ^ a, d ^ b
        stepped = a ^ d, b ^ c, c ^ (b << 17), rotate_left(d, 45)
        for word, value in zip(self.words, stepped, strict=True):
            word.set(value)
        return output


def uniform(word: Lanes) -> Lanes:
    """`((word >> 12) + 0.5) * 2**-52`, exactly, without an integer conversion."""
    return ((word >> 12) | bits_of(1.0)).view(F64) - (1 - 2.0**-53)


class StreamUniform(Lower):
    """The `u` of a word. `1 - u` is exact, which makes some forms cheaper but no different."""

    _regular = True

    def __init__(self, word: Lanes) -> None:
        self.word = word

    @property
    def lower(self) -> Lanes:
        return uniform(self.word)  # cheaper to repeat in each pass than to carry

    @property
    def upper(self) -> Lanes:
        return uniform(~self.word)

    @property
    def log_upper(self) -> Lanes:
        return self._log(self.upper)

    def log_of_side(self, is_upper: Lanes) -> Lanes:
        return self._log(where(is_upper, self.upper, self.lower))

    @property
    def leading_bits(self) -> Lanes:
        return self.word.high_halves() >> (32 - LEADING_BITS)


class Slot:
    """All that a draw may depend on: its position, and that position's word in each domain."""

    def __init__(self, words: dict[Domain, Lanes], position: Lanes, key: Sequence[Lanes]) -> None:
        self._stream_state, self.position, self.key = words, position, key

    def word_in(self, domain: Domain) -> Lanes:
        return self._stream_state[domain]

    @property
    def word(self) -> Lanes:
        return self.word_in(Domain.INVERSION)

    @property
    def uniform(self) -> StreamUniform:
        return StreamUniform(self.word)

    def uniform_in(self, domain: Domain) -> StreamUniform:
        return StreamUniform(self.word_in(domain))

    @property
    def normal(self) -> Lanes:
        """Box-Muller's standard normal."""
        return self.word_in(Domain.BOX_MULLER).view(F64)

    def private_stream(self) -> Xoshiro:
        """As many further words as this one draw needs."""
        return Xoshiro(philox(self.key, self.position, 0, Domain.PRIVATE))
