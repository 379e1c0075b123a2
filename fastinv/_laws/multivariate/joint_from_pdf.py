"""`joint_from_pdf`: a density in two dimensions, as a marginal law and a conditional family.

`_fitting/joint.py` fits both. A point's first uniform inverts the marginal of x, and its second
inverts the law of y given that x. A `@Routine` (compiled code that Python can call) runs the two
laws' own kernels in turn, on a *tile* of points that stays in the cache.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._compiler.control import for_range
from ..._compiler.functions import Floats, Words, traced
from ..._compiler.lanes import F64, Lanes
from ..._compiler.linking import propagate
from ..._compiler.memory import Memory
from ..._compiler.passes import TILE
from ..._compiler.pointers import offset_pointer
from ..._compiler.routines import Routine
from ..._engine import routines
from ..._engine.fast_call_native import MOST_OPERANDS
from ..._engine.kernels import Kernel, OperandPacker, packed, run_at
from ..._engine.law import Quantile
from ..._engine.plan import FLOAT64
from ..._engine.routines import uniforms_at
from ..._lazy import cached_property
from ..._stored import State
from ..._stream.state import take_positions
from ..base.distribution import Distribution
from ..base.immutable import OwnCopy, call_text
from ..family_from_pdf import FittedFamily, Support
from ..from_function import Fitted
from .base import Multivariate

# These are the words of the array `kernels`. The marginal's packed operands follow them.
_MARGINAL_KERNEL, _CONDITIONAL_KERNEL, _TABLE, _OPERAND_WORDS, _OPERANDS = range(5)


@traced()
def _invert_tile(points: Memory, count: Lanes, kernels: Memory) -> None:
    """Do `_invert` for at most `TILE` points."""
    first, second, x, y = (Memory.on_stack(F64, TILE) for _ in range(4))
    with for_range(count) as point:
        first.store(point, points.load(2 * point))
        second.store(point, points.load(2 * point + 1))
    marginal, conditional = OperandPacker(MOST_OPERANDS), OperandPacker(3)
    with for_range(kernels.load(_OPERAND_WORDS)) as word:
        marginal.words.store(word, kernels.load(_OPERANDS + word))
    marginal.store(0, first.address)
    # The marginal's table lies within the family's range, so x needs no check.
    for index, word in enumerate((second.address, kernels.load(_TABLE), x.address)):
        conditional.store(index, word)
    conditional.mark_as_array(0)
    conditional.mark_as_array(2)
    for kernel, given, out in (
        (_MARGINAL_KERNEL, marginal, x),
        (_CONDITIONAL_KERNEL, conditional, y),
    ):
        # A kernel that does not draw reads neither its stream state nor its position.
        propagate(run_at(kernels.load(kernel), given.words, 0, given.words, out, 0, count))
    with for_range(count) as point:
        points.store(2 * point, x.load(point))
        points.store(2 * point + 1, y.load(point))


@Routine
def _invert(points: Floats, count: int, kernels: Words) -> None:
    """Replace `count` pairs of uniforms by their points, with the two laws' quantile kernels."""
    for done in range(0, count, TILE):
        _invert_tile(offset_pointer(points, 2 * done), min(TILE, count - done), kernels)


@Routine
def _draw(
    stream_state: Words, out: Floats, first: int, rows: int, width: int, kernels: Words
) -> bool:
    """Draw `rows` points into `out`, from row `first` on, as `fill_rows` asks."""
    position = take_positions(stream_state, rows * width) if rows else 0
    for done in range(0, rows, TILE):
        points, count = offset_pointer(out, (first + done) * width), min(TILE, rows - done)
        uniforms_at(stream_state, position + done * width, points, count * width)
        _invert(points, count, kernels)
    return True


class FittedJoint(OwnCopy, Multivariate):
    """A distribution of points ``(x, y)``, as `joint_from_pdf` returns it.

    It has `sample` and `transform`, and its two parts are `marginal` and `conditional`. See
    :doc:`/two-dimensions`.

    See Also
    --------
    joint_from_pdf : The accuracy of the fit, and what can fool it.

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
        """The `Distribution` of `x` alone.

        Its attribute `u_error` is the largest error in probability that set-up measured. See
        :doc:`/two-dimensions`.

        See Also
        --------
        conditional : The distribution of `y` given `x`.

        Examples
        --------
        >>> triangle = fi.joint_from_pdf(lambda x, y: 1.0, ((0, 1), lambda x: (0, x)))
        >>> float(triangle.marginal.mean().round(3))
        0.667
        """
        return self._marginal

    @property
    def conditional(self) -> FittedFamily:
        """The family of distributions of `y`, whose parameter is `x`.

        ``conditional(x)`` is the `Distribution` of `y` given `x`. The family's `over` spans every
        `x` that `marginal` can draw. See :doc:`/two-dimensions`.

        See Also
        --------
        marginal : The distribution of `x`.
        family_from_pdf : What a family offers.

        Examples
        --------
        >>> triangle = fi.joint_from_pdf(lambda x, y: 1.0, ((0, 1), lambda x: (0, x)))
        >>> triangle.conditional(0.5).support
        (0.0, 0.5)
        """
        return self._conditional

    @cached_property
    def _kernels(self) -> np.ndarray:
        """The `kernels` of `_invert`. The distributions keep alive the tables that it points to."""
        marginal = self._marginal._inverter(count=0, from_above=False, dtype=FLOAT64)
        conditional = Kernel(Quantile(self._conditional._law), "FiF", draws=False)
        header = marginal.kernel(draws=False).address, conditional.address, self._conditional._table
        operands = packed([np.empty(0), *marginal.params])
        return np.concatenate([np.array([*header, operands.size], np.int64), operands])

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        _invert.call_without_gil(u, len(u), self._kernels)
        return u

    def _fill(self, stream_state: np.ndarray, out: np.ndarray) -> bool:
        return routines.fill_rows(_draw, stream_state, out, self._cost, self._kernels)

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
    r"""Return the distribution of points in the plane whose density is proportional to a function.

    For the function :math:`g`, the density is

    .. math:: f(x, y) = g(x, y) / \iint g(s, t) ds dt.

    Parameters
    ----------
    pdf : callable
        ``pdf(x, y)`` is the density up to a constant: at least 0, with a finite integral. It is
        called with one `x`, and with an array of `y` if it takes one. A jump or a corner must lie
        at a fixed `y` or on the edge of the support. Scale it so that it does not overflow or
        underflow around its mass.
    support : tuple
        A pair ``(low, high)`` for `x`, followed by a pair for `y` or by a function from `x` to such
        a pair. Any end may be infinite.
    tol : float
        The error allowed in probability for each coordinate, from 1e-13 to 0.01. See Notes.

    Returns
    -------
    joint
        A distribution of float64 points, which pickles without your functions.

        ``joint.sample(size=None, *, rng=None, dtype=None, out=None, method=None, scheme="iid")``
            Draws points, in an array of shape ``(*size, 2)``. The arguments are those of
            `MultivariateNormal.sample`.
        ``joint.transform(u)``
            Maps points of the unit square, of shape ``(..., 2)``, to points of the distribution.
        ``joint.marginal``
            The `Distribution` of `x`.
        ``joint.conditional``
            A family like that of `family_from_pdf`, in which ``conditional(x)`` is the
            `Distribution` of `y` given `x`.

        The last two can be used in ``@njit`` code. Each has an attribute `u_error`, the largest
        error in probability that set-up measured.

    Raises
    ------
    ValueError
        If `support` or `tol` is invalid, or `pdf` is negative, overflows, or has no finite mass
        that set-up can find. Also if `tol` cannot be reached, as is usual when a jump or a corner
        moves with `x`.
    TypeError
        If `pdf` is not callable.

    See Also
    --------
    from_pdf : The counterpart in one dimension.
    JointTable : A histogram in any number of dimensions.
    GaussianCopula : Given marginals, joined by a correlation matrix.

    Notes
    -----
    A point takes two uniforms. The first inverts the marginal distribution of `x`, and the second
    inverts the distribution of `y` given that `x`. There is no rejection and no Markov chain.

    **Accuracy.** Provided that set-up has seen all of the mass, each coordinate has an error in
    probability, :math:`|F - u|`, within `tol`. Here :math:`F` is the exact marginal or conditional
    CDF at the coordinate that was drawn.

    **What can fool it.** Set-up first scans a grid whose steps are 9% of the distance from 0 or
    from a finite end, or 1/256 of a finite support. It can miss a mode that is narrower than about
    a hundredth of a step, with no error and no sign in `u_error`. A finite support close around the
    mass avoids that. The limits of `family_from_pdf` also apply to the conditional. See
    :doc:`/two-dimensions`.

    Examples
    --------
    >>> plane = (-np.inf, np.inf), (-np.inf, np.inf)
    >>> banana = fi.joint_from_pdf(lambda x, y: np.exp(-(x**2) - (y - x**2) ** 2), plane)
    >>> banana.sample(3, rng=1).round(3)
    array([[-0.426,  0.77 ],
           [-0.587, -0.131],
           [ 0.411, -0.422]])
    >>> banana.conditional([1, 2]).mean().round(3)
    array([1., 4.])

    Give a hard edge as the support, and not as a jump in the density. This region is a triangle:

    >>> triangle = fi.joint_from_pdf(lambda x, y: 1.0, ((0, 1), lambda x: (0, x)))
    >>> triangle.transform([0.25, 0.5]).round(3)
    array([0.5 , 0.25])
    """
    from ..._fitting.family.fit import progress
    from ..._fitting.joint import fit_joint

    with progress("joint_from_pdf") as show:
        fit, family = fit_joint(pdf, support, tol, show)
    text = call_text("joint_from_pdf", {"pdf": pdf, "support": support, "tol": tol})
    marginal = Fitted._of_table(fit.pieces, fit.support, fit.u_error, False, f"{text}.marginal")
    return FittedJoint(marginal, FittedFamily(family, f"{text}.conditional"), text)
