"""Stream format 1, and the generator's state."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastinv as fi

DATA = Path(__file__).parent.parent / "data"
SEEDS = json.loads((DATA / "stream-v1.json").read_text())["seeds"]
METHODS = json.loads((DATA / "methods-v1.json").read_text())
KNOWN = {
    "word": lambda rng, size: rng.random_raw(size),
    "uniform": lambda rng, size: rng.random(size),
    "box_muller": lambda rng, size: rng.standard_normal(size),
    "knuth_lam_4": lambda rng, size: rng.poisson(4, size, method="knuth"),
    "knuth_lam_1000": lambda rng, size: rng.poisson(1000, size, method="knuth"),
}


def at(position, seed=0):
    rng = fi.default_rng(seed)
    rng.position = position
    return rng


@pytest.mark.quick
@pytest.mark.parametrize("known", SEEDS, ids=lambda known: known["seed"])
@pytest.mark.parametrize("field", KNOWN)
def test_known_answers(known, field):
    for draw in known["draws"]:
        position, expected = draw["position"], draw[field]
        if field != "word":
            expected = pytest.approx(expected, rel=0, abs=1e-14 * (field == "box_muller"))
        lead = min(position, 4500)
        alone = KNOWN[field](at(position, known["seed"]), None)
        in_bulk = KNOWN[field](at(position - lead, known["seed"]), lead + 100)[lead].item()
        assert alone == in_bulk == (int(expected, 16) if field == "word" else expected)


@pytest.mark.quick
@pytest.mark.parametrize("call", METHODS["calls"], ids=lambda call: call["method"])
def test_known_answers_of_other_methods(call):
    for position, expected in zip(METHODS["positions"], call["draws"], strict=True):
        found = getattr(at(position, METHODS["seed"]), call["method"])(*call["args"])
        assert_allclose(list(found) if isinstance(found, bytes) else found, expected, rtol=1e-9)


@pytest.mark.quick
@pytest.mark.parametrize("known", SEEDS, ids=lambda known: known["seed"])
def test_known_keys(known):
    rng = fi.default_rng(known["seed"])
    assert "".join(known["key"]) in repr(rng)
    rng.random(5)
    assert "".join(known["substream_3_key"]) + " position=0" in repr(rng.substream(3))


def test_spawned_keys_are_numpys_philox_from_two_to_the_63():
    key = np.random.SeedSequence(7).generate_state(2, np.uint64)
    rng = fi.default_rng(7)
    children = rng.spawn(2) + pickle.loads(pickle.dumps(rng)).spawn(1)
    for index, child in enumerate(children):
        counter = np.array([2**63 + index - 1, 0, 3, 0], np.uint64)  # NumPy counts up first
        first, second = np.random.Philox(counter=counter, key=key).random_raw(2)
        assert f"{first:016x}{second:016x}" in repr(child)
    assert rng.position == 0


@given(
    start=st.sampled_from([0, 4000, 2**63 - 50, 2**64 - 20_000]),
    steps=st.lists(
        st.tuples(st.integers(0, 9000), st.sampled_from([None, 1, 5, 64, 65, 700]), st.booleans()),
        max_size=12,
    ),
)
def test_jumping_about_between_methods_changes_nothing(start, steps):
    expected = at(start).random(10_000), at(start).standard_normal(10_000)
    rng = at(start)
    for offset, size, is_normal in steps:
        rng.position = start + offset
        found = (rng.standard_normal if is_normal else rng.random)(size)
        assert_array_equal(found, expected[is_normal][offset : offset + (size or 1)])


@pytest.mark.parametrize("size", [None, 1, 40, 100_000])
def test_the_stream_ends_rather_than_wrapping(size):
    count = size or 1
    rng = at(2**64 - count - 2)
    rng.random(2)
    with pytest.raises(ValueError, match="end of the stream"):
        rng.random(count + 1)
    assert np.ravel(rng.random(size))[-1] == at(2**64 - 1).random()
    for ended in (rng, pickle.loads(pickle.dumps(rng))):
        with pytest.raises(ValueError, match="end of the stream"):
            ended.random(size)
        assert ended.position == 2**64


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_copies_go_on_independently(twin):
    rng = fi.default_rng(1)
    rng.normal(size=3)
    other = twin(rng)
    assert_array_equal(other.normal(size=9), rng.normal(size=9))
    assert other.position == rng.position == 12


def test_kinds_of_seed():
    expected = fi.default_rng(5).random()
    assert fi.default_rng(np.random.SeedSequence(5)).random() == expected
    assert fi.default_rng([5]).random() == fi.default_rng(np.int8(5)).random() == expected
    assert fi.default_rng().random() != fi.default_rng().random()
    rng, source = fi.default_rng(1), np.random.default_rng(1)
    assert fi.default_rng(rng) is rng
    first, second = fi.default_rng(source).random(), fi.default_rng(source).random()
    assert second != first == fi.default_rng(np.random.PCG64(1)).random()


@pytest.mark.parametrize(
    ("name", "action"),
    [
        ("seed", lambda rng: fi.default_rng(-1)),
        ("seed", lambda rng: fi.default_rng(1.5)),
        ("seed", lambda rng: fi.default_rng("1")),
        ("rng", lambda rng: fi.Normal().sample(rng="1")),
        ("threads", lambda rng: fi.default_rng(1, threads=0)),
        ("position", lambda rng: setattr(rng, "position", -1)),
        ("position", lambda rng: setattr(rng, "position", 2**64)),
        ("position", lambda rng: setattr(rng, "position", 1.0)),
        ("i", lambda rng: rng.substream(2**63)),
        ("i", lambda rng: rng.substream(-1)),
        ("n", lambda rng: rng.spawn(10**15)),
    ],
)
def test_bad_arguments(name, action):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must .* got"):
        action(fi.default_rng(1))
