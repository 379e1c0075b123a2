"""`family_from_table`: a family whose densities are tabulated at some values of its parameter.

Between two values, the law is the mixture of the two rows with linear weights. `_tables/rows.py`
inverts that exactly, so nothing is fitted.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._engine.law import Moments
from .._lazy import cached_property
from .._tables.interpolations import Floats, Linear, pooled_moments
from .._tables.rows import RowTable, Share, row_moments, row_table
from .base.immutable import call_text
from .tabulated import RowLaw, checked_points, rising
from .user_family import UserFamily


class _BlendLaw(RowLaw):
    """The law of a tabulated family. Its parameters are the table's address and the value."""

    cost = 14.0

    def _shares(self, table: RowTable, value: Any) -> list[Share]:
        return table.blend_at(value)


class TabulatedFamily(UserFamily):
    """A family of distributions, as `family_from_table` returns it.

    Call it with a parameter, or an array of them, to get a `Distribution`. The call builds no
    table, and raises `ValueError` for a parameter that is NaN or outside `over`. See
    :doc:`/families`.

    See Also
    --------
    family_from_table : How the rows are interpolated.

    Examples
    --------
    >>> family = fi.family_from_table([0, 1], [[1, 1], [0, 2]], over=[10, 20])
    >>> family([10, 20]).ppf(0.25)
    array([0.25, 0.5 ])
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, over: ArrayLike) -> None:
        x, y = checked_points(x, y, checks.FINITE)
        if y.ndim != 2:
            raise ValueError(f"y must have a row for each value of over, got shape {y.shape}")
        over = _checked_values(over, rows=len(y))
        self._arguments = {"x": x, "y": y, "over": over}
        self._points = rising(x, y)
        table = row_table(*self._points, Linear, over)
        self._bind(_BlendLaw("linear"), table, *over[[0, -1]].tolist())

    def __repr__(self) -> str:
        return call_text("family_from_table", self._arguments)

    @cached_property
    def _row_moments(self) -> Floats:
        return row_moments(*self._points, Linear)

    def _moments(self, values: np.ndarray) -> Moments:
        rows, weights = (
            np.transpose(field)
            for field in zip(*RowTable(self._table).blend_at(values), strict=True)
        )
        rowwise = Moments(*self._row_moments[:, rows])
        return Moments(*pooled_moments(weights, rowwise.mean, np.zeros(rows.shape), rowwise.std))


def _checked_values(over: ArrayLike, rows: int) -> Floats:
    """Return `over` as a read-only array, or raise unless it rises and has a value for each row."""
    values = checks.frozen(checks.within("over", over, checks.FINITE), float)
    if values.shape != (rows,):
        raise ValueError(
            f"over must have a value for each of {rows} rows, got shape {values.shape}"
        )
    with np.errstate(over="ignore"):
        steps = np.diff(values)
    if (is_wrong := (steps < 0) | np.isinf(steps)).any():
        index = int(is_wrong.argmax()) + 1
        raise ValueError(
            f"over must rise in finite steps, got {values[index]} after "
            f"{values[index - 1]}{checks.at((index,))}"
        )
    if values[0] == values[-1]:
        raise ValueError(f"over must have two different values, got only {values[0]}")
    return values


def family_from_table(x: ArrayLike, y: ArrayLike, over: ArrayLike) -> TabulatedFamily:
    r"""Return a family of distributions from densities that are tabulated at a list of parameters.

    At the parameter :math:`θ_i`, which is ``over[i]``, the density :math:`f_i` is linear between
    the points ``(x, y[i])`` and is normalized. Between two listed parameters it is the blend

    .. math:: f(x; θ) = (1 - t) f_i(x) + t f_{i+1}(x),

    where :math:`t = (θ - θ_i) / (θ_{i+1} - θ_i)`.

    Parameters
    ----------
    x : array_like
        At least two finite numbers that rise or fall throughout. A repeated number makes a jump.
    y : array_like
        The densities, of shape ``(len(over), len(x))`` and with at most :math:`2^{27}` elements.
        They are finite and at least 0, and each row must enclose some area.
    over : array_like
        The parameter of each row; finite and rising. A repeated parameter makes a jump, at which
        the later row counts.

    Returns
    -------
    family
        A callable that can be pickled, and passed to and called in ``@njit`` code.

        ``family(value)``
            The `Distribution` whose parameter is `value`, which may be an array with one parameter
            for each draw. The call builds no table. It raises `ValueError` if a parameter is NaN or
            outside the range.
        ``family.over``
            The least and the greatest parameter, as a pair.

    Raises
    ------
    ValueError
        If an argument is out of range or out of order, the shapes disagree, a row encloses no area,
        or `over` does not have two different parameters.
    TypeError
        If an argument is not real.

    See Also
    --------
    Tabulated : One tabulated density, or several with no interpolation between them.
    family_from_pdf : For a density that a formula gives.

    Notes
    -----
    A draw inverts the blended CDF in closed form at one uniform. Nothing is fitted, so the
    quantiles, probabilities, density and moments are those of the blend, exact but for rounding.
    The blend mixes the two rows, so a peak that moves between them fades out in one place and in at
    the other. See :doc:`/families`.

    Examples
    --------
    This scattering is isotropic at an energy of 0.1, and favours the forward direction at 10.1:

    >>> cosines = fi.family_from_table([-1, 1], [[1, 1], [0, 1]], over=[0.1, 10.1])
    >>> cosines([0.1, 5.1, 10.1]).sample(rng=1).round(3)
    array([-0.453,  0.716, -0.098])
    >>> cosines([0.1, 5.1, 10.1]).mean().round(3) + 0
    array([0.   , 0.167, 0.333])
    """
    return TabulatedFamily(x, y, over)
