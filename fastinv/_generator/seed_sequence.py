"""The `SeedSequence` of a stream, recovered from its key alone.

A key is the first 128 bits that `numpy.random.SeedSequence(seed)` generates. For a seed below
2**128, NumPy computes them in three stages, on a pool of four 32-bit words:

1. Hash each word of the seed into the pool.
2. For each ordered pair of pool words, mix a hash of the first into the second.
3. Hash each pool word into the output.

Every step is an xor, a multiplication by an odd number or an addition, and can be undone modulo
2**32. So `entropy_of` can find a seed for any key, even a substream's, and no generator or pickle
has to carry one. `key_of` runs the stages forwards, for seeding in compiled code.
"""

from __future__ import annotations

import itertools
from typing import Any, TypeVar

import numpy as np

from .. import _checks as checks
from .._compiler.lanes import Lanes
from .._stored import State, Stored
from .._stream import state, stream

_Word = TypeVar("_Word", int, Lanes)

_MAX_SPAWNED = 10**6  # This arbitrary limit on one call stops a mistaken count from filling memory.
# Each jump adds this to a bit generator's count of children, so that jumped copies spawn different
# ones. A stream's 2**16 jumps then share the 2**63 child numbers equally.
CHILDREN_OF_A_JUMP = 2**47

# The rest are NumPy's constants. Its pool has four words of 32 bits.
_POOL, _MODULUS = 4, 2**32
# Each hash takes its multipliers from a geometric series, given as (first term, ratio).
_ENTROPY_HASH, _OUTPUT_HASH = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
_MIX_LEFT, _MIX_RIGHT = 0xCA01F9DD, 0x4973F715


def _xorshift(word: _Word) -> _Word:
    """Xor a 32-bit word's high half into its low half. This is its own inverse."""
    return word ^ (word >> 16)


def _constant(series: tuple[int, int], step: int) -> int:
    """Return term number `step` of the geometric series, modulo 2**32."""
    first, ratio = series
    return first * pow(ratio, step, _MODULUS) % _MODULUS


def _hash(word: _Word, series: tuple[int, int], step: int) -> _Word:
    """Hash a word as NumPy does at its use number `step` of this series."""
    return _xorshift((word ^ _constant(series, step)) * _constant(series, step + 1) % _MODULUS)


def _unhash(word: int, series: tuple[int, int], step: int) -> int:
    """Invert `_hash`."""
    inverse = pow(_constant(series, step + 1), -1, _MODULUS)
    return (_xorshift(word) * inverse % _MODULUS) ^ _constant(series, step)


def entropy_of(key: np.ndarray) -> int:
    """Return the one seed below 2**128 that gives this key."""
    halves = key.astype("<u8").view("<u4").tolist()
    pool = [_unhash(half, _OUTPUT_HASH, step) for step, half in enumerate(halves)]
    # Stage 1 has used the series' first `_POOL` steps.
    mixings = list(enumerate(itertools.permutations(range(_POOL), 2), _POOL))
    for step, (source, target) in reversed(mixings):
        mixed = _xorshift(pool[target]) + _MIX_RIGHT * _hash(pool[source], _ENTROPY_HASH, step)
        pool[target] = mixed * pow(_MIX_LEFT, -1, _MODULUS) % _MODULUS
    return sum(_unhash(word, _ENTROPY_HASH, i) * _MODULUS**i for i, word in enumerate(pool))


def key_of(seed: Lanes) -> tuple[Lanes, ...]:
    """Emit code for the two key words of a 64-bit seed. This is the inverse of `entropy_of`."""
    # The pool's last two words are zero, and `0 * seed` makes them lanes.
    halves = seed % _MODULUS, seed >> 32, 0 * seed, 0 * seed
    pool = [_hash(word, _ENTROPY_HASH, step) for step, word in enumerate(halves)]
    for step, (source, target) in enumerate(itertools.permutations(range(_POOL), 2), _POOL):
        mixed = _MIX_LEFT * pool[target] - _MIX_RIGHT * _hash(pool[source], _ENTROPY_HASH, step)
        pool[target] = _xorshift(mixed % _MODULUS)
    a, b, c, d = (_hash(word, _OUTPUT_HASH, step) for step, word in enumerate(pool))
    return a | (b << 32), c | (d << 32)


def spawned(
    stream_state: np.ndarray, count: object, source: np.random.SeedSequence | None, name: str
) -> list[np.ndarray]:
    """Return the state arrays of a stream's next `count` children.

    If the stream was seeded from a NumPy `SeedSequence`, that is its `source`, and the children are
    counted on it too, as in NumPy. Another stream from the same source then gets other children.
    `name` is what an error calls `count`.
    """
    count = checks.integer(name, count, low=0, high=_MAX_SPAWNED)
    if source is not None:
        stream_state[state.SPAWNED] = max(
            int(stream_state[state.SPAWNED]), source.n_children_spawned
        )
        source.spawn(int(stream_state[state.SPAWNED]) + count - source.n_children_spawned)
    return stream.spawn(stream_state, count)


class StreamSeedSequence(Stored, np.random.SeedSequence):
    """The `seed_seq` of a `BitGenerator`.

    Its children are the seeds of the streams that `Generator.spawn` would give. Both keep their
    count of children in the stream's state array.
    """

    def __init__(self, stream_state: np.ndarray) -> None:
        super().__init__(entropy_of(stream_state[:2]), pool_size=_POOL)
        self._stream_state = stream_state
        self._source: np.random.SeedSequence | None = None  # This is the `source` of `spawned`.

    def _state(self) -> State:
        return stream.saved(self._stream_state) | {"position": 0}

    @classmethod
    def _from_state(cls, saved: State) -> StreamSeedSequence:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        return cls(stream.restored(saved))

    @property
    def n_children_spawned(self) -> int:
        # The remainder leaves out what jumps have added.
        return int(self._stream_state[state.SPAWNED]) % CHILDREN_OF_A_JUMP

    def _spawn_streams(self, count: object, name: str = "n_children") -> list[np.ndarray]:
        return spawned(self._stream_state, count, self._source, name)

    def spawn(self, n_children: int) -> list[Any]:
        return [
            StreamSeedSequence(stream_state) for stream_state in self._spawn_streams(n_children)
        ]
