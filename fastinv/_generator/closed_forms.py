"""`Generator`'s methods for continuous distributions whose quantile has a closed form.

Each method is one call of its `Method` (see `method.py`), with the arguments `(stream_state, size,
dtype, out, algorithm, *parameters)`. `_numba_ext` runs these bodies with stand-ins for the
arguments, and None for the state, to derive the compiled methods. After changing a signature, run
`tools/stubs.py` to rewrite the `.pyi` file.

The `None` after `out` is the default `algorithm`. A literal after `algorithm` fixes a parameter
that NumPy's method lacks: 0.0 is a location, and 1.0 a scale.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import _checks as checks
from .._aliases import DType, Out, Reals, Size
from .._stream.seeding import HasStream
from .method import FamilyMethod

_CAUCHY = FamilyMethod("cauchy.Cauchy")
_WAITING_TIME = FamilyMethod("exponential.WaitingTime")
_GUMBEL = FamilyMethod("gumbel.Gumbel")
_LAPLACE = FamilyMethod("laplace.Laplace")
_LOGISTIC = FamilyMethod("logistic.Logistic")
_LOMAX = FamilyMethod("pareto.Lomax")
_POWER = FamilyMethod("power.Power")
_RAYLEIGH = FamilyMethod("rayleigh.Rayleigh")
_TRIANGULAR = FamilyMethod("triangular.Triangular")
_UNIFORM = FamilyMethod("uniform.Uniform")
_UNIT_UNIFORM = FamilyMethod("uniform.UnitUniform")
_WEIBULL = FamilyMethod("weibull.Weibull")


class ClosedFormMethods(HasStream):
    __slots__ = ()

    def random(self, size: Size = None, dtype: DType = None, out: Out = None) -> Reals:
        r"""Draw uniform numbers between 0 and 1, which are never 0 and never 1.

        The density is

        .. math:: f(x) = 1, \quad 0 < x < 1.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if no shape is given.

        Raises
        ------
        ValueError
            If `size` is negative, or `out` is read-only or has another shape.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Uniform : The distribution, with its moments and accuracy.
        uniform : Uniform numbers between any two bounds.

        Notes
        -----
        A draw has 52 random bits, and lies from :math:`2^{-53}` to :math:`1 - 2^{-53}`. These are
        the uniforms that inversion turns into other distributions. See :doc:`/reproducibility`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.random(size=3).round(3)
        array([0.273, 0.797, 0.203])
        >>> rng.random((2, 2)).round(3)
        array([[0.251, 0.719],
               [0.202, 0.707]])
        """
        return _UNIT_UNIFORM.call(self._stream_state, size, dtype, out, None)

    def uniform(
        self,
        low: ArrayLike = 0.0,
        high: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        r"""Draw from the uniform distribution between `low` and `high`.

        With `low` a and `high` b, the density is

        .. math:: f(x) = 1/(b - a), \quad a ≤ x ≤ b.

        Parameters
        ----------
        low, high : array_like, optional
            The bounds. They must be finite, with ``high - low`` finite and at least 0. As in
            NumPy, rounding can make a draw equal to `high`.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the parameters.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameters are scalars and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, or the shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Uniform : The distribution, with its moments and accuracy.

        Notes
        -----
        Each draw is the quantile of one uniform, and rounding can make it equal to a bound. See
        :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.uniform(2, 6, size=3).round(3)
        array([3.094, 5.19 , 2.813])

        Arrays of bounds broadcast. These are two points in a rectangle:

        >>> rng.uniform([0, 10], [1, 20], size=(2, 2)).round(3)
        array([[ 0.251, 17.193],
               [ 0.202, 17.074]])
        """
        return _UNIFORM.call(self._stream_state, size, dtype, out, None, low, high)

    def triangular(
        self,
        left: ArrayLike,
        mode: ArrayLike,
        right: ArrayLike,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        r"""Draw from the triangular distribution from `left` to `right`, with its peak at `mode`.

        With `left` a, `mode` c and `right` b, the density is

        .. math:: f(x) = 2 (x - a) / [(b - a)(c - a)], \quad a ≤ x < c,

        .. math:: f(x) = 2 (b - x) / [(b - a)(b - c)], \quad c < x ≤ b,

        and :math:`2/(b - a)` at the peak.

        Parameters
        ----------
        left, mode, right : array_like
            The lower bound, the peak and the upper bound. They must satisfy
            ``left <= mode <= right``, with ``right - left`` finite and greater than 0.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the parameters.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameters are scalars and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, or the shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Triangular : The distribution, with its moments and accuracy.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.triangular(0, 1, 4, size=3).round(3)
        array([1.047, 2.441, 0.902])
        """
        return _TRIANGULAR.call(self._stream_state, size, dtype, out, None, left, mode, right)

    def standard_exponential(
        self, size: Size = None, dtype: DType = None, method: str = "zig", out: Out = None
    ) -> Reals:
        r"""Draw from the exponential distribution with mean 1.

        The density is

        .. math:: f(x) = e^{-x}, \quad x ≥ 0.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        method : {"zig", "inv"}, optional
            Accepted for compatibility with NumPy. Both names give the same draws, by inversion.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if no shape is given.

        Raises
        ------
        ValueError
            If `method` is unknown, `size` is negative, or `out` is read-only or has another shape.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Exponential : The distribution, with its moments and accuracy.
        exponential : The same with any mean.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.standard_exponential(size=3).round(3)
        array([0.319, 1.596, 0.227])
        """
        if method != "zig":
            checks.one_of("method", method, ("zig", "inv"))
        return _WAITING_TIME.call(self._stream_state, size, dtype, out, None, 1.0)

    def exponential(
        self, scale: ArrayLike = 1.0, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        r"""Draw from the exponential distribution with mean `scale`.

        This is the waiting time between events that occur at a constant rate. With `scale` θ, the
        density is

        .. math:: f(x) = e^{-x/θ} / θ, \quad x ≥ 0.

        Parameters
        ----------
        scale : array_like, optional
            The mean, which is 1 over the rate. It must be at least 0, and infinity gives infinity.
        size : int or tuple of int, optional
            The shape of the result. By default it is the shape of the parameter.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameter is a scalar and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, or the shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Exponential : The distribution, with its moments and accuracy.
        standard_exponential : The case of mean 1.
        poisson : The number of such events in a fixed time.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.exponential(2, size=3).round(3)
        array([0.639, 3.193, 0.455])

        The arrival times of events that occur 10 times a second:

        >>> rng.exponential(1 / 10, size=4).cumsum().round(3)
        array([0.029, 0.156, 0.178, 0.301])
        """
        return _WAITING_TIME.call(self._stream_state, size, dtype, out, None, scale)

    def weibull(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        r"""Draw from the Weibull distribution with shape `a` and scale 1.

        The density is

        .. math:: f(x) = a x^{a-1} e^{-x^a}, \quad x ≥ 0.

        Parameters
        ----------
        a : array_like
            The shape. Finite and at least 0. At 0 every draw is 0, as in NumPy.
        size : int or tuple of int, optional
            The shape of the result. By default it is the shape of the parameter.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameter is a scalar and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, or the shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Weibull : The distribution, with its moments and accuracy.
        standard_exponential : The case of shape 1.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.weibull(1.5, size=3).round(3)
        array([0.467, 1.366, 0.372])

        Multiply the draws to give them another scale:

        >>> (1000 * rng.weibull(1.5, size=3)).round(1)
        array([ 436.9, 1173.1,  370.1])
        """
        return _WEIBULL.call(self._stream_state, size, dtype, out, None, a, 1.0)

    def pareto(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Draw from the Lomax (Pareto II) distribution, which starts at 0, as in NumPy.

        Adding 1 to a draw gives the classical Pareto distribution. The density is

        .. math:: f(x) = a (1 + x)^{-a-1}.

        ========  ==========================================================================
        support   :math:`x ≥ 0`
        mean      :math:`1/(a - 1)` if :math:`a > 1`, and otherwise infinite
        variance  :math:`a / [(a - 1)^2 (a - 2)]` if :math:`a > 2`, and otherwise not finite
        SciPy     ``stats.lomax(a)``
        ========  ==========================================================================

        Parameters
        ----------
        a : array_like
            The shape, which is the exponent of the tail :math:`P(X > x) = (1 + x)^{-a}`. Finite and
            greater than 0.
        size : int or tuple of int, optional
            The shape of the result. By default it is the shape of the parameter.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameter is a scalar and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, or the shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Pareto : The classical Pareto distribution, which starts at its scale.

        Notes
        -----
        Each draw is the quantile :math:`(1 - u)^{-1/a} - 1` of one uniform, computed so that draws
        near 0 keep their digits. For `a` from 0.5 up, the relative error is within 1e-13. With a
        very small `a`, a draw can overflow to infinity. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.pareto(3, size=3).round(3)
        array([0.112, 0.703, 0.079])

        Classical Pareto draws with a minimum of 100:

        >>> (100 * (1 + rng.pareto(3, size=3))).round(1)
        array([110.1, 152.7, 107.8])
        """
        return _LOMAX.call(self._stream_state, size, dtype, out, None, a)

    def rayleigh(
        self, scale: ArrayLike = 1.0, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        r"""Draw from the Rayleigh distribution with mode `scale`.

        This is the length of a vector of two independent normals with mean 0 and standard deviation
        `scale`. With `scale` σ, the density is

        .. math:: f(x) = (x/σ^2) e^{-x^2/(2σ^2)}, \quad x ≥ 0.

        Parameters
        ----------
        scale : array_like, optional
            The mode. Finite and at least 0.
        size : int or tuple of int, optional
            The shape of the result. By default it is the shape of the parameter.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameter is a scalar and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, or the shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Rayleigh : The distribution, with its moments and accuracy.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.rayleigh(2, size=3).round(3)
        array([1.599, 3.574, 1.349])
        """
        return _RAYLEIGH.call(self._stream_state, size, dtype, out, None, scale)

    def logistic(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        r"""Draw from the logistic distribution with median `loc`.

        With `loc` μ and `scale` s, the density is

        .. math:: f(x) = e^{-z} / [s (1 + e^{-z})^2], \quad z = (x - μ)/s.

        Parameters
        ----------
        loc : array_like, optional
            The median, which is also the mean. Finite.
        scale : array_like, optional
            The width. Finite and at least 0.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the parameters.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameters are scalars and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, or the shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Logistic : The distribution, with its moments and accuracy.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.logistic(0, 2, size=3).round(3)
        array([-1.955,  2.74 , -2.731])
        """
        return _LOGISTIC.call(self._stream_state, size, dtype, out, None, loc, scale)

    def laplace(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """Draw from the Laplace, or double exponential, distribution with median `loc`.

        With `loc` μ and `scale` b, the density is

        .. math:: f(x) = e^{-|x - μ|/b} / (2b).

        Parameters
        ----------
        loc : array_like, optional
            The median, which is also the mean. Finite.
        scale : array_like, optional
            The mean distance from `loc`. Finite and at least 0.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the parameters.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameters are scalars and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, or the shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Laplace : The distribution, with its moments and accuracy.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.laplace(0, 2, size=3).round(3)
        array([-1.207,  1.807, -1.799])
        """
        return _LAPLACE.call(self._stream_state, size, dtype, out, None, loc, scale)

    def standard_cauchy(self, size: Size = None, *, dtype: DType = None, out: Out = None) -> Reals:
        """Draw from the Cauchy distribution with median 0 and scale 1.

        The density is

        .. math:: f(x) = 1 / [π (1 + x^2)].

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if no shape is given.

        Raises
        ------
        ValueError
            If `size` is negative, or `out` is read-only or has another shape.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Cauchy : The distribution, with any location and scale, and its accuracy.
        standard_t : The same distribution at one degree of freedom.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.standard_cauchy(size=3).round(3)
        array([-0.863,  1.353, -1.346])
        """
        return _CAUCHY.call(self._stream_state, size, dtype, out, None, 0.0, 1.0)

    def gumbel(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        r"""Draw from the Gumbel distribution of maxima, with mode `loc`.

        With `loc` μ and `scale` β, the density is

        .. math:: f(x) = \exp(-z - e^{-z}) / β, \quad z = (x - μ)/β.

        Parameters
        ----------
        loc : array_like, optional
            The mode. Finite.
        scale : array_like, optional
            The width. Finite and at least 0.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the parameters.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameters are scalars and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, or the shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Gumbel : The distribution, with its moments and accuracy.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.gumbel(0, 2, size=3).round(3)
        array([-0.52 ,  2.971, -0.931])
        """
        return _GUMBEL.call(self._stream_state, size, dtype, out, None, loc, scale)

    def power(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        r"""Draw from the power distribution between 0 and 1, with shape `a`.

        The density is

        .. math:: f(x) = a x^{a-1}, \quad 0 ≤ x ≤ 1.

        Parameters
        ----------
        a : array_like
            The shape. Finite and greater than 0.
        size : int or tuple of int, optional
            The shape of the result. By default it is the shape of the parameter.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameter is a scalar and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, or the shapes do not agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Power : The distribution, with its moments and accuracy.
        beta : The same distribution when its `b` is 1.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.power(3, size=3).round(3)
        array([0.649, 0.927, 0.588])
        """
        return _POWER.call(self._stream_state, size, dtype, out, None, a)
