"""What every univariate distribution can do, given its law."""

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
from ..._engine.fast_call import DECLINED, NO_FRONT, PlanFastCall, front_of
from ..._engine.law import BoundLaw, Inversion, LawFormula, Quantile, Tails, ToFloat32
from ..._engine.plan import FLOAT64, INT64, ArrayOperand, Plan
from ..._lazy import cached_property
from ..._stream.seeding import HasStream, state_of
from ..._stream.stream import reserved
from .arithmetic import Arithmetic
from .keyword_hints import hiding_unknown_keywords, refuse_unknown
from .statistics import Statistics

U_MIN = 2.0**-53  # the stream's least uniform, and its distance from 1 at the other end
NO_MASS = "low and high must enclose some probability"
WORST_CUT_ERROR = 1e-6
Pick = Callable[[np.ndarray], np.ndarray]  # from a parameter to its values at some index


def least_kept(u_error: float) -> float:
    """The least probability that a table with this error may be cut down to."""
    return 2 * u_error / max(WORST_CUT_ERROR, 20 * u_error)


def plain(param: Any) -> Any:
    """A kernel parameter as NumPy code wants it."""
    return param.array.astype(param.dtype, copy=False) if isinstance(param, ArrayOperand) else param


def as_parameter(array: np.ndarray, dtype: np.dtype = FLOAT64) -> ArrayOperand | float:
    if array.ndim:
        return ArrayOperand(array, dtype)
    return int(array) if dtype == INT64 else float(array)


class Distribution(Arithmetic, Statistics[DrawT], Generic[DrawT, ItemT]):
    """A univariate distribution, or an array of them.

    Array parameters broadcast against each other, and against sizes and arguments. For type
    checkers it is `Distribution[draw, element]`, such as `Distribution[float, np.float64]`; they
    take its parameters to be scalars.

    Examples
    --------
    >>> isinstance(fi.Exponential(2), fi.Distribution)
    True
    """

    _batch: tuple[int, ...] = ()  # the parameters' common shape
    _methods: ClassVar[tuple[str, ...]] = ("inversion",)  # the first is the default
    _finish: Callable[[np.ndarray], np.ndarray] | None = None
    _exact: BoundLaw  # needs no table that is built on demand
    _jit_type: object = None  # with the parameters that go with it, once numba has asked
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
        """Draw from the distribution; by inversion, this is `ppf(rng.random(size))`.

        `rng` is anything that `default_rng` takes. `scheme` is "iid", "antithetic", "stratified"
        or "sobol"; the last three spread the points along the first axis more evenly.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result; by default that of `out` or of the parameters.
        rng : optional
            A `Generator`, or a seed that `default_rng` takes.
        dtype : dtype, optional
            Of the result; it must hold the draws.
        out : ndarray, optional
            An array to fill and return.
        method : str, optional
            "inversion", or another that the family names.
        scheme : str
            "iid", "antithetic", "stratified" or "sobol".

        Examples
        --------
        >>> fi.Exponential(2).sample(3, rng=1).round(3)
        array([0.639, 3.193, 0.455])
        """
        if unknown:
            refuse_unknown("sample", Distribution.sample, unknown)
        if scheme == "iid" and isinstance(rng, HasStream):
            usual = method is None and dtype is None and self._fronts.get(None)
            front, params, _ = usual or self._sampling_front(
                method, dtype, size if out is None else out
            )
            draws = front.call(getattr(rng, "_stream_state", None), size, dtype, out, None, *params)
            if draws is not DECLINED:
                return draws
        return self._sample(state_of(rng), size, dtype, out, method, scheme)

    def _draw_one(self, rng: HasStream) -> Any:
        front, params, _ = self._fronts.get("inversion") or self._sampling_front(
            "inversion", None, None
        )
        if (
            draws := front.call(rng._stream_state, None, None, None, None, *params)
        ) is not DECLINED:
            return draws
        with reserved(rng._stream_state, 1) as position:
            Plan(schemes.StandardUniform()).fill_at(rng._stream_state, position, u := np.empty(()))
            return self.ppf(u)

    def _sample(
        self, words: np.ndarray, size: Size, dtype: DType, out: Out, method: str | None, scheme: str
    ) -> Any:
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
            (plan if out is None else plan.apart_from(array)).fill(words, array)
        else:
            self._draw_points(scheme, words, np.atleast_1d(array))
        return output.returned(array, size, out, dtype)

    @overload
    def ppf(self, u: Number) -> DrawT: ...
    @overload
    def ppf(self, u: Several) -> NDArray[ItemT]: ...
    @overload
    def ppf(self, u: ArrayLike) -> Any: ...
    def ppf(self, u: ArrayLike) -> Any:
        """The quantile `inf{x : F(x) >= u}`; 0 and 1 give the ends of the support.

        Parameters
        ----------
        u : array_like
            From 0 to 1.

        Examples
        --------
        >>> fi.Exponential(2).ppf([0.5, 0.99]).round(3)
        array([1.386, 9.21 ])
        """
        return self._quantile(u, from_above=False)

    @overload
    def isf(self, q: Number) -> DrawT: ...
    @overload
    def isf(self, q: Several) -> NDArray[ItemT]: ...
    @overload
    def isf(self, q: ArrayLike) -> Any: ...
    def isf(self, q: ArrayLike) -> Any:
        """`ppf(1 - q)`, accurate for tiny `q`.

        Parameters
        ----------
        q : array_like
            From 0 to 1.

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
        """`P(X <= x)`.

        Parameters
        ----------
        x : array_like
            Anything but NaN.

        Examples
        --------
        >>> fi.Exponential(2).cdf([1, 2]).round(3)
        array([0.393, 0.632])
        """
        return self._tail(x, upper=False)

    @overload
    def sf(self, x: Number) -> float: ...
    @overload
    def sf(self, x: Several) -> NDArray[np.float64]: ...
    @overload
    def sf(self, x: object) -> Any: ...
    def sf(self, x: Any) -> Any:
        """`P(X > x)`, accurate where it is tiny.

        Parameters
        ----------
        x : array_like
            Anything but NaN.

        Examples
        --------
        >>> fi.Exponential(2).sf([1, 2]).round(3)
        array([0.607, 0.368])
        """
        return self._tail(x, upper=True)

    @property
    def support(self) -> tuple[DrawT, DrawT]:
        """The least and the greatest value, as `(low, high)`.

        Examples
        --------
        >>> fi.Exponential(2).support
        (0.0, inf)
        """
        low, high = self._ends()
        if self._exact.law.unbounded:
            low, high = _with_infinities(low), _with_infinities(high)
        if self._batch:
            return cast(DrawT, np.array(low)), cast(DrawT, np.array(high))
        ends = low.item(), high.item()
        if self._dtype.kind in "mM" and int in map(type, ends):  # no Python time holds them
            return cast(DrawT, low[()]), cast(DrawT, high[()])
        return ends

    def truncate(
        self, low: ArrayLike = -math.inf, high: ArrayLike = math.inf
    ) -> Distribution[DrawT, ItemT]:
        """This distribution given `low <= X <= high`.

        Parameters
        ----------
        low, high : array_like
            Bounds that enclose some probability.

        Examples
        --------
        >>> fi.Normal().truncate(0, 2).support
        (0.0, 2.0)
        """
        lows, highs = self._checked_points("low", low), self._checked_points("high", high)
        checks.common_shape(low=lows.shape, high=highs.shape, distribution=self._batch)
        refuse_bounds(lows <= highs, "low must be at most high", lows, highs)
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

    __iter__ = None  # or Python and NumPy would take every distribution for a sequence

    def _picked(self, pick: Pick) -> Distribution:
        raise NotImplementedError

    def _checked_points(self, name: str, given: ArrayLike) -> np.ndarray:
        """Numbers to compare with draws. A float64 would round those near a large count."""
        return checks.within(name, given, checks.NOT_NAN, exact=self._dtype == INT64)

    def _truncated(self, low: np.ndarray, high: np.ndarray) -> Distribution:
        raise NotImplementedError

    def _fastest(self, count: float) -> BoundLaw:
        """The fastest way to `count` quantiles. The choice must not change them."""
        return self._exact

    @property
    def _label(self) -> str:
        """What numba's errors call it."""
        return self._kind

    @property
    def _dtype(self) -> np.dtype:
        return INT64 if self._exact.law.integer else FLOAT64

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        law, params = self._exact
        low, high = law.support(*map(plain, params))
        return np.broadcast_to(low, self._batch), np.broadcast_to(high, self._batch)

    def _plan(self, formula: LawFormula, params: Any, dtype: np.dtype = FLOAT64) -> Plan:
        narrow = dtype.kind == "f" and dtype.itemsize == 4 and not formula.law.integer
        return Plan(
            ToFloat32(formula) if narrow else formula, params, formula.law.cost, self._finish
        )

    def _sampler(self, count: float, method: str, dtype: np.dtype) -> Plan:
        law, params = self._fastest(count)
        return self._plan(Inversion(law), params, dtype)

    def _inverter(self, count: float, from_above: bool, dtype: np.dtype) -> Plan:
        law, params = self._fastest(count)
        return self._plan(Quantile(law, from_above), params, dtype)

    @cached_property
    def _fronts(self) -> dict[object, PlanFastCall]:
        """The fronts that its calls have needed."""
        return {}

    @property
    def _is_settled(self) -> bool:
        """Whether `_fastest` will go on giving what it last gave."""
        return True

    def _sampling_front(self, method: str | None, dtype: DType, extent: Size | Out) -> PlanFastCall:
        use = method if dtype is None and type(method) is not tuple else (method, dtype)
        try:
            if known := self._fronts.get(use):
                return known
            chosen = checks.one_of("method", method or self._methods[0], self._methods)
            wanted = self._dtype if dtype is None else np.dtype(dtype)
            plan = self._sampler(_demand(self._batch if extent is None else extent), chosen, wanted)
        except (TypeError, ValueError):
            return NO_FRONT
        is_usable = plan.dtype == wanted and wanted in (self._dtype, np.float32) and method != ""
        return self._kept(use, front_of(plan) if is_usable else NO_FRONT)

    def _kept(self, use: object, known: PlanFastCall) -> PlanFastCall:
        if self._is_settled:
            self._fronts[use] = known
        return known

    def _draw_points(self, scheme: str, words: np.ndarray, out: np.ndarray) -> None:
        plan = self._inverter(out.size, False, out.dtype).apart_from(out)

        def transform(u: np.ndarray, start: int) -> None:
            rows = slice(start, start + len(u))
            inputs = ArrayOperand(u.reshape(out[rows].shape), FLOAT64)
            plan.part(out.shape, rows).evaluate(inputs, out[rows], threads=1)

        row = math.prod(out.shape[1:])
        schemes.draw_points(scheme, words, out.size, row, plan.cost, transform, serial=plan.serial)

    def _beyond(self, dtype: np.dtype) -> int | None:
        """A draw that can occur and that this integer dtype does not hold."""
        if math.prod(self._batch) == 0:
            return None
        if not self._batch and output.outside(dtype, *self._ends()) is None:
            return None
        plan = self._inverter(2, False, self._dtype)
        return output.outside(
            dtype,
            plan.reduce(np.min, U_MIN, self._batch),
            plan.reduce(np.max, 1 - U_MIN, self._batch),
        )

    def _quantile(self, given: ArrayLike, from_above: bool) -> Any:
        name = "q" if from_above else "u"
        if not (known := self._fronts.get((name,))):
            plan = self._inverter(_demand(getattr(given, "shape", ())), from_above, self._dtype)
            usable = front_of(plan, checks.PROBABILITY, self._exact.law.unbounded)
            known = self._kept((name,), usable if plan.dtype == self._dtype else NO_FRONT)
        result = known.front.evaluate(given, *known.params)
        if result is not DECLINED:
            return result
        u = checks.real_array(name, given)
        shape = checks.common_shape(**{name: u.shape}, distribution=self._batch)
        result = output.allocate(shape, self._dtype)
        try:
            self._inverter(result.size, from_above, result.dtype).evaluate(
                ArrayOperand(u, FLOAT64), result
            )
        except ValueError as error:  # the kernel checks as it goes, but cannot tell the index
            raise checks.range_error(name, u, checks.PROBABILITY) or error from None
        if result.dtype == INT64 and self._exact.law.unbounded:
            return _with_infinities(result)[()]
        return result[()]

    def _tail(self, given: ArrayLike, upper: bool) -> Any:
        if not (known := self._fronts.get(use := ("x", upper))):
            allowed = checks.INT64 if self._exact.law.integer else checks.NOT_NAN
            known = self._fronts[use] = front_of(self._tail_plan(upper), allowed)
        result = known.front.evaluate(given, *known.params)
        if result is not DECLINED:
            return result
        x = self._checked_points("x", given)
        if x.dtype == object:
            x = checks.floor_to_int64(x)
        checks.common_shape(x=x.shape, distribution=self._batch)
        return self._tails(x, upper)[()]

    def _tail_plan(self, upper: bool) -> Plan:
        law, params = self._exact
        return Plan(Tails(law), (int(upper), *params), 300 if law.scalar_only else 10)

    def _tails(self, x: np.ndarray, upper: bool, threads: int | None = None) -> np.ndarray:
        is_count = self._exact.law.integer
        column = (
            ArrayOperand(x, INT64, checks.floor_to_int64) if is_count else ArrayOperand(x, FLOAT64)
        )
        return self._tail_plan(upper).evaluate(column, threads=threads)

    def _compiled(self) -> BoundLaw:
        """For users' compiled code, whose type must not depend on the values."""
        return self._fastest(math.inf)


class RealValued(Distribution[float, np.float64]):
    """As a first base, tells type checkers that draws are floats."""


class IntegerValued(Distribution[int, np.int64]):
    """As a first base, tells type checkers that draws are integers."""


def require_built(dist: object, name: str = "dist") -> Distribution:
    """A mock or a half-made object has no tables or parameters for a kernel to read."""
    if not (issubclass(type(dist), Distribution) and hasattr(dist, "_exact")):
        got = type(dist).__name__ if isinstance(dist, Distribution) else checks.short_repr(dist)
        raise TypeError(
            f"{name} must be a univariate distribution that its constructor has built, got {got}"
        )
    return cast(Distribution, dist)


def _demand(extent: Size | Out) -> int:
    """Roughly what a call draws, with its own overhead counted as draws."""
    if isinstance(extent, np.ndarray):
        return extent.size + 256
    return math.prod(output.shape_of(extent)) + 256


def _with_infinities(counts: np.ndarray) -> np.ndarray:
    """No integer stands for the end of an unbounded support, so such a result is float64."""
    if counts.max(initial=0) < checks.INT64_MAX and counts.min(initial=0) > checks.INT64_MIN:
        return counts
    ends = [counts == checks.INT64_MAX, counts == checks.INT64_MIN]
    return np.select(ends, [math.inf, -math.inf], counts)


def refuse_bounds(good: ArrayLike, rule: str, low: np.ndarray, high: np.ndarray) -> None:
    if good is not np.True_ and not np.all(good):
        good, low, high = np.broadcast_arrays(good, low, high)
        index = tuple(map(int, np.argwhere(~good)[0]))
        raise ValueError(f"{rule}, got low={low[index]} and high={high[index]}{checks.at(index)}")
