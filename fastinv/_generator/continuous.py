"""The generator's methods for the normal, the gamma and the laws made of them."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._aliases import DType, Out, Reals, Size
from .._families.beta import Beta
from .._families.gamma import ChiSquare, Gamma
from .._families.lognormal import LogNormal
from .._families.normal import Normal
from .._families.student_t import StudentT
from .._stream.seeding import HasStream


class ContinuousMethods(HasStream):
    __slots__ = ()

    def standard_normal(
        self, size: Size = None, dtype: DType = None, out: Out = None, *, method: str | None = None
    ) -> Reals:
        """Normal with mean 0 and deviation 1, by "box-muller" (the default) or "inversion"."""
        return Normal._method.serve(self._words, size, dtype, out, method, 0.0, 1.0)

    def standard_gamma(
        self, shape: ArrayLike, size: Size = None, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Gamma with scale 1."""
        return Gamma._method.serve(self._words, size, dtype, out, None, shape, 1.0)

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
        """Normal, by "box-muller" (the default) or "inversion"."""
        return Normal._method.serve(self._words, size, dtype, out, method, loc, scale)

    def lognormal(
        self,
        mean: ArrayLike = 0.0,
        sigma: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """The exponential of a normal with this `mean` and deviation `sigma`."""
        return LogNormal._method.serve(self._words, size, dtype, out, None, mean, sigma)

    def gamma(
        self,
        shape: ArrayLike,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Out = None,
    ) -> Reals:
        """Gamma with mean `shape * scale`."""
        return Gamma._method.serve(self._words, size, dtype, out, None, shape, scale)

    def beta(
        self, a: ArrayLike, b: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Beta with mean `a / (a + b)`."""
        return Beta._method.serve(self._words, size, dtype, out, None, a, b)

    def chisquare(
        self, df: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Chi-square with `df` degrees of freedom."""
        return ChiSquare._method.serve(self._words, size, dtype, out, None, df)

    def standard_t(
        self, df: ArrayLike, size: Size = None, *, dtype: DType = None, out: Out = None
    ) -> Reals:
        """Student's t with `df` degrees of freedom."""
        return StudentT._method.serve(self._words, size, dtype, out, None, df, 0.0, 1.0)
