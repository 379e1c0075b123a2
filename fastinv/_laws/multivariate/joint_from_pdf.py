"""`joint_from_pdf`: a density in two dimensions, as a marginal law and a conditional family.

`_fitting/joint.py` fits both. A point's first uniform inverts the marginal of x, and its second
inverts the law of y given that x.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._engine.law import Quantile
from ..._engine.plan import FLOAT64, ArrayOperand, Plan
from ..._stored import State
from ..base.distribution import Distribution
from ..base.immutable import OwnCopy, call_text
from ..family_from_pdf import FittedFamily, Support
from ..from_function import Fitted
from .base import Multivariate


class FittedJoint(OwnCopy, Multivariate):
    """What `joint_from_pdf` returns: a distribution of points `(x, y)`.

    Examples
    --------
    >>> triangle = fi.joint_from_pdf(lambda x, y: 1.0, ((0, 1), lambda x: (0, x)))
    >>> triangle.transform([0.25, 0.5]).round(3)
    array([0.5 , 0.25])
    """

    _dim = 2

    def __init__(self, marginal: Fitted, conditional: FittedFamily, text: str) -> None:
        self._marginal, self._conditional, self._text = marginal, conditional, text
        self._cost = (marginal._exact.law.cost + conditional._law.cost) / self._dim

    @property
    def marginal(self) -> Distribution[float, np.float64]:
        """The distribution of `x`.

        Examples
        --------
        >>> triangle = fi.joint_from_pdf(lambda x, y: 1.0, ((0, 1), lambda x: (0, x)))
        >>> triangle.marginal.mean().round(3)
        np.float64(0.667)
        """
        return self._marginal

    @property
    def conditional(self) -> FittedFamily:
        """The family of `y` given `x`. Its `over` spans every `x` that `marginal` can draw.

        Examples
        --------
        >>> triangle = fi.joint_from_pdf(lambda x, y: 1.0, ((0, 1), lambda x: (0, x)))
        >>> triangle.conditional(0.5).support
        (0.0, 0.5)
        """
        return self._conditional

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        family, (first, second) = self._conditional, np.ascontiguousarray(u.T)
        points = np.empty((self._dim, len(u)))
        plan = self._marginal._inverter(len(u), from_above=False, dtype=FLOAT64)
        plan.evaluate(ArrayOperand(first, FLOAT64), points[0], threads=1)
        # The marginal's table lies within the family's range, so x needs no check.
        params = family._table, ArrayOperand(points[0], FLOAT64)
        plan = Plan(Quantile(family._law), params, family._law.cost)
        plan.evaluate(ArrayOperand(second, FLOAT64), points[1], threads=1)
        u[:, 0], u[:, 1] = points
        return u

    def __repr__(self) -> str:
        return self._text

    def _state(self) -> State:
        return {"marginal": self._marginal, "conditional": self._conditional, "text": self._text}


def joint_from_pdf(
    pdf: Callable[[Any, Any], Any],
    support: tuple[tuple[float, float], Support],
    *,
    tol: float = 1e-10,
) -> FittedJoint:
    """The distribution of points `(x, y)` with a density proportional to `pdf(x, y)`.

    It draws `x` from its marginal and then `y` given `x`, each by inversion to `tol`. That bound
    holds provided that set-up saw all of the mass: it can miss a mode that is narrower than about
    a thousandth of its distance from 0 and of a finite support's width.

    Parameters
    ----------
    pdf : callable
        At least 0, with a finite integral. It is called with one `x`, and with an array of `y` if
        it takes one. A jump or a corner must lie at a fixed `y`, or on the edge of the support.
    support : tuple
        A pair for `x`, and then a pair for `y` or a function from `x` to one. Ends may be infinite.
    tol : float
        The error allowed in `u`, for each coordinate.

    Examples
    --------
    >>> plane = (-np.inf, np.inf), (-np.inf, np.inf)
    >>> banana = fi.joint_from_pdf(lambda x, y: np.exp(-x * x - (y - x * x) ** 2), plane)
    >>> banana.sample(2**14, rng=1, scheme="sobol").mean(axis=0).round(2) + 0
    array([0. , 0.5])
    """
    from ..._fitting.family.fit import progress
    from ..._fitting.joint import fit_joint

    with progress("joint_from_pdf") as show:
        fit, family = fit_joint(pdf, support, tol, show)
    text = call_text("joint_from_pdf", {"pdf": pdf, "support": support, "tol": tol})
    marginal = Fitted._of_table(fit.pieces, fit.support, fit.u_error, False, f"{text}.marginal")
    return FittedJoint(marginal, FittedFamily(family, f"{text}.conditional"), text)
