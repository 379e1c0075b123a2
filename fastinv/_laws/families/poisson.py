"""The Poisson family, drawn by inversion or by Knuth's product of uniforms.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. A
`Slot` (`_stream/bits.py`) is the random input at one position of the stream, with one word from
each *domain*, an independent sequence of random words. `panjer(log P(0), a, b)` is the recurrence
`P(k) / P(k - 1) = a + b / k`. In `Cumulants`, `third` and `fourth` are divided by the variance.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as checks
from ..._checks import Rule
from ..._compiler.control import Variable, while_any
from ..._compiler.lanes import I64, Lanes, floor, where
from ..._engine.law import LawFormula, Moments
from ..._engine.plan import Plan
from ..._math.scalar.counts import poisson_quantile, poisson_tail
from ..._math.scalar.densities import poisson_log_mass
from ..._math.simd.elementary import exp
from ..._stream.bits import Slot, uniform
from ..base.count_family import CountFamily, CountLaw, Cumulants, Recurrence, panjer
from ..base.distribution import IntegerValued
from ..base.location_scale import Ends, Operand
from .binomial import Binomial

_KNUTH_LAM = checks.Range(
    0.0, 1e6, "between 0 and 1e6 for method='knuth', whose time grows with it"
)
# As in NumPy, the mean stays ten standard deviations short of what an int64 holds.
_LARGEST_LAM = 2.0**63 - 10 * 2.0**31.5
# Knuth's method takes `lam` in stages of this size. It is the largest power of two whose
# exponential is finite, and division by a power of two is exact.
_STAGE = 512.0
_EXP_STAGE = 2.2844135865397565e222  # e**512
# Once every product is under this, about 35 more uniforms end them all, which is too few for a
# finished lane to reach the subnormals. It is a heuristic that changes the speed and not the count.
_NEARLY_DONE = 1e15


class _PoissonLaw(CountLaw):
    """F(k) = Q(k + 1, lam), the upper regularized incomplete gamma function.

    `CountLaw` finds the quantile. For a small mean it sums the masses, from P(0) = exp(-lam) by the
    ratio lam / k. For a large one it corrects the normal quantile by the cumulants, all `lam`.
    """

    unbounded = True
    exact_tail, exact_quantile = poisson_tail, poisson_quantile
    exact_log_density = poisson_log_mass

    def recurrence(self, lam: Lanes) -> Recurrence:
        return panjer(log_first=-lam, a=0.0, b=lam)

    def cumulants(self, lam: Lanes) -> Cumulants:
        return Cumulants(mean=lam, mean_rest=0.0, variance=lam, third=1.0, fourth=1.0)

    def moments(self, lam: np.ndarray) -> Moments:
        return Moments(mean=lam, spread=lam)

    def support(self, lam: Operand) -> Ends:
        return 0, where(lam == 0, 0, checks.INT64_MAX)


class _Knuth(LawFormula):
    """Knuth's method (The Art of Computer Programming, volume 2, section 3.4.1).

    It counts the uniforms whose running product, times `e**lam`, stays above 1. That factor goes in
    a stage at a time, whenever the product runs low, so nothing overflows or underflows.
    """

    @property
    def width(self) -> int:
        return 8  # Lanes at once, a heuristic. All of them loop until the slowest is done.

    def exact(self, x: Slot, lam: Lanes) -> Lanes:
        """Return the count, taking uniforms from the position's private stream."""
        whole_stages = floor(lam * (1 / _STAGE))
        start = exp(lam - whole_stages * _STAGE)
        stream, width = x.private_stream(), x.word.width
        stages, product = Variable(whole_stages, width), Variable(start, width)
        count = Variable(0, width)

        def multiply(staged: bool) -> None:
            """Multiply each product by a uniform, and count it if the product stays above 1."""
            value = product.get() * uniform(stream.next())
            if staged:
                refill = (value <= 1) & (stages.get() > 0)
                stages.set(stages.get() - where(refill, 1.0, 0.0))
                # A lane that has finished would sink into slow subnormals while others go on.
                value = where(refill, value * _EXP_STAGE, where(value > 1, value, 0.0))
            product.set(value)
            count.set(count.get() + (value > 1).to(I64))

        with while_any(lambda: (stages.get() > 0) | (product.get() > _NEARLY_DONE)):
            multiply(staged=True)
        with while_any(lambda: product.get() > 1):
            for _ in range(2):  # Two steps a round halve the tests for the end.
                multiply(staged=False)
        return count.get()


class Poisson(IntegerValued, CountFamily):
    """Counts with mean `lam`. `sample` takes `method="inversion"` (the default) or `"knuth"`.

    `P(k) = exp(-lam) * lam**k / k!`.

    Parameters
    ----------
    lam : array_like
        From 0 to 9.2e18, or to 1e6 for "knuth".

    Examples
    --------
    >>> fi.Poisson(4).ppf([0.1, 0.5, 0.9])
    array([2, 4, 7])
    """

    _law = _PoissonLaw()
    _ranges = {"lam": checks.Range(0.0, _LARGEST_LAM, "between 0 and 9.223372e18")}
    _methods = ("inversion", "knuth")
    # A fast call (`_engine/fast_call.py`) judges its time by its size alone, and Knuth's grows with
    # `lam`. So past this bound, a heuristic, it falls back to the general path.
    _method_rules = {
        "knuth": Rule("lam must be at most 100 for method='knuth' here", lambda lam: lam <= 100)
    }

    def __init__(self, lam: ArrayLike) -> None:
        super().__init__(lam)

    def binomial_approximation(self, n: ArrayLike) -> Binomial:
        """`Binomial(n, lam / n)`, within `min(1, lam) * lam / n` in total variation.

        Parameters
        ----------
        n : array_like
            An integer, at least 1 and at least `lam`.

        Examples
        --------
        >>> fi.Poisson(2).binomial_approximation(100)
        Binomial(n=100, p=0.02)
        """
        at_least_one = checks.Range(1, checks.INT64_MAX, "a positive integer", integer=True)
        trials, lam = checks.within("n", n, at_least_one), np.asarray(self._arguments["lam"])
        shape = checks.common_shape(n=trials.shape, lam=lam.shape)
        index = checks.first_failure(np.greater_equal, trials, lam)
        if index is not None:
            few, mean = (np.broadcast_to(array, shape)[index] for array in (trials, lam))
            raise ValueError(f"n must be at least lam={mean}, got {few}{checks.at(index)}")
        return Binomial(trials, lam / trials)

    def _sampler(self, count: float, method: str, dtype: np.dtype) -> Plan:
        if method == "inversion":
            return super()._sampler(count, method, dtype)
        largest = checks.within("lam", self._arguments["lam"], _KNUTH_LAM).max(initial=0)
        # A draw takes about `lam` uniforms. The cost is a rough time in nanoseconds.
        return Plan(_Knuth(self._law), self._params, cost=10 + float(largest))
