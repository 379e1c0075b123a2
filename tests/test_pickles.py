"""What earlier releases stored still opens. tools/pickles.py wrote the files."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastinv as fi
from fastinv import _stored

pytestmark = pytest.mark.quick

FILES = sorted(Path(__file__).parent.glob("data/pickles-v*/*.pickle"))
# Formulas whose last bits are not those of the release that stored the draws.
CHANGED_SINCE = {"gamma-array": 2e-13, "multivariate-normal": 2e-15, "tabulated-log-log": 5e-16}
# These were stored with another logarithm or tangent. The last four can cancel near 0.
CHANGED_SINCE |= dict.fromkeys(("ball", "copula", "exponential", "lognormal", "pareto"), 5e-16)
CHANGED_SINCE |= dict.fromkeys(("power", "rayleigh", "sphere", "weibull"), 5e-16)
CHANGED_SINCE |= dict.fromkeys(("cauchy", "gumbel", "laplace", "logistic"), 3e-15)
# These pickles hold a table of polynomials, which loading ignores. Each has its law and its bounds.
WITH_A_TABLE = {
    "beta": (stats.beta(2.5, 4), 0, 1),
    "chisquare": (stats.chi2(3), 0, np.inf),
    "gamma": (stats.gamma(2.5, scale=2), 0, np.inf),
    "student": (stats.t(5, 1, 2), -np.inf, np.inf),
    "truncated-gamma": (stats.gamma(2.5), 1, 2),
    "truncated-gamma-narrow": (stats.gamma(2.5), 40, np.inf),
}


def opened(path):
    record = pickle.loads(path.read_bytes())
    return pickle.loads(record["pickle"]), record["text"], np.array(record["draws"])


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_an_old_pickle_gives_what_it_gave(path):
    stored, text, draws = opened(path)
    assert repr(stored) == text
    if isinstance(stored, np.random.RandomState):
        stored = fi.random.default_rng(stored)
    if isinstance(stored, fi.BitGenerator | np.random.SeedSequence):
        stored = fi.Generator(stored)
    if isinstance(stored, fi.Generator):
        assert_array_equal(np.r_[stored.random(3), stored.spawn(1)[0].random(3)], draws)
    elif path.stem in WITH_A_TABLE:
        peer, low, high = WITH_A_TABLE[path.stem]
        u = fi.default_rng(1).random((10, 2))
        above = (1 - u) * peer.sf(low) + u * peer.sf(high)
        for x in (draws, stored.sample((10, 2), rng=1)):  # the bound of docs/methods.md
            assert np.all(abs(peer.sf(x) - above) <= 1e-10 * np.minimum(above, 1 - above))
    elif path.stem in CHANGED_SINCE:
        assert_allclose(stored.sample((10, 2), rng=1), draws, rtol=CHANGED_SINCE[path.stem])
    else:
        assert_array_equal(stored.sample((10, 2), rng=1), draws)


@pytest.mark.parametrize("name", ["dates", "dates-as-labels", "dates-as-labels-logits"])
def test_dates_keep_their_draws_when_pickled_again_or_truncated(name):
    stored, _, draws = opened(FILES[0].with_name(f"{name}.pickle"))
    for dist in (stored, stored.truncate()):
        assert_array_equal(pickle.loads(pickle.dumps(dist)).sample((10, 2), rng=1), draws)
    assert stored.support[0].year == (2019 if name == "dates" else 2021)


def test_every_public_class_has_one():
    classes = {name for name in fi.__all__ if isinstance(getattr(fi, name), type)}
    kept = {opened(path)[0]._kind for path in FILES}
    assert classes - {"Distribution"} | {"Truncated", "Fitted", "Inverse"} <= kept
    assert {"RandomState", "LenientGenerator"} <= kept


def test_a_later_format_is_refused_by_name():
    with pytest.raises(ValueError, match="Normal in format 2"):
        _stored.load("Normal", 2, {})
