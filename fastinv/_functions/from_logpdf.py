"""The distribution of a log-density."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._fitting.log_density import fit_logpdf
from .from_function import Fitted, fitted_by


def from_logpdf(
    logpdf: Callable[[Any], Any],
    support: tuple[float, float] = (-math.inf, math.inf),
    *,
    center: float | None = None,
    breakpoints: Sequence[float] = (),
    tol: float | None = None,
) -> Fitted[float, np.float64]:
    """The distribution with a density proportional to `exp(logpdf)`, to `abs(F(x) - u) <= tol`.

    Set-up climbs `logpdf`, so a narrow mode far from 0 needs no hint. `center` (a point with mass)
    and `breakpoints` are for peaks and jumps that no slope leads to.

    Parameters
    ----------
    logpdf : callable
        The log-density plus any constant; `-inf` where there is no mass.
    support : tuple of float
        The least and the greatest value, which may be infinite.
    center : float, optional
        A point of the support.
    breakpoints : sequence of float
        Points of the support.
    tol : float, optional
        The error allowed in `u`. By default it is 1e-10, or as little as the rounding of `logpdf`
        allows, up to 1e-5. See `u_error` for what was reached.

    Examples
    --------
    >>> fi.from_logpdf(lambda x: -5000 - (x - 1234.5) ** 2 / 2e-4).ppf([0.5, 0.9]).round(3)
    array([1234.5  , 1234.513])
    """
    hints = {"center": center, "breakpoints": breakpoints}
    return fitted_by(fit_logpdf, "logpdf", logpdf=logpdf, support=support, **hints, tol=tol)
