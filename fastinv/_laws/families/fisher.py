"""Fisher's F family, and the ratio of chi-squares that `noncentral.py` shares with it.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller. A `Slot` (`_stream/bits.py`) is the random input at one position of the stream, with one
word from each *domain*, an independent sequence of random words. `invert(law, p, *params)` gives
that law's quantile.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import Range
from ..._compiler.control import where_rare
from ..._compiler.lanes import Lanes, minimum, where
from ..._engine.law import Moments
from ..._math.scalar.densities import f_log_density
from ..._math.scalar.fisher import f_quantile, f_tail
from ..._math.simd.elementary import exp, log, polynomial
from ..._math.simd.probability import UNDERFLOWING, Probability
from ..._stream.bits import Domain, Slot
from ..._tables import shape_quantiles
from ..base.composed import ComposedFamily, Composition, Invert
from ..base.distribution import RealValued
from ..base.location_scale import Ends, Operand
from ..base.searched_family import SearchedFamily, SearchedLaw
from .gamma import Gamma

# The bounds leave room to halve and divide by the degrees of freedom. They are a heuristic.
DEGREES = Range(1e-300, 1e200, "between 1e-300 and 1e200")
# The Taylor series of log(Gamma(1 + a)) / a: minus Euler's constant, and then (-1)^n zeta(n) / n
# from n = 2. It is needed only for a < 0.06, as no larger shape underflows at a u of 2^-53 or more.
_LOG_FACTORIAL = (
    -0.5772156649015329,
    0.8224670334241132,
    -0.4006856343865314,
    0.2705808084277845,
    -0.20738555102867398,
    0.1695571769974082,
    -0.14404989676884614,
)


class ChiSquareTerm(NamedTuple):
    """A draw of a chi-square, as the numerator or denominator of an F.

    `half` is half the draw, and `df` is what it is divided by. For a tiny `df` the draw underflows
    although a ratio of two may not. It is then the quantile at `p` of the gamma of `shape`, from
    which its logarithm can be found.
    """

    half: Lanes
    df: Lanes
    p: Probability
    shape: Lanes

    @staticmethod
    def central(invert: Invert, p: Probability, df: Lanes) -> ChiSquareTerm:
        """Return the term for the central chi-square's quantile at `p`."""
        return ChiSquareTerm(invert(Gamma._law, p, df / 2), df, p, df / 2)

    @property
    def log_value(self) -> Lanes:
        """Return `log(half / df)`, even if `half` has underflowed."""
        small = minimum(self.shape, 1.0)  # A larger shape cannot underflow.
        log_factorial = polynomial(small, (0.0, *_LOG_FACTORIAL))
        # Near 0 the gamma's CDF is u = x^shape / Gamma(1 + shape), which is solved for log(x).
        # That is used where `half` is under `UNDERFLOWING`, which is 1e-290.
        from_uniform = (self.p.log_lower + log_factorial) / small
        return where(self.half < UNDERFLOWING, from_uniform, log(self.half)) - log(self.df)

    def divided_by(self, other: ChiSquareTerm) -> Lanes:
        """Return the F ratio of the two terms, through logarithms if either has underflowed."""
        ratio = (self.half / self.df) / (other.half / other.df)
        underflows = minimum(self.half, other.half) < UNDERFLOWING
        return where_rare(ratio, underflows, lambda: exp(self.log_value - other.log_value))


class _FComposition(Composition):
    """The default draw: the ratio of two chi-square quantiles, at independent uniforms."""

    domains = (Domain.INVERSION, Domain.SECOND)

    def compose(self, x: Slot, invert: Invert, dfnum: Lanes, dfden: Lanes) -> Lanes:
        denominator = ChiSquareTerm.central(invert, x.uniform_in(Domain.SECOND), dfden)
        return ChiSquareTerm.central(invert, x.uniform, dfnum).divided_by(denominator)


class _FLaw(SearchedLaw):
    """F(f) = I_x(dfnum / 2, dfden / 2) at x = dfnum f / (dfnum f + dfden), a beta's CDF.

    So the quantile is `x / (1 - x) * dfden / dfnum` for that beta's quantile `x`. The beta's tables
    give `1 - x` apart, as `rest`, since subtracting would lose the upper tail.
    """

    exact_tail, exact_quantile = f_tail, f_quantile
    exact_log_density = f_log_density
    cost = 12.0

    def fast_quantile(self, p: Probability, dfnum: Lanes, dfden: Lanes) -> tuple[Lanes, Lanes]:
        x, rest, needs_fallback = shape_quantiles.beta(p, dfnum / 2, dfden / 2)
        return x / rest * dfden / dfnum, needs_fallback | (minimum(x, rest) < UNDERFLOWING)

    def moments(self, dfnum: np.ndarray, dfden: np.ndarray) -> Moments:
        mean = np.where(dfden > 2, dfden / (dfden - 2), math.inf)
        spread = 2 / (dfden - 4) + 2 / dfnum * ((dfden - 2) / (dfden - 4))
        return Moments(mean, spread=np.where(dfden > 4, spread, math.inf), unit=mean)

    def tail_index(self, dfnum: np.ndarray, dfden: np.ndarray) -> np.ndarray:
        return dfden / 2

    def support(self, dfnum: Operand, dfden: Operand) -> Ends:
        return 0.0, math.inf


class F(RealValued, ComposedFamily, SearchedFamily):
    r"""The F distribution, of the ratio of two chi-squares, each over its degrees of freedom.

    The two are independent. With `dfnum` m, `dfden` n and the beta function B, the density is

    .. math:: f(x) = (m/n)^{m/2} x^{m/2-1} (1 + m x/n)^{-(m+n)/2} / B(m/2, n/2).

    ========  ====================================================================================
    support   :math:`x ≥ 0`
    mean      :math:`n / (n - 2)` if :math:`n > 2`, and otherwise infinite
    variance  :math:`2 n^2 (m + n - 2) / [m (n - 2)^2 (n - 4)]` if :math:`n > 4`, or else infinite
    NumPy     ``rng.f(dfnum, dfden)``
    SciPy     ``stats.f(dfnum, dfden)``
    ========  ====================================================================================

    Parameters
    ----------
    dfnum, dfden : array_like
        The degrees of freedom of the numerator and of the denominator, from 1e-300 to 1e200. They
        need not be whole.

    Raises
    ------
    ValueError
        If a parameter is out of its range, or their shapes do not broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    ChiSquare : The law of each of the two chi-squares.
    StudentT : The square of a standard t is an F with `dfnum` = 1.
    Generator.noncentral_f : Draws whose numerator is noncentral.
    Generator.f : The same draws, by NumPy's name.

    Notes
    -----
    `sample` has two methods, which give different draws of the same law.

    ``method="composition"``
        The default. It divides two chi-square quantiles, taken at independent uniforms. These draws
        are not ``ppf(rng.random(size))``.
    ``method="inversion"``
        The quantile of one uniform, which is found from that of ``Beta(dfnum / 2, dfden / 2)``. A
        truncated law always uses it, and so does any `scheme` other than "iid".

    The quantile :math:`x` at :math:`u` satisfies :math:`|F(x) - u| ≤ 10^{-10} \min(u, 1 - u)`,
    where :math:`F` is the CDF. Where doubles are too far apart for that, it is one of the nearest
    doubles. Draws can overflow to infinity if `dfden` is under about 0.1, and underflow to 0 if
    `dfnum` is. See :doc:`/methods`.

    Examples
    --------
    >>> ratio = fi.F(dfnum=5, dfden=20)
    >>> ratio.sample(4, rng=1).round(3)
    array([0.564, 1.176, 0.493, 0.452])
    >>> ratio.sample(4, rng=1, method="inversion").round(3)
    array([0.564, 1.612, 0.466, 0.533])
    >>> ratio.ppf([0.1, 0.5, 0.9]).round(3)
    array([0.312, 0.9  , 2.158])
    """

    _law = _FLaw()
    _formula = _FComposition
    _ranges = {"dfnum": DEGREES, "dfden": DEGREES}
    _methods = ("composition", "inversion")

    def __init__(self, dfnum: ArrayLike, dfden: ArrayLike) -> None:
        super().__init__(dfnum, dfden)
