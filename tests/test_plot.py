import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fastinv as fi
import fastinv.plot


def test_continuous_panels_show_the_law():
    law, cdf, quantiles = fi.plot.check(fi.Weibull(1.5), rng=1).axes
    (heights, edges, _), peer = law.patches[0].get_data(), stats.weibull_min(1.5)
    x, density = law.lines[0].get_data()
    assert_allclose(density, peer.pdf(x), 1e-9)
    assert_allclose(heights, np.diff(peer.cdf(edges)) / np.diff(edges), atol=0.04)
    x, u = cdf.lines[0].get_data()
    assert_allclose(u, peer.cdf(x))
    assert_allclose(*quantiles.lines[0].get_data(), atol=0.2)


def test_the_band_is_that_of_the_order_statistics():
    quantiles = fi.plot.check(fi.Uniform(), 9, rng=1).axes[2]
    corners = np.unique(quantiles.collections[0].get_paths()[0].vertices[:, 1])
    expected = stats.beta.ppf([[0.025], [0.975]], np.arange(1, 10), np.arange(9, 0, -1))
    assert_allclose(corners, np.sort(expected, axis=None), 1e-8)


def test_a_mixed_law_shows_its_atoms_apart_from_its_density():
    dist = fi.Mixture([fi.Poisson(0), fi.Normal()], [0.3, 0.7])
    law, *_, stems = fi.plot.check(dist, rng=1).axes
    assert_allclose(np.ravel(stems.lines[0].get_data()), [0, 0.3])
    x, density = law.lines[0].get_data()
    assert_allclose(density, 0.7 * stats.norm.pdf(x), atol=1e-3)
    assert law.patches[0].get_data().values.max() < 0.3


def test_discrete_panels_show_the_masses():
    law = fi.plot.check(fi.Poisson(4), rng=1).axes[0]
    k, masses = law.lines[0].get_data()
    assert_allclose(masses, stats.poisson.pmf(k, 4), 1e-9)
    assert_allclose([bar.get_height() for bar in law.patches], masses, atol=5e-3)


@pytest.mark.parametrize(
    "dist",
    [
        fi.Cauchy(),
        fi.Normal(1, 0),
        fi.Power(0.1),
        fi.Poisson(4) / 10,
        fi.Poisson(1e12),
        fi.Discrete([1, 2], ["heads", "tails"]),
        fi.Empirical(np.linspace(0, 1, 999)),
    ],
    ids=lambda dist: type(dist).__name__,
)
def test_awkward_laws_are_drawn(dist, tmp_path):
    fi.plot.check(dist, 500, rng=1).savefig(tmp_path / "check.png", dpi=30)
    assert (tmp_path / "check.png").read_bytes().startswith(b"\x89PNG")


def test_only_one_univariate_law_is_drawn():
    for dist in (fi.Normal([0, 1]), fi.UniformBall(2)):
        with pytest.raises(TypeError, match="dist must"):
            fi.plot.check(dist)


def test_the_title_names_a_function_without_its_address():
    def ramp(x):
        return x

    title = fastinv.plot.check(fi.from_pdf(ramp, (0, 1)), 100, rng=1).get_suptitle()
    assert title.startswith("from_pdf(pdf=ramp, ")
