"""What holds for parameters from tiny to huge, and for any layout of `out`."""

import numpy as np
import pytest
from helpers import U_MAX, U_MIN
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal

import fastinv as fi


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


scales = powers(-300, 300) | powers(-2, 2) | st.just(0.0)
places = scales | scales.map(lambda x: -x)
shapes = powers(-2, 6) | powers(-300, 15)
chances = powers(-17, 0) | powers(-16, 0).map(lambda q: 1 - q) | st.just(1.0)
trials = powers(0, 18.9).map(int)

FAMILIES = {
    fi.Uniform: st.lists(places, min_size=2, max_size=2).map(sorted),
    fi.Triangular: st.lists(places, min_size=3, max_size=3)
    .map(sorted)
    .filter(lambda x: x[0] < x[2]),
    fi.Exponential: st.tuples(scales),
    fi.Rayleigh: st.tuples(scales),
    fi.Weibull: st.tuples(scales, scales),
    fi.Pareto: st.tuples(powers(-300, 300), powers(-300, 300)),
    **dict.fromkeys(
        [fi.Normal, fi.LogNormal, fi.Logistic, fi.Laplace, fi.Cauchy, fi.Gumbel],
        st.tuples(places, scales),
    ),
    fi.Gamma: st.tuples(shapes, scales),
    fi.Beta: st.tuples(shapes, shapes),
    fi.ChiSquare: st.tuples(shapes),
    fi.StudentT: st.tuples(powers(-3, 20), places, scales),
    fi.Bernoulli: st.tuples(chances),
    fi.Geometric: st.tuples(chances.filter(bool)),
    fi.Poisson: st.tuples(powers(-300, 18) | powers(-2, 18)),
    fi.Binomial: st.tuples(trials, chances),
    fi.NegativeBinomial: st.tuples(powers(-3, 8), powers(-10, 0)),
}
U = np.unique(np.r_[0, 5e-324, 1e-300, U_MIN, 1e-9, 0.5, fi.default_rng(1).random(60), U_MAX, 1])


def check(dist):
    low, high = dist.support
    x = dist.ppf(U)
    for values in (x, dist.isf(U), dist.sample(70, rng=1)):
        assert np.all((values >= low) & (values <= high))
    assert np.all(
        x[1:] >= np.nextafter(x[:-1].astype(float), -np.inf) * (1 - 1e-15 * np.sign(x[:-1]))
    )
    cdf, sf = dist.cdf(x), dist.sf(x)
    assert np.all((cdf >= 0) & (sf >= 0) & (abs(cdf + sf - 1) < 1e-12))


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
@settings(max_examples=120)
@given(data=st.data())
def test_in_the_support_monotone_and_never_nan(family, data):
    check(family(*data.draw(FAMILIES[family])))


@pytest.mark.parametrize(
    "family", [fi.Normal, fi.Weibull, fi.Gamma, fi.Poisson], ids=lambda family: family.__name__
)
@settings(max_examples=80)
@given(
    data=st.data(), tails=st.lists(powers(-300, 0), min_size=2, max_size=2), side=st.integers(0, 2)
)
def test_truncations_too(family, data, tails, side):
    dist = family(*data.draw(FAMILIES[family]))
    ends = [dist.ppf(tails), dist.isf(tails), [dist.ppf(tails[0]), dist.isf(tails[1])]][side]
    try:
        truncated = dist.truncate(*sorted(ends))
    except ValueError as error:
        assert "enclose some probability" in str(error)
        reject()
    check(truncated)


@given(
    shapes=arrays.mutually_broadcastable_shapes(num_shapes=2, max_dims=3, min_side=0, max_side=20),
    dtype=st.sampled_from(["<f8", ">f8", "<f4", ">f4"]),
    data=st.data(),
)
def test_broadcasting_into_any_layout_writes_nothing_outside(shapes, dtype, data):
    source, shape = np.random.default_rng(1), shapes.result_shape
    loc, scale = (source.random(part) for part in shapes.input_shapes)
    order = data.draw(st.permutations(range(len(shape))))
    steps = [data.draw(st.sampled_from([1, 2, -1])) for _ in shape]
    frame = np.full([2 * shape[axis] + 2 for axis in order], np.nan, dtype)
    view = frame.transpose(np.argsort(order).tolist())
    out = view[(*(slice(1, 1 + n * abs(step)) for n, step in zip(shape, steps, strict=True)), ...)]
    out = out[(*(slice(None, None, step) for step in steps), ...)]

    fi.default_rng(1).normal(loc, scale, out=out)
    assert np.shape(fi.default_rng(1).normal(loc, scale)) == np.shape(source.normal(loc, scale))
    flat = (np.broadcast_to(param, shape).ravel() for param in (loc, scale))
    assert_array_equal(out.ravel(), fi.default_rng(1).normal(*flat).astype(dtype))
    assert np.count_nonzero(~np.isnan(frame)) == out.size


@given(st.integers(0, 1100), st.integers(0, 40))
def test_kernels_stop_at_the_end_of_a_contiguous_out(size, position):
    for dist in (fi.Exponential(), fi.Normal(), fi.Discrete([1, 2], [1.0, 2.0])):
        frame, rng = np.full(size + 80, np.nan), fi.default_rng(1)
        rng.position = position
        dist.sample(rng=rng, out=frame[40:-40])
        assert_array_equal(np.flatnonzero(~np.isnan(frame)), np.arange(40, 40 + size))
