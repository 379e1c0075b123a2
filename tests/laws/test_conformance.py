"""What every univariate distribution must do."""

import copy
import pickle

import mpmath as mp
import numpy as np
import pytest
from helpers import ROWS, U_MAX, U_MIN, cell_edges, count_in_cells, fit_p_value
from numpy.testing import assert_allclose, assert_array_equal

import fastinv as fi

TAILS = np.r_[10.0 ** -np.array([300, 250, 150, 80, 40, 20]), U_MIN, np.geomspace(1e-15, 0.4, 60)]
LEVELS = np.unique(np.r_[TAILS, 0.5, 1 - TAILS[TAILS >= U_MIN], fi.default_rng(5).random(150)])


def rows(condition=lambda row: True):
    return pytest.mark.parametrize("row", [r for r in ROWS if condition(r)], ids=lambda r: r.name)


@rows(lambda row: row.quantile)
@pytest.mark.parametrize("side", ["ppf", "isf"])
def test_closed_forms_match_mpmath_deep_into_both_tails(row, side):
    found = getattr(row.dist, side)(LEVELS)
    low, high = row.dist.support
    with mp.workdps(350):
        for u, x in zip(LEVELS, found, strict=True):
            exact = float(row.quantile(mp.mpf(u) if side == "ppf" else 1 - mp.mpf(u), *row.args))
            bound = row.x_error * (10 if u < U_MIN and row.x_error == 1e-13 else 1)
            near_interior_zero = low < 0 < high and abs(exact) < 0.1 and row.name != "normal"
            assert abs(x - exact) <= bound * (1 if near_interior_zero else abs(exact)) + 1e-320, u


@rows(lambda row: not row.quantile)
@pytest.mark.parametrize("side", ["ppf", "isf"])
def test_quantiles_are_the_generalized_inverse_of_scipys_cdf(row, side):
    u = LEVELS[(LEVELS <= 0.5) & (LEVELS > 1e-100)]
    x = getattr(row.dist, side)(u)
    slack = row.u_error * (1 if row.absolute else u)
    before, after = (x - 0.25, x) if row.is_discrete else np.nextafter(x, [[-np.inf], [np.inf]])
    if side == "ppf":
        assert np.all(row.peer.cdf(before) <= u + slack)
        assert np.all(row.peer.cdf(after) >= u - slack)
    else:
        assert np.all(row.peer.sf(before) >= u - slack)
        assert np.all(row.peer.sf(after) <= u + slack)


@rows()
def test_both_sides_agree_where_one_minus_u_is_exact(row):
    u = fi.default_rng(6).random(2000)
    assert_allclose(row.dist.ppf(u), row.dist.isf(1 - u), rtol=1e-13, atol=1e-14)


@rows()
def test_cdf_and_sf_match_scipy(row):
    u = LEVELS[LEVELS > 1e-15]
    x = np.r_[row.dist.ppf(u), row.dist.ppf(u) + 0.25, -np.inf, -1e6, 1e6, np.inf]
    atol = 2 * row.u_error if row.absolute else 0
    if row.name.startswith(("uniform", "triangular", "pareto")):  # SciPy takes these from 1
        atol = 1e-15
    for side in ("cdf", "sf"):
        with np.errstate(all="ignore"):
            expected = getattr(row.peer, side)(x)
        assert_allclose(getattr(row.dist, side)(x), expected, rtol=2e-12, atol=atol + 1e-300)


@rows()
def test_density_matches_scipy(row):
    name, other = ("pmf", "pdf") if row.is_discrete else ("pdf", "pmf")
    x = row.dist.ppf(LEVELS[(LEVELS > 1e-7) & (LEVELS < 1 - 1e-7)])
    low, high = row.dist.support
    is_clear = np.minimum(x - low, high - x) > 1e-4  # SciPy measures from the other end
    x = np.r_[x, x + 0.25] if row.is_discrete else x[is_clear]
    expected = getattr(row.peer, name)(x)
    assert_allclose(getattr(row.dist, name)(x), expected, rtol=row.density_error)
    assert_allclose(np.exp(getattr(row.dist, f"log{name}")(x)), expected, rtol=row.density_error)
    outside = [-np.inf, low - 1, high + 1, np.inf]
    assert getattr(row.dist, name)(outside).tolist() == [0] * 4
    assert isinstance(getattr(row.dist, name)(x[0]), float)
    with pytest.raises(ValueError, match="x must"):
        getattr(row.dist, name)(np.nan)
    with pytest.raises(TypeError, match=f"use log{name}"):
        getattr(row.dist, f"log{other}")(x)


@rows()
def test_moments_match_scipy(row):
    mean, var = row.peer.mean(), row.peer.var()
    assert_allclose(row.dist.mean(), mean, rtol=row.moment_error, atol=1e-12)
    assert_allclose([row.dist.var(), row.dist.std() ** 2], var, rtol=row.moment_error)
    assert row.dist.median() == row.dist.ppf(0.5)


@rows(lambda row: row.broadcasts)
def test_densities_and_moments_broadcast(row):
    dist, x = row.family(*(np.full(3, arg) for arg in row.args)), row.dist.ppf([[0.2], [0.9]])
    name = "pmf" if row.is_discrete else "pdf"
    assert_allclose(getattr(dist, name)(x), np.tile(getattr(row.dist, name)(x), 3), strict=True)
    assert_allclose(dist.var(), np.full(3, row.dist.var()), strict=True)


@rows(lambda row: isinstance(row.family, type))
def test_params_rebuild_it(row):
    assert repr(row.family(**row.dist.params)) == repr(row.dist)
    with pytest.raises(TypeError):
        row.dist.params["scale"] = 2


@rows()
def test_zero_and_one_give_the_ends_of_the_support(row):
    low, high = row.dist.support
    assert (low, high) == tuple(row.peer.support())
    assert row.dist.ppf([0, 1]).tolist() == [low, high] == row.dist.isf([1, 0]).tolist()


@rows()
def test_the_streams_extremes_stay_finite_and_inside(row):
    low, high = row.dist.support
    dtypes = [row.dist._dtype] + [np.dtype(np.float32)] * (row.dist._dtype.kind == "f")
    for dtype in dtypes:
        plan = row.dist._inverter(64, False, dtype)
        u = fi._engine.plan.ArrayOperand(np.tile([U_MIN, U_MAX], 33), np.dtype(float))
        x = plan.evaluate(u, np.empty(66, dtype)).astype(float)
        assert np.all(np.isfinite(x) & (x >= low) & (x <= high))


@rows()
def test_goodness_of_fit(row):
    edges = cell_edges(row.peer, 2e-5)
    counts = count_in_cells(row.dist.sample(2_000_000, rng=11), edges)
    assert fit_p_value(counts, row.peer, edges) > 1e-4


def test_goodness_of_fit_notices_one_percent_in_scale():
    row = next(row for row in ROWS if row.name == "exponential")
    edges = cell_edges(row.peer, 2e-5)
    counts = count_in_cells(1.01 * row.dist.sample(2_000_000, rng=11), edges)
    assert fit_p_value(counts, row.peer, edges) < 1e-8


@rows()
def test_sample_is_ppf_of_random(row):
    draws = row.dist.sample(200_003, rng=3, method="inversion")
    assert_array_equal(draws, row.dist.ppf(fi.default_rng(3).random(200_003)), strict=True)
    rng = fi.default_rng(3)
    assert [rng.draw(row.dist) for _ in range(70)] == draws[:70].tolist()


@rows()
def test_any_split_and_thread_count_give_the_same_draws(row):
    whole = row.dist.sample(1_200_000, rng=fi.default_rng(4, threads=1))
    assert_array_equal(row.dist.sample(len(whole), rng=fi.default_rng(4, threads=3)), whole)
    rng, fresh = fi.default_rng(4), row.family(*row.args)
    sizes = [None, 1, 0, 7, 64, 65, 3, 4096, None, 513, 70_001]
    parts = np.concatenate([np.atleast_1d(fresh.sample(size, rng=rng)) for size in sizes])
    assert_array_equal(parts, whole[: len(parts)])
    assert rng.position == len(parts)


@rows(lambda row: row.broadcasts)
def test_array_parameters_broadcast_and_agree_with_scalars(row):
    first, *rest = row.args
    dist = row.family(np.full((3, 1), first), *(np.full(37, arg) for arg in rest))
    shape = (3, 37) if rest else (3, 1)
    assert dist.sample(rng=1).shape == dist.cdf(1).shape == dist.support[0].shape == shape
    assert_allclose(
        dist.sample((5, 3, 37), rng=1),
        row.dist.sample((5, 3, 37), rng=1),
        rtol=0 if row.quantile or row.is_discrete else 1e-8,
        atol=0 if row.quantile or row.is_discrete else 1e-9,
    )
    with pytest.raises(ValueError, match="size"):
        dist.sample(37)


@rows()
def test_dtype_and_out(row):
    expected = row.dist.sample((6, 50), rng=8)
    small = np.float32 if expected.dtype.kind == "f" else np.int32
    assert_allclose(row.dist.sample((6, 50), rng=8, dtype=small), expected.astype(small), 2e-7)
    frame = np.full((102, 8), 77, expected.dtype.newbyteorder(">"))
    out = frame[1:-1:2, 1:-1].T
    assert row.dist.sample(rng=8, out=out) is out
    assert_array_equal(out, expected)
    out[...] = 77
    assert np.all(frame == 77)


@rows()
def test_pickles_and_copies_draw_the_same(row):
    expected = row.dist.sample(5000, rng=2)
    for twin in (pickle.loads(pickle.dumps(row.dist)), copy.deepcopy(row.dist)):
        assert_array_equal(twin.sample(5000, rng=2), expected)
        assert twin.support == row.dist.support


@rows(lambda row: not row.name.startswith(("from-", "skewed")))
def test_prints_as_the_call_that_builds_it(row):
    rebuilt = eval(repr(row.dist), vars(fi) | {"inf": np.inf})
    assert_array_equal(rebuilt.sample(100, rng=2), row.dist.sample(100, rng=2))


@rows()
def test_is_immutable(row):
    with pytest.raises(AttributeError, match="immutable"):
        row.dist.scale = 2


@rows(lambda row: row.bad)
def test_bad_parameters_are_named(row):
    for index, name, value in row.bad:
        for wrong in (value, np.nan, np.inf, [row.args[index], value]):
            with pytest.raises(ValueError, match=rf"\b{name}\b") as error:
                row.family(*row.args[:index], wrong, *row.args[index + 1 :])
            assert str(np.ravel(wrong)[-1]).removesuffix(".0") in str(error.value)
        for wrong in ("1", None, 1j):
            with pytest.raises(TypeError, match=name):
                row.family(*row.args[:index], wrong, *row.args[index + 1 :])


@rows()
def test_bad_probabilities_are_refused(row):
    for wrong in (-1e-9, 1.5, np.nan, np.inf):
        with pytest.raises(ValueError, match=f"u must .* got {wrong} at index 40"):
            row.dist.ppf([0.5] * 40 + [wrong] + [0.5] * 40)
        with pytest.raises(ValueError, match="q must"):
            row.dist.isf(wrong)
    with pytest.raises(ValueError, match="x must"):
        row.dist.cdf(np.nan)


@rows(lambda row: row.name != "bernoulli" and not row.name.endswith(("small", "poisson")))
def test_truncation_is_the_conditional_law(row):
    low, high = row.peer.ppf([0.3, 0.85])
    dist, u = row.dist.truncate(low, high), fi.default_rng(9).random(500)
    start = row.peer.cdf(low - 0.25 if row.is_discrete else low)
    target = start + u * (row.peer.cdf(high) - start)
    assert_allclose(dist.sample(500, rng=9), row.peer.ppf(target), rtol=1e-7, atol=1e-8)
    x = dist.ppf(u)
    assert_allclose(
        dist.cdf(x), (row.peer.cdf(x) - start) / (row.peer.cdf(high) - start), atol=1e-9
    )
    with pytest.raises(ValueError, match="low"):
        row.dist.truncate(high + 1, low)
