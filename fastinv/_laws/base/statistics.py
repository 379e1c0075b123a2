"""The methods that describe a univariate distribution: density, masses, moments and parameters.

`Statistics` is a base class of `Distribution`, and is not used alone. An *atom* is a value with a
positive probability. `pmf` is defined if a distribution has only atoms, and `pdf` if it has none.

A *fast call* is a compiled function for small, usual arguments, which returns `NEEDS_GENERAL_PATH`
for others. A `Plan` (`_engine/plan.py`) runs a kernel on any arrays.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _checks as checks
from ..._aliases import DrawT, Number, Several
from ..._engine.fast_call import NEEDS_GENERAL_PATH, fast_call_of
from ..._engine.lanewise import Lanewise, lanewise
from ..._engine.law import BoundLaw, LogDensity, Moments
from ..._engine.plan import FLOAT64, INT64, ArrayOperand, Plan
from ..._math.simd.elementary import exp
from .immutable import Immutable


class Statistics(Immutable, Generic[DrawT]):
    """The part of `Distribution` that draws nothing.

    A subclass defines `_scaled_moments`, and overrides `_log_density` if its law has no
    `log_density`.
    """

    _batch: tuple[int, ...]
    _exact: BoundLaw

    if TYPE_CHECKING:

        def ppf(self, u: Any) -> Any: ...
        def _ends(self) -> tuple[np.ndarray, np.ndarray]: ...
        def _checked_points(self, name: str, given: ArrayLike) -> np.ndarray: ...

    @overload
    def pdf(self, x: Number) -> float: ...
    @overload
    def pdf(self, x: Several) -> NDArray[np.float64]: ...
    @overload
    def pdf(self, x: ArrayLike) -> Any: ...
    def pdf(self, x: ArrayLike) -> Any:
        """Return the probability density at `x`.

        Parameters
        ----------
        x : array_like
            The points. The density is 0 at any that are outside the support.

        Returns
        -------
        float or ndarray
            The densities, in the shape of `x` broadcast against the parameters.

        Raises
        ------
        TypeError
            If `x` is not real, or if some single value has a positive probability. That is so for a
            discrete distribution, and for a degenerate one such as ``Normal(0, 0)``.
        ValueError
            If `x` is NaN, or does not broadcast against the parameters.

        See Also
        --------
        logpdf : The logarithm, for densities that underflow.
        pmf : The counterpart for a discrete distribution.

        Notes
        -----
        A distribution that is partly discrete and partly continuous has neither `pdf` nor `pmf`;
        use `cdf`. See :doc:`/methods` for the accuracy.

        Examples
        --------
        >>> fi.Exponential(2).pdf([-1, 0, 2]).round(3)
        array([0.   , 0.5  , 0.184])
        """
        return self._density(self._points_for("pdf", x))[()]

    @overload
    def logpdf(self, x: Number) -> float: ...
    @overload
    def logpdf(self, x: Several) -> NDArray[np.float64]: ...
    @overload
    def logpdf(self, x: ArrayLike) -> Any: ...
    def logpdf(self, x: ArrayLike) -> Any:
        """Return the natural logarithm of the probability density at `x`.

        Parameters
        ----------
        x : array_like
            The points. The result is ``-inf`` at any that are outside the support.

        Returns
        -------
        float or ndarray
            The log-densities, in the shape of `x` broadcast against the parameters.

        Raises
        ------
        TypeError
            If `x` is not real, or if some single value has a positive probability.
        ValueError
            If `x` is NaN, or does not broadcast against the parameters.

        See Also
        --------
        pdf : The density itself.
        logpmf : The counterpart for a discrete distribution.

        Notes
        -----
        The named families compute the logarithm directly, so it stays accurate where `pdf`
        underflows. See :doc:`/methods`.

        Examples
        --------
        >>> fi.Normal().logpdf([10, 100]).round(1)
        array([  -50.9, -5000.9])
        """
        return self._log_density(self._points_for("logpdf", x))[()]

    @overload
    def pmf(self, x: Number) -> float: ...
    @overload
    def pmf(self, x: Several) -> NDArray[np.float64]: ...
    @overload
    def pmf(self, x: object) -> Any: ...
    def pmf(self, x: Any) -> Any:
        """Return the probability mass function, :math:`P(X = x)`.

        Parameters
        ----------
        x : array_like
            The points. The probability is 0 at any that cannot be drawn.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `x` broadcast against the parameters.

        Raises
        ------
        TypeError
            If the distribution is wholly or partly continuous, or `x` cannot be compared with the
            draws.
        ValueError
            If `x` is NaN, or does not broadcast against the parameters.

        See Also
        --------
        logpmf : The logarithm, for probabilities that underflow.
        pdf : The counterpart for a continuous distribution.

        Notes
        -----
        See :doc:`/methods` for the accuracy.

        Examples
        --------
        >>> fi.Binomial(2, 0.5).pmf([0, 0.5, 1]).round(3)
        array([0.25, 0.  , 0.5 ])
        """
        return self._density(self._points_for("pmf", x))[()]

    @overload
    def logpmf(self, x: Number) -> float: ...
    @overload
    def logpmf(self, x: Several) -> NDArray[np.float64]: ...
    @overload
    def logpmf(self, x: object) -> Any: ...
    def logpmf(self, x: Any) -> Any:
        """Return the natural logarithm of the probability mass function at `x`.

        Parameters
        ----------
        x : array_like
            The points. The result is ``-inf`` at any that cannot be drawn.

        Returns
        -------
        float or ndarray
            The log-probabilities, in the shape of `x` broadcast against the parameters.

        Raises
        ------
        TypeError
            If the distribution is wholly or partly continuous, or `x` cannot be compared with the
            draws.
        ValueError
            If `x` is NaN, or does not broadcast against the parameters.

        See Also
        --------
        pmf : The probability itself.
        logpdf : The counterpart for a continuous distribution.

        Notes
        -----
        The named families compute the logarithm directly, so it stays accurate where `pmf`
        underflows. See :doc:`/methods`.

        Examples
        --------
        >>> fi.Poisson(4).logpmf([0, 400]).round(1)
        array([   -4., -1450.])
        """
        return self._log_density(self._points_for("logpmf", x))[()]

    def mean(self) -> float:
        """Return the expected value, :math:`E[X]`.

        Returns
        -------
        float or ndarray
            The mean, in the shape of the parameters. It is infinite if one tail makes it diverge,
            and NaN if both do.

        Raises
        ------
        TypeError
            If the draws are not real numbers, as for a `Discrete` of strings.

        See Also
        --------
        median : A centre that every distribution has.
        var, std : The spread about the mean.

        Notes
        -----
        Nothing is sampled. The named families use closed forms, and other distributions use sums or
        quadrature. Without a density function to integrate, as for `from_cdf`, `from_ppf` or a
        pickled fit, a very heavy tail can be undercounted with no warning. See :doc:`/methods`.

        An array of truncated or fitted distributions takes a quadrature for each distinct one,
        which costs as much as some tens of thousands of draws.

        Examples
        --------
        >>> fi.Gamma([3, 4], scale=2).mean()
        array([6., 8.])
        >>> float(fi.Pareto(1).mean()), float(fi.Cauchy().mean())
        (inf, nan)
        """
        return self._broadcast_to_batch(self._scaled_moments().mean)

    def var(self) -> float:
        """Return the variance, :math:`E[(X - E[X])^2]`.

        Returns
        -------
        float or ndarray
            The variance, in the shape of the parameters. It is infinite if it diverges, and NaN if
            the mean is NaN.

        Raises
        ------
        TypeError
            If the draws are not real numbers, as for a `Discrete` of strings.

        See Also
        --------
        std : The square root.
        mean : The expected value.

        Notes
        -----
        It is computed as `mean` is, with the same caution about very heavy tails. See
        :doc:`/methods`.

        Examples
        --------
        >>> float(fi.Gamma(3, 2).var()), float(fi.Pareto(2).var())
        (12.0, inf)
        """
        return self._broadcast_to_batch(self._scaled_moments().var)

    def std(self) -> float:
        """Return the standard deviation, which is the square root of the variance.

        Returns
        -------
        float or ndarray
            The standard deviation, in the shape of the parameters. It is infinite if the variance
            diverges, and NaN if the mean is NaN.

        Raises
        ------
        TypeError
            If the draws are not real numbers, as for a `Discrete` of strings.

        See Also
        --------
        var : The square.
        mean : The expected value.

        Notes
        -----
        It is right even where the variance is too large for a float64. See :doc:`/methods`.

        Examples
        --------
        >>> float(fi.Poisson(4).std())
        2.0
        """
        return self._broadcast_to_batch(self._scaled_moments().std)

    def median(self) -> DrawT:
        """Return the median, which is ``ppf(0.5)``.

        Returns
        -------
        scalar or ndarray
            The median, in the shape of the parameters and with the type of the draws.

        See Also
        --------
        ppf : Any other quantile.
        mean : The expected value.

        Notes
        -----
        The median is always a value that can be drawn. Where two values share the middle, it is the
        lower one, and not their average as in `numpy.median`. See :doc:`/methods`.

        Examples
        --------
        >>> int(fi.Poisson(4).median())
        4
        >>> int(fi.Empirical([1, 2, 8, 9]).median())
        2
        """
        return self.ppf(0.5)

    @property
    def params(self) -> Mapping[str, Any]:
        """The arguments that built the distribution, as a read-only mapping from their names.

        A truncated distribution has `base`, `low` and `high`, or else the arguments of the table or
        mixture that it became. A shifted or scaled one has `base`, `scale`, `shift` and `divisor`.
        A fitted one has none after it has been pickled. See :doc:`/conventions`.

        Examples
        --------
        >>> dict(fi.Gamma(3).params)
        {'shape': 3.0, 'scale': 1.0}
        """
        return MappingProxyType(self._given)

    @property
    def _given(self) -> dict[str, Any]:
        """The mapping that `params` shows."""
        return self._arguments

    @property
    def _has_atoms(self) -> bool:
        """Whether any member has an atom, as an integer law or a single point does."""
        return self._exact.law.integer or bool(np.equal(*self._ends()).any())

    @property
    def _has_density(self) -> bool:
        """Whether any member has a continuous part."""
        return not self._exact.law.integer and bool(np.less(*self._ends()).any())

    def _points_for(self, method: str, given: Any) -> np.ndarray:
        """Return the checked `x` for the named density or mass method, if that is defined."""
        wants_density = method.endswith("pdf")
        if self._has_atoms if wants_density else self._has_density:
            if self._has_atoms and self._has_density:
                reason = "both atoms (such as a scale or a width of 0) and a density; use cdf"
            elif wants_density:
                reason = f"only atoms; use {method.replace('pdf', 'pmf')}"
            else:
                reason = f"a density; use {method.replace('pmf', 'pdf')}"
            raise TypeError(f"{method} is not defined for a distribution that has {reason}")
        return self._density_points(given)

    def _density_points(self, given: Any) -> np.ndarray:
        """Return `x` as a checked array that broadcasts against the parameters."""
        x = self._checked_points("x", given)
        checks.common_shape(x=x.shape, distribution=self._batch)
        return x

    def _log_density(self, x: np.ndarray) -> np.ndarray:
        """Return the log density, or the log mass at an atom, and -inf where there is neither."""
        law, params = self._exact
        cost = 100 if law.scalar_only else 10  # These are rough nanoseconds an element.
        plan = Plan(LogDensity(law), params, cost)
        if not law.integer:
            return plan.evaluate(ArrayOperand(x, FLOAT64))
        whole, is_whole = as_counts(x)
        return np.where(is_whole, plan.evaluate(ArrayOperand(whole, INT64)), -np.inf)

    def _density(self, x: np.ndarray) -> np.ndarray:
        """Return the density, or the mass at an atom."""
        logarithm = self._log_density(x)
        found = _exp_fast_call().evaluate(logarithm)
        return lanewise(exp, logarithm) if found is NEEDS_GENERAL_PATH else np.asarray(found)

    def _scaled_moments(self) -> Moments:
        """Return the mean and the variance, in any shape that broadcasts to the parameters'."""
        raise NotImplementedError

    def _broadcast_to_batch(self, value: Any) -> Any:
        """Return `value` as floats of the parameters' shape, or as a scalar if that is `()`."""
        return np.array(np.broadcast_to(value, self._batch), float)[()]


@functools.cache
def _exp_fast_call() -> Any:
    """Return the fast call of this package's `exp`.

    Unlike NumPy's, it gives the same bits on every CPU, and the same as users' compiled code gets.
    """
    return fast_call_of(Plan(Lanewise(exp)), checks.NOT_NAN).fast_call


def as_counts(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `x` rounded down to int64, and a mask of where that did not change its value."""
    whole = np.asarray(checks.floor_to_int64(x))
    if x.dtype.kind in "bi":
        return whole, np.asarray(True)
    x = x.astype(np.promote_types(x.dtype, FLOAT64)) if x.dtype.kind == "f" else x
    return whole, np.asarray((whole == checks.ceil_to_int64(x)) & (x < 2**63) & (x >= -(2**63)))
