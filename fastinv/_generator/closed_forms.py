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
        """Uniform on (0, 1): never 0, and never 1.

        Parameters
        ----------
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).random(size=3).round(3)
        array([0.273, 0.797, 0.203])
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
        """Uniform from `low` to `high`.

        The density is `1 / (high - low)`.

        Parameters
        ----------
        low, high : array_like
            Finite, with `high - low` finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).uniform(2, 6, size=3).round(3)
        array([3.094, 5.19 , 2.813])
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
        """Triangular from `left` to `right`, with its peak at `mode`.

        The density is `2 / (right - left)` at `mode`, and 0 outside.

        Parameters
        ----------
        left, mode, right : array_like
            In this order, with `right - left` finite and greater than 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).triangular(0, 1, 4, size=3).round(3)
        array([1.047, 2.441, 0.902])
        """
        return _TRIANGULAR.call(self._stream_state, size, dtype, out, None, left, mode, right)

    def standard_exponential(
        self, size: Size = None, dtype: DType = None, method: str = "zig", out: Out = None
    ) -> Reals:
        """Exponential with mean 1, by inversion.

        Density `exp(-x)`, from 0 up.

        Parameters
        ----------
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.
        method : str
            "zig" or "inv", which give the same draws.

        Examples
        --------
        >>> fi.default_rng(1).standard_exponential(size=3).round(3)
        array([0.319, 1.596, 0.227])
        """
        if method != "zig":
            checks.one_of("method", method, ("zig", "inv"))
        return _WAITING_TIME.call(self._stream_state, size, dtype, out, None, 1.0)

    def exponential(
        self, scale: ArrayLike = 1.0, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Exponential with mean `scale`.

        Density `exp(-x / scale) / scale`, from 0 up.

        Parameters
        ----------
        scale : array_like
            At least 0. Infinity gives infinity.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).exponential(2, size=3).round(3)
        array([0.639, 3.193, 0.455])
        """
        return _WAITING_TIME.call(self._stream_state, size, dtype, out, None, scale)

    def weibull(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Weibull with shape `a` and scale 1.

        The CDF is `1 - exp(-x**a)`.

        Parameters
        ----------
        a : array_like
            Finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).weibull(1.5, size=3).round(3)
        array([0.467, 1.366, 0.372])
        """
        return _WEIBULL.call(self._stream_state, size, dtype, out, None, a, 1.0)

    def pareto(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Lomax, as in NumPy: `Pareto(a)` minus 1, so from 0 up.

        `P(X > x) = (1 + x) ** -a`.

        Parameters
        ----------
        a : array_like
            Finite and greater than 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).pareto(3, size=3).round(3)
        array([0.112, 0.703, 0.079])
        """
        return _LOMAX.call(self._stream_state, size, dtype, out, None, a)

    def rayleigh(
        self, scale: ArrayLike = 1.0, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Rayleigh with mode `scale`.

        The CDF is `1 - exp(-(x / scale)**2 / 2)`.

        Parameters
        ----------
        scale : array_like
            Finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).rayleigh(2, size=3).round(3)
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
        """Logistic with median `loc`.

        The CDF is `1 / (1 + exp(-(x - loc) / scale))`.

        Parameters
        ----------
        loc : array_like
            Finite.
        scale : array_like
            Finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).logistic(0, 2, size=3).round(3)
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
        """Double exponential with median `loc`.

        Density proportional to `exp(-|x - loc| / scale)`.

        Parameters
        ----------
        loc : array_like
            Finite.
        scale : array_like
            Finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).laplace(0, 2, size=3).round(3)
        array([-1.207,  1.807, -1.799])
        """
        return _LAPLACE.call(self._stream_state, size, dtype, out, None, loc, scale)

    def standard_cauchy(self, size: Size = None, *, dtype: DType = None, out: Out = None) -> Reals:
        """Cauchy with median 0 and scale 1.

        Density `1 / (pi * (1 + x**2))`.

        Parameters
        ----------
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).standard_cauchy(size=3).round(3)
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
        """Gumbel, the law of maxima, with mode `loc`.

        The CDF is `exp(-exp(-(x - loc) / scale))`.

        Parameters
        ----------
        loc : array_like
            Finite.
        scale : array_like
            Finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).gumbel(0, 2, size=3).round(3)
        array([-0.52 ,  2.971, -0.931])
        """
        return _GUMBEL.call(self._stream_state, size, dtype, out, None, loc, scale)

    def power(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """The density `a * x ** (a - 1)` on [0, 1].

        Parameters
        ----------
        a : array_like
            Finite and greater than 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).power(3, size=3).round(3)
        array([0.649, 0.927, 0.588])
        """
        return _POWER.call(self._stream_state, size, dtype, out, None, a)
