"""Converting NumPy's legacy seeds and Mersenne Twister states to and from a key and a position.

Programs expect `get_state` to return an MT19937 state, so ours are packed into one, and a checksum
tells them from NumPy's own.

A saved state has MT19937's 624 words of 32 bits. This layout is a released format:

| words | content |
| --- | --- |
| 0 | the seed at position 0, and otherwise a checksum word, for programs to seed workers with |
| 1 to 4 | the key |
| 5 to 7 | the position, in 65 bits. The other 31 bits count the words of the threads' history |
| from 8 | the threads' history, if there is one, and then checksum words to the end |

The *threads' history* is what compiled code's threads derive their keys from (`thread_keys.py`).
"""

import operator
from typing import Any, NamedTuple

import numpy as np

_LENGTH = 624  # MT19937 has this many words.
_HISTORY_START = 8
_SALT = 0x66617374  # The letters "fast" salt the checksum.


class Snapshot(NamedTuple):
    """What `get_state` saves."""

    key: np.ndarray
    position: int
    thread_history: list[int] | None = None  # Only the global stream has one: `ThreadKeys.saved`.


def key_of_seed(seed: Any) -> np.ndarray:
    """Return the key for a legacy seed. An integer has the key that `default_rng` gives it."""
    length: tuple[int, ...] = ()
    if seed is not None and not (type(seed) is int and 0 <= seed < 2**32):
        np.random.RandomState(0).seed(seed)  # This raises NumPy's error for a bad seed.
        try:
            seed = operator.index(seed.squeeze() if hasattr(seed, "squeeze") else seed)
        except TypeError:
            seed = np.ravel(seed).astype(np.int64).tolist()
            length = (len(seed),)  # Without this, trailing zeros would not change the key.
    return np.random.SeedSequence(seed, spawn_key=length).generate_state(2, np.uint64)


def _checksum(packed: np.ndarray) -> np.ndarray:
    """Return the 624 words that mark a state as ours, from its packed key and position."""
    return np.random.SeedSequence([_SALT, *packed.tolist()]).generate_state(_LENGTH)


def twister_state(snapshot: Snapshot, seed: int) -> dict[str, Any]:
    """Return a state that holds the snapshot, and that NumPy's own `RandomState` also takes."""
    key, position, history = snapshot
    # These are words 1 to 7. The position has 65 bits because it may be 2**64, the stream's end.
    packed = np.frombuffer(key.astype("<u8").tobytes() + position.to_bytes(12, "little"), "<u4")
    words = _checksum(packed)
    words[1:_HISTORY_START] = packed
    if position == 0:
        words[0] = seed % 2**32  # NumPy's first word is the seed too, and programs read it.
    if history:
        # Bit 0 of this word is the position's top bit, and the length goes above it.
        words[_HISTORY_START - 1] |= len(history) << 1
        words[_HISTORY_START : _HISTORY_START + len(history)] = history
    inner = {"key": words, "pos": _LENGTH}
    return {"bit_generator": "MT19937", "state": inner, "has_gauss": 0, "gauss": 0.0}


def snapshot_of(state: Any) -> Snapshot:
    """Return the snapshot that `twister_state` saved. Any other MT19937 state serves as a seed."""
    numpys = np.random.RandomState(0)  # The seed is overwritten at once.
    numpys.set_state(state)  # NumPy checks the state, in either of its forms.
    checked: Any = numpys.get_state()
    _, words, index, has_gauss, _ = checked
    packed = words[1:_HISTORY_START].astype("<u4")
    history_end = _HISTORY_START + (int(packed[-1]) >> 1)
    packed[-1] &= 1  # This leaves the position's top bit, without the history's length.
    has_room = history_end < _LENGTH // 2  # Enough words must remain to serve as a checksum.
    if has_room and np.array_equal(words[history_end:], _checksum(packed)[history_end:]):
        key, position = packed[:4].view("<u8"), int.from_bytes(packed[4:].tobytes(), "little")
        return Snapshot(key, position, words[_HISTORY_START:history_end].tolist())
    entropy = np.append(words, np.array([index, has_gauss]).astype(np.uint32))
    return Snapshot(
        np.random.SeedSequence(entropy).generate_state(2, np.uint64), position=0, thread_history=[]
    )
