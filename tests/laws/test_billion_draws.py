"""A billion draws a family: `pytest -m long`."""

from itertools import permutations

import numpy as np
import pytest
from helpers import COMPOSED, ROWS, cell_edges, fit_p_value, table_of
from numba import njit
from scipy import stats

import fastinv as fi

pytestmark = pytest.mark.long
CHUNKS, CHUNK = 250, 4_000_000
LEAST_TAIL = 2e-8  # twenty draws


@njit
def tally(draws, edges, at_most):
    for start in range(0, len(draws), 2048):  # blocks that stay in cache for every edge
        block = draws[start : start + 2048]
        for index, edge in enumerate(edges):
            count = 0
            for i in range(len(block)):
                count += block[i] <= edge
            at_most[index] += count


def p_value(draw, peer):
    edges = cell_edges(peer, LEAST_TAIL)
    at_most = np.zeros(len(edges), np.int64)
    for _ in range(CHUNKS):
        tally(draw().astype(float, copy=False), edges.astype(float), at_most)
    return fit_p_value(np.diff(np.r_[0, at_most, CHUNKS * CHUNK]), peer, edges)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_a_billion_draws_fit(row):
    rng = fi.default_rng(list(row.name.encode()))
    assert p_value(lambda: row.dist.sample(CHUNK, rng=rng), row.peer) > 1e-4


@pytest.mark.parametrize("row", COMPOSED, ids=str)
def test_a_billion_composed_draws_fit(row):
    rng = fi.default_rng(list(str(row).encode()))
    assert p_value(lambda: row.draw(rng, CHUNK), row.peer) > 1e-4


MARGINALS = {
    "dirichlet": (lambda rng: rng.dirichlet([0.6, 2, 5], CHUNK)[:, 0], stats.beta(0.6, 7)),
    "multinomial": (
        lambda rng: rng.multinomial(90, [0.2, 0.5, 0.3], CHUNK)[:, 2],
        stats.binom(90, 0.3),
    ),
    "multivariate_hypergeometric": (
        lambda rng: rng.multivariate_hypergeometric([90, 40, 70], 80, CHUNK)[:, 1],
        stats.hypergeom(200, 40, 80),
    ),
    "permuted": (
        lambda rng: rng.permuted(np.tile([0, 1, 2, 3], (CHUNK, 1)), axis=1) @ [64, 16, 4, 1],
        table_of(np.ones(24), sorted(np.dot(p, [64, 16, 4, 1]) for p in permutations(range(4)))),
    ),
    "bytes": (lambda rng: np.frombuffer(rng.bytes(CHUNK), np.uint8), stats.randint(0, 256)),
}


@pytest.mark.parametrize("name", MARGINALS)
def test_a_billion_rows_fit(name):
    (draw, peer), rng = MARGINALS[name], fi.default_rng(list(name.encode()))
    assert p_value(lambda: draw(rng), peer) > 1e-4


@pytest.mark.parametrize(
    ("dist", "peer"), [(fi.Normal(0, 1.001), stats.norm()), (fi.Exponential(1.001), stats.expon())]
)
def test_an_error_of_a_thousandth_in_scale_is_caught(dist, peer):
    rng = fi.default_rng(1)
    assert p_value(lambda: dist.sample(CHUNK, rng=rng), peer) < 1e-50


def box_muller_pairs(rng):
    return fi.Normal().cdf(rng.standard_normal((CHUNK // 2, 2))).T


def methods_at_the_same_positions(rng):
    uniforms = rng.random(CHUNK // 2)
    rng.position -= len(uniforms)
    return uniforms, fi.Normal().cdf(rng.standard_normal(len(uniforms)))


@njit
def _alternating(rng, out):
    for i in range(out.shape[1]):
        out[0, i], out[1, i] = rng.random(), rng.standard_normal()
    return out


def methods_interleaved(rng):
    uniforms, normals = _alternating(rng, np.empty((2, CHUNK // 2)))
    return uniforms, fi.Normal().cdf(normals)


@pytest.mark.parametrize(
    "pairs", [box_muller_pairs, methods_at_the_same_positions, methods_interleaved]
)
def test_independence(pairs):
    rng, counts = fi.default_rng(2), np.zeros(64 * 64, np.int64)
    for _ in range(CHUNKS):
        first, second = ((64 * u).astype(np.int64) for u in pairs(rng))
        counts += np.bincount(64 * first + second, minlength=len(counts))
    assert 1e-4 < stats.chisquare(counts).pvalue < 1 - 1e-4
