"""NumPy's older seeds and Mersenne Twister states, to and from a key and a position."""

import operator
from typing import Any

import numpy as np

_LENGTH = 624
_HEAD = 8  # words: one for programs to seed their workers with, the key, and the position
_MARK = 0x66617374  # saved states rest on it

Place = tuple[np.ndarray, int]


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


def _words_of(place: np.ndarray) -> np.ndarray:
    words = np.random.SeedSequence([_MARK, *place.tolist()]).generate_state(_LENGTH)
    words[1:_HEAD] = place
    return words


def twister_state(key: np.ndarray, position: int, seed: int) -> dict[str, Any]:
    """A state that holds the place, and that NumPy's own `RandomState` also takes."""
    place = key.astype("<u8").tobytes() + position.to_bytes(12, "little")
    words = _words_of(np.frombuffer(place, "<u4"))
    if position == 0:
        words[0] = seed % 2**32  # as in NumPy
    inner = {"key": words, "pos": _LENGTH}
    return {"bit_generator": "MT19937", "state": inner, "has_gauss": 0, "gauss": 0.0}


def place_of_state(state: Any) -> Place:
    """The place that `twister_state` saved. Any other of NumPy's states serves as a seed."""
    numpys = np.random.RandomState(0)
    numpys.set_state(state)
    checked: Any = numpys.get_state()
    _, words, index, has_gauss, _ = checked
    if np.array_equal(words[1:], _words_of(words[1:_HEAD])[1:]):
        place = words[1:_HEAD].astype("<u4").tobytes()
        return np.frombuffer(place[:16], "<u8"), int.from_bytes(place[16:], "little")
    entropy = np.append(words, np.array([index, has_gauss]).astype(np.uint32))
    return np.random.SeedSequence(entropy).generate_state(2, np.uint64), 0
