"""The gamma, the beta and the t on lanes, with shapes that differ from draw to draw."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastinv as fi
from fastinv._engine.lanewise import lanewise
from fastinv._math.simd.probability import Lower
from fastinv._tables import shape_quantiles

SOURCE, COUNT = np.random.default_rng(1), 100_000
TAIL_EDGES = shape_quantiles.GAMMA.axes[0].edges()


def spread(low, high):
    return np.exp(SOURCE.uniform(np.log(low), np.log(high), COUNT))


def at_edges(edges):
    chosen = SOURCE.choice(edges, COUNT)
    return chosen + SOURCE.integers(-2, 3, COUNT) * np.spacing(chosen)


def beta_shapes(mean, share):
    return mean / share, (1 - mean) / share


SMALL_EDGES = shape_quantiles.SMALL_BETA.axes[1].edges()[1:]
LAWS = {
    "gamma": (fi.Gamma, spread(1e-3, 1e3)),
    "gamma, extreme": (fi.Gamma, spread(1e-12, 1e15)),
    "gamma, edges": (fi.Gamma, at_edges(np.r_[np.arange(1, 9) / 8, (7 / np.arange(1, 8)) ** 2])),
    "t": (fi.StudentT, spread(0.9, 1e3)),
    "t, extreme": (fi.StudentT, spread(1, 1e30)),
    "t, edges": (fi.StudentT, at_edges(12 / np.arange(1, 13))),
    "beta": (fi.Beta, spread(0.05, 100), spread(0.05, 100)),
    "beta, small": (fi.Beta, spread(1e-8, 2), spread(1e-8, 2)),
    "beta, large": (fi.Beta, spread(100, 1e7), spread(100, 1e7)),
    "beta, extreme": (fi.Beta, spread(1e-10, 1e15), spread(1e-10, 1e15)),
    "beta, small edges": (fi.Beta, at_edges(SMALL_EDGES), at_edges(SMALL_EDGES)),
    "beta, edges": (
        fi.Beta,
        *beta_shapes(*(at_edges(axis.edges()[1:]) for axis in shape_quantiles.BETA.axes[1:])),
    ),
}
TAILS = np.where(np.arange(COUNT) % 3, spread(3e-5, 0.5), np.minimum(at_edges(TAIL_EDGES), 0.5))


@pytest.mark.parametrize("side", ["ppf", "isf"])
@pytest.mark.parametrize("name", LAWS)
def test_keeps_the_bound_against_the_exact_tails(name, side):
    family, *shapes = LAWS[name]
    dist = family(*shapes)
    x, tail = getattr(dist, side)(TAILS), dist.cdf if side == "ppf" else dist.sf
    around = np.sort([tail(np.nextafter(x, end)) for end in (-np.inf, np.inf)], axis=0)
    excess = np.maximum(around[0] - TAILS, TAILS - around[1]) / TAILS
    assert excess.max() <= 1e-10, [array[excess.argmax()] for array in (*shapes, TAILS)]


def exact_cdf(family, x, *shapes):
    if family is fi.Gamma:
        return mp.gammainc(*shapes, 0, x, regularized=True)
    if family is fi.Beta:
        return mp.betainc(*shapes, 0, x, regularized=True)
    (df,) = shapes
    outside = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return 1 - outside if x > 0 else outside


@pytest.mark.parametrize("name", [n for n in LAWS if not n.endswith(("extreme", "large"))])
def test_keeps_the_bound_against_mpmath(name):
    family, *shapes = LAWS[name]
    shapes, u = [shape[:120] for shape in shapes], np.r_[TAILS[:60], 1 - TAILS[60:120]]
    with mp.workdps(40):
        for x, level, *own in zip(family(*shapes).ppf(u), u, *shapes, strict=True):
            ends = np.clip(np.nextafter(x, [-np.inf, np.inf]), *family(1, 1).support)
            low, high = (exact_cdf(family, mp.mpf(end), *map(mp.mpf, own)) for end in ends)
            slack = 1e-10 * min(level, 1 - level)
            assert low - slack <= level <= high + slack, (own, level)


@pytest.mark.parametrize("name", ["gamma", "gamma, edges", "t", "beta", "beta, small edges"])
def test_rises_with_u_across_the_patches(name):
    family, *shapes = LAWS[name]
    tails = np.unique(np.r_[np.outer(TAIL_EDGES, 1 + np.array([-1e-11, 0, 1e-11])).ravel()[:-1]])
    tails = np.unique(np.r_[tails, np.geomspace(1e-5, 0.5, 3001)[:-1]])
    x = family(*(shape[:150, None] for shape in shapes)).ppf(np.r_[tails, 1 - tails[-2::-1]])
    assert np.all(np.diff(x) >= -2 * np.spacing(np.abs(x[:, 1:])))


def _is_gamma_unsure(u, a):
    return shape_quantiles.gamma(Lower(u, regular=True), a)[1]


def _is_beta_unsure(u, a, b):
    return shape_quantiles.beta(Lower(u, regular=True), a, b)[2]


def test_ordinary_shapes_seldom_need_the_search():
    u, a, b = SOURCE.random(COUNT), spread(0.02, 1e5), spread(0.02, 1e5)
    assert lanewise(_is_gamma_unsure, u, a).mean() < 1e-3
    assert lanewise(_is_beta_unsure, u, a, b).mean() < 2e-3


@pytest.mark.parametrize("method", ["gamma", "beta", "chisquare", "standard_t"])
def test_single_draws_have_the_bits_of_an_array_call(method):
    shapes = [spread(0.05, 50)[:3000] for _ in range(1 + (method == "beta"))]
    single = getattr(fi.default_rng(1), method)
    expected = getattr(fi.default_rng(1), method)(*shapes)
    assert_array_equal([single(*own) for own in zip(*shapes, strict=True)], expected)


@pytest.mark.parametrize(
    ("method", "shapes"),
    [("gamma", [0.3]), ("gamma", [2.5]), ("chisquare", [7]), ("standard_t", [5]), ("f", [1, 20])]
    + [("beta", pair) for pair in ([4, 2.5], [0.5, 0.7], [0.4, 3], [2000, 5000])]
    + [("noncentral_chisquare", [3, 10])],
)
def test_a_fixed_shape_gives_the_same_bits_at_any_size(method, shapes):
    whole, rng = getattr(fi.default_rng(1), method)(*shapes, size=300_000), fi.default_rng(1)
    sizes = [1, 2, 15, 100, 207, 208, 209, 511, 513, 5000]
    parts = [getattr(rng, method)(*shapes, size=size) for size in sizes]
    assert_array_equal(np.concatenate(parts), whole[: sum(sizes)])
    is_other = (np.arange(whole.size) % 3001 < 2) | (np.arange(whole.size) // 700 % 5 == 1)
    mixed = getattr(fi.default_rng(1), method)(np.where(is_other, 1.25, shapes[0]), *shapes[1:])
    other = getattr(fi.default_rng(1), method)(1.25, *shapes[1:], size=whole.size)
    assert_array_equal(mixed, np.where(is_other, other, whole))


def test_an_object_gives_the_bits_of_the_method():
    assert_array_equal(fi.Gamma(2.5, 3).sample(999, rng=1), fi.default_rng(1).gamma(2.5, 3, 999))
    assert_array_equal(fi.Beta(2, 5).sample(999, rng=1), fi.default_rng(1).beta(2, 5, 999))
