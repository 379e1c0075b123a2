"""NumPy's older seeds and Mersenne Twister states, to and from a key and a position.

A saved state has MT19937's 624 words of 32 bits. This layout is a released format:

| words | content |
| --- | --- |
| 0 | the seed at position 0, and otherwise a checksum word, for programs to seed workers with |
| 1 to 4 | the key |
| 5 to 7 | the position, in 65 bits. The other 31 bits count the words of the threads' history |
| from 8 | the threads' history, if there is one, and then checksum words to the end |
"""

import operator
from typing import Any, NamedTuple

import numpy as np

_LENGTH = 624
_HEAD = 8  # The history starts at this word.
_MARK = 0x66617374  # The letters "fast" salt the checksum.


class Snapshot(NamedTuple):
    """What `get_state` saves."""

    key: np.ndarray
    position: int
    thread_history: list[int] | None = None  # from `ThreadKeys.saved`, for the global stream


def key_of_seed(seed: Any) -> np.ndarray:
    """An integer has the key that `default_rng` gives it."""
    length: tuple[int, ...] = ()
    if seed is not None and not (type(seed) is int and 0 <= seed < 2**32):
        np.random.RandomState(0).seed(seed)  # for NumPy's errors
        try:
            seed = operator.index(seed.squeeze() if hasattr(seed, "squeeze") else seed)
        except TypeError:
            seed = np.ravel(seed).astype(np.int64).tolist()
            length = (len(seed),)  # or zeros at the end would make no difference
    return np.random.SeedSequence(seed, spawn_key=length).generate_state(2, np.uint64)


def _checksum(place: np.ndarray) -> np.ndarray:
    """Return the words that fill a state, by which it is known for one of ours."""
    return np.random.SeedSequence([_MARK, *place.tolist()]).generate_state(_LENGTH)


def twister_state(snapshot: Snapshot, seed: int) -> dict[str, Any]:
    """Return a state that holds the snapshot, and that NumPy's own `RandomState` also takes."""
    key, position, history = snapshot
    place = np.frombuffer(key.astype("<u8").tobytes() + position.to_bytes(12, "little"), "<u4")
    words = _checksum(place)
    words[1:_HEAD] = place
    if position == 0:
        words[0] = seed % 2**32  # NumPy's first word is the seed too, and programs read it.
    if history:
        words[_HEAD - 1] |= len(history) << 1
        words[_HEAD : _HEAD + len(history)] = history
    inner = {"key": words, "pos": _LENGTH}
    return {"bit_generator": "MT19937", "state": inner, "has_gauss": 0, "gauss": 0.0}


def snapshot_of(state: Any) -> Snapshot:
    """Return the snapshot that `twister_state` saved. Any other MT19937 state serves as a seed."""
    numpys = np.random.RandomState(0)
    numpys.set_state(state)
    checked: Any = numpys.get_state()
    _, words, index, has_gauss, _ = checked
    place = words[1:_HEAD].astype("<u4")
    history_end = _HEAD + (int(place[-1]) >> 1)
    place[-1] &= 1
    has_room = history_end < _LENGTH // 2  # Enough words must remain to serve as a checksum.
    if has_room and np.array_equal(words[history_end:], _checksum(place)[history_end:]):
        key, position = place[:4].view("<u8"), int.from_bytes(place[4:].tobytes(), "little")
        return Snapshot(key, position, words[_HEAD:history_end].tolist())
    entropy = np.append(words, np.array([index, has_gauss]).astype(np.uint32))
    return Snapshot(np.random.SeedSequence(entropy).generate_state(2, np.uint64), 0, [])
