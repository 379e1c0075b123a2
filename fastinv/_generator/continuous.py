"""`Generator`'s methods for the normal, the gamma and others with no closed-form quantile.

Each method is one call of its `Method` (see `method.py`), with the arguments `(stream_state, size,
dtype, out, algorithm, *parameters)`. `_numba_ext` runs these bodies with stand-ins for the
arguments, and None for the state, to derive the compiled methods. After changing a signature, run
`tools/stubs.py` to rewrite the `.pyi` file.

The `None` after `out` is the default `algorithm`. A literal after `algorithm` fixes a parameter
that NumPy's method lacks: 0.0 is a location, and 1.0 a scale.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._aliases import DType, Out, Reals, Size
from .._stream.seeding import HasStream
from .method import FamilyMethod

_BETA = FamilyMethod("beta.Beta")
_F = FamilyMethod("fisher.F")
_CHI_SQUARE = FamilyMethod("gamma.ChiSquare")
_GAMMA = FamilyMethod("gamma.Gamma")
_LOG_NORMAL = FamilyMethod("lognormal.LogNormal")
_NONCENTRAL_CHI_SQUARE = FamilyMethod("noncentral.NoncentralChiSquare")
_NONCENTRAL_F = FamilyMethod("noncentral.NoncentralF")
_NORMAL = FamilyMethod("normal.Normal")
_STUDENT_T = FamilyMethod("student_t.StudentT")
_VON_MISES = FamilyMethod("von_mises.VonMises")
_WALD = FamilyMethod("wald.Wald")


class ContinuousMethods(HasStream):
    __slots__ = ()

    def standard_normal(
        self, size: Size = None, dtype: DType = None, out: Out = None, *, method: str | None = None
    ) -> Reals:
        """Normal with mean 0 and standard deviation 1.

        Density proportional to `exp(-x**2 / 2)`.

        Parameters
        ----------
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.
        method : str, optional
            "box-muller" (the default) or "inversion".

        Examples
        --------
        >>> fi.default_rng(1).standard_normal(size=3).round(3)
        array([0.839, 0.633, 0.211])
        """
        return _NORMAL.call(self._stream_state, size, dtype, out, method, 0.0, 1.0)

    def standard_gamma(
        self, shape: ArrayLike, size: Size = None, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Gamma with scale 1.

        Density proportional to `x ** (shape - 1) * exp(-x)`.

        Parameters
        ----------
        shape : array_like
            Finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).standard_gamma(2.5, size=3).round(3)
        array([1.414, 3.626, 1.183])
        """
        return _GAMMA.call(self._stream_state, size, dtype, out, None, shape, 1.0)

    def normal(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
        method: str | None = None,
    ) -> Reals:
        """Normal with mean `loc` and standard deviation `scale`.

        Density proportional to `exp(-((x - loc) / scale)**2 / 2)`.

        Parameters
        ----------
        loc : array_like
            Finite.
        scale : array_like
            Finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.
        method : str, optional
            "box-muller" (the default) or "inversion".

        Examples
        --------
        >>> fi.default_rng(1).normal(10, 2, size=3).round(3)
        array([11.678, 11.265, 10.422])
        """
        return _NORMAL.call(self._stream_state, size, dtype, out, method, loc, scale)

    def lognormal(
        self,
        mean: ArrayLike = 0.0,
        sigma: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """The exponential of a normal with this `mean` and standard deviation `sigma`.

        Density proportional to `exp(-((log(x) - mean) / sigma)**2 / 2) / x`.

        Parameters
        ----------
        mean : array_like
            Finite.
        sigma : array_like
            Finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).lognormal(0, 0.5, size=3).round(3)
        array([0.74 , 1.516, 0.66 ])
        """
        return _LOG_NORMAL.call(self._stream_state, size, dtype, out, None, mean, sigma)

    def gamma(
        self,
        shape: ArrayLike,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """Gamma with mean `shape * scale`.

        Density proportional to `x ** (shape - 1) * exp(-x / scale)`.

        Parameters
        ----------
        shape : array_like
            Finite and at least 0.
        scale : array_like
            Finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).gamma(2.5, 2, size=3).round(3)
        array([2.827, 7.251, 2.365])
        """
        return _GAMMA.call(self._stream_state, size, dtype, out, None, shape, scale)

    def beta(
        self, a: ArrayLike, b: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Beta with mean `a / (a + b)`.

        Density proportional to `x ** (a - 1) * (1 - x) ** (b - 1)` on [0, 1].

        Parameters
        ----------
        a, b : array_like
            Finite and greater than 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).beta(2, 5, size=3).round(3)
        array([0.171, 0.421, 0.141])
        """
        return _BETA.call(self._stream_state, size, dtype, out, None, a, b)

    def chisquare(
        self, df: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Chi-square with `df` degrees of freedom.

        Density proportional to `x ** (df / 2 - 1) * exp(-x / 2)`.

        Parameters
        ----------
        df : array_like
            Finite and greater than 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).chisquare(3, size=3).round(3)
        array([1.311, 4.611, 1.019])
        """
        return _CHI_SQUARE.call(self._stream_state, size, dtype, out, None, df)

    def standard_t(
        self, df: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Student's t with `df` degrees of freedom.

        The standard density is proportional to `(1 + t**2 / df) ** (-(df + 1) / 2)`.

        Parameters
        ----------
        df : array_like
            Finite and greater than 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).standard_t(5, size=3).round(3)
        array([-0.646,  0.909, -0.906])
        """
        return _STUDENT_T.call(self._stream_state, size, dtype, out, None, df, 0.0, 1.0)

    def f(
        self,
        dfnum: ArrayLike,
        dfden: ArrayLike,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """The ratio of two chi-squares, each over its degrees of freedom.

        Parameters
        ----------
        dfnum, dfden : array_like
            From 1e-300 to 1e200.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).f(5, 20, size=3).round(3)
        array([0.564, 1.176, 0.493])
        """
        return _F.call(self._stream_state, size, dtype, out, None, dfnum, dfden)

    def noncentral_chisquare(
        self,
        df: ArrayLike,
        nonc: ArrayLike,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """The sum of `df` squared normals of variance 1, whose squared means sum to `nonc`.

        Parameters
        ----------
        df : array_like
            From 1e-300 to 1e200.
        nonc : array_like
            From 0 to 1e18.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).noncentral_chisquare(3, 10, size=3).round(3)
        array([16.649, 17.595, 11.834])
        """
        return _NONCENTRAL_CHI_SQUARE.call(self._stream_state, size, dtype, out, None, df, nonc)

    def noncentral_f(
        self,
        dfnum: ArrayLike,
        dfden: ArrayLike,
        nonc: ArrayLike,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """As `f`, with a noncentral chi-square in the numerator.

        Parameters
        ----------
        dfnum, dfden : array_like
            From 1e-300 to 1e200.
        nonc : array_like
            From 0 to 1e18.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).noncentral_f(5, 20, 3, size=3).round(3)
        array([3.278, 4.667, 1.359])
        """
        return _NONCENTRAL_F.call(self._stream_state, size, dtype, out, None, dfnum, dfden, nonc)

    def wald(
        self,
        mean: ArrayLike,
        scale: ArrayLike,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """The inverse Gaussian, whose variance is `mean**3 / scale`.

        Its density is proportional to `x**-1.5 * exp(-scale * (x - mean)**2 / (2 * mean**2 * x))`.

        Parameters
        ----------
        mean, scale : array_like
            Finite and greater than 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).wald(1, 2, size=3).round(3)
        array([0.557, 1.558, 0.861])
        """
        return _WALD.call(self._stream_state, size, dtype, out, None, mean, scale)

    def vonmises(
        self,
        mu: ArrayLike,
        kappa: ArrayLike,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """Angles from -pi to pi, with density proportional to `exp(kappa * cos(x - mu))`.

        Parameters
        ----------
        mu : array_like
            Finite.
        kappa : array_like
            Finite and at least 0.
        size, dtype, out : optional
            The shape of the result, its dtype, and an array to fill, as in `Distribution.sample`.

        Examples
        --------
        >>> fi.default_rng(1).vonmises(0, 4, size=3).round(3)
        array([-0.089, -1.315, -0.408])
        """
        return _VON_MISES.call(self._stream_state, size, dtype, out, None, mu, kappa)
