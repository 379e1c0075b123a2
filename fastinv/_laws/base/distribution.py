"""`Distribution`, the base class of every univariate distribution.

It turns a law into the public methods `sample`, `ppf`, `isf`, `cdf`, `sf`, `support` and
`truncate`. A subclass sets `_exact` to its `BoundLaw`, and defines `_truncated`. If it takes array
parameters, it sets `_batch` and defines `_picked`. It may override `_fastest` to use a table once
that pays.

Drawing, the quantiles and the tails each have two routes to the same kernel. They first try a *fast
call*, a compiled function that handles the usual small arguments, and is cached in `_fast_calls`.
If that falls back, the *general path* checks the arguments in Python, raises any error, and runs a
`Plan`.

A *law* (`_engine/law.py`) is a distribution's mathematics, and a `BoundLaw` adds parameter values.
A `Plan` (`_engine/plan.py`) is a kernel's formula with its parameters. A *position* is an index in
the random stream, whose state is the array `stream_state`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar, Generic, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _checks as checks
from ..._aliases import (
    ArrayT,
    DrawT,
    DType,
    DTypeOf,
    ElementT,
    ItemT,
    Number,
    Out,
    Seed,
    Several,
    Size,
)
from ..._engine import output, schemes
from ..._engine.fast_call import NEEDS_GENERAL_PATH, NO_FAST_CALL, PlanFastCall, fast_call_of
from ..._engine.law import BoundLaw, Inversion, LawFormula, Quantile, Tails, ToFloat32
from ..._engine.plan import FLOAT64, INT64, ArrayOperand, Plan
from ..._lazy import cached_property
from ..._stream.seeding import HasStream, state_of
from ..._stream.stream import reserved
from .arithmetic import Arithmetic
from .keyword_hints import hiding_unknown_keywords, refuse_unknown
from .statistics import Statistics

U_MIN = 2.0**-53  # The stream's uniforms lie from U_MIN to 1 - U_MIN.
NO_MASS = "low and high must enclose some probability"
# Truncating a table may raise its u-error to this. It is a documented policy, not a measurement.
WORST_TRUNCATION_ERROR = 1e-6
# The overhead of a call counts as this many draws, so that a loop of small calls also earns a
# table in the end. The number is a heuristic, and no result depends on it.
_DRAWS_PER_CALL = 256
Pick = Callable[[np.ndarray], np.ndarray]  # It maps an array parameter to its values at an index.


def least_kept(u_error: float) -> float:
    """Return the least probability that a table with this u-error may be truncated to.

    The u-error is `|F(ppf(u)) - u|`. Truncating to a probability `m` turns it into as much as `2 *
    u_error / m`, which may not exceed the greater of `WORST_TRUNCATION_ERROR` and `20 * u_error`.
    The second limit lets even a coarse table be truncated to a tenth.
    """
    return 2 * u_error / max(WORST_TRUNCATION_ERROR, 20 * u_error)


def plain(param: Any) -> Any:
    """Return a plan's parameter as a number, or as an array of the kernel's dtype."""
    return param.array.astype(param.dtype, copy=False) if isinstance(param, ArrayOperand) else param


def as_parameter(array: np.ndarray, dtype: np.dtype = FLOAT64) -> ArrayOperand | float:
    """Return an array as a plan's parameter: a Python number if it has no axes."""
    if array.ndim:
        return ArrayOperand(array, dtype)
    return int(array) if dtype == INT64 else float(array)


class Distribution(Arithmetic, Statistics[DrawT], Generic[DrawT, ItemT]):
    """A univariate distribution, or an array of them.

    This is the base class of `Normal`, `Poisson`, `Discrete` and the other univariate classes, and
    of what `from_pdf` and the related functions return. Build one of those, and not this class.
    A distribution is immutable, and holds no random state: `sample` takes a generator or a seed.

    ==================  ==================================================================
    draws               `sample`
    quantiles           `ppf`, `isf`, `median`
    probabilities       `cdf`, `sf`
    density or mass     `pdf` and `logpdf` if continuous, `pmf` and `logpmf` if discrete
    description         `mean`, `var`, `std`, `support`, `params`
    new distributions   `truncate`, ``dist[index]``, ``a * dist + b``
    ==================  ==================================================================

    See Also
    --------
    default_rng : Make a generator to pass as `rng`.
    from_pdf : A distribution from your own density.
    from_scipy : A distribution from one of SciPy's.
    Mixture : A weighted sum of distributions.

    Notes
    -----
    **Inversion.** A draw is the quantile :math:`F^{-1}(u)` of one uniform :math:`u`, where
    :math:`F` is the cumulative distribution function (CDF). Only the `Normal` and `F`
    distributions use another method by default. See :doc:`/methods`.

    **Array parameters.** Parameters may be arrays, which broadcast against each other by NumPy's
    rules. The result is an array of distributions with that shape. Its parameters broadcast in turn
    against the `size` of `sample` and the arguments of the other methods. The rows of weights of a
    `Discrete`, and the rows of a `Tabulated`, count as array parameters.

    **Indexing.** ``dist[index]`` picks from an array of distributions by NumPy's rules for indices,
    and builds no new table. It raises `IndexError` if the index is out of range or the parameters
    are scalars. A distribution has no `len` and is not iterable. See :doc:`/conventions`.

    **Shift and scale.** ``a * dist + b``, ``dist - b``, ``b - dist``, ``dist / a`` and ``-dist``
    give the distribution of the transformed variable. `a` and `b` are single finite numbers, and
    `a` is not 0. Integer draws stay integers if you add and multiply by integers. Adding or
    multiplying two distributions raises `TypeError`; combine their samples instead. See
    :doc:`/combining`.

    **Pickling.** A distribution can be pickled, and the copy gives the same draws. One that was
    fitted to your function is stored as its table, without the function, so a lambda is fine.
    Truncate such a distribution before you pickle it, while it can still be fitted again. Only
    `from_ppf` needs a function that can itself be pickled. See :doc:`/reproducibility`.

    **Compiled code.** A distribution of numbers can be passed to a numba ``@njit`` function, and a
    named family such as `Gamma` can be built there from scalar parameters. Draw with
    ``rng.draw(dist)`` or ``rng.fill(dist, out)``, which always use inversion. The quantiles work
    there too, and for most distributions so do the probabilities, the density and `truncate`. An
    index there is one integer for each axis. The results equal Python's, and new parameters need
    no new compilation. See :doc:`/simulations`.

    **Type hints.** The class is generic in the type of one draw and of an array's element, as in
    ``Distribution[float, np.float64]``. Type checkers take the parameters to be scalars.

    Examples
    --------
    Build a distribution once, and then sample it or ask it questions:

    >>> waiting = fi.Exponential(scale=2)
    >>> rng = fi.default_rng(1)
    >>> waiting.sample(3, rng=rng).round(3)
    array([0.639, 3.193, 0.455])
    >>> waiting.cdf([1, 2]).round(3)
    array([0.393, 0.632])

    Array parameters give one column of draws for each distribution, and an index picks one out:

    >>> groups = fi.Normal(loc=[0, 10, 20])
    >>> groups.sample((2, 3), rng=1).round(1)
    array([[ 0.8, 10.6, 20.2],
           [ 2.3,  9. , 19. ]])
    >>> groups[1]
    Normal(loc=10.0, scale=1.0)

    Operators shift and scale. This is the position after ten steps of a random walk:

    >>> walk = 2 * fi.Binomial(10, 0.5) - 10
    >>> walk.support
    (-10, 10)
    >>> walk.sample(5, rng=1)
    array([-2,  2, -2, -2,  2])

    A pickled copy gives the same draws:

    >>> import pickle
    >>> pickle.loads(pickle.dumps(waiting)).sample(3, rng=1).round(3)
    array([0.639, 3.193, 0.455])

    So does compiled code, which here adds up the same three draws:

    >>> from numba import njit
    >>> @njit
    ... def total(rng, dist, count):
    ...     result = 0.0
    ...     for _ in range(count):
    ...         result += rng.draw(dist)
    ...     return result
    >>> round(total(fi.default_rng(1), waiting, 3), 2)
    4.29
    """

    _batch: tuple[int, ...] = ()  # the parameters' common shape
    _methods: ClassVar[tuple[str, ...]] = ("inversion",)  # The first is the default.
    _finish: Callable[[np.ndarray], np.ndarray] | None = None  # See `Plan`.
    _exact: BoundLaw  # This law needs no table that is built on demand.
    # `_numba_ext` caches the numba type and its parameters here, when numba first asks for them.
    _jit_type: object = None
    _jit_params: tuple[float, ...] = ()

    # fmt: off
    @overload
    def sample(self, size: None = None, *, rng: Seed = None, dtype: None = None, out: None = None,
               method: str | None = None, scheme: str = "iid") -> DrawT: ...
    @overload
    def sample(self, size: Size = None, *, rng: Seed = None, dtype: None = None, out: None = None,
               method: str | None = None, scheme: str = "iid") -> NDArray[ItemT]: ...
    @overload
    def sample(self, size: Size = None, *, rng: Seed = None, dtype: DType = None, out: ArrayT,
               method: str | None = None, scheme: str = "iid") -> ArrayT: ...
    @overload
    def sample(self, size: None = None, *, rng: Seed = None, dtype: DTypeOf[ElementT],
               out: None = None, method: str | None = None, scheme: str = "iid",
               ) -> ElementT | DrawT: ...
    @overload
    def sample(self, size: Size = None, *, rng: Seed = None, dtype: DTypeOf[ElementT],
               out: None = None, method: str | None = None, scheme: str = "iid",
               ) -> NDArray[ElementT]: ...
    @overload
    def sample(self, size: Size = None, *, rng: Seed = None, dtype: DType = None, out: Out = None,
               method: str | None = None, scheme: str = "iid") -> Any: ...
    # fmt: on
    @hiding_unknown_keywords
    def sample(
        self,
        size: Size = None,
        *,
        rng: Seed = None,
        dtype: DType = None,
        out: Out = None,
        method: str | None = None,
        scheme: str = "iid",
        **unknown: object,
    ) -> Any:
        """Draw random values from the distribution.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result, to which the parameters must broadcast. By default it is the
            shape of `out`, or else of the parameters.
        rng : Generator or seed, optional
            A `Generator`, which the call advances, or a seed that `default_rng` takes. By default
            the draws come from fresh entropy.
        dtype : dtype, optional
            The type of the result. Real draws are float64, or can be rounded to float32. Integer
            draws are int64, or any integer type that holds every possible draw.
        out : ndarray, optional
            A writable array to fill and return.
        method : str, optional
            The algorithm. Every distribution has "inversion". It is the default except for `Normal`
            ("box-muller") and `F` ("composition"). `Poisson` also has "knuth".
        scheme : {"iid", "antithetic", "stratified", "sobol"}
            How the uniforms are chosen. "iid" gives independent draws. The others reduce the
            variance of an average by spreading the draws more evenly along the first axis: in
            mirrored pairs, as a Latin hypercube, or as scrambled Sobol points. They always use
            inversion.

        Returns
        -------
        scalar or ndarray
            The draws, which are in `out` if that was given. The result is a scalar if the
            parameters are scalars and there is no `size` or `out`.

        Raises
        ------
        ValueError
            If `size`, `out` and the parameters disagree in shape, an integer `dtype` is too small,
            `method` or `scheme` is unknown, or `method` is not "inversion" and `scheme` is not
            "iid".
        TypeError
            If an argument has the wrong type, or `dtype` is of the wrong kind for the draws.

        See Also
        --------
        ppf : Turn uniforms of your own into draws.
        fastinv.dask.sample : The same draws as a lazy Dask array.
        fastinv.plot.check : Plot a sample against its distribution.

        Notes
        -----
        By inversion, independent draws equal ``dist.ppf(rng.random(size))`` bit for bit. They do
        not depend on the number of threads. See :doc:`/conventions` for shapes and types, and
        :doc:`/simulations` for the schemes.

        Examples
        --------
        >>> fi.Exponential(2).sample(3, rng=1).round(3)
        array([0.639, 3.193, 0.455])

        A seed starts the same stream at every call. Pass a generator to go on to new draws:

        >>> rng = fi.default_rng(1)
        >>> fi.Exponential(2).sample(2, rng=rng).round(3)
        array([0.639, 3.193])
        >>> fi.Exponential(2).sample(2, rng=rng).round(3)
        array([0.455, 0.578])

        A stratified sample of four has one draw in each quarter of the probability:

        >>> np.sort(fi.Uniform(0, 4).sample(4, rng=1, scheme="stratified")).round(2)
        array([0.8 , 1.2 , 2.25, 3.27])
        """
        if unknown:
            refuse_unknown("sample", Distribution.sample, unknown)
        if scheme == "iid" and isinstance(rng, HasStream):
            # The fast call is looked up and made inline, as a Python frame would slow single draws.
            # Its fifth argument is the method, which is None because the plan has settled that.
            usual = method is None and dtype is None and self._fast_calls.get(None)
            fast_call, params, _ = usual or self._sampling_fast_call(
                method, dtype, size if out is None else out
            )
            draws = fast_call.call(
                getattr(rng, "_stream_state", None), size, dtype, out, None, *params
            )
            if draws is not NEEDS_GENERAL_PATH:
                return draws
        return self._sample(state_of(rng), size, dtype, out, method, scheme)

    def _draw_one(self, rng: HasStream) -> Any:
        """Return one draw by inversion, whatever the default method is."""
        fast_call, params, _ = self._fast_calls.get("inversion") or self._sampling_fast_call(
            "inversion", None, None
        )
        # The four Nones are `size`, `dtype`, `out` and the method.
        draws = fast_call.call(rng._stream_state, None, None, None, None, *params)
        if draws is not NEEDS_GENERAL_PATH:
            return draws
        # This takes one position of the stream, and inverts its uniform.
        with reserved(rng._stream_state, 1) as position:
            Plan(schemes.StandardUniform()).fill_at(rng._stream_state, position, u := np.empty(()))
            return self.ppf(u)

    def _sample(
        self,
        stream_state: np.ndarray,
        size: Size,
        dtype: DType,
        out: Out,
        method: str | None,
        scheme: str,
    ) -> Any:
        """Do the work of `sample` by the general path."""
        checks.one_of("scheme", scheme, schemes.SCHEMES)
        if method is not None:
            checks.one_of("method", method, self._methods)
            if scheme != "iid" and method != "inversion":
                raise ValueError(f"method must be 'inversion' for {scheme=}, got {method!r}")
        shape = output.resolve_shape(size, out, self._batch)
        chosen = output.resolve_dtype(dtype, out, self._dtype, self._beyond)
        array = output.allocate(shape, chosen, out)
        if scheme == "iid":
            plan = self._sampler(array.size, method or self._methods[0], chosen)
            (plan if out is None else plan.apart_from(array)).fill(stream_state, array)
        else:
            self._draw_points(scheme, stream_state, np.atleast_1d(array))
        return output.returned(array, size, out, dtype)

    @overload
    def ppf(self, u: Number) -> DrawT: ...
    @overload
    def ppf(self, u: Several) -> NDArray[ItemT]: ...
    @overload
    def ppf(self, u: ArrayLike) -> Any: ...
    def ppf(self, u: ArrayLike) -> Any:
        r"""Return the quantile: the least value at which the CDF reaches `u`.

        .. math:: F^{-1}(u) = \inf \{x : F(x) ≥ u\}

        Parameters
        ----------
        u : array_like
            Probabilities, from 0 to 1. Those two give the ends of the support.

        Returns
        -------
        scalar or ndarray
            The quantiles, in the shape of `u` broadcast against the parameters. They have the type
            of the draws, except that integers become float64 if one of them is infinite.

        Raises
        ------
        ValueError
            If `u` is NaN or outside [0, 1], or does not broadcast against the parameters.
        TypeError
            If `u` is not real.

        See Also
        --------
        isf : The quantile from the upper tail, for `u` very close to 1.
        cdf : The function that this inverts.

        Notes
        -----
        Unlike SciPy, a `u` out of range raises instead of giving NaN, and ``ppf(0)`` of a discrete
        distribution is its least value and not the one below. See :doc:`/methods` for the accuracy.

        Examples
        --------
        >>> fi.Exponential(2).ppf([0.5, 0.99]).round(3)
        array([1.386, 9.21 ])
        >>> fi.Poisson(4).ppf([0.05, 0.5, 0.95])
        array([1, 4, 8])
        """
        return self._quantile(u, from_above=False)

    @overload
    def isf(self, q: Number) -> DrawT: ...
    @overload
    def isf(self, q: Several) -> NDArray[ItemT]: ...
    @overload
    def isf(self, q: ArrayLike) -> Any: ...
    def isf(self, q: ArrayLike) -> Any:
        """Return the inverse survival function: the value that is exceeded with probability `q`.

        This is ``ppf(1 - q)``, computed without rounding ``1 - q``, so it also serves for tiny `q`.

        Parameters
        ----------
        q : array_like
            Probabilities of the upper tail, from 0 to 1.

        Returns
        -------
        scalar or ndarray
            The quantiles, in the shape of `q` broadcast against the parameters. They have the type
            of the draws, except that integers become float64 if one of them is infinite.

        Raises
        ------
        ValueError
            If `q` is NaN or outside [0, 1], or does not broadcast against the parameters.
        TypeError
            If `q` is not real.

        See Also
        --------
        ppf : The quantile from the lower tail.
        sf : The function that this inverts.

        Notes
        -----
        The named families are accurate down to a `q` of 1e-300. A distribution fitted to a function
        promises nothing for a `q` below its `tol`, and one from `from_ppf` cannot resolve a `q`
        below about 1e-16. See :doc:`/methods`.

        Examples
        --------
        >>> fi.Exponential(2).isf([0.5, 1e-100]).round(3)
        array([  1.386, 460.517])
        """
        return self._quantile(q, from_above=True)

    @overload
    def cdf(self, x: Number) -> float: ...
    @overload
    def cdf(self, x: Several) -> NDArray[np.float64]: ...
    @overload
    def cdf(self, x: object) -> Any: ...
    def cdf(self, x: Any) -> Any:
        """Return the cumulative distribution function, :math:`F(x) = P(X ≤ x)`.

        Parameters
        ----------
        x : array_like
            The points, which may be infinite or outside the support. If a `Discrete` has values
            with no order of their own, such as strings, `x` must be among them.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `x` broadcast against the parameters.

        Raises
        ------
        ValueError
            If `x` is NaN or an unknown label, or does not broadcast against the parameters.
        TypeError
            If `x` cannot be compared with the draws.

        See Also
        --------
        sf : The complement, which keeps its digits where this rounds to 1.
        ppf : The inverse.

        Notes
        -----
        See :doc:`/conventions` for the rules that all distributions share.

        Examples
        --------
        >>> fi.Exponential(2).cdf([1, 2]).round(3)
        array([0.393, 0.632])
        >>> fi.Binomial(2, 0.5).cdf([0, 0.5, 1]).round(3)
        array([0.25, 0.25, 0.75])
        """
        return self._tail(x, upper=False)

    @overload
    def sf(self, x: Number) -> float: ...
    @overload
    def sf(self, x: Several) -> NDArray[np.float64]: ...
    @overload
    def sf(self, x: object) -> Any: ...
    def sf(self, x: Any) -> Any:
        """Return the survival function, :math:`P(X > x) = 1 - F(x)`.

        Parameters
        ----------
        x : array_like
            The points, which may be infinite or outside the support. If a `Discrete` has values
            with no order of their own, such as strings, `x` must be among them.

        Returns
        -------
        float or ndarray
            The probabilities, in the shape of `x` broadcast against the parameters.

        Raises
        ------
        ValueError
            If `x` is NaN or an unknown label, or does not broadcast against the parameters.
        TypeError
            If `x` cannot be compared with the draws.

        See Also
        --------
        cdf : The complement.
        isf : The inverse.

        Notes
        -----
        The named families compute the upper tail directly, so it is accurate where ``1 - cdf(x)``
        rounds to 0. A distribution fitted to a function promises only an absolute error, and one
        from `from_ppf` cannot resolve a tail below about 1e-16. See :doc:`/methods`.

        Examples
        --------
        >>> fi.Exponential(2).sf([1, 2]).round(3)
        array([0.607, 0.368])
        >>> print(f"{fi.Normal().sf(10):.3e}")
        7.620e-24
        """
        return self._tail(x, upper=True)

    @property
    def support(self) -> tuple[DrawT, DrawT]:
        """The least and the greatest possible value, as ``(low, high)``.

        An unbounded end is a float infinity, even for integer draws. With array parameters, each
        end is an array of their shape. This is a property, where SciPy has a method. See
        :doc:`/conventions`.

        See Also
        --------
        truncate : Restrict the support.

        Examples
        --------
        >>> fi.Exponential(2).support
        (0.0, inf)
        >>> fi.Binomial([5, 10], 0.5).support
        (array([0, 0]), array([ 5, 10]))
        """
        low, high = self._ends()
        if self._exact.law.unbounded:
            low, high = _with_infinities(low), _with_infinities(high)
        if self._batch:
            return cast(DrawT, np.array(low)), cast(DrawT, np.array(high))
        ends = low.item(), high.item()
        if self._dtype.kind in "mM" and int in map(type, ends):  # Python's times cannot hold them.
            return cast(DrawT, low[()]), cast(DrawT, high[()])
        return ends

    def truncate(
        self, low: ArrayLike = -math.inf, high: ArrayLike = math.inf
    ) -> Distribution[DrawT, ItemT]:
        """Return this distribution conditioned on ``low <= X <= high``.

        Parameters
        ----------
        low, high : array_like
            The bounds, which are included and may be infinite. Arrays broadcast against each other
            and the parameters, and give each draw its own interval. A `Mixture` and the result of
            `from_ppf` take only scalars.

        Returns
        -------
        Distribution
            A new distribution, whose density or masses are normalized over the interval.

        Raises
        ------
        ValueError
            If a bound is NaN, `low` is above `high`, or the shapes do not broadcast. Also if the
            interval has no probability, or too little for this distribution to resolve.
        TypeError
            If a bound is not real.

        See Also
        --------
        support : The interval that results.

        Notes
        -----
        Nothing is rejected. The uniform is mapped into the interval's share of the probability, so
        even a far tail takes one uniform a draw. For a continuous distribution on :math:`[a, b]`,

        .. math:: x = F^{-1}(F(a) + u [F(b) - F(a)]).

        The named families evaluate this from the nearer tail, and through logarithms where that
        underflows. See :doc:`/methods`.

        A distribution that was fitted to a function, as by `from_pdf`, is fitted again on the
        interval, so `tol` holds for the result as it did for the original. That is not possible
        with arrays of bounds, inside ``@njit``, after pickling or a change in the function's
        results, or for a part of a fitted family or joint distribution. The existing table is then
        cut, and its error in `u` grows to as much as ``2 * u_error`` over the probability kept. If
        that exceeds both 1e-6 and ``20 * u_error``, the call raises. See
        :doc:`/your-own-distribution`.

        Examples
        --------
        >>> fi.Normal().truncate(0, 2).support
        (0.0, 2.0)
        >>> fi.Normal().truncate(low=100).sample(3, rng=1).round(3)
        array([100.003, 100.016, 100.002])

        These are the ages at failure of three parts that have already lasted 1, 2 and 5 years:

        >>> fi.Weibull(1.5, 2).truncate(low=[1, 2, 5]).sample(rng=1).round(3)
        array([1.536, 3.778, 5.19 ])
        """
        lows, highs = self._checked_points("low", low), self._checked_points("high", high)
        checks.common_shape(low=lows.shape, high=highs.shape, distribution=self._batch)
        require_bounds(lows <= highs, "low must be at most high", lows, highs)
        return self._truncated(checks.frozen(lows), checks.frozen(highs))

    def __getitem__(self, index: Any) -> Distribution[DrawT, ItemT]:
        """Of array parameters or rows of weights, the law at `index`, by NumPy's rules.

        No table is built again. Inside `@njit` the index is an integer for each axis.

        Examples
        --------
        >>> fi.Normal([0, 10, 20])[1]
        Normal(loc=10.0, scale=1.0)
        >>> chain = fi.Discrete([[0, 1], [1, 0]])
        >>> chain[[0, 0, 1]].sample(rng=1)
        array([1, 1, 0])
        """
        if not self._batch:
            raise IndexError(f"only array parameters can be indexed, got {checks.short_repr(self)}")

        def pick(array: np.ndarray) -> np.ndarray:
            whole = array if array.shape == self._batch else np.broadcast_to(array, self._batch)
            return checks.frozen(np.asarray(whole[index]))

        return self._picked(pick)

    __iter__ = None  # Otherwise `__getitem__` would make every distribution look like a sequence.

    def _picked(self, pick: Pick) -> Distribution:
        """Return the distribution with `pick` applied to each array parameter."""
        raise NotImplementedError

    def _checked_points(self, name: str, given: ArrayLike) -> np.ndarray:
        """Return numbers to compare with draws, as an array with no NaN.

        For an integer law they are kept exact, since float64 would round those beyond 2**53.
        """
        return checks.within(name, given, checks.NOT_NAN, exact=self._dtype == INT64)

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        """Return the truncation to `[low, high]`, whose shapes and order are already checked."""
        raise NotImplementedError

    def _fastest(self, count: float) -> BoundLaw:
        """Return the bound law that is fastest for a call that needs `count` quantiles.

        An override may add up the counts, and build a table when enough have been asked for. Its
        choice must not change any quantile.
        """
        return self._exact

    @property
    def _label(self) -> str:
        """The distribution's name in numba's error messages."""
        return self._kind

    @property
    def _dtype(self) -> np.dtype:
        """The dtype of draws when the caller asks for none."""
        return INT64 if self._exact.law.integer else FLOAT64

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends of the support, as two arrays of the parameters' shape."""
        law, params = self._exact
        low, high = law.support(*map(plain, params))
        return np.broadcast_to(low, self._batch), np.broadcast_to(high, self._batch)

    def _plan(self, formula: LawFormula, params: Any, dtype: np.dtype = FLOAT64) -> Plan:
        """Return the plan for a formula that gives values of the distribution.

        If `dtype` is float32, the kernel rounds to it and stays inside the support. Any other
        conversion is left to the plan as it writes.
        """
        narrow = dtype.kind == "f" and dtype.itemsize == 4 and not formula.law.integer
        return Plan(
            ToFloat32(formula) if narrow else formula, params, formula.law.cost, self._finish
        )

    def _sampler(self, count: float, method: str, dtype: np.dtype) -> Plan:
        """Return the plan that draws by `method`, for a call of about `count` draws."""
        law, params = self._fastest(count)
        return self._plan(Inversion(law), params, dtype)

    def _inverter(self, count: float, from_above: bool, dtype: np.dtype) -> Plan:
        """Return the plan for about `count` values of `ppf`, or of `isf` if `from_above`."""
        law, params = self._fastest(count)
        return self._plan(Quantile(law, from_above), params, dtype)

    @cached_property
    def _fast_calls(self) -> dict[object, PlanFastCall]:
        """The cache of fast calls.

        The key is `method` or `(method, dtype)` for drawing, `("u",)` for `ppf`, `("q",)` for
        `isf`, and `("x", upper)` for `cdf` and `sf`.
        """
        return {}

    @property
    def _is_settled(self) -> bool:
        """Whether `_fastest` has made its final choice, so that a fast call may be cached."""
        return True

    def _sampling_fast_call(
        self, method: str | None, dtype: DType, extent: Size | Out
    ) -> PlanFastCall:
        """Return the fast call that draws by this method and in this dtype.

        `extent` is the call's `size` or `out`, which tells how many draws are wanted. Bad arguments
        give `NO_FAST_CALL`, so that the general path raises the error.
        """
        # A tuple given as `method` must not be mistaken for another kind of key.
        key = method if dtype is None and type(method) is not tuple else (method, dtype)
        try:
            if known := self._fast_calls.get(key):
                return known
            chosen = checks.one_of("method", method or self._methods[0], self._methods)
            wanted = self._dtype if dtype is None else np.dtype(dtype)
            plan = self._sampler(
                _estimated_draws(self._batch if extent is None else extent), chosen, wanted
            )
        except (TypeError, ValueError):
            return NO_FAST_CALL
        # An empty `method` passed as the default above, and the general path must refuse it.
        is_usable = plan.dtype == wanted and wanted in (self._dtype, np.float32) and method != ""
        return self._remember(key, fast_call_of(plan) if is_usable else NO_FAST_CALL)

    def _remember(self, key: object, known: PlanFastCall) -> PlanFastCall:
        """Return `known`, after caching it unless a faster law may yet replace its own."""
        if self._is_settled:
            self._fast_calls[key] = known
        return known

    def _draw_points(self, scheme: str, stream_state: np.ndarray, out: np.ndarray) -> None:
        """Fill `out` with the quantiles of a variance-reduction scheme's uniforms."""
        plan = self._inverter(out.size, from_above=False, dtype=out.dtype).apart_from(out)

        def transform(u: np.ndarray, start: int) -> None:
            rows = slice(start, start + len(u))
            inputs = ArrayOperand(u.reshape(out[rows].shape), FLOAT64)
            plan.part(out.shape, rows).evaluate(inputs, out[rows], threads=1)

        row = math.prod(out.shape[1:])
        schemes.draw_points(
            scheme, stream_state, out.size, row, plan.cost, transform, serial=plan.serial
        )

    def _beyond(self, dtype: np.dtype) -> int | None:
        """Return a possible draw that this integer dtype cannot hold, or None.

        The possible draws lie between the quantiles of the stream's least and greatest uniforms, so
        even an unbounded law may fit a small dtype.
        """
        if math.prod(self._batch) == 0:
            return None
        if not self._batch and output.outside(dtype, *self._ends()) is None:
            return None
        plan = self._inverter(count=2, from_above=False, dtype=self._dtype)
        return output.outside(
            dtype,
            plan.reduce(np.min, U_MIN, self._batch),
            plan.reduce(np.max, 1 - U_MIN, self._batch),
        )

    def _quantile(self, given: ArrayLike, from_above: bool) -> Any:
        """Return `ppf(given)`, or `isf(given)` if `from_above`."""
        name = "q" if from_above else "u"
        if not (known := self._fast_calls.get((name,))):
            plan = self._inverter(
                _estimated_draws(getattr(given, "shape", ())), from_above, self._dtype
            )
            usable = fast_call_of(plan, checks.PROBABILITY, is_unbounded=self._exact.law.unbounded)
            known = self._remember((name,), usable if plan.dtype == self._dtype else NO_FAST_CALL)
        result = known.fast_call.evaluate(given, *known.params)
        if result is not NEEDS_GENERAL_PATH:
            return result
        u = checks.real_array(name, given)
        shape = checks.common_shape(**{name: u.shape}, distribution=self._batch)
        result = output.allocate(shape, self._dtype)
        try:
            self._inverter(result.size, from_above, result.dtype).evaluate(
                ArrayOperand(u, FLOAT64), result
            )
        except ValueError as error:  # The kernel checks each value, but cannot tell its index.
            raise checks.range_error(name, u, checks.PROBABILITY) or error from None
        if result.dtype == INT64 and self._exact.law.unbounded:
            return _with_infinities(result)[()]
        return result[()]

    def _tail(self, given: ArrayLike, upper: bool) -> Any:
        """Return `cdf(given)`, or `sf(given)` if `upper`."""
        if not (known := self._fast_calls.get(key := ("x", upper))):
            allowed = checks.INT64 if self._exact.law.integer else checks.NOT_NAN
            known = self._fast_calls[key] = fast_call_of(self._tail_plan(upper), allowed)
        result = known.fast_call.evaluate(given, *known.params)
        if result is not NEEDS_GENERAL_PATH:
            return result
        x = self._checked_points("x", given)
        if x.dtype == object:
            x = checks.floor_to_int64(x)
        checks.common_shape(x=x.shape, distribution=self._batch)
        return self._tail_array(x, upper)[()]

    def _tail_plan(self, upper: bool) -> Plan:
        law, params = self._exact
        cost = 300 if law.scalar_only else 10  # These are rough nanoseconds an element.
        return Plan(Tails(law), (int(upper), *params), cost)

    def _tail_array(self, x: np.ndarray, upper: bool, threads: int | None = None) -> np.ndarray:
        """Return `cdf(x)`, or `sf(x)` if `upper`, as an array. `x` is already checked."""
        is_count = self._exact.law.integer
        operand = (
            ArrayOperand(x, INT64, convert=checks.floor_to_int64)
            if is_count
            else ArrayOperand(x, FLOAT64)
        )
        return self._tail_plan(upper).evaluate(operand, threads=threads)

    def _compiled(self) -> BoundLaw:
        """Return the bound law for users' compiled code, with any table built now.

        The law is part of the distribution's numba type, so it must not depend on the parameters'
        values.
        """
        return self._fastest(math.inf)


class RealValued(Distribution[float, np.float64]):
    """A first base class that tells type checkers that draws are floats."""


class IntegerValued(Distribution[int, np.int64]):
    """A first base class that tells type checkers that draws are integers."""


def require_built(dist: object, name: str = "dist") -> Distribution:
    """Return `dist`, or raise unless it is a distribution whose constructor has run.

    A mock or a half-made object has no tables or parameters for a kernel to read.
    """
    if not (issubclass(type(dist), Distribution) and hasattr(dist, "_exact")):
        got = type(dist).__name__ if isinstance(dist, Distribution) else checks.short_repr(dist)
        raise TypeError(
            f"{name} must be a univariate distribution that its constructor has built, got {got}"
        )
    return cast(Distribution, dist)


def _estimated_draws(extent: Size | Out) -> int:
    """Return the number of draws that a `size` or `out` asks for, plus the call's overhead."""
    if isinstance(extent, np.ndarray):
        return extent.size + _DRAWS_PER_CALL
    return math.prod(output.shape_of(extent)) + _DRAWS_PER_CALL


def _with_infinities(counts: np.ndarray) -> np.ndarray:
    """Return the counts as they are, or as float64 with infinities if any is an end of int64.

    An integer law uses the ends of int64 to stand for the ends of an unbounded support.
    """
    if counts.max(initial=0) < checks.INT64_MAX and counts.min(initial=0) > checks.INT64_MIN:
        return counts
    ends = [counts == checks.INT64_MAX, counts == checks.INT64_MIN]
    return np.select(ends, [math.inf, -math.inf], counts)


def require_bounds(good: ArrayLike, rule: str, low: np.ndarray, high: np.ndarray) -> None:
    """Raise a ValueError unless all of `good` is true, with `rule` and the first failing bounds."""
    if good is not np.True_ and not np.all(good):
        good, low, high = np.broadcast_arrays(good, low, high)
        index = tuple(map(int, np.argwhere(~good)[0]))
        raise ValueError(f"{rule}, got low={low[index]} and high={high[index]}{checks.at(index)}")
