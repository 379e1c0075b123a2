import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi

COV = np.array([[4, 1.2, -0.6], [1.2, 1, 0], [-0.6, 0, 0.5]])
WEIGHTS = np.random.default_rng(1).random((3, 4, 2)) * [1, 0.2] * [[1], [0], [2], [1]]
EDGES = [[0, 1, 2, 5], [-1, 0, 1, 2, 3], [0, 0.5, 10]]
DISTS = [
    fi.UniformBall(3, 2),
    fi.UniformSphere(3),
    fi.MultivariateNormal([1, 2, 3], COV),
    fi.GaussianCopula(np.eye(3) / 2 + 0.5, [fi.Exponential(), fi.Bernoulli(0.3), fi.Uniform()]),
    fi.JointTable(WEIGHTS),
    fi.JointTable(WEIGHTS, EDGES),
]
each = pytest.mark.parametrize("dist", DISTS, ids=lambda dist: type(dist).__name__)


@each
def test_sample_is_transform_of_random_however_it_is_split(dist):
    whole = dist.sample(100_000, rng=fi.default_rng(1, threads=3))
    assert_array_equal(whole, dist.transform(fi.default_rng(1).random((100_000, 3))))
    rng = fi.default_rng(1, threads=1)
    parts = [dist.sample(size, rng=rng).reshape(-1, 3) for size in (None, 0, 1, (2, 5), 999)]
    assert_array_equal(np.concatenate(parts), whole[:1011])
    assert rng.position == 3033


@each
def test_out_pickle_repr_and_corners(dist):
    expected = dist.sample(40, rng=1)
    out = np.empty((3, 40), "f4" if expected.dtype.kind == "f" else "i1").T
    assert dist.sample(rng=1, out=out) is out
    assert_allclose(out, expected, 1e-6)
    for twin in (pickle.loads(pickle.dumps(dist)), eval(repr(dist), vars(fi))):
        assert_array_equal(twin.sample(40, rng=1), expected)
    assert np.isfinite(dist.transform([[0, 0, 0], [1, 0, 1], [0.5] * 3])).all()
    for wrong in ([0.5, 0.5], [0.5, 0.5, np.nan], 0.5):
        with pytest.raises(ValueError, match="u must"):
            dist.transform(wrong)
    with pytest.raises(ValueError, match="out must"):
        dist.sample(out=out.T)


@pytest.mark.parametrize("dim", [1, 2, 3, 10, 1000])
def test_ball_is_uniform(dim):
    points = fi.UniformBall(dim, 2).sample(4_000_000 // (dim + 9), rng=1) / 2
    radii = np.linalg.norm(points, axis=1)
    assert radii.max() <= 1
    assert stats.kstest(radii**dim, "uniform").pvalue > 1e-3
    assert stats.kstest(points[:, -1], stats.beta(*[(dim + 1) / 2] * 2, -1, 2).cdf).pvalue > 1e-3
    if dim <= 3:
        assert np.mean(radii < 0.5) == pytest.approx(2.0**-dim, abs=3e-3)


def test_sphere_is_uniform():
    points = fi.UniformSphere(3, 2).sample(300_000, rng=1)
    assert_allclose(np.linalg.norm(points, axis=1), 2, 1e-15)
    assert stats.kstest(points @ np.ones(3) / 12**0.5, stats.uniform(-1, 2).cdf).pvalue > 1e-3
    assert set(fi.UniformSphere(1).sample(99, rng=1).ravel()) == {-1, 1}


def test_normal_has_its_covariance():
    draws = fi.default_rng(1).multivariate_normal([1, 2, 3], COV, 400_000)
    white = np.linalg.solve(np.linalg.cholesky(COV), (draws - [1, 2, 3]).T)
    assert_allclose(white @ white.T / len(draws), np.eye(3), atol=7e-3)
    assert stats.kstest((white**2).sum(axis=0), stats.chi2(3).cdf).pvalue > 1e-3


def test_singular_and_badly_scaled_covariances():
    basis = np.random.default_rng(1).normal(size=(6, 2)) * [[1e-8], [1], [0], [1e8], [1], [1]]
    draws = fi.MultivariateNormal(np.zeros(6), basis @ basis.T).sample(200_000, rng=1)
    sources = np.linalg.solve(basis[4:], draws[:, 4:].T)
    assert_allclose(np.cov(sources), np.eye(2), atol=0.012)
    assert np.all(abs(draws.T - basis @ sources) <= 1e-12 * abs(basis).sum(1, keepdims=True))
    assert fi.MultivariateNormal([3], [[0]]).sample().tolist() == [3]


def test_copula_has_its_marginals_and_rank_correlation():
    copula = fi.GaussianCopula([[1, -0.6], [-0.6, 1]], [fi.Weibull(1.5), fi.Cauchy()])
    x, y = copula.sample(300_000, rng=1).T
    assert stats.kstest(x, stats.weibull_min(1.5).cdf).pvalue > 1e-3
    assert stats.kstest(y, "cauchy").pvalue > 1e-3
    assert stats.spearmanr(x, y)[0] == pytest.approx(6 / np.pi * np.arcsin(-0.3), abs=4e-3)
    assert fi.GaussianCopula(np.ones((2, 2)), [fi.Bernoulli(0.5)] * 2).sample(9).dtype == np.int64


def test_joint_table():
    cells = fi.JointTable([[0, 0.5], [0.5, 0]]).sample(999, rng=1)
    assert set(map(tuple, cells.tolist())) == {(0, 1), (1, 0)}
    points = fi.JointTable(WEIGHTS, EDGES).sample(400_000, rng=1)
    halves = [np.union1d(edges, np.convolve(edges, [0.5, 0.5], "valid")) for edges in EDGES]
    counts, expected = np.histogramdd(points, halves)[0], np.kron(WEIGHTS, np.ones((2, 2, 2)))
    assert counts[expected > 0].sum() == len(points)
    expected *= len(points) / expected.sum()
    assert stats.chisquare(counts[expected > 0], expected[expected > 0]).pvalue > 1e-3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fi.UniformBall(0), "dim must"),
        (lambda: fi.UniformBall(2.5), "dim must"),
        (lambda: fi.UniformSphere(2, -1), "radius must"),
        (lambda: fi.MultivariateNormal([0, 0], [[1, 2], [2, 1]]), "cov must be positive semi"),
        (lambda: fi.MultivariateNormal([0, 0], [[1, 0], [0, -1]]), "cov must be positive semi"),
        (lambda: fi.MultivariateNormal([0, 0], [[1, 0.5], [0, 1]]), "cov must be symmetric"),
        (lambda: fi.MultivariateNormal([0, np.nan], np.eye(2)), "mean must"),
        (lambda: fi.MultivariateNormal([0], np.eye(2)), "cov must have shape"),
        (lambda: fi.GaussianCopula(2 * np.eye(2), [fi.Normal()] * 2), "diagonal of corr"),
        (lambda: fi.GaussianCopula(np.eye(2), [fi.Normal(), stats.norm()]), "marginals .* index 1"),
        (lambda: fi.JointTable([[0, 0]]), "all zero"),
        (lambda: fi.JointTable([[1, -1]]), r"index \(0, 1\)"),
        (lambda: fi.JointTable([[1, 1]], [[0, 1], [0, 1]]), r"edges\[1\]"),
    ],
)
def test_bad_parameters(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()


def test_ignoring_validity_drops_the_negative_eigenvalues_of_cov():
    cov = np.array([[1, 20], [20, 100]])
    x = fi.default_rng(1).multivariate_normal([0, 0], cov, 10**6, check_valid="ignore")
    values, vectors = np.linalg.eigh(cov)
    np.testing.assert_allclose(np.cov(x.T), values[1] * np.outer(*[vectors[:, 1]] * 2), rtol=0.01)


def test_a_singular_covariance_computed_in_float32():
    factor = np.random.default_rng(1).normal(size=(3, 20)).astype(np.float32)
    x = fi.default_rng(1).multivariate_normal(np.zeros(20), factor.T @ factor, 10**5)
    np.testing.assert_allclose(np.cov(x.T), factor.T @ factor, atol=0.2)


def posterior_covariance(seed):
    rng = np.random.default_rng(seed)
    seen = np.linspace(-4, 4, 6) + rng.uniform(-0.3, 0.3, 6)
    asked = np.r_[seen[:3], np.linspace(-5, 5, 20)]

    def kernel(a, b):
        return np.exp(-(np.subtract.outer(a, b) ** 2) / 2)

    cross = kernel(seen, asked)
    return kernel(asked, asked) - cross.T @ np.linalg.inv(kernel(seen, seen)) @ cross


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "cov",
    [
        *map(posterior_covariance, range(10)),
        np.array([[1e-20, 1e-9], [1e-9, 1]]),
        -1e-9 * np.eye(2),
    ],
)
def test_a_covariance_that_numpy_accepts(cov):
    mean = np.zeros(len(cov))
    np.random.default_rng(1).multivariate_normal(mean, cov, check_valid="raise")
    normals = stats.norm.ppf(fi.default_rng(1).random((100, len(cov))))
    samples = [fi.MultivariateNormal(mean, cov).sample(100, rng=1)]
    for check in ("warn", "raise", "ignore"):
        samples.append(fi.default_rng(1).multivariate_normal(mean, cov, 100, check))
    for x in samples:
        factor = np.linalg.lstsq(normals, x)[0]
        np.testing.assert_allclose(factor.T @ factor, cov, atol=1e-7)


@pytest.mark.parametrize("cov", [[[1, 2], [2, 1]], [[1, 2], [1, 2]]])
def test_an_invalid_covariance_warns_or_raises_as_in_numpy(cov):
    for make in (np.random.default_rng, fi.default_rng):
        with pytest.warns(RuntimeWarning, match="not symmetric positive-semidefinite") as caught:
            x = make(1).multivariate_normal([0, 0], cov, 5)
        assert caught[0].filename == __file__
        with pytest.raises(ValueError, match="cov"):
            make(1).multivariate_normal([0, 0], cov, check_valid="raise")
    assert np.array_equal(x, fi.default_rng(1).multivariate_normal([0, 0], cov, 5, "ignore"))


@pytest.mark.parametrize("method", ["eigh", "cholesky"])
def test_numpys_other_methods_read_the_lower_triangle(method):
    x, y = (
        fi.default_rng(1).multivariate_normal(
            [0, 0], [[1, upper], [0.5, 1]], 5, "raise", method=method
        )
        for upper in (0, 0.5)
    )
    assert np.array_equal(x, y)
