"""The implementation of `fastinv.random`, which stands in for `numpy.random`.

| module | job |
| --- | --- |
| `functions` | the module-level functions, such as `seed` and `default_rng` |
| `random_state`, `laws`, `docstrings` | `RandomState`, with its generated methods and docstrings |
| `generator` | the generator that `default_rng` returns |
| `fallback` | the rule by which NumPy takes the calls that fastinv refuses |
| `states` | seeds and saved states in NumPy's legacy formats |
| `global_state`, `thread_keys`, `repeats` | the global stream, and compiled code's streams |

The patch imports `Generator` and the kernels only at the first draw. So it can be applied in the
middle of any import, and costs a program little until it draws.
"""

# This comes first, because under `fastinv run` it triggers the import of this package's modules,
# which must not be half imported then.
import numpy.random  # noqa: F401
