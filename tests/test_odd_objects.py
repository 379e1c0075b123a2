"""Mocks, subclasses, quantities and other objects that are not quite what they seem."""

import abc
import gc
import inspect
import tracemalloc
from unittest.mock import Mock

import numpy as np
import pytest
from numba import TypingError, njit
from scipy.stats import qmc

import fastinv as fi


class Quantity(np.ndarray):
    """As astropy's: `float` converts a pure number, and refuses any other."""

    def __new__(cls, value, factor=None):
        quantity = np.asarray(value).view(cls)
        quantity.factor = factor
        return quantity

    def __float__(self):
        if self.factor is None:
            raise TypeError("only dimensionless quantities can be converted")
        return self.item() * self.factor


class Wrapped:
    """As pint's, which is no array."""

    def __array__(self, dtype=None, copy=None):
        return np.array(2.0)

    def __float__(self):
        return 7200.0


@pytest.mark.parametrize("mean", [Quantity(2.0, 3600.0), Quantity(2, 3600.0), Wrapped()])
def test_a_quantity_is_converted_as_numpy_converts_it(mean):
    expected = fi.default_rng(1).poisson(7200, 5).tolist()
    assert fi.default_rng(1).poisson(mean, 5).tolist() == expected
    assert fi.Poisson(mean).sample(5, rng=1).tolist() == expected
    assert fi.Normal(7200).cdf(mean) == 0.5
    assert fi.Normal(7200).truncate(mean).support[0] == (fi.Normal() + mean).mean() == 7200
    assert fi.default_rng(1).integers(mean) == fi.default_rng(1).integers(7200)


def test_a_quantity_with_units_is_refused():
    for call in (fi.default_rng(1).normal, fi.Normal):
        with pytest.raises(TypeError, match=r"loc must be a plain number.*dimensionless"):
            call(Quantity(5.0), Quantity(1.0))


class Unbuilt(fi.Generator):
    def __init__(self):
        pass


class UnbuiltNormal(fi.Normal):
    def __init__(self):
        pass


@pytest.mark.parametrize("make", [lambda: Mock(spec=fi.Generator), Unbuilt])
def test_a_generator_with_no_stream_is_refused(make):
    for call in (
        lambda rng: fi.Normal().sample(2, rng=rng),
        lambda rng: fi.UniformBall(2).sample(2, rng=rng),
        lambda rng: fi.MultivariateNormal([0], [[1]]).sample(2, rng=rng),
        njit(lambda rng: rng.random()),
        lambda rng: njit(lambda pair: pair[0].random())((rng, 1)),
    ):
        with pytest.raises((TypeError, TypingError), match=r"rng must have a stream.*super"):
            call(make())


def test_no_mock_reaches_a_pointer():
    with pytest.raises(TypeError, match="must have a stream"):
        fi.Generator(Mock(spec=fi.BitGenerator))
    for name, arguments in {
        "shuffle": [[1, 2]],
        "permutation": [3],
        "normal": [],
        "spawn": [1],
    }.items():
        with pytest.raises(TypeError):
            getattr(fi.Generator, name)(Mock(spec=fi.Generator), *arguments)
    for dist in (Mock(spec=fi.Normal), UnbuiltNormal()):
        for call in (fi.Generator.draw, njit(lambda rng, dist: rng.draw(dist))):
            with pytest.raises((TypeError, TypingError), match="its constructor has built"):
                call(fi.default_rng(1), dist)


def test_each_jump_spawns_children_of_its_own():
    def first_child(bits):
        return fi.Generator(bits).spawn(1)[0].random()

    ranks = [0, 1, 2, 65535]
    assert len({first_child(fi.BitGenerator(1).jumped(rank)) for rank in ranks}) == len(ranks)
    assert first_child(fi.BitGenerator(1).jumped(0)) == first_child(fi.BitGenerator(1))
    assert first_child(fi.BitGenerator(1).jumped().jumped()) == first_child(
        fi.BitGenerator(1).jumped(2)
    )
    engines = [qmc.Sobol(2, rng=fi.Generator(fi.BitGenerator(1).jumped(rank))) for rank in ranks]
    assert len({engine.random(1).tobytes() for engine in engines}) == len(ranks)
    assert fi.BitGenerator(1).jumped(3).seed_seq.n_children_spawned == 0


@pytest.mark.parametrize("base", [fi.Generator, fi.BitGenerator])
def test_the_children_of_a_subclass_have_its_attributes(base):
    class Logged(base):
        def __init__(self, seed=None):
            super().__init__(seed)
            self.log = []

    class Named(base):
        def __init__(self, name, seed):
            super().__init__(seed)
            self.log = [name]

    def children(parent):
        other = parent.substream(3) if base is fi.Generator else parent.jumped(2)
        return [*parent.spawn(2), other, *other.spawn(1)]

    expected = [child.random_raw() for child in children(base(1))]
    for parent in (Logged(1), Named("a", 1)):
        found = children(parent)
        assert [child.random_raw() for child in found] == expected
        assert all(type(child) is type(parent) and child.log == parent.log for child in found)
    parent = Logged(1)
    assert parent.spawn(1)[0].log is not parent.log


def test_a_generator_works_while_its_cycle_is_finalized():
    found = []

    class Owner:
        def __del__(self):
            found.append(fi.Generator(self.rng.bit_generator).random())

    owner = Owner()
    owner.rng, owner.cycle = fi.default_rng(1), owner
    del owner
    gc.collect()
    assert found == [fi.default_rng(1).random()]


def test_all_that_dir_lists_can_be_read():
    for name in fi.__all__:
        for attribute in dir(owner := getattr(fi, name)):
            getattr(owner, attribute)
    assert "rvs" not in dict(inspect.getmembers(fi.Gamma))

    class Mine(fi.Normal, abc.ABC):
        pass

    assert isinstance(Mine(), fi.Distribution)


def test_a_dtype_gives_its_own_scalar_at_any_size():
    rng = fi.default_rng(1)
    assert type(rng.integers(2)) is type(rng.integers(2, dtype=int)) is int
    for kind in (np.int64, np.longlong, np.uint64, np.ulonglong, np.int8):
        assert type(rng.integers(0, 2, dtype=kind)) is kind
        assert {rng.integers(0, 2, size, kind).dtype.type for size in (3, 10**6)} == {kind}
    for call in (rng.poisson, fi.Poisson(3).sample, lambda dtype: rng.choice(5, dtype=dtype)):
        assert type(call(dtype=np.int64)) is np.int64
    assert type(fi.Poisson(3).sample(rng=rng, dtype=np.longlong)) is np.longlong


@pytest.mark.parametrize("rows", [5, 10**6])
def test_endpoint_is_one_flag(rows):
    expected = fi.default_rng(1).integers(0, 1, (rows, 3), endpoint=True)
    assert (fi.default_rng(1).integers(0, 1, (rows, 3), endpoint=[1, 0, 1]) == expected).all()


def test_an_integer_beyond_any_double_is_refused():
    rng = fi.default_rng(1)
    for call in (rng.exponential, rng.normal, rng.poisson, fi.Exponential, fi.Normal().cdf):
        with pytest.raises(ValueError, match="must"):
            call(10**400)


@pytest.mark.parametrize("compiled", [False, True])
def test_refusals_leak_nothing(compiled):
    def refused(u):
        return fi.Normal().ppf(u)

    call = njit(refused) if compiled else refused

    def calls():  # numba itself keeps the arrays of a function that raises
        for u in [2.0, 2.0 if compiled else np.array([0.5, 2.0])] * 1000:
            with pytest.raises(ValueError, match=r"u must be between 0 and 1, got 2\.0"):
                call(u)

    calls()
    tracemalloc.start()
    calls()
    gc.collect()
    grown = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert grown < 30_000
