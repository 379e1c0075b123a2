"""Copies and pickles of users' subclasses of the public classes."""

import copy
import pickle
import threading

import numpy as np
import pytest
from numba import typeof
from numpy.testing import assert_array_equal

import fastinv as fi

ARGUMENTS = {
    "Bernoulli": (0.3,),
    "Beta": (2, 3),
    "Binomial": (9, 0.3),
    "Discrete": ([1, 2, 3], [5, 4, 6]),
    "Distribution": (),
    "Empirical": ([1.0, 4, 2],),
    "F": (3, 4),
    "GaussianCopula": ([[1, 0.5], [0.5, 1]], [fi.Normal(), fi.Normal()]),
    "Geometric": (0.3,),
    "Histogram": ([1, 2], [0, 1, 2]),
    "Hypergeometric": (9, 7, 4),
    "JointTable": ([[1, 2], [3, 4]],),
    "LogSeries": (0.3,),
    "Mixture": ([fi.Normal(), fi.Normal(3)], [1, 2]),
    "MultivariateNormal": ([0, 1], [[1, 0.5], [0.5, 1]]),
    "NegativeBinomial": (3, 0.4),
    "Tabulated": ([0, 1, 2], [1, 3, 2]),
    "Triangular": (0, 1, 3),
    "Uniform": (0, 2),
}
CLASSES = {name: cls for name in fi.__all__ if isinstance(cls := getattr(fi, name), type)}
CLASSES["RandomState"] = fi.random.RandomState
STREAMS = ["BitGenerator", "Generator", "RandomState"]


def pickled(value):
    return pickle.loads(pickle.dumps(value))


every_way = pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, pickled])


def subclass_of(name):
    class Subclass(CLASSES[name]):
        __slots__ = ("__dict__", "_slot") if name in STREAMS[:2] else ("_slot",)

        def __init__(self, *, note):
            super().__init__(*ARGUMENTS.get(name, (2,)))
            self._note, self._slot, self._itself = note, 7, self

    Subclass.__qualname__ = Subclass.__name__ = f"My{name}"
    return Subclass


globals().update({f"My{name}": subclass_of(name) for name in CLASSES})


def draws(source):
    if isinstance(source, fi.BitGenerator):
        return source.random_raw(3)
    return source.random(3) if hasattr(source, "random") else source.sample(3, rng=1)


@pytest.mark.parametrize("name", CLASSES)
def test_a_copy_is_of_the_subclass_and_has_its_attributes(name):
    original = globals()[f"My{name}"](note=["a"])
    if name != "Distribution":
        draws(original)  # which fills caches that must stay behind
        if isinstance(original, fi.Distribution):
            typeof(original), original.mean()
    assert original.__reduce__()[2].keys() == {"_note", "_slot", "_itself"}
    shallow, *deep = copies = copy.copy(original), copy.deepcopy(original), pickled(original)
    for each in copies:
        assert (type(each), each._note, each._slot) == (type(original), ["a"], 7)
    assert shallow._note is original._note and shallow._itself is original
    assert all(each._note is not original._note and each._itself is each for each in deep)
    if name != "Distribution":
        expected = draws(original)
        for each in copies:
            assert_array_equal(draws(each), expected)


class Locked:
    def __init__(self):
        super().__init__(1)
        self._lock_of_mine, self._count = threading.Lock(), 3

    def __getstate__(self):
        return {name: value for name, value in vars(self).items() if name != "_lock_of_mine"}

    def __setstate__(self, state):
        vars(self).update(state, _lock_of_mine="new")


class LockedNormal(Locked, fi.Normal):
    pass


class LockedGenerator(Locked, fi.Generator):
    pass


@every_way
@pytest.mark.parametrize("cls", [LockedNormal, LockedGenerator])
def test_a_subclass_may_choose_its_state(cls, duplicate):
    draws(original := cls())
    made = duplicate(original)
    assert (type(made), made._lock_of_mine, made._count) == (cls, "new", 3)
    assert_array_equal(draws(made), draws(original))


@every_way
@pytest.mark.parametrize("holder", [fi.Generator, fi.random.RandomState])
def test_a_generator_keeps_the_subclass_of_its_bit_generator(holder, duplicate):
    bits = globals()["MyBitGenerator"](note="a")
    made = duplicate(original := holder(bits))
    assert type(made._bit_generator) is type(bits) and made._bit_generator._note == "a"
    assert_array_equal(draws(made), draws(original))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, pickled])
@pytest.mark.parametrize("order", [1, -1])
def test_subclasses_that_are_copied_together_share_a_stream(order, duplicate):
    bits, rng = globals()["MyBitGenerator"](note="a"), globals()["MyGenerator"](note="b")
    for pair in [(fi.Generator(bits), bits), (rng, rng.bit_generator)]:
        first, second = duplicate(pair[::order])[::order]
        assert (type(first), type(second)) == tuple(map(type, pair))
        assert first.bit_generator is second


def test_our_own_classes_name_no_class_and_numpys_states_still_load():
    assert fi.Normal(1, 2).__reduce__()[1:] == (("Normal", 1, {"loc": 1, "scale": 2}),)
    state = globals()["MyRandomState"](note="a")
    saved, expected = state.__getstate__(), state.random(3)
    state.__setstate__(saved)
    assert np.array_equal(state.random(3), expected)
