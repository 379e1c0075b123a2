import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fastinv as fi
import fastinv.plot


def test_continuous_panels_show_the_law():
    law, cdf, quantiles = fi.plot.check(fi.Weibull(1.5), rng=1).axes
    sample, exact = (patch.get_data() for patch in law.patches)
    peer = stats.weibull_min(1.5)
    assert_allclose(exact.values, np.diff(peer.cdf(exact.edges)) / np.diff(exact.edges), 1e-9)
    assert_allclose(sample.values, exact.values, atol=0.04)
    x, u = cdf.lines[0].get_data()
    assert_allclose(u, peer.cdf(x))
    assert_allclose(*quantiles.lines[0].get_data(), atol=0.2)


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
