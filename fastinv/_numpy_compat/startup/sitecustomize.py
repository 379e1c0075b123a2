"""Apply the patch as Python starts, under `fastinv run` or in a child of a patched program.

`children.py` puts this folder on `PYTHONPATH`. The child may be any Python, even Python 2, with or
without fastinv, so this file must run anywhere.
"""

import os
import sys

_FOLDER = os.path.dirname(os.path.abspath(__file__))


def _has_this_fastinv():  # type: ignore[no-untyped-def]  # Python 2 cannot parse annotations
    """Return whether `import fastinv` would find the copy that this file belongs to."""
    package = os.path.realpath(os.path.dirname(os.path.dirname(_FOLDER)))
    for finder in sys.meta_path:
        try:
            spec = finder.find_spec("fastinv", None)
        except Exception:  # An old finder has no `find_spec`, and any finder may refuse the name.
            continue
        if spec:
            return bool(spec.origin) and os.path.realpath(os.path.dirname(spec.origin)) == package
    return False


sys.path[:] = [path for path in sys.path if os.path.abspath(path) != _FOLDER]
if _has_this_fastinv():
    from fastinv._numpy_compat.patch import patch_when_imported

    patch_when_imported()

# This runs the module that ours hides. If there is none, `site` expects the ImportError.
del sys.modules["sitecustomize"]
__import__("sitecustomize")
