"""Our generator and bit generator as NumPy's, and in the hands of NumPy's clients."""

import copy
import gc
import pickle
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import optimize, stats
from scipy.stats import qmc, sampling
from sklearn import ensemble, model_selection

import fastinv as fi

X = np.arange(20.0)
NUMPY = np.random.Generator


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def state(key=(1, 2), position=0):
    return {"bit_generator": "fastinv", "state": {"key": key, "position": position}}


def test_both_halves_draw_from_one_stream():
    rng = fi.default_rng(1)
    assert np.random.default_rng(rng) is rng
    assert isinstance(rng.bit_generator, np.random.BitGenerator)
    assert str(rng) == repr(rng)
    parts = [
        rng.random(5),
        NUMPY(rng.bit_generator).random(5000),
        fi.default_rng(rng.bit_generator).random(5),
        np.random.RandomState(rng.bit_generator).rand(5),
        fi.Uniform().sample(5, rng=rng.bit_generator),
    ]
    assert_array_equal(np.concatenate(parts), fi.default_rng(1).random(5020))
    assert rng.position == 5020


@pytest.mark.parametrize("name", ["ctypes", "cffi"])
def test_the_c_interfaces(name):
    pytest.importorskip(name)
    bits, words = fi.BitGenerator(1), fi.default_rng(1).random_raw(5).tolist()
    c = getattr(bits, name)
    assert c.next_uint64(c.state) == words[0]
    assert c.next_uint32(c.state) == words[1] >> 32
    assert c.next_double(c.state) == ((words[2] >> 12) + 0.5) * 2.0**-52
    assert bits.random_raw(output=False) is None
    assert bits.random_raw() == words[4]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("random", ()),
        ("standard_normal", (3,)),
        ("integers", (10,)),
        ("gamma", ([1, 2],)),
        ("binomial", (100, 0.3)),
        ("multinomial", (9, [0.5, 0.5])),
        ("dirichlet", ([1, 2],)),
        ("multivariate_hypergeometric", ([5, 6], 4)),
        ("choice", (100, 5, False)),
        ("zipf", (2, 5)),
    ],
)
def test_numpys_unbound_methods_draw_from_our_stream(name, arguments):
    method = getattr(NUMPY, name)
    for rng in (fi.default_rng(1), pickled(fi.default_rng(1)), fi.default_rng(1).substream(0)):
        theirs = NUMPY(copy.copy(rng).bit_generator)
        assert_array_equal(method(rng, *arguments), method(theirs, *arguments))
        assert rng.position == theirs.bit_generator.state["state"]["position"] > 0


def test_unbound_shuffle_and_spawn():
    ours, theirs = list(range(20)), list(range(20))
    NUMPY.shuffle(fi.default_rng(1), ours)
    NUMPY(fi.BitGenerator(1)).shuffle(theirs)
    assert ours == theirs != sorted(ours)
    assert repr(NUMPY.spawn(fi.default_rng(1), 2)) == repr(fi.default_rng(1).spawn(2))


def test_making_a_generator_compiles_nothing():
    program = """
import pickle, fastinv as fi
from numba.core.dispatcher import Dispatcher
Dispatcher.compile = None
print(pickle.loads(pickle.dumps(fi.default_rng(1))).position)
"""
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b"0"


def test_setting_the_state_forgets_the_old_key():
    def draws(rng):
        return [rng.normal(), rng.random(), *rng.random(3), NUMPY(rng.bit_generator).random()]

    rng = fi.default_rng(2)
    draws(rng)
    old_seeds = rng.bit_generator.seed_seq
    rng.bit_generator.state = fi.BitGenerator(1).state
    assert draws(rng) == draws(fi.default_rng(1))
    assert (old_seeds.entropy, rng.bit_generator.seed_seq.entropy) == (2, 1)
    assert pickled(old_seeds).entropy == 2


@pytest.mark.parametrize(
    "bad",
    [
        None,
        {},
        np.random.PCG64(1).state,
        state() | {"state": 3},
        *(state(key=key) for key in (1, [1], [1, 2, 3], [1, -1], [1, 2**64], [1, 0.5], "ab")),
        *(state(position=position) for position in (-1, 2**64 + 1, 1.5, None)),
    ],
)
def test_a_bad_state_is_refused_and_changes_nothing(bad):
    bits = fi.BitGenerator(1)
    with pytest.raises((TypeError, ValueError), match=r"state.*got"):
        bits.state = bad
    assert bits.state == fi.BitGenerator(1).state


def test_numpys_rejection_loops_end_past_the_end_of_the_stream():
    rng = fi.default_rng(1)
    rng.position = 2**64 - 2
    last = copy.copy(rng).random(2)
    theirs = NUMPY(rng.bit_generator)
    assert_array_equal(theirs.random(2), last)
    assert stats.kstest(theirs.gamma(0.5, size=2000), stats.gamma(0.5).cdf).pvalue > 1e-3
    rng.bit_generator.state = rng.bit_generator.state
    assert rng.position == 2**64
    with pytest.raises(ValueError, match="end of the stream"):
        rng.bit_generator.random_raw()


def test_a_bit_generator_outlives_its_generator():
    rng = fi.default_rng(1)
    theirs, alive, unused = NUMPY(rng.bit_generator), weakref.ref(rng), weakref.ref(fi.Generator())
    del rng
    assert alive() is unused() is None
    gc.collect()
    assert_array_equal(theirs.random(999), fi.default_rng(1).random(999))


@numba.njit
def one_by_one(rng, count):
    return np.array([rng.random() for _ in range(count)])


def compiled_under_the_lock(rng):
    with rng.bit_generator.lock:
        return one_by_one(rng, 500)


@pytest.mark.parametrize(
    "ours",
    [
        lambda rng: [rng.random() for _ in range(500)],
        lambda rng: rng.random(500),
        compiled_under_the_lock,
    ],
)
def test_threads_on_both_halves_repeat_no_draw(ours):
    rng = fi.default_rng(1)
    ours(fi.default_rng(1))
    with ThreadPoolExecutor(2) as pool:
        theirs = [pool.submit(NUMPY.random, rng, 500_000) for _ in range(2)]
        drawn = [ours(rng)]
        while not all(future.done() for future in theirs) and len(drawn) < 2000:
            drawn.append(ours(rng))
    drawn = np.concatenate(drawn + [future.result() for future in theirs])
    assert_array_equal(np.sort(drawn), np.sort(fi.default_rng(1).random(drawn.size)))


@pytest.mark.parametrize("seed", [0, 42, 2**32, 2**128 - 1, 3**70])
def test_the_seed_sequence_has_the_seed(seed):
    seeds = pickled(fi.default_rng(seed)).bit_generator.seed_seq
    assert seeds.entropy == seed
    assert np.random.default_rng(seeds).random() == np.random.default_rng(seed).random()


def test_every_stream_has_a_seed_that_gives_it():
    for rng in (fi.default_rng(), fi.default_rng([1] * 9), fi.default_rng(1).substream(5)):
        assert repr(fi.default_rng(rng.bit_generator.seed_seq.entropy)) == repr(rng)


def test_every_way_to_spawn_keeps_one_count():
    rng = fi.default_rng(1)
    bits = rng.bit_generator
    children = [*rng.spawn(n=1), *rng.spawn(n_children=1), *bits.spawn(1), *bits.seed_seq.spawn(1)]
    assert repr([fi.default_rng(child) for child in children]) == repr(fi.default_rng(1).spawn(4))
    assert bits.seed_seq.n_children_spawned == 4
    for arguments in ({}, {"n": 1, "n_children": 1}):
        with pytest.raises(TypeError, match=r"\bn\b"):
            rng.spawn(**arguments)


def test_our_streams_are_not_drawn_from_for_a_key():
    rng = fi.default_rng(1)
    for make, seed in ((fi.Generator, rng), (fi.BitGenerator, rng.bit_generator)):
        with pytest.raises(TypeError, match="seed"):
            make(seed)
    assert rng.position == 0


@pytest.mark.parametrize("clone", [pickled, copy.deepcopy])
def test_those_cloned_together_share_a_stream(clone):
    rng = fi.default_rng(1)
    rng.random(3)
    legacy, twin, bits = clone((np.random.RandomState(rng.bit_generator), rng, rng.bit_generator))
    assert twin.bit_generator is bits is not rng.bit_generator
    assert [twin.random(), legacy.rand()] == rng.random(2).tolist()
    assert clone(twin).bit_generator is not bits


def test_a_shallow_copy_has_its_own_stream():
    rng = fi.default_rng(1)
    for original in (rng.bit_generator, rng):
        assert copy.copy(original).random_raw() == original.random_raw()


def test_a_users_subclass():
    class Dice(fi.Generator):
        def __init__(self, sides):
            super().__init__(1)
            self.sides = sides

    dice = Dice(6)
    assert NUMPY.random(dice) == fi.default_rng(1).random()
    assert type(dice.spawn(1)[0]) is Dice
    assert copy.deepcopy(dice).position == 1


@pytest.mark.parametrize("order", [1, -1])
def test_numba_tells_ours_from_numpys(order):
    draw = numba.njit(lambda rng: (rng.standard_normal(), rng))
    makers = [fi.default_rng, np.random.default_rng, lambda seed: NUMPY(fi.BitGenerator(seed))]
    for make in makers[::order] * 2:
        value, returned = draw(make(1))
        assert value == make(1).standard_normal()
        assert type(returned) is type(make(1))
        assert 0 < NUMPY.random(returned) < 1


def legacy(rng):
    return np.random.RandomState(rng.bit_generator)


CLIENTS = {
    "norm": lambda r: stats.norm.rvs(size=3, random_state=r),
    "vonmises": lambda r: stats.vonmises.rvs(4, size=3, random_state=r),
    "multinomial": lambda r: stats.multinomial.rvs(99, [0.2, 0.8], size=5, random_state=r),
    "bootstrap": lambda r: stats.bootstrap((X,), np.mean, n_resamples=99, rng=r).standard_error,
    "sobol": lambda r: qmc.Sobol(2, rng=r).random(4),
    "halton": lambda r: qmc.Halton(2, seed=r).random(4),
    "latin": lambda r: qmc.LatinHypercube(2, rng=r).random(4),
    "spawn": lambda r: [child.random() for child in r.spawn(1) + NUMPY(r.bit_generator).spawn(1)],
    "unuran": lambda r: sampling.DiscreteAliasUrn([1, 2, 3], random_state=r).rvs(30),
    "random_table": lambda r: stats.random_table.rvs([50, 90], [60, 80], size=5, random_state=r),
    "evolution": lambda r: (
        optimize.differential_evolution(
            optimize.rosen, [(0, 2)] * 2, maxiter=3, polish=False, rng=r
        ).x
    ),
    "pandas": lambda r: pd.Series(X).sample(5, random_state=r).to_numpy(),
    "split": lambda r: model_selection.train_test_split(X, random_state=legacy(r))[0],
    "forest": lambda r: (
        ensemble.RandomForestRegressor(3, random_state=legacy(r))
        .fit(X[:, None], X)
        .predict(X[:, None])
    ),
}


@pytest.mark.parametrize("name", CLIENTS)
def test_a_client_gives_what_the_seed_decides(name):
    use = CLIENTS[name]
    first = use(rng := fi.default_rng(1))
    assert_array_equal(use(pickled(fi.default_rng(1))), first)
    assert not np.array_equal(use(rng), first)
    assert not np.array_equal(use(fi.default_rng(2)), first)


def test_jumping_and_advancing():
    rng = fi.default_rng(1)
    expected = fi.default_rng(1).random(8)
    assert rng.bit_generator.advance(7).advance(-2) is rng.bit_generator
    assert rng.random() == expected[5]
    far = fi.Generator(rng.bit_generator.jumped().jumped(2))
    assert (rng.position, far.position) == (6, 6 + 3 * 2**48)
    rng.position = far.position
    assert rng.random() == far.random()
    with pytest.raises(ValueError, match="jumps must be from 0 to 65532, got 70000"):
        rng.bit_generator.jumped(70_000)
    with pytest.raises(ValueError, match="delta must be from 0"):
        fi.BitGenerator(1).advance(-1)
