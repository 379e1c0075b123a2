"""`fastinv.random` from Python, against `numpy.random` itself."""

import copy
import inspect
import math
import pickle
import warnings

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import fastinv as fi
from fastinv import random
from fastinv._numpy_compat.random.laws import LAWS, SHARED

USUAL = {
    "binomial": (9, 0.3),
    "geometric": (0.3,),
    "hypergeometric": (9, 7, 4),
    "logseries": (0.3,),
    "negative_binomial": (3, 0.4),
    "triangular": (0.0, 1.0, 3.0),
}
ODD = [math.nan, -1.0, 0, 2.5, True, "1", None, [2, 3], np.array(2), np.float32(2), 1j]
CALLS = [
    *("randint(5)", "randint(2, dtype=bool)", "randint(5, dtype=np.uint8)", "randint(5, 5)"),
    *("randint(5, dtype='l')", "randint(2.5, 7.5)", "randint([1, 2], 9)", "randint(0, size=0)"),
    *("randint(5, dtype=float)", "randint(2**64, dtype=np.uint64)", "randint(300, dtype='u1')"),
    *("rand()", "rand(2, 3)", "rand(2.0)", "rand(-1)", "randn(0)", "randn((2, 3))", "tomaxint()"),
    *("integers(5)", "integers(5, dtype=int)", "integers(2, dtype=bool)", "integers(2.5)"),
    *("integers(5, dtype=float)", "integers(5, size=(), endpoint=True)", "random(dtype='f4')"),
    *("standard_normal(dtype=np.float64)", "standard_gamma(2, 3, np.float32)", "random(size=2.0)"),
    *("choice(5)", "choice([1, 2])", "choice([1.5, 2])", "choice(['a', 'b'])", "choice(0)"),
    *(
        "choice([None, None])",
        "choice(range(3))",
        "choice(np.arange(3, dtype='u1'))",
        "choice([], 0)",
    ),
    *("choice([[1, 2], [3, 4]])", "choice([1, 2], ())", "choice(3, (2, 2))", "choice(2.5)"),
    *("choice(2, p=[0.5, 0.5])", "choice([4, 5], p=[0.5, 0.6])", "choice(3, 4, False)"),
    *("choice([4, 5], 2, False, [0.5, 0.5])", "choice(np.array(3))", "choice([4, 5], None, False)"),
    *("permutation(3)", "permutation([[1], [2]])", "permutation('abc')", "shuffle([1, 2])"),
    *("shuffle((1, 2))", "bytes(3)", "dirichlet([1, 2], 3)", "dirichlet([0, 2])", "uniform(3, 1)"),
    *("multinomial(5, [0.2, 0.8])", "multinomial([5, 6], [0.2, 0.8])", "multinomial(2.5, [1])"),
    *("multivariate_normal([0, 0], np.eye(2), 3)", "multivariate_normal([0], np.eye(2))"),
    *("normal(np.ma.masked_equal([1, 2], 1))"),
]


def outcome(call, *arguments):
    try:
        with warnings.catch_warnings(action="ignore"):
            result = call(*arguments)
    except Exception as error:
        return type(error)
    is_nan = np.asarray(result).dtype.kind == "f" and np.isnan(result).any()
    return type(result), np.shape(result), getattr(result, "dtype", None), bool(is_nan)


def widened(expected, rng):
    """NumPy's outcome with int64 for the C long of a `RandomState`, which is int32 on Windows."""
    if isinstance(rng, np.random.RandomState) and isinstance(expected, tuple):
        kind, shape, dtype, is_nan = expected
        if dtype == np.long:
            return np.int64 if kind is np.long else kind, shape, np.dtype(np.int64), is_nan
    return expected


@pytest.fixture(params=["RandomState", "default_rng"])
def both(request):
    return getattr(random, request.param)(1), getattr(np.random, request.param)(1)


def test_every_name_of_numpys_is_there():
    assert set(np.random.__all__) <= set(random.__all__)
    assert random.Generator is np.random.Generator and random.PCG64 is np.random.PCG64
    for name, method in vars(np.random.RandomState).items():
        assert name.startswith("_") or getattr(random.RandomState, name) is not method


@pytest.mark.parametrize("name", SHARED)
def test_signatures_are_numpys(name):
    written = getattr(np.random.RandomState, name).__doc__.strip().splitlines()[0]
    scope = {}
    exec(f"def {written}: pass", scope)
    assert inspect.signature(getattr(random, name)) == inspect.signature(scope[name])


@pytest.mark.parametrize("name", LAWS)
def test_a_law_takes_returns_and_raises_as_numpys(both, name):
    count = len(LAWS[name].split())
    usual = USUAL.get(name, (2.0, 3.0, 4.0)[:count])
    calls = [(*usual, size) for size in (None, (), 3, (2, 0), -1, [2, 2], 2.0)]
    calls += [(*usual[:i], odd, *usual[i + 1 :]) for i in range(count) for odd in ODD]
    ours, numpys = (getattr(rng, name) for rng in both)
    for call in calls:
        assert outcome(ours, *call) == widened(outcome(numpys, *call), both[1]), call
    assert_array_equal(
        getattr(random.RandomState(5), name)(*usual, 9), getattr(fi.default_rng(5), name)(*usual, 9)
    )


def test_other_calls_take_return_and_raise_as_numpys(both):
    for call in CALLS:
        if hasattr(both[1], call.partition("(")[0]):
            ours, numpys = (outcome(eval, f"r.{call}", {"r": rng, "np": np}) for rng in both)
            assert ours == (numpys if "dtype=" in call else widened(numpys, both[1])), call


@pytest.mark.parametrize(
    "call",
    [
        *("binomial(3.5, 0.5, 4)", "hypergeometric(9.5, 7, 4, 4)", "multinomial(2.5, [1])"),
        *("randint(2.5, 7.5, 4)", "randint(2.5, 2**40, 4)", "_numpys().permutation(3)"),
        *("choice(np.array(3), 4)", "random_integers(5, size=4)", "tomaxint(4)"),
    ],
)
@pytest.mark.filterwarnings("ignore:This function is deprecated")
def test_integers_are_int64_on_every_platform_even_when_numpy_draws_them(call):
    assert eval(f"r.{call}", {"r": random.RandomState(1), "np": np}).dtype == np.int64


def test_int32_that_was_asked_for_stays_when_numpy_draws_it():
    numpys, items = random.RandomState(1)._numpys(), np.arange(3, dtype=np.int32)
    drawn = numpys.randint(0, 3, 4, np.int32), numpys.choice(items, 4), numpys.permutation(items)
    assert [each.dtype for each in drawn] == [np.int32] * 3


def test_a_random_state_refuses_what_numpys_does_though_a_generator_takes_it():
    assert outcome(random.binomial, np.array([3.0]), 0.5) is TypeError
    assert outcome(random.normal, 0, -0.0) is ValueError
    assert outcome(random.multinomial, 1, np.array([1, 1e-9, 1e-9], "f4")) is ValueError


def test_a_shuffles_warning_names_the_caller(both):
    with pytest.warns(UserWarning, match="not a subclass of 'Sequence'") as caught:
        both[0].shuffle({0: "a", 1: "b"})
    assert caught[0].filename == __file__


def test_what_is_left_to_numpy_follows_its_law_on_the_same_stream():
    rng = random.RandomState(1)
    assert_array_equal(rng.uniform(1, 0, 5), 1 - fi.default_rng(1).random(5))
    assert rng.random() == fi.default_rng(1).random(6)[-1]
    draws = rng.normal([0, math.nan], 2, (20_000, 2))[:, 0]
    assert stats.kstest(draws, stats.norm(0, 2).cdf).pvalue > 1e-3


def test_the_strict_generator_stays_strict_and_our_keywords_keep_our_errors():
    assert type(fi.default_rng(1).integers(5)) is int
    with pytest.raises(ValueError, match="scale must be"):
        random.default_rng(1).normal(0, -1, dtype=np.float32)


def test_default_rng_leaves_numpys_generators_to_numpy():
    numpys, ours = np.random.default_rng(1), fi.default_rng(1)
    assert random.default_rng(numpys) is numpys and random.default_rng(ours) is ours
    assert random.default_rng(np.random.PCG64(1)).random() == numpys.random()
    assert outcome(random.default_rng, -1) is ValueError
    assert outcome(random.default_rng, 1.5) is TypeError


@pytest.mark.parametrize("seed", [-1, 2**32, 0.5, [], [[1, 2], [3, 4]], [1, -1], "a"])
def test_bad_seeds_raise_as_in_numpy(seed):
    assert outcome(random.seed, seed) is outcome(np.random.RandomState, seed)


def test_different_seeds_give_different_streams():
    seeds = [1, [1, 0], [1, 0, 0], [0, 1], None, None, np.random.PCG64(1)]
    assert len({random.RandomState(seed).rand() for seed in seeds}) == len(seeds)
    assert random.RandomState(np.array([1])).rand() == random.RandomState(1).rand()


@pytest.mark.parametrize("legacy", [True, False])
def test_a_state_is_restored_and_numpy_takes_it_too(legacy):
    random.seed(3)
    random.normal(math.nan)  # NumPy's own would keep a second normal
    state, expected = random.get_state(legacy), (random.rand(), random.normal([0, math.nan]))
    random.seed(4)
    random.set_state(pickle.loads(pickle.dumps(state)))
    np.testing.assert_equal((random.rand(), random.normal([0, math.nan])), expected)
    (numpys := np.random.RandomState()).set_state(state)
    assert stats.kstest(numpys.rand(5000), "uniform").pvalue > 1e-3


def test_a_saved_state_keeps_its_words():
    rng = random.RandomState(3)
    rng.rand(5)
    assert rng.get_state()[1][[0, 1, 5, 8, 623]].tolist() == [
        1104598348,
        1576890651,
        5,
        1397495414,
        1819268614,
    ]


def test_numpys_states_serve_as_seeds():
    numpys, found = np.random.RandomState(1), []
    for _ in range(3):
        for _ in range(2):
            random.set_state(numpys.get_state())
            found.append(random.rand())
        numpys.rand()
    assert found[::2] == found[1::2] and len(set(found)) == 3


def test_copies_continue_alike_and_apart(both):
    rng = both[0]
    rng.random(3)
    copies = [copy.copy(rng), copy.deepcopy(rng), pickle.loads(pickle.dumps(rng))]
    assert {(type(each), each.random()) for each in copies} == {(type(rng), rng.random())}


def test_a_pickle_of_the_global_state_is_an_ordinary_one():
    loaded = pickle.loads(pickle.dumps(random.rand.__self__))
    assert (type(loaded), loaded.rand()) == (random.RandomState, random.rand())


def test_children_are_lenient_too():
    children = random.default_rng(1).spawn(2)
    expected = [np.int64(child.integers(99)) for child in fi.default_rng(1).spawn(2)]
    assert [repr(child.integers(99)) for child in children] == list(map(repr, expected))


def test_numpys_own_methods_draw_from_the_stream():
    assert np.random.RandomState.rand(random.RandomState(1)) == fi.default_rng(1).random()


def test_dask_takes_our_generator():
    first, again = (
        da.random.default_rng(fi.default_rng(1)).normal(size=20_000, chunks=5000).compute()
        for _ in range(2)
    )
    assert_array_equal(first, again)
    assert len(set(first)) == len(first) and stats.kstest(first, "norm").pvalue > 1e-3


def test_it_has_no_public_name_that_numpy_lacks():
    assert [
        name for name in dir(fi.random) if name[0] != "_" and not hasattr(np.random, name)
    ] == []


def test_a_warning_points_at_the_caller():
    with pytest.warns(RuntimeWarning) as caught:
        fi.random.multivariate_normal([0, 0], [[1, 2], [2, 1]])
    assert [warning.filename for warning in caught] == [__file__]


def test_a_bit_generator_that_is_put_back_goes_on():
    random.seed(1)
    draws = []
    for _ in range(4):
        old = random.get_bit_generator()
        random.set_bit_generator(np.random.PCG64(9))
        random.set_bit_generator(old)
        draws.append(random.random())
    assert_array_equal(draws, fi.default_rng(1).random(4))


def test_a_bit_generator_that_is_set_is_shared():
    old, rng = random.get_bit_generator(), random.default_rng(1)
    random.set_bit_generator(rng.bit_generator)
    by_numpy = np.random.RandomState.rand(random.mtrand._rand)
    draws = [by_numpy, *random.random(3), *rng.random(3)]
    assert random.get_bit_generator() is rng.bit_generator
    random.set_bit_generator(old)
    assert_array_equal(draws, fi.default_rng(1).random(7))


@pytest.mark.parametrize(
    "spawn",
    [
        lambda rng: rng.spawn(1)[0],
        lambda rng: fi.Generator(rng.bit_generator.spawn(1)[0]),
        lambda rng: fi.Generator(rng.bit_generator.seed_seq.spawn(1)[0]),
    ],
)
def test_children_are_counted_on_the_seed_sequence(spawn):
    source = np.random.SeedSequence(1)
    rngs = [random.default_rng(source) for _ in range(2)]
    draws = [spawn(rng).random() for rng in rngs * 2]
    assert draws == [child.random() for child in fi.default_rng(1).spawn(4)]
    assert source.n_children_spawned == 4


def test_a_checkpoint_finds_its_bit_generator_by_name():
    rng = random.default_rng(1)
    state = rng.bit_generator.state
    with fi.patch():
        bits = getattr(np.random, state["bit_generator"])()
    bits.state = state
    assert np.random.Generator(bits).random() == rng.random()
    assert getattr(random, state["bit_generator"]) is fi.BitGenerator
    assert not hasattr(np.random, state["bit_generator"])


def test_advancing_past_the_end_gives_another_stream():
    ranks = [random.default_rng(1) for _ in range(4)]
    for rank, rng in enumerate(ranks):
        rng.bit_generator.advance(rank * 2**100)
    twice = fi.BitGenerator(1).advance(2**100).advance(2**100)
    assert twice.state == ranks[2].bit_generator.state
    draws = np.array([rng.random(20_000) for rng in ranks])
    assert np.abs(np.corrcoef(draws) - np.eye(4)).max() < 0.03
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-3


def test_a_python_without_the_gil_is_warned(run_python):
    program = """
        import sys, warnings
        import fastinv

        sys._is_gil_enabled = lambda: False
        with warnings.catch_warnings(record=True) as caught:
            fastinv.default_rng(1), fastinv.default_rng(2)
        print(*[str(warning.message)[:25] for warning in caught])
    """
    assert run_python(program) == "fastinv relies on the GIL\n"
