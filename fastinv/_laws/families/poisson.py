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
    r"""The Poisson distribution, of the number of independent events in a fixed interval.

    With `lam` λ, the mass function is

    .. math:: P(k) = e^{-λ} λ^k / k!.

    ========  ======================
    support   :math:`k = 0, 1, 2, …`
    mean      :math:`λ`
    variance  :math:`λ`
    NumPy     ``rng.poisson(lam)``
    SciPy     ``stats.poisson(lam)``
    ========  ======================

    Parameters
    ----------
    lam : array_like
        The mean, from 0 to 9.2e18, so that draws fit an int64. At 0 the law is the constant 0.

    Raises
    ------
    ValueError
        If `lam` is out of its range.
    TypeError
        If `lam` is not a real number or an array of them.

    See Also
    --------
    Exponential : The time between the events.
    NegativeBinomial : Counts whose variance exceeds their mean.
    Binomial : Counts whose variance is less than their mean.
    Generator.poisson : The same draws, by NumPy's name.

    Notes
    -----
    `sample` has two methods, which give different draws of the same law.

    ``method="inversion"``
        The default. A draw is the least count at which the CDF reaches one uniform :math:`u`. For
        `lam` up to 20, the masses are summed from 0. Otherwise the count comes from a corrected
        normal quantile, as in Giles [1]_, so the time does not grow with `lam`.
    ``method="knuth"``
        Knuth's method [2]_, which counts the uniforms whose running product stays above
        :math:`e^{-λ}`. It rescales the product, so nothing underflows. Its time grows with `lam`,
        and `sample` raises `ValueError` if `lam` is over 1e6 or `scheme` is not "iid".

    By inversion, a uniform that is too near a step of the CDF for these formulas is settled by a
    search of the CDF itself. So the count is exact unless :math:`u` is within rounding of a step.
    See :doc:`/methods`.

    References
    ----------
    .. [1] Giles, M. B. (2016). Algorithm 955: Approximation of the inverse Poisson cumulative
       distribution function. *ACM Transactions on Mathematical Software* 42(1), article 7.
    .. [2] Knuth, D. E. *The Art of Computer Programming*, volume 2, section 3.4.1.

    Examples
    --------
    >>> events = fi.Poisson(lam=4)
    >>> events.sample(8, rng=1)
    array([3, 6, 2, 3, 5, 2, 5, 5])
    >>> events.sample(8, rng=1, method="knuth")
    array([7, 3, 4, 2, 4, 4, 7, 3])
    >>> events.ppf([0.1, 0.5, 0.9])
    array([2, 4, 7])

    Each draw can have its own mean.

    >>> fi.Poisson([1, 100, 10_000]).sample(rng=1)
    array([   0,  108, 9917])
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
        r"""Return the binomial distribution of `n` trials that has the same mean.

        Parameters
        ----------
        n : array_like
            The number of trials, an integer that is at least 1 and at least `lam`.

        Returns
        -------
        Binomial
            The law ``Binomial(n, lam / n)``.

        Raises
        ------
        ValueError
            If `n` is not whole, is less than 1 or `lam`, or does not broadcast with `lam`.
        TypeError
            If `n` is not a real number or an array of them.

        See Also
        --------
        Binomial : The law of successes in `n` trials.

        Notes
        -----
        With `lam` λ, the two laws are within :math:`\min(1, λ) λ / n` in total variation [1]_. That
        is, the probability of any event differs between them by at most this much. The bound is
        absolute, so the ratio of two tiny tail probabilities can still be far from 1. See
        :doc:`/methods`.

        References
        ----------
        .. [1] Barbour, A. D. and Hall, P. (1984). On the rate of Poisson convergence. *Mathematical
           Proceedings of the Cambridge Philosophical Society* 95(3), 473–480.

        Examples
        --------
        >>> events = fi.Poisson(2)
        >>> successes = events.binomial_approximation(100)
        >>> successes
        Binomial(n=100, p=0.02)
        >>> successes.sample(8, rng=1)
        array([1, 3, 1, 1, 3, 1, 3, 3])
        >>> successes.pmf([0, 2, 4]).round(4)
        array([0.1326, 0.2734, 0.0902])
        >>> events.pmf([0, 2, 4]).round(4)
        array([0.1353, 0.2707, 0.0902])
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
