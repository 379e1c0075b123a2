"""From formulas on lanes and `@njit` functions to machine code, its cache, and its loading."""
