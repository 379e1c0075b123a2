"""The NumPy and SciPy equivalents in each family's docstring are the same law as the family."""

import inspect
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fastinv as fi

FAMILIES = [name for name in fi.__all__ if "._laws.families." in getattr(fi, name).__module__]
# No value is a default, and a family's values all differ, so that a swap or an omission shows.
VALUES = {
    "a": 4.5, "b": 2.5, "df": 5.5, "dfden": 9, "dfnum": 3, "high": 5, "lam": 3.5, "left": -1,
    "loc": 1.5, "low": 2, "mean": 0.75, "mode": 0.5, "n": 12, "nbad": 30, "ngood": 20,
    "nsample": 15, "p": 0.3, "right": 4, "scale": 2.5, "shape": 3.5, "sigma": 0.5,
}  # fmt: skip
LEVELS = np.linspace(0.01, 0.99, 50)
SIZE = 100_000


def parameters(name):
    signature = inspect.signature(getattr(fi, name))
    return {key: VALUES[key] for key in signature.parameters if key != "rate"}


def evaluate(name, row, **names):
    """Evaluate the expression in one row of a family's table."""
    (expression,) = re.findall(rf"^{row} +``(.+)``$", inspect.getdoc(getattr(fi, name)), re.M)
    return eval(expression, {"np": np, **names})


@pytest.mark.parametrize("name", FAMILIES)
def test_the_scipy_row_has_our_cdf_and_moments(name):
    ours = getattr(fi, name)(**parameters(name))
    theirs = evaluate(name, "SciPy", stats=stats, **parameters(name))
    x = theirs.ppf(LEVELS)
    assert_allclose(ours.cdf(x), theirs.cdf(x), rtol=1e-10)
    assert_allclose([ours.mean(), ours.var()], theirs.stats("mv"), rtol=1e-10)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_numpy_row_draws_our_law(name):
    ours = getattr(fi, name)(**parameters(name))
    # With arrays, an expression fails if it shares one draw among all the elements.
    arrays = {key: np.full(SIZE, value) for key, value in parameters(name).items()}
    draws = evaluate(name, "NumPy", rng=np.random.default_rng(1), size=SIZE, **arrays)
    assert draws.shape == (SIZE,)
    x = np.quantile(draws, LEVELS, method="lower")
    # By the Dvoretzky-Kiefer-Wolfowitz inequality, the right law fails with a chance under 6e-6.
    assert_allclose(stats.ecdf(draws).cdf.evaluate(x), ours.cdf(x), rtol=0, atol=0.008)
