"""`patch()`, which replaces the attributes of `numpy.random` by those of `fastinv.random`.

Calls may nest or overlap. The first applies the patch, and it is undone when the last has ended.
`_numba_ext` asks this module whether the patch is on, and `children.py` passes it to child
processes.
"""

import functools
import gc
import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from types import ModuleType
from typing import Any

from .._lazy import imported, when_imported
from . import children

# There is one holder for each call of `patch` that has not been undone.
_holders: list[object] = []
# Each entry is (module, attribute name, NumPy's value, ours). They outlast the patch.
_replaced: list[tuple[ModuleType, str, object, object]] = []
_undo = ExitStack()
_SCIPY_BASES = "scipy.stats._distn_infrastructure"  # This module defines `rv_continuous`.


def is_applied() -> bool:
    return bool(_holders)


def history() -> str:
    """Return "patched", "once patched", or "" if this process has never been patched.

    Code that was compiled under the patch keeps drawing from fastinv after it is undone, which is
    why the last two differ.
    """
    return "patched" if _holders else "once patched" if _replaced else ""


def _set_attributes(ours: bool) -> None:
    """Set every replaced attribute to our value, or back to NumPy's."""
    for module, name, numpys_value, our_value in _replaced:
        setattr(module, name, our_value if ours else numpys_value)


@contextmanager
def suspended() -> Iterator[None]:
    """Give this thread NumPy's own attributes of `numpy.random`, while others keep the patch.

    The module's contents stay as they are. For the length of the block it has a class that looks
    at which thread is asking.
    """
    if not _holders:
        yield
        return
    random, thread = sys.modules["numpy.random"], threading.get_ident()
    numpys = {name: value for module, name, value, _ in _replaced if module is random}
    usual: Any = type(random)

    class Suspended(usual):
        def __getattribute__(self, name: str) -> Any:
            if name in numpys and threading.get_ident() == thread:
                return numpys[name]
            return usual.__getattribute__(self, name)

    random.__class__ = Suspended
    try:
        yield
    finally:
        random.__class__ = usual


def _repoint_scipy(old: object, new: object) -> None:
    """Point SciPy's distributions from the `old` global `RandomState` to the `new` one.

    Each keeps the global state from the moment when it was made. SciPy has no list of them, so the
    garbage collector finds them.
    """
    if "scipy.stats" in sys.modules:
        for holder in gc.get_referrers(old):
            fields = holder if type(holder) is dict else getattr(holder, "__dict__", None)
            if type(fields) is dict and fields.get("_random_state") is old:
                fields["_random_state"] = new


def _replace_scipys_rvs() -> None:
    """Speed up SciPy's generic `rvs` until the patch ends, if it is on and SciPy is imported."""
    base = getattr(sys.modules.get(_SCIPY_BASES), "rv_continuous", None)
    # SciPy's own method is inherited, so deleting ours restores it.
    if _holders and base and "_rvs" not in vars(base):
        base._rvs = imported("_numpy_compat.scipy_rvs").replacement_for(base)
        _undo.callback(delattr, base, "_rvs")


@functools.cache
def _watch_for_scipy() -> None:
    when_imported(_SCIPY_BASES, _replace_scipys_rvs)


def _apply() -> None:
    """Replace NumPy's attributes, and register on `_undo` how to restore them."""
    functions, random = imported("_numpy_compat.random.functions"), sys.modules["numpy.random"]
    numpys, ours = random.mtrand._rand, functions.GLOBAL
    _replaced[:] = [
        (module, name, getattr(module, name), value)
        for module in (random, random.mtrand)
        for name, value in (functions.FUNCTIONS | {"_rand": ours}).items()
        if hasattr(module, name)
    ]
    _set_attributes(ours=True)
    _undo.callback(_set_attributes, ours=False)
    vars(random)["__getattr__"] = functions.find_bit_generator
    _undo.callback(vars(random).pop, "__getattr__", None)
    _repoint_scipy(numpys, ours)
    _undo.callback(_repoint_scipy, ours, numpys)


class _Hold(AbstractContextManager[None]):
    """One claim on the patch. It starts when it is made, so `patch()` works without `with`."""

    def __init__(self) -> None:
        if not _holders:
            _apply()
        _holders.append(self)
        _watch_for_scipy()
        _replace_scipys_rvs()

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        if self in _holders:
            _holders.remove(self)
        if not _holders:
            _undo.close()


def patch() -> AbstractContextManager[None]:
    """Make `numpy.random` draw with fastinv, so that existing code needs no other change.

    The drawing functions of `numpy.random`, its global state and its ``default_rng`` are replaced
    by those of `fastinv.random`. The distributions stay the same, but the values for a seed differ
    from NumPy's. The first call says so on standard error.

    The patch takes effect at once and lasts for the rest of the process, so call it before your
    other imports. In a ``with`` statement it is undone at the end of the block.

    Returns
    -------
    context manager
        Leaving it undoes this call. Calls may nest or overlap, and NumPy is restored when the last
        of them has been undone.

    See Also
    --------
    fastinv.random : The same functions, for use without changing NumPy.
    default_rng : A generator, for new code.

    Notes
    -----
    The patch applies to all threads. It also reaches libraries that use NumPy's global state, such
    as SciPy's ``rvs``, numba functions that are not yet compiled, and child processes that are not
    yet started.

    These keep NumPy's draws: names that were imported from `numpy.random` before the call, a
    ``numpy.random.RandomState`` (and so an integer ``random_state`` in SciPy or scikit-learn), and
    a generator built on one of NumPy's bit generators. A function that numba has compiled, or a
    worker that has started, keeps the generator that it had, both when the patch begins and when it
    ends.

    Two distributions that are drawn after the same seed are strongly correlated, because most draws
    invert the same uniforms. So seed once, and not before each array.

    The command ``fastinv run script.py`` applies the patch without any change to the script. See
    :doc:`/unchanged-programs`.

    Examples
    --------
    >>> with fi.patch():
    ...     np.random.seed(1)
    ...     np.random.rand(3).round(3)
    array([0.273, 0.797, 0.203])

    SciPy's distributions follow the patch:

    >>> from scipy import stats
    >>> with fi.patch():
    ...     np.random.seed(1)
    ...     stats.norm.rvs(170, 8, size=3).round(1)
    array([176.7, 175.1, 171.7])

    NumPy's ``default_rng`` gives a fastinv generator inside the block, and its own again
    afterwards:

    >>> with fi.patch():
    ...     isinstance(np.random.default_rng(1), fi.Generator)
    True
    >>> isinstance(np.random.default_rng(1), fi.Generator)
    False
    """
    importlib.import_module("numpy.random")
    is_first, hold = not history(), _Hold()
    if not children.will_be_patched():
        children.match_forkserver_to_patch()
        children.start_patching()
        _undo.callback(children.stop_patching)
    if is_first:
        children.give_notice()
    return hold


def patch_when_imported() -> None:
    """Apply the patch as soon as `numpy.random` is imported. A new Python calls this at start-up.

    Importing NumPy now would be too early: the program may first set environment variables that
    NumPy reads, or never use it.
    """

    def apply() -> None:
        # The import system sets this only later, and until then `np.random` would recurse.
        vars(sys.modules["numpy"])["random"] = sys.modules["numpy.random"]
        _Hold()

    when_imported("numpy.random", apply)
