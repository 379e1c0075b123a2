"""`RandomState`: NumPy's legacy interface, on top of a fastinv `Generator`.

Every drawing method tries the generator and then falls back to NumPy, as `fallback.py` explains.
The methods written out here adapt their arguments or results. Those that only pass them on come
from `laws.py`, and are attached at the end of this file.
"""

from __future__ import annotations

import warnings
import weakref
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..._lazy import LazyModule
from ..._stored import State, Stored, copy_with_own_stream
from . import states
from .fallback import REFUSALS, Fallback
from .laws import shared_methods

if TYPE_CHECKING:
    from ..._aliases import Size
    from ..._generator import bit_generator, generator, seed_sequence, shuffling
    from ..._stream import stream
else:
    bit_generator = LazyModule("_generator.bit_generator")
    generator = LazyModule("_generator.generator")
    seed_sequence = LazyModule("_generator.seed_sequence")
    shuffling = LazyModule("_generator.shuffling")
    stream = LazyModule("_stream.stream")

_PLACEHOLDER = np.random.PCG64(0)
_LONG = np.iinfo(np.long)


class _PendingLegacyBits(weakref.ref):
    """A stand-in for a `RandomState`'s bit generator, which installs the real one at first use.

    NumPy's inherited code takes the bit generator's lock before it draws. This weak reference to
    the `RandomState` is its own lock, and taking it puts the real bit generator in place, so the
    placeholder's capsule is never drawn from. `Generator` has the same device in `_PendingBits`,
    which this module cannot import: the patch makes a `RandomState` before any generator is loaded.
    """

    capsule = _PLACEHOLDER.capsule
    lock = property(lambda self: self)
    is_armed = False  # NumPy's constructor takes the lock too, and must not trigger it.

    def __enter__(self) -> None:
        if self.is_armed:
            owner: Any = self()
            np.random.RandomState.__init__(owner, owner._bit_generator)

    def __exit__(self, *error: object) -> None:
        pass


class RandomState(Stored, np.random.RandomState):  # type: ignore[misc]
    """A `numpy.random.RandomState` whose methods draw with fastinv's kernels.

    They take, return and raise as NumPy's do. The values are not NumPy's.

    Parameters
    ----------
    seed : optional
        None for fresh entropy, an int below 2**32 or a sequence of them, a fastinv `BitGenerator`
        whose stream to share, or one of NumPy's to draw the key from.

    Examples
    --------
    >>> fi.random.RandomState(1).rand(3).round(3)
    array([0.273, 0.797, 0.203])
    """

    _rng: generator.Generator

    def __init__(self, seed: Any = None) -> None:
        self._leave_bits_pending()
        if hasattr(seed, "capsule"):
            np.random.RandomState(seed)  # This raises NumPy's error for a bad bit generator.
            self._rng = generator.Generator(seed)
        else:
            self._rng = generator.Generator._of_stream_state(
                stream.new_state(states.key_of_seed(seed))
            )

    def _leave_bits_pending(self) -> None:
        """Initialize NumPy's base class without a bit generator, which would load kernels."""
        np.random.RandomState.__init__(self, bits := _PendingLegacyBits(self))  # type: ignore[arg-type]
        bits.is_armed = True

    @property
    def _bit_generator(self) -> bit_generator.BitGenerator:  # type: ignore[override]
        bits = self._rng.bit_generator
        bits._follow_key()
        return bits

    def _numpys(self) -> Any:
        """Return NumPy's own `RandomState` on this stream.

        It is new at each call, since it would otherwise cache a spare normal outside the stream's
        state.
        """
        return Fallback(self._bit_generator)

    def _snapshot(self) -> states.Snapshot:
        """Return what `get_state` saves. The global state overrides this and `_restore`."""
        saved = stream.saved(self._rng._stream_state)
        return states.Snapshot(np.array(saved["key"], np.uint64), saved["position"])

    def _restore(self, snapshot: states.Snapshot) -> None:
        self._rng._move_to(snapshot.key, snapshot.position)

    def _state(self) -> State:
        return self._rng._state()

    @classmethod
    def _from_state(cls, saved: State) -> RandomState:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        loaded = cls.__new__(cls)
        loaded._leave_bits_pending()
        loaded._rng = generator.Generator._from_state(saved)
        return loaded

    def __copy__(self) -> RandomState:
        return copy_with_own_stream(self, RandomState._kind)

    def __repr__(self) -> str:
        return repr(self._rng).replace("Generator", "random.RandomState")

    def __str__(self) -> str:
        return repr(self)

    def seed(self, seed: Any = None) -> None:
        """Start the stream again. An integer gives the stream of `fastinv.default_rng(seed)`.

        Parameters
        ----------
        seed : int or sequence of int, optional
            Each from 0 to 2**32 - 1. None is for fresh entropy.

        Examples
        --------
        >>> fi.random.seed(1)
        >>> round(fi.random.random(), 3)
        0.273
        """
        self._rng._move_to(states.key_of_seed(seed), position=0)

    def get_state(self, legacy: bool = True) -> Any:  # type: ignore[override]
        """The stream's key and position, in the form of NumPy's MT19937 state.

        Parameters
        ----------
        legacy : bool
            Whether to return a tuple rather than a dict.

        Examples
        --------
        >>> int(fi.random.RandomState(42).get_state()[1][0])
        42
        """
        snapshot = self._snapshot()
        state = states.twister_state(snapshot, seed_sequence.entropy_of(snapshot.key))
        # The two zeros are `has_gauss` and `gauss`: no spare normal is ever cached.
        return ("MT19937", *state["state"].values(), 0, 0.0) if legacy else state

    def set_state(self, state: Any) -> None:
        """Go back to where `get_state` was called. A state that NumPy saved serves as a seed.

        Parameters
        ----------
        state : tuple or dict
            From `get_state`, here or in NumPy.

        Examples
        --------
        >>> fi.random.set_state(fi.random.RandomState(1).get_state())
        >>> round(fi.random.random(), 3)
        0.273
        """
        if isinstance(state, dict) and state.get("bit_generator") == "fastinv":
            key, position = bit_generator.key_and_position(state)
            self._restore(states.Snapshot(np.array(key, np.uint64), position))
        else:
            self._restore(states.snapshot_of(state))

    def rand(self, *args: int) -> Any:  # type: ignore[override]
        """Uniform on (0, 1).

        Parameters
        ----------
        *args : int
            The shape of the result.

        Examples
        --------
        >>> fi.random.RandomState(1).rand(1, 3).round(3)
        array([[0.273, 0.797, 0.203]])
        """
        try:
            return self._rng.random(args or None)
        except REFUSALS:
            pass
        return self._numpys().rand(*args)

    def randn(self, *args: int) -> Any:  # type: ignore[override]
        """Normal, with mean 0 and standard deviation 1.

        Parameters
        ----------
        *args : int
            The shape of the result.

        Examples
        --------
        >>> fi.random.RandomState(1).randn(2, 3).shape
        (2, 3)
        """
        try:
            return self._rng.standard_normal(args or None)
        except REFUSALS:
            pass
        return self._numpys().randn(*args)

    def random_sample(self, size: Size = None) -> Any:  # type: ignore[override]
        """Uniform on (0, 1), as `random` is.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.

        Examples
        --------
        >>> fi.random.RandomState(1).random_sample(3).round(3)
        array([0.273, 0.797, 0.203])
        """
        return self.random(size)

    def randint(  # type: ignore[override]
        self, low: ArrayLike, high: Any = None, size: Size = None, dtype: DTypeLike = int
    ) -> Any:
        """Integers from `low` to `high - 1`, or from 0 to `low - 1`, all equally likely.

        Parameters
        ----------
        low, high : array_like
            The bounds.
        size : int or tuple of int, optional
            The shape of the result.
        dtype : dtype
            An integer type, or bool.

        Examples
        --------
        >>> fi.random.RandomState(1).randint(10, size=3)
        array([2, 7, 2])
        """
        try:
            if dtype is int:
                return self._rng.integers(low, high, size)
            if (kind := np.dtype(dtype)).kind in "biu" and kind.isnative:
                drawn = self._rng.integers(low, high, size, kind)
                return bool(drawn) if dtype is bool and type(drawn) is np.bool_ else drawn
        except REFUSALS:
            pass
        return self._numpys().randint(low, high, size, dtype)

    def random_integers(self, low: Any, high: Any = None, size: Size = None) -> Any:  # type: ignore[override]
        """Integers from `low` to `high`, or from 1 to `low`. NumPy deprecates it for `randint`.

        Parameters
        ----------
        low, high : int
            The bounds, which can both be drawn.
        size : int or tuple of int, optional
            The shape of the result.

        Examples
        --------
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore"):
        ...     fi.random.RandomState(1).random_integers(10, size=3)
        array([3, 8, 3])
        """
        low, high = (1, low) if high is None else (low, high)
        advice = f"This function is deprecated. Please call randint({low}, {high} + 1) instead"
        warnings.warn(advice, DeprecationWarning, stacklevel=2)
        return self.randint(low, int(high) + 1, size, np.int64)

    def tomaxint(self, size: Size = None) -> Any:  # type: ignore[override]
        """Integers from 0 to the greatest that a C long holds.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.

        Examples
        --------
        >>> fi.random.RandomState(1).tomaxint(3).shape
        (3,)
        """
        return self.randint(0, _LONG.max + 1, size)

    # `docstrings.py` gives `shuffle` and `choice` their docstrings.
    def shuffle(self, x: Any) -> None:
        try:
            return shuffling.shuffle(self._rng._stream_state, x, 0)  # The 0 is the axis.
        except REFUSALS:
            pass
        return self._numpys().shuffle(x)

    def choice(self, a: Any, size: Size = None, replace: bool = True, p: Any = None) -> Any:  # type: ignore[override]
        try:
            items = None if isinstance(a, int | np.integer) else np.asarray(a)
            if items is None or items.ndim == 1:  # Unlike a generator, NumPy takes no others here.
                count = a if items is None else len(items)
                if p is None and replace and count > 0:  # `integers` draws the same, sooner.
                    index: Any = self._rng.integers(0, count, size)
                else:
                    index = self._rng.choice(count, size, replace, p)
                if items is None:
                    return index
                return items[index] if size is None else items[index.ravel()].reshape(index.shape)
        except REFUSALS:
            pass
        return self._numpys().choice(a, size, replace, p)


for _name, _method in shared_methods().items():
    _method.__qualname__ = f"RandomState.{_name}"
    setattr(RandomState, _name, _method)
