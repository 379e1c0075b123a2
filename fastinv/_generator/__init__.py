"""`Generator` and `BitGenerator`: a random stream behind NumPy's method names.

`generator.py` assembles `Generator` from one mixin class for each topic. The mixins hold the public
signatures and docstrings, and leave the work to other modules:

| mixin | its work is done by |
| --- | --- |
| `closed_forms`, `continuous`, `counts` | `method`, which draws from a family; `integers` |
| `items` | `choice` and `picking`; `shuffling`; `raw` |
| `vectors` | `vector_draws`, which calls `_laws/multivariate` |

`bit_generator`, `callbacks` and `seed_sequence` let NumPy's own code draw from the same stream.

Throughout, `stream_state` is a generator's state array, which `_stream/state.py` lays out. Each
drawn element takes one *position* of the stream, so a draw does not depend on how calls are split.
"""
