"""The stream's two bit generators and its uniforms, as traced formulas on SIMD lanes.

Philox4x64-10 (Salmon, Moraes, Dror and Shaw, 2011) can jump to any counter, but is slow on lanes.
xoshiro256++ (Blackman and Vigna, 2021) is fast, but cannot jump cheaply. So Philox gives the
starting states of short xoshiro runs. The constants and rotations are the published ones.

`Lanes` are the SIMD values of a *traced formula*, a Python function that runs at compile time and
emits instructions (see `_compiler/lanes.py`). A *word* is a 64-bit integer. A `Probability`
(`_math/simd/probability.py`) offers `u` as `lower`, `1 - u` as `upper`, and their logarithms.
"""

from collections.abc import Sequence
from enum import IntEnum

from .._compiler.control import Variable
from .._compiler.lanes import (
    F64,
    Lanes,
    as_lanes,
    fma,
    funnel_shift,
    minimum,
    rotate_left,
    where,
    wide_product,
)
from .._math.simd.elementary import bits_of
from .._math.simd.probability import LEADING_BITS, Lower

_PHILOX_ROUNDS = 10
_MULTIPLIERS = 0xD2E7470EE14C6C93, 0xCA5A826395121157
_KEY_STEPS = 0x9E3779B97F4A7C15, 0xBB67AE8584CAA73B


class Domain(IntEnum):
    """The third word of Philox's counter, which gives each use of a key independent words."""

    INVERSION = 0
    BOX_MULLER = 1
    PRIVATE = 2  # any number of further words for one draw
    SUBSTREAM = 3  # the keys of substreams
    SECOND = 4  # a position's further uniforms
    THIRD = 5


# These domains have one word for each position, and so have a cursor in a generator's state.
SEQUENTIAL = (Domain.INVERSION, Domain.BOX_MULLER, Domain.SECOND, Domain.THIRD)


def philox(key: Sequence[Lanes], first: Lanes, second: Lanes | int, domain: Domain) -> list[Lanes]:
    """Return Philox's four output words for the counter `(first, second, domain, 0)`."""
    a, b, c, d = as_lanes(first, second, domain, 0)
    key0, key1 = key
    for _ in range(_PHILOX_ROUNDS):
        high0, low0 = wide_product(a, _MULTIPLIERS[0])
        high1, low1 = wide_product(c, _MULTIPLIERS[1])
        a, b, c, d = high1 ^ b ^ key0, low1, high0 ^ d ^ key1, low0
        key0, key1 = key0 + _KEY_STEPS[0], key1 + _KEY_STEPS[1]
    return [a, b, c, d]


class Xoshiro:
    """An independent xoshiro256++ generator in each lane, whose state is four words."""

    def __init__(self, words: Sequence[Lanes]) -> None:
        self.words = [Variable(word) for word in words]

    def next(self) -> Lanes:
        """Advance every lane by one step, and return its output word."""
        a, b, c, d = (word.get() for word in self.words)
        output = rotate_left(a + d, 23) + a
        c, d = c ^ a, d ^ b
        stepped = a ^ d, b ^ c, c ^ (b << 17), rotate_left(d, 45)
        for word, value in zip(self.words, stepped, strict=True):
            word.set(value)
        return output


def uniform(word: Lanes) -> Lanes:
    """Return `((word >> 12) + 0.5) * 2**-52`, which is never 0 or 1.

    The top 52 bits become the mantissa of a double from 1 to 2, and one exact subtraction follows.
    Subtracting `1 - 2**-53` removes the 1 and adds the half step. That avoids a conversion from
    64-bit integers, which AVX2 lacks.
    """
    return funnel_shift(bits_of(1.0) >> 52, word, 52).view(F64) - (1 - 2.0**-53)


class StreamUniform(Lower):
    """The uniform `u` of a word, as the `Probability` that a quantile function takes.

    Here `1 - u` is exact, since it is the uniform of the complemented word, and so is `2u - 1`.
    That makes some forms cheaper, and changes none of their values.
    """

    _regular = True  # It is neither 0, 1 nor subnormal, so formulas may skip those cases.

    def __init__(self, word: Lanes) -> None:
        self.word = word

    @property
    def lower(self) -> Lanes:
        return uniform(self.word)  # Recomputing this costs less than storing it between loops.

    @property
    def upper(self) -> Lanes:
        return uniform(~self.word)

    @property
    def tail(self) -> Lanes:
        return minimum(1 - self.lower, self.lower)

    @property
    def scaled_product(self) -> Lanes:
        return fma(-self.centered, self.centered, 1)

    @property
    def log_upper(self) -> Lanes:
        return self._log(self.upper)

    def log_of_side(self, is_upper: Lanes) -> Lanes:
        """Return `log(1 - u)` in the lanes of `is_upper`, and `log(u)` in the others."""
        return self._log(where(is_upper, self.upper, self.lower))

    @property
    def leading_bits(self) -> Lanes:
        """The leading bits of `u`, which index a table of where to start a search."""
        return self.word.high_halves() >> (32 - LEADING_BITS)


class Slot:
    """The random input of one draw in each lane: its position, and that position's word in each
    domain.

    A formula that draws gets one of these as its first argument.
    """

    def __init__(self, words: dict[Domain, Lanes], position: Lanes, key: Sequence[Lanes]) -> None:
        self._words, self.position, self.key = words, position, key

    def word_in(self, domain: Domain) -> Lanes:
        return self._words[domain]

    @property
    def word(self) -> Lanes:
        return self.word_in(Domain.INVERSION)

    @property
    def uniform(self) -> StreamUniform:
        return StreamUniform(self.word)

    def uniform_in(self, domain: Domain) -> StreamUniform:
        """Return this position's uniform in another domain, for a draw that needs several."""
        return StreamUniform(self.word_in(domain))

    @property
    def normal(self) -> Lanes:
        """This position's standard normal by Box-Muller, whose domain holds normals in place of
        words.
        """
        return self.word_in(Domain.BOX_MULLER).view(F64)

    def private_stream(self) -> Xoshiro:
        """Return a generator of further words for this draw alone, as Knuth's Poisson method
        needs.
        """
        return Xoshiro(philox(self.key, first=self.position, second=0, domain=Domain.PRIVATE))
