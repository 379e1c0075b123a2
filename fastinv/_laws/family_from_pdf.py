"""`family_from_pdf` and `family_from_logpdf`: a family made from a density with one parameter.

`_fitting.family` fits one table over the whole range of the parameter, which is
called the *value*. `_tables.family_fit` reads that table in kernels. This file wraps it: a
`FittedFamily` owns the table, and calling it returns a `FamilyMember`, the distribution at one
value or an array of them. The user's function is not kept, so the CDF, the density and the moments
all come from the table.

A law's methods are traced: they run at compile time on *lanes*, which are SIMD vector values (see
`_engine/law.py`). An `Address` is a table's address as an integer that keeps the table alive. A
*tail* is the probability beyond a point, its *depth* is `-log2(tail)`, and its *index* is the order
from which moments diverge (see `base/integration.py`).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._compiler.lanes import Lanes
from .._compiler.memory import Address
from .._engine.law import Law, Moments, Quantile
from .._engine.plan import FLOAT64, ArrayOperand, Plan
from .._math.simd.probability import Probability
from .._stored import State
from .._tables import family_table
from .._tables.family_fit import FamilyFit, Member, Parts, ends_of
from .._tables.family_table import DEPTH
from .base.distribution import least_kept
from .base.immutable import call_text
from .base.integration import integrated, tail_index
from .user_family import UserFamily

# A tail's index is read at the tails 2**-depth. These are as far out as every table reaches, and
# evenly spaced, as `tail_index` needs.
_TAIL_DEPTHS = DEPTH - np.array([19.0, 13, 7, 1])
_AT_ONCE = 256  # Moments are integrated for this many values together, which bounds the memory.

Support = tuple[float, float] | Callable[[float], tuple[float, float]]
Breakpoints = Sequence[float] | Callable[[float], Sequence[float]]


@dataclass(frozen=True)
class _FittedFamilyLaw(Law):
    """The law of a fitted family. Its parameters are the table's address and the value."""

    parts: Parts
    is_table = True
    width = 32  # A look-up is a long chain of dependent steps, which more lanes overlap.

    @property
    def cost(self) -> float:  # type: ignore[override]
        return 25.0 if self.parts.is_rough else 8.0

    def quantile(self, p: Probability, table: Lanes, value: Lanes) -> Lanes:
        return Member(self.parts, table, value).quantile(p)

    def probability(self, x: Lanes, table: Lanes, value: Lanes) -> Probability:
        return Member(self.parts, table, value).probability(x)

    def log_density(self, x: Lanes, table: Lanes, value: Lanes) -> Lanes:
        return Member(self.parts, table, value).log_density(x)

    def support(self, table: Any, value: Any) -> tuple[Any, Any]:
        # Traced formulas pass lanes, and Python callers pass an `Address` and arrays.
        if isinstance(table, Lanes):
            return Member(self.parts, table, value).support()
        return ends_of(self.parts, table.table, np.asarray(value, float))

    def least_kept(self, table: Lanes, value: Lanes) -> Lanes:
        return family_table.least_kept(table)

    def _quantiles(
        self, table: Address, values: np.ndarray, tails: np.ndarray, upper: bool
    ) -> np.ndarray:
        """Return the quantiles at `tails` of one side, broadcast against `values`."""
        plan = Plan(Quantile(self, upper), (table, ArrayOperand(values, FLOAT64)), self.cost)
        return plan.evaluate(ArrayOperand(tails, FLOAT64))

    def tail_index(self, table: Address, value: Any) -> tuple[np.ndarray, ...]:
        values, halvings = np.ravel(value), _TAIL_DEPTHS[1] - _TAIL_DEPTHS[0]
        indices = np.full((2, values.size), math.inf)
        for side, end in enumerate(self.support(table, values)):
            if np.isinf(end).any():
                x = self._quantiles(table, values[:, None], 2**-_TAIL_DEPTHS, upper=side > 0)
                indices[side] = [tail_index(row, halvings) for row in x]
        return tuple(indices.reshape(2, *np.shape(value)))

    def moments(self, table: Address, values: np.ndarray) -> Moments:
        """Return the moments at each of the 1-D `values`, by quadrature of the table's quantile."""

        def quantiles(laws: np.ndarray, tails: np.ndarray, upper: bool) -> np.ndarray:
            return self._quantiles(table, values[laws], tails, upper)

        # `values` joins the broadcast only to give each end its shape.
        ends = np.array(np.broadcast_arrays(*self.support(table, values), values)[:2])
        indices = np.array(self.tail_index(table, values))
        return integrated(quantiles, indices, ends, deepest=(DEPTH, DEPTH))


class FittedFamily(UserFamily):
    """A family of distributions, as `family_from_pdf` and `family_from_logpdf` return it.

    Call it with a parameter, or an array of them, to get a `Distribution`. The call builds no
    table, and raises `ValueError` for a parameter that is NaN or outside `over`. See
    :doc:`/families`.

    See Also
    --------
    family_from_pdf : The accuracy of a family, and what can fool it.

    Examples
    --------
    >>> family = fi.family_from_pdf(lambda x, slope: 1 + slope * x, (0, 1), (0, 2))
    >>> family([0, 1]).ppf(0.375).round(3)
    array([0.75, 1.  ])
    """

    def __init__(self, fit: FamilyFit, text: str) -> None:
        # The table also records the least probability that a truncation may keep at this u-error.
        table, self._fit = fit.laid_out(least_kept(fit.u_error))
        self._bind(_FittedFamilyLaw(fit.parts), table, *fit.over)
        self._text = text

    @property
    def u_error(self) -> float:
        """The largest error in probability, :math:`|F(x) - u|`, that set-up measured.

        It is measured at and between the parameters that were fitted. It cannot count mass that
        set-up never saw, such as a narrow peak. See :doc:`/families`.

        Examples
        --------
        >>> fi.family_from_pdf(lambda x, slope: 1 + slope * x, (0, 1), (0, 2)).u_error <= 1e-10
        True
        """
        return float(self._fit.u_error)

    def _moments(self, values: np.ndarray) -> Moments:
        found = np.empty((len(Moments._fields), values.size))
        for start in range(0, values.size, _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            found[:, part] = self._law.moments(self._table, values[part])
        return Moments(*found)

    def __repr__(self) -> str:
        return self._text

    def _state(self) -> State:
        return self._fit.state() | {"text": self._text}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        fields = dict(state)
        text = fields.pop("text")
        return cls(FamilyFit.of_state(fields), text)


def _fitted_family(
    kind: str, formula: Any, over: Any, support: Any, breakpoints: Any, tol: Any
) -> FittedFamily:
    """Return the family of the public `family_from_<kind>`."""
    from .._fitting.family.fit import fit_family, progress

    with progress(name := f"family_from_{kind}") as show:
        fit = fit_family(
            formula, over, support, breakpoints, tol, is_log=kind == "logpdf", show=show
        )
    listed = breakpoints if callable(breakpoints) or np.size(breakpoints) else None
    arguments = {kind: formula, "over": over, "support": support, "breakpoints": listed}
    return FittedFamily(fit, call_text(name, arguments | {"tol": fit.tol if tol is None else tol}))


def family_from_pdf(
    pdf: Callable[[Any, float], Any],
    over: Sequence[float],
    support: Support = (-math.inf, math.inf),
    *,
    breakpoints: Breakpoints = (),
    tol: float = 1e-10,
) -> FittedFamily:
    r"""Return a family of distributions from a density that has one parameter.

    The density is inverted once for the whole range of the parameter, so every draw can have a
    different parameter with no further set-up. For the function :math:`g` and the parameter θ, the
    density is

    .. math:: f(x; θ) = g(x, θ) / \int g(t, θ) dt.

    Parameters
    ----------
    pdf : callable
        ``pdf(x, parameter)`` is the density, up to a factor that may depend on the parameter. It is
        at least 0, with a finite integral over `x`. The parameter is one float, and `x` is an array
        if the function takes one, which makes set-up faster.
    over : sequence of float
        The least and the greatest parameter, both finite. Between them, list in rising order any
        parameters at which the density changes abruptly: a corner, a jump or a narrow resonance.
    support : tuple of float, or callable
        The least and the greatest `x`, which may be infinite, or a function of the parameter that
        returns them. They may be equal at an end of `over`, where the distribution is then that
        point.
    breakpoints : sequence of float, or callable
        The `x` at which the density has a jump, a corner, a pole or a narrow peak, or a function of
        the parameter that returns them.
    tol : float
        The error allowed in probability, from 1e-13 to 0.01. See Notes.

    Returns
    -------
    family
        A callable that can be passed to and called in ``@njit`` code. It pickles as a table,
        without your functions.

        ``family(value)``
            The `Distribution` whose parameter is `value`, which may be an array with one parameter
            for each draw. The call builds no table. It raises `ValueError` if a parameter is NaN or
            outside the range.
        ``family.over``
            The least and the greatest parameter, as a pair.
        ``family.u_error``
            The largest error in probability that set-up measured.

    Raises
    ------
    ValueError
        If an argument is out of range, or `from_pdf` would refuse the density at some parameter.
        Also if `tol` cannot be reached, as when a jump or a corner that moves is not in
        `breakpoints`, or a jump in the parameter is not in `over`. The message says where.
    TypeError
        If `pdf` is not callable, or does not return real numbers.

    See Also
    --------
    family_from_logpdf : For a density that overflows or underflows.
    family_from_table : For densities that are tabulated at a list of parameters.
    from_pdf : For a single density.

    Notes
    -----
    Set-up divides the parameter and the probability into cells, and fits the quantile on each by a
    polynomial in both. Across a valley, a gap or a corner it fits the CDF, which each draw then
    solves. Draws never call `pdf`. See :doc:`/methods`.

    **Accuracy.** Provided that set-up has seen all of the mass, ``x = ppf(u)`` satisfies
    :math:`|F(x) - u| ≤` `tol` at every parameter, where :math:`F` is the exact CDF. Beside a pole
    or in a very narrow distribution, that holds for some point within 8 doubles of `x`. The
    family's probabilities, densities and moments also come from the table; a density has about 6
    digits.

    **What can fool it.** Set-up searches for mass as `from_pdf` does, at each parameter listed in
    `over` and at least once in each doubling of the parameter (less often near 0). So it can miss a
    peak or gap that is narrow in `x`, a peak that exists only between those parameters, or any
    change that comes and goes within about an eighth of the parameter's size. That gives no error
    and does not show in `u_error`. Mark such features in `breakpoints` and `over`. See
    :doc:`/families`.

    Examples
    --------
    >>> power = fi.family_from_pdf(lambda x, k: x**k, over=(1, 3), support=(0, 1))
    >>> power([1, 2, 3]).ppf(0.5).round(3)
    array([0.707, 0.794, 0.841])

    An array of parameters gives one draw for each, and a single parameter gives any number:

    >>> power([1, 1.5, 2, 2.5]).sample(rng=1).round(3)
    array([0.523, 0.913, 0.588, 0.674])
    >>> power(2).sample(3, rng=1).round(3)
    array([0.649, 0.927, 0.588])
    >>> power.over, power.u_error <= 1e-10
    ((1.0, 3.0), True)
    """
    return _fitted_family("pdf", pdf, over, support, breakpoints, tol)


def family_from_logpdf(
    logpdf: Callable[[Any, float], Any],
    over: Sequence[float],
    support: Support = (-math.inf, math.inf),
    *,
    breakpoints: Breakpoints = (),
    tol: float | None = None,
) -> FittedFamily:
    r"""Return a family of distributions from a log-density that has one parameter.

    This is `family_from_pdf` for a density that would overflow or underflow. For the function
    :math:`h` and the parameter θ, the density is

    .. math:: f(x; θ) = e^{h(x, θ)} / \int e^{h(t, θ)} dt.

    Parameters
    ----------
    logpdf : callable
        ``logpdf(x, parameter)`` is the log-density plus any function of the parameter, and ``-inf``
        where there is no mass. The parameter is one float, and `x` is an array if the function
        takes one, which makes set-up faster.
    over : sequence of float
        The least and the greatest parameter, both finite. Between them, list in rising order any
        parameters at which the density changes abruptly: a corner, a jump or a narrow resonance.
    support : tuple of float, or callable
        The least and the greatest `x`, which may be infinite, or a function of the parameter that
        returns them. They may be equal at an end of `over`, where the distribution is then that
        point.
    breakpoints : sequence of float, or callable
        The `x` at which the density has a jump, a corner, a pole or a narrow peak, or a function of
        the parameter that returns them.
    tol : float, optional
        The error allowed in probability, from 1e-13 to 0.01. By default it is 1e-10, or a larger
        power of ten up to 1e-5 if the rounding of `logpdf` at the ends and the middle of `over`
        requires it.

    Returns
    -------
    family
        A callable that can be passed to and called in ``@njit`` code. It pickles as a table,
        without your functions.

        ``family(value)``
            The `Distribution` whose parameter is `value`, which may be an array with one parameter
            for each draw. The call builds no table. It raises `ValueError` if a parameter is NaN or
            outside the range.
        ``family.over``
            The least and the greatest parameter, as a pair.
        ``family.u_error``
            The largest error in probability that set-up measured.

    Raises
    ------
    ValueError
        If an argument is out of range, or `from_logpdf` would refuse the density at some parameter.
        Also if `tol` cannot be reached, as when a jump or a corner that moves is not in
        `breakpoints`, or a jump in the parameter is not in `over`. The message says where.
    TypeError
        If `logpdf` is not callable, or does not return real numbers.

    See Also
    --------
    family_from_pdf : The same from the density itself, with a description of the method.
    from_logpdf : For a single log-density.

    Notes
    -----
    **Accuracy.** Provided that set-up has seen all of the mass, ``x = ppf(u)`` satisfies
    :math:`|F(x) - u| ≤` `tol` at every parameter, where :math:`F` is the exact CDF. Beside a pole
    or in a very narrow distribution, that holds for some point within 8 doubles of `x`.

    **What can fool it.** Set-up searches for mass at each parameter listed in `over`, and at least
    once in each doubling of the parameter (less often near 0). So it can miss a narrow peak that
    rises from under a broader one, a narrow gap, a peak that exists only between those parameters,
    or any change that comes and goes within about an eighth of the parameter's size. That gives no
    error and does not show in `u_error`. Mark such features in `breakpoints` and `over`. See
    :doc:`/families`.

    Examples
    --------
    At the lowest temperature `t`, this density is below :math:`e^{-1000}` everywhere:

    >>> cold = fi.family_from_logpdf(lambda x, t: -x / t, over=(1e-3, 1e-2), support=(1, np.inf))
    >>> cold([1e-3, 1e-2]).sample(rng=1).round(4)
    array([1.0003, 1.016 ])
    >>> cold([1e-3, 1e-2]).mean().round(4)
    array([1.001, 1.01 ])
    """
    return _fitted_family("logpdf", logpdf, over, support, breakpoints, tol)
