"""From formulas on lanes and `@njit` functions to machine code, its cache, and its loading."""

import sys

from .reloading import ReloadGuard

sys.meta_path.insert(0, ReloadGuard())
