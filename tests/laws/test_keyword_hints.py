import inspect
import pickle
import re
import warnings

import numba
import pytest

import fastinv as fi


@pytest.mark.parametrize(
    ("call", "keyword", "pointer"),
    [
        (fi.Gamma, "a", "use shape="),
        (fi.Weibull, "c", "use shape="),
        (fi.Poisson, "mu", "use lam="),
        (fi.Normal, "mu", "use loc="),
        (fi.LogNormal, "s", "use sigma="),
        (fi.Uniform, "scale", "high=loc + scale"),
        (fi.Discrete, "pk", "use weights="),
        (fi.UniformBall, "d", "it takes dim, radius"),
        (fi.Normal().sample, "random_state", "use rng="),
        (fi.UniformBall(2).sample, "random_state", "use rng="),
    ],
)
def test_a_foreign_keyword_gets_a_pointer(call, keyword, pointer):
    with pytest.raises(TypeError, match=f"'{keyword}'.*{re.escape(pointer)}"):
        call(**{keyword: 1})


@pytest.mark.parametrize("owner", [fi.Gamma, fi.Normal(), fi.UniformBall(2)])
def test_rvs_points_to_sample(owner):
    with pytest.raises(AttributeError, match=r"use \.sample"):
        owner.rvs(3)


def test_signatures_show_just_what_is_taken():
    assert list(inspect.signature(fi.Gamma).parameters) == ["shape", "scale"]
    assert list(inspect.signature(fi.Normal().sample).parameters)[-1] == "scheme"


def test_swapped_weights_warn_once_at_the_call():
    with pytest.warns(UserWarning, match="weights first") as caught:
        dist = fi.Discrete([1, 2, 3], [0.2, 0.3, 0.5])
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert pickle.loads(pickle.dumps(dist)).truncate(0.25).support == (0.3, 0.5)
        fi.Discrete([0.2, 0.3, 0.5], [0.2, 0.3, 0.5])
        fi.Discrete([3, 7], [0.0, 1.0])


def test_numba_names_the_family_and_tells_laws_apart():
    with pytest.raises(numba.TypingError, match=r"fastinv\.Normal\.truncate#") as caught:
        numba.njit(lambda dist: dist.nothing)(fi.Normal().truncate(0))
    assert "Law" not in str(caught.value)
    assert numba.typeof(fi.Discrete([1, 2])) != numba.typeof(fi.Discrete([1, 2], [1.5, 2.5]))
    assert numba.typeof(fi.Normal(0, 1)) == numba.typeof(fi.Normal(2, 3))
