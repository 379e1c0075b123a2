"""The `SeedSequence` of a stream, found from its key alone.

NumPy's hash from 128 bits of entropy to the key is one-to-one. Undoing it gives back the seed, and
gives substreams one, so no generator or pickle has to carry it. The constants are those of
`numpy.random.SeedSequence`, on which the stream's format already rests.
"""

from __future__ import annotations

import itertools
from typing import Any, TypeVar

import numpy as np

from .. import _checks as checks
from .._compiler.lanes import Lanes
from .._stored import State, Stored
from .._stream import state, stream

_MOST_SPAWNED = 10**6
CHILDREN_OF_A_JUMP = 2**47  # a jumped bit generator starts its count of children further on
_POOL, _MODULUS = 4, 2**32
_ENTROPY_HASH, _OUTPUT_HASH = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
_Word = TypeVar("_Word", int, Lanes)
_MIX_LEFT, _MIX_RIGHT = 0xCA01F9DD, 0x4973F715


def _fold(word: _Word) -> _Word:
    """Its own inverse."""
    return word ^ (word >> 16)


def _constant(series: tuple[int, int], step: int) -> int:
    first, ratio = series
    return first * pow(ratio, step, _MODULUS) % _MODULUS


def _hash(word: _Word, series: tuple[int, int], step: int) -> _Word:
    return _fold((word ^ _constant(series, step)) * _constant(series, step + 1) % _MODULUS)


def _unhash(word: int, series: tuple[int, int], step: int) -> int:
    inverse = pow(_constant(series, step + 1), -1, _MODULUS)
    return (_fold(word) * inverse % _MODULUS) ^ _constant(series, step)


def entropy_of(key: np.ndarray) -> int:
    """The one seed below 2**128 that gives this key."""
    halves = key.astype("<u8").view("<u4").tolist()
    pool = [_unhash(half, _OUTPUT_HASH, step) for step, half in enumerate(halves)]
    mixings = list(enumerate(itertools.permutations(range(_POOL), 2), _POOL))
    for step, (source, target) in reversed(mixings):
        mixed = _fold(pool[target]) + _MIX_RIGHT * _hash(pool[source], _ENTROPY_HASH, step)
        pool[target] = mixed * pow(_MIX_LEFT, -1, _MODULUS) % _MODULUS
    return sum(_unhash(word, _ENTROPY_HASH, i) * _MODULUS**i for i, word in enumerate(pool))


def key_of(seed: Lanes) -> tuple[Lanes, ...]:
    """What `entropy_of` undoes, for a seed of 64 bits in compiled code."""
    words = seed % _MODULUS, seed >> 32, 0 * seed, 0 * seed
    pool = [_hash(word, _ENTROPY_HASH, step) for step, word in enumerate(words)]
    for step, (source, target) in enumerate(itertools.permutations(range(_POOL), 2), _POOL):
        mixed = _MIX_LEFT * pool[target] - _MIX_RIGHT * _hash(pool[source], _ENTROPY_HASH, step)
        pool[target] = _fold(mixed % _MODULUS)
    a, b, c, d = (_hash(word, _OUTPUT_HASH, step) for step, word in enumerate(pool))
    return a | (b << 32), c | (d << 32)


def spawned(
    words: np.ndarray, count: object, source: np.random.SeedSequence | None, name: str
) -> list[np.ndarray]:
    """Return the states of a stream's next `count` children.

    If the stream was seeded from a `source`, they are counted on that too, as in NumPy. Another
    stream from the same source then gets other children.
    """
    count = checks.integer(name, count, 0, _MOST_SPAWNED)
    if source is not None:
        words[state.SPAWNED] = max(int(words[state.SPAWNED]), source.n_children_spawned)
        source.spawn(int(words[state.SPAWNED]) + count - source.n_children_spawned)
    return stream.spawn(words, count)


class StreamSeedSequence(Stored, np.random.SeedSequence):
    """Its children are the seeds of `Generator.spawn`'s, and the two keep one count."""

    def __init__(self, words: np.ndarray) -> None:
        super().__init__(entropy_of(words[:2]), pool_size=_POOL)
        self._stream_state = words
        self._source: np.random.SeedSequence | None = None  # as in `spawned`

    def _state(self) -> State:
        return stream.saved(self._stream_state) | {"position": 0}

    @classmethod
    def _from_state(cls, saved: State) -> StreamSeedSequence:
        return cls(stream.restored(saved))

    @property
    def n_children_spawned(self) -> int:
        return int(self._stream_state[state.SPAWNED]) % CHILDREN_OF_A_JUMP

    def _spawn_streams(self, count: object, name: str = "n_children") -> list[np.ndarray]:
        return spawned(self._stream_state, count, self._source, name)

    def spawn(self, n_children: int) -> list[Any]:
        return [StreamSeedSequence(words) for words in self._spawn_streams(n_children)]
