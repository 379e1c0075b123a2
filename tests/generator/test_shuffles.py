"""`shuffle`, `permutation`, `permuted` and `bytes`."""

import array
import itertools
import signal
import sys
import threading
from collections import Counter, UserList, deque

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal
from scipy import stats

import fastinv as fi

ORDER = fi.default_rng(1).permutation(20)


def test_it_is_fisher_and_yatess_shuffle_on_the_streams_integers():
    count = 200_000  # past the size that keeps the GIL
    items = list(range(count))
    for place, target in enumerate(fi.default_rng(1).integers(np.arange(count), count).tolist()):
        items[place], items[target] = items[target], items[place]
    rng = fi.default_rng(1)
    assert rng.permutation(count).tolist() == items
    assert rng.position == count
    assert fi.default_rng(1).choice(count, 999, replace=False).tolist() == items[:999]


@pytest.mark.parametrize("length", [2, 3, 5])
def test_every_order_is_equally_likely(length):
    rows = fi.default_rng(2).permuted(np.tile(np.arange(length), (600_000, 1)), axis=1)
    seen = Counter(map(tuple, rows.tolist()))
    assert set(seen) == set(itertools.permutations(range(length)))
    assert stats.chisquare(list(seen.values())).pvalue > 1e-3
    rng = fi.default_rng(2)
    assert_array_equal([rng.permutation(length) for _ in range(700)], rows[:700])


@given(
    arrays.array_shapes(min_side=0, max_side=5),
    st.sampled_from(["i1", "i2", "f4", "f8", "c16", "U11", "O", "i4,S3", ">i8", "T"]),
    st.sampled_from([np.asarray, np.transpose, np.flip, lambda x: x[::2], np.ma.array]),
    st.integers(0, 2),
)
def test_any_array_is_shuffled_whole_along_any_axis(shape, dtype, view, axis):
    x = view(np.arange(np.prod(shape)).reshape(shape).astype(dtype))
    axis = axis % x.ndim - x.ndim
    expected = np.asarray(x).take(fi.default_rng(3).permutation(x.shape[axis]), axis)
    assert fi.default_rng(3).permutation(x, axis).tolist() == expected.tolist()
    before = np.array(x)
    places = fi.default_rng(3).permuted(np.arange(x.size).reshape(x.shape), axis=axis)
    assert fi.default_rng(3).permuted(x, axis=axis).tolist() == before.ravel()[places].tolist()
    assert fi.default_rng(3).shuffle(x, axis) is None
    assert x.tolist() == expected.tolist()


@pytest.mark.parametrize("kind", [list, deque, bytearray, UserList, lambda x: array.array("i", x)])
def test_mutable_sequences(kind):
    x = kind(range(20))
    fi.default_rng(1).shuffle(x)
    assert list(x) == ORDER.tolist()


def test_masks_move_with_their_items_and_objects_keep_their_identity():
    masked = np.ma.masked_greater(np.arange(20), 14)
    fi.default_rng(1).shuffle(masked)
    assert masked.filled(-1).tolist() == np.where(ORDER > 14, -1, ORDER).tolist()
    rows = list(np.arange(40).reshape(20, 2))
    fi.default_rng(1).shuffle(shuffled := rows.copy())
    assert [id(row) for row in shuffled] == [id(rows[index]) for index in ORDER]


class Rows:
    """Gives views, as a tensor does."""

    def __init__(self):
        self.data = np.arange(40).reshape(20, 2)
        self.get, self.put = self.data.__getitem__, self.data.__setitem__

    def __len__(self):
        return 20

    def __getitem__(self, index):
        return self.get(index)

    def __setitem__(self, index, row):
        self.put(index, row)


def test_other_containers_warn_and_lose_nothing():
    series, rows = pd.Series(range(20)), Rows()
    for x in (series, rows):
        with pytest.warns(UserWarning, match="not a subclass of 'Sequence'"):
            fi.default_rng(1).shuffle(x)
    assert series.tolist() == (rows.data[:, 0] // 2).tolist() == ORDER.tolist()


def test_permuted_takes_all_elements_as_one_run_and_fills_out():
    x = np.arange(20).reshape(4, 5)
    assert fi.default_rng(1).permuted(x, out=x) is x
    assert_array_equal(x.ravel(), ORDER)


def test_bytes_are_the_streams_words():
    rng, words = fi.default_rng(1), fi.default_rng(1).random_raw(3).astype("<u8").tobytes()
    assert [rng.bytes(0), rng.bytes(9), rng.bytes(8)] == [b"", words[:9], words[16:]]


@pytest.mark.parametrize(
    ("error", "call"),
    [
        (ValueError, lambda rng: rng.shuffle(np.broadcast_to(1, 3))),
        (TypeError, lambda rng: rng.shuffle((1, 2))),
        (TypeError, lambda rng: rng.shuffle(np.array(1))),
        (np.exceptions.AxisError, lambda rng: rng.shuffle(np.ones(3), 1)),
        (NotImplementedError, lambda rng: rng.shuffle([[1], [2]], 1)),
        (np.exceptions.AxisError, lambda rng: rng.permutation(2.5)),
        (ValueError, lambda rng: rng.permutation(10**15)),
        (ValueError, lambda rng: rng.permuted([1, 2], out=np.ones(3))),
        (TypeError, lambda rng: rng.permuted([1.5, 2], out=np.ones(2, int))),
        (ValueError, lambda rng: rng.bytes(-1)),
    ],
)
def test_bad_arguments_take_no_position(error, call):
    rng = fi.default_rng(1)
    with pytest.raises(error):
        call(rng)
    assert rng.position == 0


def test_permuted_names_the_shape_that_out_needs():
    with pytest.raises(ValueError, match=r"out must have x's shape \(2,\), got \(3,\)"):
        fi.default_rng(1).permuted([1, 2], out=np.ones(3))


def test_arrays_that_a_container_holds_stay_the_same_objects():
    held = [np.zeros(2), np.ones(2), np.ones(3)]
    container = dict(enumerate(held))
    with pytest.warns(UserWarning, match="not a subclass of 'Sequence'"):
        fi.default_rng(1).shuffle(container)
    assert sorted(map(id, container.values())) == sorted(map(id, held))


def test_a_sequence_with_nothing_to_swap_need_not_be_mutable():
    rng = fi.default_rng(1)
    rng.shuffle(())
    rng.shuffle(range(1))
    assert rng.position == 1


@pytest.mark.parametrize("length", [2, 700, 40_000])
def test_objects_are_shuffled_as_numbers_are_and_keep_their_references(length):
    objects = [object() for _ in range(length)]
    expected = [objects[i] for i in fi.default_rng(1).permutation(length)]
    counts = list(map(sys.getrefcount, objects))
    for kind in (list, deque, np.array):
        x = kind(objects)
        fi.default_rng(1).shuffle(x)
        assert list(x) == expected
        del x
    assert list(map(sys.getrefcount, objects)) == counts


@pytest.mark.parametrize("axis", [None, 0, 1])
def test_a_mask_moves_with_its_items(axis):
    plain = np.arange(12).reshape(3, 4)
    expected = fi.default_rng(1).permuted(plain, axis=axis)
    x = np.ma.masked_where(plain % 3 == 0, plain)
    for found in (
        fi.default_rng(1).permuted(x, axis=axis),
        fi.default_rng(1).permuted(x, axis=axis, out=x),
    ):
        assert (found.data == expected).all()
        assert (found.mask == (expected % 3 == 0)).all()
    assert (found := fi.default_rng(1).permutation(x.ravel())).mask.tolist() == (
        found.data % 3 == 0
    ).tolist()
    rng = fi.default_rng(1)
    for call in (lambda: rng.permuted(x, out=plain), lambda: rng.shuffle(x.harden_mask())):
        with pytest.raises(TypeError, match="soft mask"):
            call()
    assert rng.position == 0


def in_threads(*jobs):
    threads = [threading.Thread(target=job) for job in jobs]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


@pytest.mark.parametrize("shape", [(200_000,), (50_000, 3)])
def test_threads_that_shuffle_one_array_lose_no_item(shape):
    rng, x = fi.default_rng(1), np.arange(np.prod(shape)).reshape(shape)
    in_threads(*[lambda: [rng.shuffle(x) for _ in range(10)]] * 4)
    assert np.unique(x).size == x.size


def test_a_list_that_grows_while_it_is_shuffled_loses_no_item():
    rng, x = fi.default_rng(1), list(range(10**5))
    more = range(10**5, 10**6)
    in_threads(lambda: [rng.shuffle(x) for _ in range(30)], lambda: [x.append(i) for i in more])
    assert sorted(x) == list(range(10**6))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer")
def test_the_positions_of_an_interrupted_shuffle_stay_used(run_python):
    printed = run_python("""
        import signal
        import numpy as np
        import fastinv as fi

        rng, x = fi.default_rng(1), np.arange(3 * 10**7)
        fi.default_rng(1).shuffle(np.arange(10**6))
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.02)
            rng.shuffle(x)
            signal.pause()
        except KeyboardInterrupt:
            print(rng.position == (len(x) if (np.diff(x[:99]) != 1).any() else 0))
    """)
    assert printed == "True\n"


def test_a_read_only_sequence_takes_no_position():
    rng = fi.default_rng(1)
    with pytest.raises(TypeError, match="read-only"):
        rng.shuffle(memoryview(b"abcde"))
    assert rng.position == 0


@pytest.mark.parametrize("length", [2**18, 2**23 + 5])
def test_many_bytes_are_the_streams_words(length):
    rng, words = fi.default_rng(1), fi.default_rng(1).random_raw(-(-length // 8))
    assert rng.bytes(length) == words.astype("<u8").tobytes()[:length]
    assert rng.position == words.size
