"""The triangular family.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. In
a law, `p` is the probability `u`: `p.lower` is `u`, `p.upper` is `1 - u`, and `p.tail` is the
smaller.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._checks import FINITE, LARGEST, Rule
from ..._compiler.control import where_rare
from ..._compiler.lanes import Lanes, fma, sqrt, where
from ..._engine.law import Law, Moments
from ..._math.simd.elementary import LN2, SMALLEST_NORMAL, log
from ..._math.simd.probability import Probability, Split
from ..base.distribution import RealValued
from ..base.family import Family
from ..base.location_scale import Ends, Operand, log_ratio, may_be_tiny

# Past this root, a heuristic, measuring from the near end would lose two digits of the distance to
# the far one. A smaller value would send more vectors through the extra division.
_FAR_END_ROOT = 0.99


class _TriangularLaw(Law):
    """F(x) = (x - left)^2 / ((right - left) (mode - left)) up to the mode.

    Past the mode, `1 - F` is the same with `right` for `left`. The formulas work in fractions of
    the width, so that no product of two lengths can overflow.
    """

    cost = 1.0
    width = 8  # This is the number of lanes at once, a heuristic, and not the support's width.

    def quantile(self, p: Probability, left: Lanes, mode: Lanes, right: Lanes) -> Lanes:
        """Return `left + width sqrt(u below)` up to the mode, and its mirror image past it.

        That is `right - width sqrt((1 - u) above)`. `below` and `above` are the probabilities on
        the two sides of the mode.
        """
        width = right - left
        below, above = (mode - left) / width, (right - mode) / width
        # This is u <= below, in a form that is accurate near both 0 and 1.
        rising = p.lower * above <= p.upper * below
        square = where(rising, p.lower * below, p.upper * above)
        root = sqrt(square)

        def root_by_factors() -> Lanes:
            return sqrt(where(rising, p.lower, p.upper)) * sqrt(where(rising, below, above))

        # The product under the root can underflow, though not at a uniform from the stream.
        if may_be_tiny(p):
            root = where_rare(root, square < SMALLEST_NORMAL, root_by_factors)
        signed_width = where(rising, width, -width)

        def from_the_far_end() -> Lanes:
            # With the mode near the far end, 1 - root cancels, so it is (1 - square) / (1 + root).
            rest = where(rising, fma(p.upper, below, above), fma(p.lower, above, below))
            return fma(rest / (1 + root), -signed_width, where(rising, right, left))

        return where_rare(
            fma(root, signed_width, where(rising, left, right)),
            root > _FAR_END_ROOT,
            from_the_far_end,
        )

    def probability(self, x: Lanes, left: Lanes, mode: Lanes, right: Lanes) -> Probability:
        """Return both tails at `x`, each as a sum of positive terms.

        `outer` is the triangle between `x` and the end on its side of the mode. `inner` is the
        trapezoid from `x` to the mode, plus all that lies on the other side.
        """
        rising = x < mode
        width, near = right - left, where(rising, x - left, right - x)
        fraction = near / where(rising, mode - left, right - mode)
        past_mode = abs(x - mode) / width
        outer = fraction * (near / width)
        inner = where(rising, right - mode, mode - left) / width + past_mode * (1 + fraction)
        return Split(lower=where(rising, outer, inner), upper=where(rising, inner, outer))

    def log_density(self, x: Lanes, left: Lanes, mode: Lanes, right: Lanes) -> Lanes:
        rising = x < mode
        near, run = where(rising, x - left, right - x), where(rising, mode - left, right - mode)
        return where(x == mode, 0.0, log_ratio(near, run)) + LN2 - log(right - left)

    def moments(self, left: np.ndarray, mode: np.ndarray, right: np.ndarray) -> Moments:
        width = right - left
        peak = (mode - left) / width
        return Moments(
            mean=left / 3 + right / 3 + mode / 3, spread=(1 - peak * (1 - peak)) / 18, unit=width
        )

    def support(self, left: Operand, mode: Operand, right: Operand) -> Ends:
        return left, right


class Triangular(RealValued, Family):
    r"""The triangular distribution, whose density rises in a line to `mode` and falls in another.

    With `left` a, `mode` c and `right` b, the density peaks at :math:`2 / (b - a)`. It is

    .. math:: f(x) = 2 (x - a) / [(b - a) (c - a)]

    from a to c, and from c to b it is

    .. math:: f(x) = 2 (b - x) / [(b - a) (b - c)].

    ========  ====================================================================
    support   :math:`a ≤ x ≤ b`
    mean      :math:`(a + b + c) / 3`
    variance  :math:`(a^2 + b^2 + c^2 - a b - a c - b c) / 18`
    NumPy     ``rng.triangular(left, mode, right)``
    SciPy     ``stats.triang((mode - left) / (right - left), left, right - left)``
    ========  ====================================================================

    Parameters
    ----------
    left, mode, right : array_like
        The least, the most likely and the greatest value, so ``left <= mode <= right``. The width
        ``right - left`` must be finite and greater than 0.

    Raises
    ------
    ValueError
        If the parameters are out of order, the width is 0 or not finite, or their shapes do not
        broadcast.
    TypeError
        If a parameter is not a real number or an array of them.

    See Also
    --------
    Tabulated : A density that is linear between any number of points.
    Beta : A smooth density on an interval.
    Generator.triangular : The same draws, by NumPy's name.

    Notes
    -----
    The mode is the second argument, as in NumPy. Python's ``random.triangular`` takes it last, and
    SciPy takes it first, as a fraction of the width.

    A draw is the quantile of one uniform :math:`u`, which is :math:`a + \sqrt{u (b - a) (c - a)}`
    up to the mode and :math:`b - \sqrt{(1 - u) (b - a) (b - c)}` above it. Its relative error is
    within 1e-13, unless the support has 0 inside it and the draw is near 0. There the error is
    absolute, in units of the width. See :doc:`/methods`.

    Examples
    --------
    >>> duration = fi.Triangular(left=0, mode=1, right=4)
    >>> duration.sample(4, rng=1).round(3)
    array([1.047, 2.441, 0.902, 1.002])
    >>> duration.ppf([0.1, 0.5, 0.9]).round(3)
    array([0.632, 1.551, 2.905])
    """

    _law = _TriangularLaw()
    _ranges = {"left": FINITE, "mode": FINITE, "right": FINITE}
    # The factor 1.0 makes the difference a float, even for integer arguments.
    _rule = Rule(
        "left <= mode <= right must hold, with right - left finite and greater than 0",
        lambda left, mode, right: (
            (left <= mode) & (mode <= right) & (left < right) & (1.0 * right - left <= LARGEST)
        ),
    )

    def __init__(self, left: ArrayLike, mode: ArrayLike, right: ArrayLike) -> None:
        super().__init__(left, mode, right)
