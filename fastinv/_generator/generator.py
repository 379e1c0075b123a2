"""`Generator`: a stream, with NumPy's names for what can be drawn from it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _checks as checks
from .._core.distribution import Distribution
from .._engine import output
from .._engine.plan import Plan, requested_threads
from .._engine.schemes import RawWord
from .._engine.small import NOT_SMALL, SmallCalls
from .._multivariate.normal import MultivariateNormal
from .._stored import Stored
from .._stream import state, stream
from .._stream.seeding import HasStream, key_from
from . import methods
from .choice import draw_choice
from .integers import Integers, draw_integers

Size = int | tuple[int, ...] | None
DType = DTypeLike | None

_MOST_THREADS, _MOST_SPAWNED = 1024, 10**6
_SMALL_INTEGERS = SmallCalls(Plan(Integers(), (0, 0, 0)))


class Generator(HasStream, Stored):
    """A random stream in which every draw takes one position. `default_rng` makes one.

    Sampling methods have the names, parameters and meaning of `numpy.random.Generator`'s, and
    take `dtype` and `out` besides. The values are not NumPy's.
    """

    __slots__ = ("__weakref__",)

    def __init__(self, seed: Any = None, *, threads: int | None = None) -> None:
        if threads is not None:
            threads = checks.integer("threads", threads, 1, _MOST_THREADS)
        self._words = stream.new_state(key_from(seed), threads)

    @classmethod
    def _of_words(cls, words: np.ndarray) -> Generator:
        generator = cls.__new__(cls)
        generator._words = words
        return generator

    def _state(self) -> dict[str, Any]:
        words = self._words.copy()
        return {
            "key": words[:2].tolist(),
            "position": stream.position_of(words),
            "spawned": int(words[state.SPAWNED]),
            "threads": requested_threads(words),
        }

    @classmethod
    def _from_state(cls, saved: dict[str, Any]) -> Generator:
        words = stream.new_state(saved["key"], saved["threads"])
        words[state.SPAWNED] = saved["spawned"]
        stream.seek(words, saved["position"])
        return cls._of_words(words)

    def __repr__(self) -> str:
        first, second = self._words[:2]
        return f"<fastinv.Generator key={first:016x}{second:016x} position={self.position}>"

    @property
    def position(self) -> int:
        """How many draws precede the next one. Set it to jump anywhere in constant time."""
        return stream.position_of(self._words)

    @position.setter
    def position(self, position: int) -> None:
        stream.seek(self._words, checks.integer("position", position, 0, state.LENGTH - 1))

    def substream(self, i: int) -> Generator:
        """Independent stream number `i`, which depends on the seed and `i` alone."""
        return self._of_words(stream.substream(self._words, checks.integer("i", i, 0)))

    def spawn(self, n: int) -> list[Generator]:
        """`n` independent streams, different from those of `substream` and of earlier calls."""
        children = stream.spawn(self._words, checks.integer("n", n, 0, _MOST_SPAWNED))
        return [self._of_words(words) for words in children]

    def draw(self, dist: Distribution) -> Any:
        """`dist.ppf(self.random())`. Works inside `@njit` functions too."""
        return _univariate(dist)._draw_one(self)

    def fill(self, dist: Distribution, out: np.ndarray) -> np.ndarray:
        """Fill `out` with what `draw` would give one at a time. Works inside `@njit` too."""
        if out is None:
            raise TypeError("out must be a NumPy array, got None")
        return _univariate(dist).sample(rng=self, out=out, method="inversion")

    def random_raw(self, size: Size = None, *, out: np.ndarray | None = None) -> Any:
        """The stream's 64-bit words."""
        shape = output.resolve_shape(size, out)
        array = output.allocate(
            shape, output.resolve_dtype(np.uint64, out, np.dtype(np.uint64)), out
        )
        Plan(RawWord(), cost=0.5).draw(self._words, array)
        return int(array) if size is None and out is None else output.returned(array, size, out)

    def random(self, size: Size = None, dtype: DType = None, out: Any = None) -> Any:
        """Uniform on (0, 1): never 0, and never 1."""
        return methods.RANDOM.draw(self, (), size, dtype, out)

    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Size = None,
        dtype: DType = None,
        endpoint: bool = False,
        *,
        out: Any = None,
    ) -> Any:
        """Exactly uniform from `low` up to `high`, which is included if `endpoint` is true."""
        start, stop = (0, low) if high is None else (low, high)
        is_plain = type(start) is int and type(stop) is int and dtype is None
        if is_plain and checks.INT64_MIN <= start < stop <= checks.INT64_MAX:  # type: ignore[operator]
            draws = _SMALL_INTEGERS.draw(
                self._words, (start, stop, 1 if endpoint else 0), size, out
            )
            if draws is not NOT_SMALL:
                return draws
        return draw_integers(self._words, low, high, size, dtype, bool(endpoint), out)

    def choice(
        self,
        a: ArrayLike,
        size: Size = None,
        replace: bool = True,
        p: ArrayLike | None = None,
        axis: int = 0,
        shuffle: bool = True,
        *,
        dtype: DType = None,
        out: Any = None,
    ) -> Any:
        """Items of `a`, or of `range(a)`, in the order drawn whatever `shuffle` says.

        To draw from the same `p` many times, build a `Discrete` once.
        """
        return draw_choice(self._words, a, size, replace, p, axis, dtype, out)

    def standard_exponential(
        self, size: Size = None, dtype: DType = None, method: str = "zig", out: Any = None
    ) -> Any:
        """Exponential with mean 1, by inversion whichever of NumPy's methods is named."""
        if method != "zig":
            checks.one_of("method", method, ("zig", "inv"))
        return methods.EXPONENTIAL.draw(self, (1.0,), size, dtype, out)

    def standard_normal(
        self, size: Size = None, dtype: DType = None, out: Any = None, *, method: str | None = None
    ) -> Any:
        """Normal with mean 0 and deviation 1, by "box-muller" (the default) or "inversion"."""
        return methods.NORMAL.draw(self, (0.0, 1.0), size, dtype, out, method)

    def standard_gamma(
        self, shape: ArrayLike, size: Size = None, dtype: DType = None, out: Any = None
    ) -> Any:
        """Gamma with scale 1."""
        return methods.GAMMA.draw(self, (shape, 1.0), size, dtype, out)

    def uniform(
        self,
        low: ArrayLike = 0.0,
        high: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Any = None,
    ) -> Any:
        """Uniform from `low` to `high`."""
        return methods.UNIFORM.draw(self, (low, high), size, dtype, out)

    def exponential(
        self, scale: ArrayLike = 1.0, size: Size = None, *, dtype: DType = None, out: Any = None
    ) -> Any:
        """Exponential with mean `scale`."""
        return methods.EXPONENTIAL.draw(self, (scale,), size, dtype, out)

    def weibull(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Any = None
    ) -> Any:
        """Weibull with shape `a` and scale 1."""
        return methods.WEIBULL.draw(self, (a, 1.0), size, dtype, out)

    def triangular(
        self,
        left: ArrayLike,
        mode: ArrayLike,
        right: ArrayLike,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Any = None,
    ) -> Any:
        """Triangular from `left` to `right`, with its peak at `mode`."""
        return methods.TRIANGULAR.draw(self, (left, mode, right), size, dtype, out)

    def normal(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Any = None,
        method: str | None = None,
    ) -> Any:
        """Normal, by "box-muller" (the default) or "inversion"."""
        return methods.NORMAL.draw(self, (loc, scale), size, dtype, out, method)

    def lognormal(
        self,
        mean: ArrayLike = 0.0,
        sigma: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Any = None,
    ) -> Any:
        """The exponential of a normal with this `mean` and deviation `sigma`."""
        return methods.LOGNORMAL.draw(self, (mean, sigma), size, dtype, out)

    def logistic(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Any = None,
    ) -> Any:
        """Logistic with median `loc`."""
        return methods.LOGISTIC.draw(self, (loc, scale), size, dtype, out)

    def laplace(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Any = None,
    ) -> Any:
        """Double exponential with median `loc`."""
        return methods.LAPLACE.draw(self, (loc, scale), size, dtype, out)

    def standard_cauchy(self, size: Size = None, *, dtype: DType = None, out: Any = None) -> Any:
        """Cauchy with median 0 and scale 1."""
        return methods.CAUCHY.draw(self, (0.0, 1.0), size, dtype, out)

    def gumbel(
        self,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Any = None,
    ) -> Any:
        """Gumbel, the law of maxima, with mode `loc`."""
        return methods.GUMBEL.draw(self, (loc, scale), size, dtype, out)

    def pareto(
        self, a: ArrayLike, size: Size = None, *, dtype: DType = None, out: Any = None
    ) -> Any:
        """Lomax, as in NumPy: `Pareto(a)` minus 1, so from 0 up."""
        return methods.LOMAX.draw(self, (a,), size, dtype, out)

    def rayleigh(
        self, scale: ArrayLike = 1.0, size: Size = None, *, dtype: DType = None, out: Any = None
    ) -> Any:
        """Rayleigh with mode `scale`."""
        return methods.RAYLEIGH.draw(self, (scale,), size, dtype, out)

    def gamma(
        self,
        shape: ArrayLike,
        scale: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Any = None,
    ) -> Any:
        """Gamma with mean `shape * scale`."""
        return methods.GAMMA.draw(self, (shape, scale), size, dtype, out)

    def beta(
        self, a: ArrayLike, b: ArrayLike, size: Size = None, *, dtype: DType = None, out: Any = None
    ) -> Any:
        """Beta with mean `a / (a + b)`."""
        return methods.BETA.draw(self, (a, b), size, dtype, out)

    def chisquare(
        self, df: ArrayLike, size: Size = None, *, dtype: DType = None, out: Any = None
    ) -> Any:
        """Chi-square with `df` degrees of freedom."""
        return methods.CHISQUARE.draw(self, (df,), size, dtype, out)

    def standard_t(
        self, df: ArrayLike, size: Size = None, *, dtype: DType = None, out: Any = None
    ) -> Any:
        """Student's t with `df` degrees of freedom."""
        return methods.STUDENT.draw(self, (df, 0.0, 1.0), size, dtype, out)

    def poisson(
        self,
        lam: ArrayLike = 1.0,
        size: Size = None,
        *,
        dtype: DType = None,
        out: Any = None,
        method: str | None = None,
    ) -> Any:
        """Counts with mean `lam`, by "inversion" (the default) or "knuth"."""
        return methods.POISSON.draw(self, (lam,), size, dtype, out, method)

    def binomial(
        self, n: ArrayLike, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Any = None
    ) -> Any:
        """Successes in `n` trials, each with probability `p`."""
        return methods.BINOMIAL.draw(self, (n, p), size, dtype, out)

    def geometric(
        self, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Any = None
    ) -> Any:
        """Trials up to and including the first success, so from 1 up."""
        return methods.GEOMETRIC.draw(self, (p,), size, dtype, out)

    def negative_binomial(
        self, n: ArrayLike, p: ArrayLike, size: Size = None, *, dtype: DType = None, out: Any = None
    ) -> Any:
        """Failures before success number `n`."""
        return methods.NEGATIVE_BINOMIAL.draw(self, (n, p), size, dtype, out)

    def multivariate_normal(
        self,
        mean: ArrayLike,
        cov: ArrayLike,
        size: Size = None,
        check_valid: str = "warn",
        tol: float = 1e-8,
        *,
        method: str = "svd",
        dtype: DType = None,
        out: Any = None,
    ) -> Any:
        """`MultivariateNormal(mean, cov).sample(size)`, whichever of NumPy's methods is named.

        A `cov` that is not symmetric and positive semi-definite within `tol` warns, raises or
        passes, as `check_valid` says. The draws have the nearest covariance that is valid.
        """
        checks.one_of("method", method, ("svd", "eigh", "cholesky"))
        checks.one_of("check_valid", check_valid, ("warn", "raise", "ignore"))
        tol = checks.scalar("tol", tol, checks.NON_NEGATIVE)
        normal = MultivariateNormal._as_numpy(mean, cov, check_valid, tol, method)
        return normal.sample(size, rng=self, dtype=dtype, out=out)


def _univariate(dist: Any) -> Distribution:
    if not isinstance(dist, Distribution):
        raise TypeError(f"dist must be a univariate distribution, got {checks.shown(dist)}")
    return dist


def default_rng(seed: Any = None, *, threads: int | None = None) -> Generator:
    """A `Generator`; one that is passed as `seed` is returned as it is.

    `seed` is None, an int, a sequence of ints, a `SeedSequence`, or a NumPy `Generator` or
    `BitGenerator` to draw the key from. Large calls use `threads` threads: by default the cores
    that the process may use, capped by `FASTINV_NUM_THREADS`. The draws do not depend on it.
    """
    if not isinstance(seed, Generator):
        return Generator(seed, threads=threads)
    if threads is not None:
        checks.integer("threads", threads, 1, _MOST_THREADS)
    return seed
