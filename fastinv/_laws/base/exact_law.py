"""`ExactLaw`, the base of laws whose CDF is a special function, with no closed-form quantile.

`count_family.py` and `searched_family.py` build on it. A family names three scalar routines from
`_math/scalar`, and this class calls them from traced formulas, one lane at a time.

*Lanes* are the elements of a SIMD vector, in code that is traced at compile time
(`_compiler/lanes.py`). A *fast quantile* also returns `needs_fallback`, the mask of lanes that the
exact one must redo. `call` emits a call of compiled scalar code.
"""

from typing import Any

from ..._compiler.lanes import Lanes
from ..._compiler.linking import call
from ..._engine.law import Law
from ..._math.simd.probability import Probability, Tail


class ExactLaw(Law):
    """A law whose exact quantile is a search of its CDF.

    A subclass adds a `fast_quantile` on full lanes, which leaves few draws to that search.
    """

    scalar_only = has_fast_quantile = True
    exact_tail: Any  # (x, *params) -> (the smaller tail, its logarithm, whether it is the upper)
    exact_quantile: Any  # (those three, which `p.as_arguments()` gives, *params) -> x
    exact_log_density: Any  # (x, *params) -> the logarithm of the density or mass

    def searched(self, p: Probability, *params: Lanes) -> Lanes:
        """Return the quantile by the search, even if a subclass's `quantile` tries another way."""
        return call(self.exact_quantile, *p.as_arguments(), *params)

    def quantile(self, p: Probability, *params: Any) -> Lanes:
        return self.searched(p, *params)

    def probability(self, x: Lanes, *params: Any) -> Probability:
        return Tail.of_result(call(self.exact_tail, x, *params))

    def log_density(self, x: Lanes, *params: Any) -> Lanes:
        return call(self.exact_log_density, x, *params)
