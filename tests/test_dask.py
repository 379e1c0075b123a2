import inspect
import os
import signal

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import fastinv as fi
import fastinv.dask

SHAPE = (5, 7, 3)
DISTS = [
    fi.Normal(np.arange(7)[:, None], [1, 2, 3]),
    fi.Poisson(30),
    fi.Gamma(2.5),
    fi.Discrete([1, 2, 3], ["a", "b", "c"]),
    fi.from_ppf(np.sqrt),
    fi.UniformBall(3),
]


def splits(length):
    cuts = st.lists(st.integers(0, length), max_size=3)
    return cuts.map(lambda inner: tuple(np.diff([0, *sorted(inner), length]).tolist()))


@pytest.mark.parametrize("dist", DISTS, ids=lambda dist: type(dist).__name__)
@settings(max_examples=15)
@given(chunks=st.tuples(*map(splits, SHAPE)))
def test_any_chunking_equals_the_eager_sample(dist, chunks):
    size = SHAPE if hasattr(dist, "ppf") else SHAPE[:-1]
    lazy_rng, eager_rng = fi.default_rng(1), fi.default_rng(1)
    lazy_rng.position = eager_rng.position = 2**63 - 51
    lazy = fi.dask.sample(dist, size, chunks=chunks, rng=lazy_rng)
    assert_array_equal(
        lazy.compute(scheduler="sync"), dist.sample(size, rng=eager_rng), strict=True
    )
    assert lazy_rng.position == eager_rng.position


@pytest.mark.parametrize(
    ("size", "chunks"),
    [(None, "auto"), (0, "auto"), ((4, 300_000), (3, 100_001)), ((100_000, 3), (-1, 1))],
)
def test_sizes_and_dtype(size, chunks):
    lazy = fi.dask.sample(fi.Normal(), size, chunks=chunks, rng=1, dtype=np.float32)
    assert_array_equal(
        lazy.compute(), fi.Normal().sample(size, rng=1, dtype=np.float32), strict=True
    )


def test_a_name_stands_for_the_draws_and_their_chunks():
    def name(**changes):
        usual = {"dist": fi.Discrete([1, 2], ["a-b", "c"]), "size": 10, "chunks": 5, "rng": 1}
        return fi.dask.sample(**usual | changes).name

    rng = fi.default_rng(1)
    assert name() == name() == name(rng=rng)
    others = [name(rng=rng), name(rng=2), name(rng=None), name(size=15), name(chunks=2)]
    others += [name(dist=fi.Discrete([1, 2], ["a", "b-c"])), name(dist=fi.Normal())]
    others += [name(dist=fi.Normal(), dtype=np.float32), name(dist=fi.Normal(1))]
    others += [name(dist=fi.from_ppf(lambda u, k=k: u**k)) for k in (1, 2)]
    assert len({name(), *others}) == len(others) + 1
    assert name(dist=fi.Gamma(2.5)) == name(dist=fi.Gamma(2.5))


@pytest.mark.parametrize("planning", [False, True])
def test_with_and_without_query_planning(run_python, planning):
    probe = """
        try:
            import numpy, dask.array
            dask.array.from_array(numpy.ones(2))
        except (ImportError, NotImplementedError):
            print("lacking")
    """
    if planning and run_python(probe, DASK_ARRAY__QUERY_PLANNING=planning):
        pytest.skip("this Dask cannot plan from_array")
    script = """
        import numpy as np
        import fastinv as fi
        import fastinv.dask

        def lazy(size, rng=1):
            return fi.dask.sample(fi.Normal(), size, chunks=3, rng=rng)

        eager = fi.Normal().sample((7, 8), rng=1)
        assert np.array_equal(lazy((7, 8)).compute(), eager)
        assert np.array_equal(lazy((7, 8))[1, ::-2].compute(), eager[1, ::-2])
        assert lazy(None).compute() == eager[0, 0]
        assert lazy(0).compute().shape == (0,)
        print(lazy(9).name == lazy(9).name != lazy(9, rng=2).name)
    """
    assert run_python(script, DASK_ARRAY__QUERY_PLANNING=planning).split() == ["True"]


def test_a_refused_call_takes_no_positions():
    rng = fi.default_rng(1)
    for arguments in (
        {"chunks": (2, 2)},
        {"chunks": 0},
        {"chunks": -3},
        {"dtype": int},
        {"size": 10**30},
    ):
        with pytest.raises((TypeError, ValueError), match=next(iter(arguments))):
            fi.dask.sample(fi.Normal(), **{"size": 10, "rng": rng} | arguments)
    assert rng.position == 0


def test_the_table_is_in_the_graph_once():
    import cloudpickle

    dist = fi.Discrete(np.ones(100_000))
    few, many = (fi.dask.sample(dist, 10**6, chunks=chunk) for chunk in (10**6, 10**4))
    sizes = [
        sum(len(cloudpickle.dumps(task)) for task in dict(x.dask).values()) for x in (few, many)
    ]
    assert sizes[1] < 1.2 * sizes[0]


def test_a_cluster_that_loses_a_worker_midway(tmp_path):
    dist, marker = fi.from_pdf(lambda x: np.exp(-(x**4))), tmp_path / "killed"

    def die_once(block, block_id=None):
        if block_id == (10,) and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return block

    lazy = fi.dask.sample(dist, 2 * 10**6, chunks=10**5, rng=1).map_blocks(die_once, dtype=float)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        assert_array_equal(lazy.compute(), dist.sample(2 * 10**6, rng=1))
    assert marker.exists()


RANDOM_ARGUMENTS = {
    "binomial": (9, 0.3),
    "choice": (5,),
    "geometric": (0.3,),
    "hypergeometric": (9, 7, 4),
    "logseries": (0.3,),
    "multinomial": (9, [0.25, 0.75]),
    "multivariate_hypergeometric": ([3, 4], 2),
    "negative_binomial": (3, 0.4),
    "permutation": (8,),
    "triangular": (0, 1, 3),
    "uniform": (0, 2),
}


@pytest.mark.parametrize("name", [name for name in vars(da.random.Generator) if name[0] != "_"])
def test_each_method_of_dasks_generator_works_on_ours(name):
    parameters = inspect.signature(getattr(da.random.Generator, name)).parameters.values()
    required = sum(p.default is p.empty and p.kind is not p.VAR_KEYWORD for p in parameters) - 1
    arguments = RANDOM_ARGUMENTS.get(name, (2,) * required)
    # Dask cannot join chunks of multivariate_hypergeometric, with NumPy's generator either.
    chunks = 8 if name == "multivariate_hypergeometric" else 4
    sized = {} if name == "permutation" else {"size": 8, "chunks": chunks}

    def drawn(rng):
        return getattr(da.random.default_rng(rng), name)(*arguments, **sized).compute()

    ours, numpys = drawn(fi.default_rng(1)), drawn(np.random.default_rng(1))
    assert (ours.shape, ours.dtype) == (numpys.shape, numpys.dtype)
    assert_array_equal(drawn(fi.default_rng(1)), ours)


def test_dask_finds_the_array_functions_that_it_looks_for_in_our_package():
    order = da.random.default_rng(fi.default_rng(1)).permutation(8).compute()
    assert_array_equal(order, fi.default_rng(1).permutation(8))
    state = da.random.RandomState(1, fi.random.RandomState)
    assert sorted(state.permutation(8).compute()) == list(range(8))
    assert state.choice(2, size=3, p=[0, 1]).compute().tolist() == [1, 1, 1]
    assert not {"arange", "array"} & {*fi.__all__, *dir(fi)}
