"""Array parameters live in memory that is used again, but never while anything can still see it."""

import pickle

import numpy as np
from numpy.testing import assert_array_equal

import fastinv as fi

SIZE = 20_000


def test_a_dropped_laws_memory_serves_the_next():
    first = fi.Normal(np.zeros(SIZE)).params["loc"].ctypes.data
    elsewhere = np.ones(SIZE)  # which malloc would put there
    assert fi.Normal(elsewhere).params["loc"].ctypes.data == first != elsewhere.ctypes.data


def test_whatever_outlives_a_law_keeps_its_values():
    values = np.arange(float(SIZE))
    view = fi.Normal(values).params["loc"][5:].reshape(5, -1).T
    exported = memoryview(fi.Normal(values).params["loc"])
    part = fi.Normal(values).truncate(values)[10:20]
    copy = pickle.loads(pickle.dumps(fi.Normal(values), 5))
    others = [fi.Normal(-values).truncate(-values) for _ in range(9)]
    assert_array_equal(view.T.ravel(), values[5:])
    assert_array_equal(exported, values)
    assert_array_equal(part.support[0], values[10:20])
    assert_array_equal(copy.mean(), values)
    assert all((other.support[0] == -values).all() for other in others)
