"""Keep `importlib.reload` from running fastinv's modules a second time.

Machine code holds the addresses of objects that these modules own, and a second run would free
them. It would also make new classes that the objects already in use are not instances of. So this
package installs a `ReloadGuard` when it is imported.
"""

import copy
import warnings
from importlib.machinery import ModuleSpec
from types import ModuleType

_MESSAGE = "fastinv cannot be reloaded while it is in use: restart Python to run a new version"


class ReloadGuard:
    """A finder for `sys.meta_path` that makes a reload of fastinv warn and do nothing."""

    def find_spec(
        self, name: str, path: object, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Return a spec that runs no code for a reload of our module, and None for other imports.

        The import system passes a `target` only in a reload.
        """
        if target is None or name.partition(".")[0] != "fastinv":
            return None
        if not (original := getattr(target, "__spec__", None)):
            # IPython's autoreload has emptied the module, and restores it only after an error.
            raise ImportError(_MESSAGE, name=name)
        warnings.warn(_MESSAGE, stacklevel=2)
        spec = copy.copy(original)
        spec.loader = _IdleLoader(original)
        return spec


class _IdleLoader:
    """A loader that leaves the module as it was."""

    def __init__(self, original: ModuleSpec) -> None:
        self._original = original

    def exec_module(self, module: ModuleType) -> None:
        module.__spec__, module.__loader__ = self._original, self._original.loader
