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
        r"""Draw from the normal distribution with mean 0 and standard deviation 1.

        The density is

        .. math:: f(x) = e^{-x^2/2} / \sqrt{2π}.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.
        method : {"box-muller", "inversion"}, optional
            The algorithm, by default "box-muller". With "inversion", each draw is the quantile of
            one uniform.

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
        fastinv.Normal : The distribution, with its moments and accuracy.
        normal : The same with any mean and standard deviation.

        Notes
        -----
        By default the draws come from the Box-Muller transform, which turns two uniforms into two
        normals. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.standard_normal(size=3).round(3)
        array([0.839, 0.633, 0.211])
        """
        return _NORMAL.call(self._stream_state, size, dtype, out, method, 0.0, 1.0)

    def standard_gamma(
        self, shape: ArrayLike, size: Size = None, dtype: DType = None, out: Out = None
    ) -> Reals:
        r"""Draw from the gamma distribution with scale 1.

        With `shape` k, the density is

        .. math:: f(x) = x^{k-1} e^{-x} / Γ(k), \quad x ≥ 0.

        Parameters
        ----------
        shape : array_like
            Finite and at least 0. At 0 every draw is 0, as in NumPy.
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
        fastinv.Gamma : The distribution, with its moments and accuracy.
        gamma : The same with any scale.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.standard_gamma(2.5, size=3).round(3)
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
        r"""Draw from the normal distribution with mean `loc` and standard deviation `scale`.

        With `loc` μ and `scale` σ, the density is

        .. math:: f(x) = e^{-(x - μ)^2/(2σ^2)} / (σ \sqrt{2π}).

        Parameters
        ----------
        loc : array_like, optional
            The mean. Finite.
        scale : array_like, optional
            The standard deviation. Finite and at least 0.
        size : int or tuple of int, optional
            The shape of the result. By default it is the broadcast shape of the parameters.
        dtype : dtype, optional
            float64 (the default), or float32 for the same draws rounded.
        out : ndarray, optional
            An array to fill and return, which sets the shape and the dtype. See
            :doc:`/conventions`.
        method : {"box-muller", "inversion"}, optional
            The algorithm, by default "box-muller". With "inversion", each draw is the quantile of
            one uniform.

        Returns
        -------
        float or ndarray
            The draws, or one scalar if the parameters are scalars and no shape is given.

        Raises
        ------
        ValueError
            If a parameter is out of its range or NaN, `method` is unknown, or the shapes do not
            agree.
        TypeError
            If an argument has the wrong type, or the dtype is not float64 or float32.

        See Also
        --------
        fastinv.Normal : The distribution, with its moments and accuracy.
        standard_normal : The case of mean 0 and standard deviation 1.
        multivariate_normal : Correlated normals.

        Notes
        -----
        By default the draws come from the Box-Muller transform, which turns two uniforms into two
        normals. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.normal(10, 2, size=3).round(3)
        array([11.678, 11.265, 10.422])

        Parameters broadcast, so each column can have its own mean:

        >>> rng.normal([0, 100], 1, size=(2, 2)).round(2)
        array([[  2.32,  99.01],
               [ -0.99, 100.24]])

        With `method` set to "inversion", the draws are the quantiles of the uniforms:

        >>> fi.default_rng(1).normal(10, 2, size=3, method="inversion").round(3)
        array([ 8.795, 11.665,  8.34 ])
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
        r"""Draw from the lognormal distribution, whose logarithm is normal.

        With `mean` μ and `sigma` σ, the density is

        .. math:: f(x) = e^{-(\ln x - μ)^2/(2σ^2)} / (x σ \sqrt{2π}), \quad x > 0.

        Parameters
        ----------
        mean : array_like, optional
            The mean of the logarithm, not of the draws. Finite.
        sigma : array_like, optional
            The standard deviation of the logarithm. Finite and at least 0.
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
        fastinv.LogNormal : The distribution, with its moments and accuracy.
        normal : The distribution of the logarithm.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.lognormal(0, 0.5, size=3).round(3)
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
        r"""Draw from the gamma distribution with the given shape and scale.

        With `shape` k and `scale` θ, the density is

        .. math:: f(x) = x^{k-1} e^{-x/θ} / [Γ(k) θ^k], \quad x ≥ 0.

        Parameters
        ----------
        shape : array_like
            Finite and at least 0. At 0 every draw is 0, as in NumPy.
        scale : array_like, optional
            The scale, which is 1 over the rate. Finite and at least 0.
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
        fastinv.Gamma : The distribution, with its moments and accuracy.
        standard_gamma : The case of scale 1.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.gamma(2.5, 2, size=3).round(3)
        array([2.827, 7.251, 2.365])

        Each draw can have its own shape:

        >>> rng.gamma([1, 10, 100]).round(2)
        array([ 0.29, 11.58, 91.56])
        """
        return _GAMMA.call(self._stream_state, size, dtype, out, None, shape, scale)

    def beta(
        self, a: ArrayLike, b: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        r"""Draw from the beta distribution between 0 and 1.

        With the beta function B, the density is

        .. math:: f(x) = x^{a-1} (1 - x)^{b-1} / B(a, b), \quad 0 ≤ x ≤ 1.

        Parameters
        ----------
        a, b : array_like
            The two shapes. Finite and greater than 0.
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
        fastinv.Beta : The distribution, with its moments and accuracy.
        dirichlet : The extension to more than two fractions.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.beta(2, 5, size=3).round(3)
        array([0.171, 0.421, 0.141])
        """
        return _BETA.call(self._stream_state, size, dtype, out, None, a, b)

    def chisquare(
        self, df: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        r"""Draw from the chi-square distribution with `df` degrees of freedom.

        For an integer `df`, this is the sum of that many squared standard normals. With `df` k, the
        density is

        .. math:: f(x) = x^{k/2-1} e^{-x/2} / [2^{k/2} Γ(k/2)], \quad x ≥ 0.

        Parameters
        ----------
        df : array_like
            The degrees of freedom, which need not be an integer. Finite and greater than 0.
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
        fastinv.ChiSquare : The distribution, with its moments and accuracy.
        noncentral_chisquare : The same for normals whose means are not 0.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.chisquare(3, size=3).round(3)
        array([1.311, 4.611, 1.019])
        """
        return _CHI_SQUARE.call(self._stream_state, size, dtype, out, None, df)

    def standard_t(
        self, df: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        r"""Draw from Student's t distribution with `df` degrees of freedom.

        With `df` ν and the beta function B, the density is

        .. math:: f(x) = (1 + x^2/ν)^{-(ν+1)/2} / [\sqrt{ν} B(1/2, ν/2)].

        Parameters
        ----------
        df : array_like
            The degrees of freedom, which need not be an integer. Finite and greater than 0.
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
        fastinv.StudentT : The distribution, with its moments and accuracy.
        standard_cauchy : The case of one degree of freedom.

        Notes
        -----
        Each draw is the quantile of one uniform. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.standard_t(5, size=3).round(3)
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
        r"""Draw from Fisher's F distribution.

        This is the ratio of two independent chi-squares, each divided by its degrees of freedom.
        With `dfnum` m, `dfden` n and the beta function B, the density is

        .. math:: f(x) = (m/n)^{m/2} x^{m/2-1} (1 + mx/n)^{-(m+n)/2} / B(m/2, n/2), \quad x ≥ 0.

        Parameters
        ----------
        dfnum, dfden : array_like
            The degrees of freedom of the numerator and of the denominator. From 1e-300 to 1e200.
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
        fastinv.F : The distribution, with its moments and accuracy.
        noncentral_f : The same with a noncentral numerator.

        Notes
        -----
        Each draw is that ratio, and each of its chi-squares is the quantile of a separate uniform.
        See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.f(5, 20, size=3).round(3)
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
        r"""Draw from the noncentral chi-square distribution.

        For an integer `df`, this is the sum of that many squared normals of variance 1, whose
        squared means sum to `nonc`. With `df` k, `nonc` λ > 0 and the modified Bessel function I,
        the density is

        .. math:: f(x) = (1/2) e^{-(x+λ)/2} (x/λ)^{k/4-1/2} I_{k/2-1}(\sqrt{λx}).

        ========  ========================
        support   :math:`x ≥ 0`
        mean      :math:`k + λ`
        variance  :math:`2 (k + 2λ)`
        SciPy     ``stats.ncx2(df, nonc)``
        ========  ========================

        Parameters
        ----------
        df : array_like
            The degrees of freedom, which need not be an integer. From 1e-300 to 1e200.
        nonc : array_like
            The noncentrality. From 0 to 1e18.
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
        chisquare : The case where `nonc` is 0.
        noncentral_f : A ratio with this distribution in its numerator.

        Notes
        -----
        For :math:`k > 1`, a draw is a chi-square with :math:`k - 1` degrees of freedom plus
        :math:`(z + \sqrt{λ})^2`, where z is a standard normal. Otherwise it is a chi-square with
        :math:`k + 2N` degrees of freedom, where N is a Poisson count with mean :math:`λ/2`.

        Both constructions are exact, so the error is that of their parts: see `fastinv.ChiSquare`,
        `fastinv.Normal` and `fastinv.Poisson`. There is no error bound for a single draw. The tests
        compare samples with SciPy's distribution by a chi-square test. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.noncentral_chisquare(3, 10, size=3).round(3)
        array([16.649, 17.595, 11.834])

        The mean of a large sample is near ``df + nonc``:

        >>> print(rng.noncentral_chisquare(3, 10, size=100_000).mean().round(1))
        13.0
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
        r"""Draw from the noncentral F distribution.

        This is the ratio of a noncentral chi-square to an independent central one, each divided by
        its degrees of freedom. With `dfnum` m, `dfden` n, `nonc` λ and the beta function B, the
        density is

        .. math:: f(x) = \sum_{j=0}^{∞} w_j (m/n)^{m/2+j} x^{m/2+j-1} (1 + mx/n)^{-(m+n)/2-j},

        where :math:`w_j = e^{-λ/2} (λ/2)^j / [j! B(m/2 + j, n/2)]`.

        ========  ============================================================================
        support   :math:`x ≥ 0`
        mean      :math:`n (m + λ) / [m (n - 2)]` if :math:`n > 2`
        variance  :math:`2 (n/m)^2 [(m+λ)^2 + (m+2λ)(n-2)] / [(n-2)^2 (n-4)]` if :math:`n > 4`
        SciPy     ``stats.ncf(dfnum, dfden, nonc)``
        ========  ============================================================================

        Parameters
        ----------
        dfnum, dfden : array_like
            The degrees of freedom of the numerator and of the denominator. From 1e-300 to 1e200.
        nonc : array_like
            The numerator's noncentrality. From 0 to 1e18.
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
        f : The case where `nonc` is 0.
        noncentral_chisquare : The distribution in the numerator.

        Notes
        -----
        The numerator is drawn as in `noncentral_chisquare`, and the denominator is the chi-square
        quantile of a further uniform. The construction is exact, so the error is that of its parts:
        see `fastinv.ChiSquare`. There is no error bound for a single draw. The tests compare
        samples with SciPy's distribution by a chi-square test. With a very small `dfden`, a draw
        can overflow to infinity. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.noncentral_f(5, 20, 3, size=3).round(3)
        array([3.278, 4.667, 1.359])

        The power of an F test that rejects above 2.71, when the noncentrality is 10:

        >>> statistic = rng.noncentral_f(5, 20, 10, size=100_000)
        >>> print((statistic > 2.71).mean().round(2))
        0.55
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
        r"""Draw from the Wald, or inverse Gaussian, distribution.

        This is the time at which a Brownian motion with drift first reaches a level. With `mean` μ
        and `scale` λ, the density is

        .. math:: f(x) = \sqrt{λ/(2π x^3)} e^{-λ (x - μ)^2/(2 μ^2 x)}.

        ========  =============================================
        support   :math:`x > 0`
        mean      :math:`μ`
        variance  :math:`μ^3/λ`
        SciPy     ``stats.invgauss(mean / scale, scale=scale)``
        ========  =============================================

        Parameters
        ----------
        mean : array_like
            The mean. Finite and greater than 0.
        scale : array_like
            The parameter λ. A larger value gives a narrower distribution. Finite and greater than
            0.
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
        fastinv.from_scipy : A way to get quantiles and truncation for this distribution.

        Notes
        -----
        The algorithm is that of Michael, Schucany and Haas (1976). It solves
        :math:`λ (x - μ)^2/(μ^2 x) = z^2` for a standard normal z, and a uniform picks one of the
        two roots.

        The construction is exact apart from rounding, and the roots are computed without
        cancellation. Since :math:`|z|` never exceeds 8.57, the farthest tails, of probability about
        1e-17, are never drawn. There is no error bound for a single draw. The tests check the fit
        of samples with :math:`μ/λ` from 1e-8 to 1e200. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.wald(1, 2, size=3).round(3)
        array([0.557, 1.558, 0.861])

        A large sample has about the mean and the variance in the table:

        >>> times = rng.wald(1, 2, size=100_000)
        >>> print(times.mean().round(1), times.var().round(1))
        1.0 0.5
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
        r"""Draw angles in radians from the von Mises distribution on the circle.

        With `mu` μ, `kappa` κ and the modified Bessel functions :math:`I_0` and :math:`I_1`, the
        density is

        .. math:: f(x) = e^{κ \cos(x - μ)} / [2π I_0(κ)].

        =================  =================================
        support            :math:`-π ≤ x ≤ π`
        circular mean      :math:`μ`
        circular variance  :math:`1 - I_1(κ)/I_0(κ)`
        SciPy              ``stats.vonmises(kappa, loc=mu)``
        =================  =================================

        Parameters
        ----------
        mu : array_like
            The mode, in radians. Finite.
        kappa : array_like
            The concentration. Finite and at least 0. At 0 the angle is uniform, and for a large
            value it is nearly normal with variance :math:`1/κ`.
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
        fastinv.UniformSphere : Uniform directions in any number of dimensions.

        Notes
        -----
        The algorithm is Best and Fisher's (1979) rejection from a wrapped Cauchy distribution.
        However many trials it needs, a draw takes one position of the stream.

        The rejection is exact apart from rounding. It works with the tangent of half the angle, so
        the deviation from `mu` keeps its digits at any `kappa`, until it is added to `mu`. There is
        no error bound for a single draw. The tests check the fit of samples with `kappa` from 0 to
        1e300. See :doc:`/methods`.

        Examples
        --------
        >>> rng = fi.default_rng(1)
        >>> rng.vonmises(0, 4, size=3).round(3)
        array([-0.089, -1.315, -0.408])

        Angles wrap around, so those near π can have either sign:

        >>> rng.vonmises(np.pi, 4, size=4).round(3)
        array([-2.487, -2.816,  2.456, -3.129])
        """
        return _VON_MISES.call(self._stream_state, size, dtype, out, None, mu, kappa)
