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
    """NumPy's legacy `numpy.random.RandomState`, drawing from a fastinv stream of its own.

    Its methods take the arguments, return the types and raise the errors that NumPy's do, but the
    values for a seed differ. A call that `fastinv.Generator` would refuse, such as one with a NaN,
    is passed to NumPy's own algorithm on the same stream. See :doc:`/unchanged-programs`.

    Parameters
    ----------
    seed : None, int, sequence of int or BitGenerator, optional
        By default the seed is fresh entropy. Each integer must be from 0 to 2**32 - 1. A
        `fastinv.BitGenerator` shares its stream, and one of NumPy's is used once, to draw the key
        of a new stream.

    Raises
    ------
    ValueError
        If the seed is an empty sequence, or has an integer outside its range.
    TypeError
        If the seed is neither a bit generator nor made of integers.

    See Also
    --------
    fastinv.default_rng : A generator, for new code.

    Examples
    --------
    >>> rng = fi.random.RandomState(1)
    >>> rng.rand(3).round(3)
    array([0.273, 0.797, 0.203])
    >>> rng.randint(1, 7, size=5)
    array([2, 5, 2, 5, 5])

    Libraries that ask for a ``RandomState`` accept it:

    >>> isinstance(rng, np.random.RandomState)
    True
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
        """Restart the stream from a seed.

        An integer gives the stream of ``fastinv.default_rng(seed)``. Two distributions that are
        drawn after the same seed are strongly correlated, because most draws invert the same
        uniforms. So seed once, and not before each array. See :doc:`/unchanged-programs`.

        Parameters
        ----------
        seed : int or sequence of int, optional
            Each integer must be from 0 to 2**32 - 1. By default the seed is fresh entropy.

        Raises
        ------
        ValueError
            If the seed is an empty sequence, or has an integer outside its range.
        TypeError
            If the seed is not made of integers.

        See Also
        --------
        get_state : Save a point in the stream to return to.

        Examples
        --------
        >>> fi.random.seed(1)
        >>> round(fi.random.random(), 3)
        0.273
        """
        self._rng._move_to(states.key_of_seed(seed), position=0)

    def get_state(self, legacy: bool = True) -> Any:  # type: ignore[override]
        """Return the state of the stream, for `set_state` to restore.

        The stream's key and position are packed in the form of NumPy's MT19937 state. NumPy's own
        ``RandomState`` accepts that state, but draws other values from it. See
        :doc:`/unchanged-programs`.

        Parameters
        ----------
        legacy : bool, optional
            Whether to return a tuple, which is the default, rather than a dict.

        Returns
        -------
        tuple or dict
            The tuple is ``('MT19937', words, 624, 0, 0.0)``, where ``words`` is an array of 624
            uint32 values. The dict has the same content under NumPy's keys.

        See Also
        --------
        set_state : Restore the state.

        Examples
        --------
        >>> rng = fi.random.RandomState(1)
        >>> saved = rng.get_state()
        >>> rng.rand(2).round(3)
        array([0.273, 0.797])
        >>> rng.set_state(saved)
        >>> rng.rand(2).round(3)
        array([0.273, 0.797])

        As in NumPy, the first word is the seed until something is drawn:

        >>> int(fi.random.RandomState(42).get_state()[1][0])
        42
        """
        snapshot = self._snapshot()
        state = states.twister_state(snapshot, seed_sequence.entropy_of(snapshot.key))
        # The two zeros are `has_gauss` and `gauss`: no spare normal is ever cached.
        return ("MT19937", *state["state"].values(), 0, 0.0) if legacy else state

    def set_state(self, state: Any) -> None:
        """Return the stream to a state that `get_state` saved.

        An MT19937 state that NumPy saved serves as a seed: it always gives the same stream, but not
        NumPy's values. See :doc:`/unchanged-programs`.

        Parameters
        ----------
        state : tuple or dict
            A result of `get_state`, here or in NumPy, or a `fastinv.BitGenerator.state`.

        Raises
        ------
        ValueError
            If `state` is not the state of an MT19937 or of a fastinv bit generator.
        TypeError
            If `state` is not a tuple or a dict.

        See Also
        --------
        get_state : Save the state.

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
        r"""Draw uniform numbers between 0 and 1, which are never 0 and never 1.

        The density is

        .. math:: f(x) = 1, \quad 0 < x < 1.

        Parameters
        ----------
        *args : int
            The length of each axis of the result, as separate arguments.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if there are no arguments.

        Raises
        ------
        ValueError
            If a length is negative.
        TypeError
            If a length is not an integer. A tuple is not accepted.

        See Also
        --------
        random : The same draws, with the shape as one argument.
        fastinv.Uniform : The distribution, with its moments and accuracy.

        Notes
        -----
        See :doc:`/unchanged-programs`.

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
        r"""Draw from the normal distribution with mean 0 and standard deviation 1.

        The density is

        .. math:: f(x) = e^{-x^2/2} / \sqrt{2π}.

        Parameters
        ----------
        *args : int
            The length of each axis of the result, as separate arguments.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if there are no arguments.

        Raises
        ------
        ValueError
            If a length is negative.
        TypeError
            If a length is not an integer. A tuple is not accepted.

        See Also
        --------
        standard_normal : The same draws, with the shape as one argument.
        fastinv.Normal : The distribution, with its moments and accuracy.

        Notes
        -----
        See :doc:`/unchanged-programs`.

        Examples
        --------
        >>> fi.random.RandomState(1).randn(2, 3).round(3)
        array([[ 0.839,  0.633,  0.211],
               [ 2.317, -0.988, -0.986]])
        """
        try:
            return self._rng.standard_normal(args or None)
        except REFUSALS:
            pass
        return self._numpys().randn(*args)

    def random_sample(self, size: Size = None) -> Any:  # type: ignore[override]
        r"""Draw uniform numbers between 0 and 1, which are never 0 and never 1.

        ``random_sample``, ``sample`` and ``ranf`` are older names for `random`. The density is

        .. math:: f(x) = 1, \quad 0 < x < 1.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if no shape is given.

        Raises
        ------
        ValueError
            If `size` is negative.
        TypeError
            If `size` is not an integer or a tuple of integers.

        See Also
        --------
        random : The same draws.
        fastinv.Uniform : The distribution, with its moments and accuracy.

        Notes
        -----
        See :doc:`/unchanged-programs`.

        Examples
        --------
        >>> fi.random.RandomState(1).random_sample(3).round(3)
        array([0.273, 0.797, 0.203])
        """
        return self.random(size)

    def randint(  # type: ignore[override]
        self, low: ArrayLike, high: Any = None, size: Size = None, dtype: DTypeLike = int
    ) -> Any:
        r"""Draw integers from `low` to ``high - 1``, all equally likely.

        With `low` a and `high` b, the probabilities are

        .. math:: P(k) = 1/(b - a), \quad k = a, …, b - 1.

        Parameters
        ----------
        low : array_like
            The least integer that can be drawn. If `high` is not given, this is the upper bound
            instead, and the range starts at 0.
        high : array_like, optional
            The upper bound, which is never drawn.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the bounds.
        dtype : dtype, optional
            An integer type, or bool. The default gives int64 on every platform.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if the bounds are scalars and no shape is given.

        Raises
        ------
        ValueError
            If the range is empty or does not fit `dtype`, or the shapes do not agree.
        TypeError
            If `dtype` is not bool or an integer type, or `size` is not made of integers.

        See Also
        --------
        fastinv.Generator.integers : The same draws, with their moments and algorithm.
        choice : Items of an array, with weights or without replacement.

        Notes
        -----
        See :doc:`/unchanged-programs`.

        Examples
        --------
        >>> rng = fi.random.RandomState(1)
        >>> rng.randint(10, size=3)
        array([2, 7, 2])
        >>> rng.randint(1, 7, size=(2, 4))
        array([[2, 5, 2, 5],
               [5, 4, 6, 5]])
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
        r"""Draw integers from `low` to `high` inclusive. NumPy deprecates this for `randint`.

        With `low` a and `high` b, the probabilities are

        .. math:: P(k) = 1/(b - a + 1), \quad k = a, …, b.

        Parameters
        ----------
        low : int
            The least integer that can be drawn. If `high` is not given, this is the greatest
            instead, and the range starts at 1.
        high : int, optional
            The greatest integer that can be drawn.
        size : int or tuple of int, optional
            The shape of the result.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if no shape is given.

        Raises
        ------
        ValueError
            If the range is empty or does not fit int64, or `size` is negative.
        TypeError
            If `size` is not an integer or a tuple of integers.

        Warns
        -----
        DeprecationWarning
            At every call, as in NumPy.

        See Also
        --------
        randint : The replacement, as ``randint(low, high + 1)``.

        Notes
        -----
        See :doc:`/unchanged-programs`.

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
        """Draw integers from 0 to the largest C long inclusive, all equally likely.

        That bound is 2**63 - 1 on 64-bit Linux and macOS, and 2**31 - 1 on Windows. See
        :doc:`/unchanged-programs`.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.

        Returns
        -------
        int or ndarray
            The draws, or one scalar if no shape is given.

        Raises
        ------
        ValueError
            If `size` is negative.
        TypeError
            If `size` is not an integer or a tuple of integers.

        See Also
        --------
        randint : Integers in any range.

        Examples
        --------
        >>> draws = fi.random.RandomState(1).tomaxint(3)
        >>> (draws / np.iinfo(np.long).max).round(3)
        array([0.273, 0.797, 0.203])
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
