"""`Discrete`: a distribution over a finite list of categories, or a batch of them, from weights.

This module checks the arguments, sorts the values, and builds the tables once draws repay them.
Draws, `ppf` and `isf` run in kernels, through the laws of `discrete_laws`. `cdf`, `pmf` and
`truncate` run in NumPy, since values may be of any dtype; `ordering` compares those exactly.

A batch has one *row* of weights for each distribution, and all its rows share the values.

The *cumulative table* holds each row's CDF, the *survival table* its negated upper tails, and the
*guide* a first guess at the category of `u` (see `_tables/cumulative.py`). A *scale* holds numbers
or times as *ticks* that sort exactly, and all other values are *labels* (see `ordering.py`). An
`Address` is a table's address as an integer that keeps the table alive.
"""

from __future__ import annotations

import math
import operator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as checks
from .._compiler.memory import Address
from .._engine.lanewise import lanewise
from .._engine.law import BoundLaw, LawFormula, Moments, Quantile
from .._engine.plan import FLOAT64, INT64, Plan
from .._lazy import cached_property
from .._math.simd.elementary import exp
from .._math.simd.probability import UNDERFLOWING
from .._stored import State
from .._tables.cumulative import build_guide, cumulative, empty_guide, negated_survival
from .base.distribution import NO_MASS, Distribution, Pick, as_parameter, require_bounds
from .base.immutable import call_text
from .base.integration import probabilities_of, weighted_moments
from .discrete_laws import (
    LOG_MASSES,
    SURVIVAL,
    Categories,
    CategoryLaw,
    CategoryTailsLaw,
    CompiledCategoryLaw,
    FewCategoriesLaw,
    ScanningLaw,
    UnguidedLaw,
)
from .ordering import (
    Numbers,
    Times,
    count_labels_before,
    exact_values,
    first_matches,
    index_of_labels,
    refuse_nan,
    scale_of,
)
from .weights import checked_weights, positive_ends

_LOGIT = checks.Range(-math.inf, checks.LARGEST, "finite or -inf")

# These thresholds are heuristics. They change the speed, and never a draw.
# A batch scans its weights for up to this many draws a row, before it builds the cumulative table.
_MOST_SCANS = 4
# The guide is built after this many draws, plus one for every two weights. The smallest guide to
# one row has 8,192 cells to fill.
_GUIDE_BREAK_EVEN = 4096
# From this many weights on (512 KiB of table), look-ups are assumed to miss the cache.
_LARGE_TABLE = 2**16
# Plans split calls by these rough times: the factor for a large table, and a scan's nanoseconds.
_CACHE_MISS_FACTOR = 10
_SCAN_NANOSECONDS, _SCAN_NANOSECONDS_PER_WEIGHT = 10, 1.5


def _checked_values(values: ArrayLike | None, count: int) -> np.ndarray | None:
    """Return the values as a read-only array of length `count`, in native byte order."""
    if values is None:
        return None
    array = exact_values("values", values)
    if array.shape != (count,):
        raise ValueError(f"values must have shape ({count},), one a weight, got {array.shape}")
    return checks.frozen(array, array.dtype.newbyteorder("=") if not array.dtype.isnative else None)


def _look_swapped(weights: np.ndarray, values: np.ndarray | None) -> bool:
    """Return whether the values look like probabilities and the weights do not."""

    def are_probabilities(array: np.ndarray) -> bool:
        # The tolerance is a heuristic, which allows for probabilities typed to a few digits.
        return bool(array.min() >= 0 and array.max() <= 1 and abs(array.sum() - 1) < 1e-3)

    if values is None or values.dtype.kind != "f" or weights.ndim != 1:
        return False
    has_fractions = bool(((values > 0) & (values < 1)).any())  # 0.0 and 1.0 are usual outcomes
    return has_fractions and are_probabilities(values) and not are_probabilities(weights)


class Discrete(Distribution):
    r"""A distribution over a finite list of values, with probabilities proportional to weights.

    With `weights` :math:`w_i` and `values` :math:`x_i`, the mass function is

    .. math:: P(X = x_i) = p_i = w_i / \sum_j w_j.

    ========  ====================================================
    support   the values that have a positive weight
    mean      :math:`μ = \sum_i p_i x_i`
    variance  :math:`\sum_i p_i (x_i - μ)^2`
    NumPy     ``rng.choice(values, p=p)``
    SciPy     ``stats.rv_discrete(values=(values, p))``
    ========  ====================================================

    Parameters
    ----------
    weights : array_like
        Finite and at least 0, and not all 0. They need not sum to 1. The last axis lists the
        categories, of which there must be fewer than :math:`2^{30}`. Any axes before it make an
        array of distributions, one for each row.
    values : array_like, optional
        One value of any dtype for each category, shared by all rows. By default they are the
        indices 0, 1, 2 and so on. The probabilities of equal values add up.

    Raises
    ------
    ValueError
        If a weight is negative or not finite, a row is empty or all 0, or `values` has the wrong
        length or contains NaN.
    TypeError
        If the weights are not real numbers.

    Warns
    -----
    UserWarning
        If the arguments look swapped, because `values` look like probabilities and `weights` do
        not.

    See Also
    --------
    Discrete.from_logits : The same from the logarithms of the weights.
    Empirical : The same from a list of observations.
    from_pmf : Masses on the integers that a formula gives.
    Generator.choice : Draws with or without replacement, by NumPy's name.

    Notes
    -----
    A draw is the first value whose cumulative probability reaches one uniform. A guide table (Chen
    and Asau, 1974) finds nearly every draw in one look-up, whatever the number of categories. The
    result is the exact quantile unless the uniform is within rounding of a step of the CDF, and a
    value of weight 0 is never drawn. See :doc:`/methods`.

    Numbers and times are put in ascending order, so that `ppf` rises. Other values, such as
    strings, keep the order in which they are given, and `cdf`, `ppf` and `truncate` follow that
    order. Only numbers have a mean and a variance.

    Examples
    --------
    >>> prize = fi.Discrete([0.2, 0.3, 0.5], values=[10, 20, 30])
    >>> prize.sample(5, rng=1)
    array([20, 30, 20, 20, 30])
    >>> prize.ppf([0.1, 0.4, 0.9])
    array([10, 20, 30])
    >>> fi.Discrete([3, 1], ["heads", "tails"]).sample(3, rng=1).tolist()
    ['heads', 'tails', 'heads']

    Rows of weights can be a transition matrix. This takes one step in each of five Markov chains:

    >>> transitions = fi.Discrete([[0.9, 0.1], [0.5, 0.5]])
    >>> states = np.array([0, 1, 1, 0, 1])
    >>> transitions[states].sample(rng=1)
    array([0, 1, 0, 0, 1])
    """

    _values: np.ndarray | None
    _weights: np.ndarray
    _index_ends: np.ndarray  # each row's first and last index of positive weight
    _rows: np.ndarray  # for each law of the batch, its row of the tables
    _scale: Numbers | Times | None = None  # the values, if they have an order of their own
    _order: np.ndarray | slice = slice(None)  # puts the given values in that order
    # Older pickles treated time objects as unsorted labels. This is False for one of those, so that
    # its draws stay the same.
    _sorts_times = True
    _guide: tuple[Address, int] | None = None  # the guide's address and shift, once it is built
    _demand = 0.0  # the number of draws asked for so far

    def __init__(self, weights: ArrayLike, values: ArrayLike | None = None) -> None:
        self._set_up("weights", checked_weights("weights", weights), values)
        if _look_swapped(self._arguments["weights"], self._arguments["values"]):
            checks.warn_caller(
                f"Discrete takes weights first, but values={checks.short_repr(values)} look like "
                f"probabilities and weights={checks.short_repr(weights)} do not; swap them, "
                "or if this is meant, divide the weights by their sum",
            )

    @classmethod
    def from_logits(cls, logits: ArrayLike, values: ArrayLike | None = None) -> Discrete:
        r"""Return the `Discrete` with probabilities proportional to ``exp(logits)``.

        For `logits` :math:`z_i`, the probabilities are their softmax,

        .. math:: p_i = e^{z_i} / \sum_j e^{z_j}.

        Parameters
        ----------
        logits : array_like
            Finite, or ``-inf`` to rule a category out. The last axis lists the categories, and any
            axes before it make an array of distributions.
        values : array_like, optional
            One value of any dtype for each category. By default they are the indices.

        Returns
        -------
        Discrete
            The distribution, or an array of them with one for each row.

        Raises
        ------
        ValueError
            If a logit is NaN or ``+inf``, a row is empty or all ``-inf``, or `values` has the wrong
            length or contains NaN.
        TypeError
            If the logits are not real numbers.

        See Also
        --------
        Discrete : The same from weights.

        Notes
        -----
        Each row's largest logit is subtracted first, so nothing overflows. `logpmf` and `truncate`
        use the logits themselves, so they work where a probability underflows. See :doc:`/methods`.

        Examples
        --------
        >>> tokens = fi.Discrete.from_logits([1000, -np.inf, 1001])
        >>> tokens.pmf([0, 1, 2]).round(3)
        array([0.269, 0.   , 0.731])
        >>> tokens.sample(5, rng=1)
        array([2, 2, 0, 0, 2])
        """
        distribution = Discrete.__new__(Discrete)
        distribution._set_up(
            "logits",
            checked_weights("logits", logits, allowed=_LOGIT, zero_weight=-math.inf),
            values,
        )
        return distribution

    @classmethod
    def _of_checked(cls, weights: np.ndarray) -> Discrete:
        """Return a distribution of indices from checked weights, which need not be copied."""
        distribution = cls.__new__(cls)
        distribution._build(weights, values=None)
        return distribution

    def _set_up(self, name: str, given: np.ndarray, values: ArrayLike | None) -> None:
        """Record the arguments, sort the categories by value, and bind the law.

        `name` is "weights" or "logits", and says which of them `given` holds.
        """
        weights = given = checks.frozen(given, float)
        values = _checked_values(values, given.shape[-1])
        if values is not None:
            refuse_nan("values", values, self._sorts_times)
        self._arguments = {name: given, "values": values}
        if name == "logits":
            with np.errstate(over="ignore"):
                # `lanewise` runs the package's own `exp`, since NumPy's last bits differ between
                # CPUs.
                weights = lanewise(exp, given - given.max(axis=-1, keepdims=True))
        scale = self._scale_of(values)
        if values is not None and scale and (scale.ticks[1:] < scale.ticks[:-1]).any():
            order = self._order = np.argsort(scale.ticks, kind="stable")
            weights, values = weights[..., order], values[order]
            scale = scale._replace(ticks=scale.ticks[order])
        self._scale = scale
        self._build(weights, values)

    def _scale_of(self, values: np.ndarray | None) -> Numbers | Times | None:
        """Return the values as `Numbers` or `Times`, or None if they are to be labels."""
        scale = scale_of(values)
        are_time_objects = isinstance(scale, Times) and scale.ticks.dtype == object
        return None if are_time_objects and not self._sorts_times else scale

    def _build(self, weights: np.ndarray, values: np.ndarray | None) -> None:
        """Bind the law that needs no table to weights and values that are already in order."""
        weights = np.ascontiguousarray(weights, float)
        batch, count = weights.shape[:-1], weights.shape[-1]
        ends, rows = positive_ends(weights), np.arange(math.prod(batch)).reshape(batch)
        # Kernels fetch values that an int64 or a float64 holds; NumPy fetches the others.
        held = None
        if values is not None and values.dtype.kind in "biuf":
            wide = FLOAT64 if values.dtype.kind == "f" else INT64
            held = values.astype(wide, copy=False) if np.can_cast(values.dtype, wide) else None
        law = ScanningLaw(
            integer=held is None or held.dtype == INT64,
            has_values=held is not None,
            has_rows=bool(batch),
        )
        guide, shift = empty_guide()
        params = Categories(
            guide=guide,
            shift=shift,
            table=Address(weights),
            survival=0,
            length=count,
            ends=Address(ends),
            values=0 if held is None else Address(held),
            row=as_parameter(rows, INT64),
        )
        self._weights = weights
        self._values = values
        self._index_ends, self._rows, self._count = ends, rows, count
        self._batch = batch
        self._exact = BoundLaw(law, tuple(params))
        # A plan applies `_finish` in Python to the indices that the kernel gives.
        self._finish = values.take if values is not None and held is None else None

    def __repr__(self) -> str:
        name = "Discrete.from_logits" if "logits" in self._arguments else type(self).__name__
        return call_text(name, self._arguments)

    def _state(self) -> State:
        has_time_objects = isinstance(self._scale, Times) and self._dtype.kind == "O"
        return super()._state() | ({"sorts_times": True} if has_time_objects else {})

    @classmethod
    def _from_state(cls, state: State) -> Self:
        """Rebuild the object from its pickled state, as `_stored.load` asks."""
        distribution, arguments = cls.__new__(cls), dict(state)
        distribution._sorts_times = arguments.pop("sorts_times", False)
        if "logits" in arguments:
            distribution._set_up("logits", arguments["logits"], arguments["values"])
        # The constructor is bypassed, since it would repeat its warning about swapped arguments.
        elif "values" in arguments:
            weights = checked_weights("weights", arguments["weights"])
            distribution._set_up("weights", weights, arguments["values"])
        else:
            cls.__init__(distribution, **arguments)
        return distribution

    @property
    def _dtype(self) -> np.dtype:
        return INT64 if self._values is None else self._values.dtype

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        ends = self._index_ends.reshape(-1, 2)[self._rows]
        ends = ends if self._values is None else self._values[ends]
        return ends[..., 0], ends[..., 1]

    def _plan(self, formula: LawFormula, params: Any, dtype: np.dtype = FLOAT64) -> Plan:
        cost = formula.law.cost * (1 if self._weights.size < _LARGE_TABLE else _CACHE_MISS_FACTOR)
        if isinstance(formula.law, ScanningLaw):
            cost = _SCAN_NANOSECONDS + _SCAN_NANOSECONDS_PER_WEIGHT * self._count
        return Plan(formula, params, cost, self._finish)

    @property
    def _is_settled(self) -> bool:
        """Whether `_fastest` has made its final choice, so that a plan may be kept."""
        return self._guide is not None or self._has_few

    @property
    def _has_few(self) -> bool:
        return not self._batch and self._weights.size <= FewCategoriesLaw.MOST

    def _fastest(self, count: float) -> BoundLaw:
        """Return the best law for `count` more draws, building any table that they repay.

        A `count` of infinity asks for the law that users' compiled code gets.
        """
        flags, params = vars(self._exact.law), Categories(*self._exact.params)
        self._demand += count
        if self._batch and self._demand <= _MOST_SCANS * math.prod(self._batch):
            return self._exact
        params = params._replace(table=self._table_address)
        # Users' compiled code must get one law, and so one numba type, whatever the number of
        # weights.
        if self._has_few and count < math.inf:
            return BoundLaw(FewCategoriesLaw(**flags), tuple(params))
        if self._guide is None and self._demand < _GUIDE_BREAK_EVEN + self._weights.size / 2:
            return BoundLaw(UnguidedLaw(**flags), tuple(params))
        self._guide = self._guide or build_guide(self._table)
        is_large = self._weights.size >= _LARGE_TABLE and not self._batch and count < math.inf
        guide, shift = self._guide
        params = params._replace(guide=guide, shift=shift)
        return BoundLaw(CategoryLaw(**flags | {"is_large": is_large}), tuple(params))

    @cached_property
    def _table(self) -> np.ndarray:
        return cumulative(self._weights)

    @cached_property
    def _table_address(self) -> Address:
        return Address(self._table)

    @cached_property
    def _negated_survival(self) -> np.ndarray:
        return negated_survival(self._weights)

    def _compiled(self) -> BoundLaw:
        law, params = self._fastest(math.inf)
        return BoundLaw(CompiledCategoryLaw(law), (self._lazy_tables, *params))

    @cached_property
    def _lazy_tables(self) -> Address:
        """The slots that `CompiledCategoryLaw` fills: three addresses, and this object's `id`."""
        return Address(np.array([0, 0, 0, id(self)], np.uint64))

    def _lazy_table(self, slot: int) -> np.ndarray:
        """Return the table for a slot. Compiled code calls this when it first needs one."""
        if slot == SURVIVAL:
            return self._negated_survival
        masses, logs = self._masses
        return logs if slot == LOG_MASSES else masses

    def _picked(self, pick: Pick) -> Distribution:
        """Return the law for `dist[index]`, where `pick` broadcasts an array and indexes it."""
        return _Rows(self, pick(self._rows))

    def _inverter(self, count: float, from_above: bool, dtype: np.dtype) -> Plan:
        if not from_above:
            return super()._inverter(count, from_above, dtype)
        law = CategoryTailsLaw(**vars(self._exact.law))
        params = Categories(*self._exact.params)._replace(survival=Address(self._negated_survival))
        return self._plan(Quantile(law, from_above), tuple(params))

    def _rank(self, name: str, x: Any, inclusive: bool) -> np.ndarray:
        """Return how many categories come before `x`, or also at it if `inclusive`."""
        if self._scale:
            return self._scale.count_before(name, x, inclusive)
        if self._values is not None:
            return count_labels_before(self._values, name, x, inclusive)
        x, count = self._checked_points(name, x), self._count
        whole = checks.floor_to_int64(x) if inclusive else checks.ceil_to_int64(x)
        # The inner clip keeps the addition from overflowing an int64.
        return np.clip(np.clip(whole, -1, count) + inclusive, 0, count)

    def _tail(self, given: ArrayLike, upper: bool) -> Any:
        """Return `sf` if `upper`, and otherwise `cdf`."""
        rank = self._rank("x", given, inclusive=True)
        checks.common_shape(x=np.shape(rank), distribution=self._batch)
        table = self._negated_survival if upper else self._table
        tails = table.reshape(-1, self._count)[self._rows, rank - 1]
        return np.where(rank > 0, abs(tails), float(upper))[()]

    @property
    def _has_atoms(self) -> bool:
        return True

    @property
    def _has_density(self) -> bool:
        return False

    def _density_points(self, given: Any) -> Any:
        return given  # each kind of value has its own check

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        """An order that puts equal values together, and the start of each run of them in it."""
        count = self._count
        if self._values is None:
            return np.arange(count), np.arange(count)
        keys = self._scale.ticks if self._scale else first_matches(self._values)
        order = np.argsort(keys, kind="stable")
        return order, np.flatnonzero(np.append(True, keys[order][1:] != keys[order][:-1]))

    @cached_property
    @np.errstate(divide="ignore", over="ignore")
    def _masses(self) -> tuple[np.ndarray, np.ndarray]:
        """The probability of each category's value, and its logarithm.

        Categories with equal values each get their total. Where a probability is near underflow,
        its logarithm comes from the logits or the logarithms of the weights instead.
        """
        order, starts = self._groups
        given = self._arguments.get("logits")
        logs = np.log(self._weights) if given is None else given[..., self._order]
        logs = logs - logs.max(axis=-1, keepdims=True)
        logs -= np.log(np.exp(logs).sum(axis=-1, keepdims=True))
        masses = np.minimum(
            np.add.reduceat(probabilities_of(self._weights)[..., order], starts, axis=-1), 1
        )
        logs = np.logaddexp.reduceat(logs[..., order], starts, axis=-1)
        logs = np.where(masses > UNDERFLOWING, np.log(masses), logs)
        # For each category, this is the number of its run of equal values.
        group = (np.searchsorted(starts, np.arange(len(order)), "right") - 1)[np.argsort(order)]
        return np.take(masses, group, axis=-1), np.take(logs, group, axis=-1)

    def _looked_up(self, table: np.ndarray, x: Any, missing: float) -> np.ndarray:
        """Return the entry of `table` for the category whose value is `x`, or else `missing`."""
        if self._values is not None and not self._scale:
            index = index_of_labels(self._values, x)
        else:
            start, stop = (self._rank("x", x, inclusive) for inclusive in (False, True))
            index = np.where(start < stop, start, -1)
        checks.common_shape(x=index.shape, distribution=self._batch)
        return np.where(index >= 0, table.reshape(-1, self._count)[self._rows, index], missing)

    def _density(self, x: Any) -> np.ndarray:
        masses, _ = self._masses
        return self._looked_up(masses, x, missing=0.0)

    def _log_density(self, x: Any) -> np.ndarray:
        _, logs = self._masses
        return self._looked_up(logs, x, missing=-math.inf)

    @np.errstate(all="ignore")
    def _scaled_moments(self) -> Moments:
        if self._values is not None and not isinstance(self._scale, Numbers):
            first_values = checks.short_repr(self._values[:3].tolist())
            raise TypeError(f"values must be real numbers to have moments, got {first_values}")
        x = self._scale.ticks if self._scale else np.arange(self._count)
        return weighted_moments(x, probabilities_of(self._weights))

    def truncate(self, low: Any = -math.inf, high: Any = math.inf) -> Distribution:
        """Return this distribution conditioned on ``low <= X <= high``.

        Parameters
        ----------
        low, high : array_like
            The bounds, which are included. For values with no order of their own, such as strings,
            they must be among the values, and the given order counts. Arrays of bounds broadcast
            against each other and the rows, and make one row of weights for each interval.

        Returns
        -------
        Discrete
            A distribution with the same values, in which those outside the bounds have weight 0.

        Raises
        ------
        ValueError
            If the bounds enclose no probability, are NaN, empty or unknown labels, or do not
            broadcast.
        TypeError
            If a bound cannot be compared with the values.

        See Also
        --------
        Distribution.truncate : Truncation of other distributions.

        Notes
        -----
        Bounds are compared exactly with the values, including large integers and times. See
        :doc:`/methods`.

        Examples
        --------
        >>> fi.Discrete([1, 1, 2]).truncate(low=1).pmf([0, 1, 2]).round(3)
        array([0.   , 0.333, 0.667])
        >>> fi.Discrete([1, 1, 2], ["low", "medium", "high"]).truncate(low="medium").support
        ('medium', 'high')
        """
        start, stop = (
            self._rank("low", low, inclusive=False),
            self._rank("high", high, inclusive=True),
        )
        shape = checks.common_shape(low=start.shape, high=stop.shape, distribution=self._batch)
        if 0 in self._batch and shape == self._batch:  # a selection of no rows
            return self
        if 0 in shape:
            raise ValueError(f"low and high must not be empty, got shape {shape}")
        ranks = np.arange(self._count)
        inside = (ranks >= start[..., None]) & (ranks < stop[..., None])
        logits = self._arguments.get("logits")
        if logits is None:
            name, kept, zero_weight = "weights", self._weights, 0.0
        else:  # weights that underflowed may be all that is left
            name, kept, zero_weight = "logits", logits[..., self._order], -math.inf
        kept = np.where(inside, kept, zero_weight)
        require_bounds(kept.max(axis=-1) > zero_weight, NO_MASS, np.asarray(low), np.asarray(high))
        state = {name: kept, "values": self._values, "sorts_times": self._sorts_times}
        return Discrete._from_state(state)


def _from_whole(name: str) -> Any:
    """Return a property that reads the attribute `name` of the `Discrete` that was indexed."""
    return property(lambda rows: getattr(rows._whole, name))


class _Rows(Discrete):
    """The result of indexing a batch: some rows of a `Discrete`, which share its tables.

    Their own weights are copied out only when something needs them, such as a pickle.
    """

    _values, _scale, _order, _sorts_times, _finish, _count, _index_ends = map(
        _from_whole,
        ("_values", "_scale", "_order", "_sorts_times", "_finish", "_count", "_index_ends"),
    )
    _table, _negated_survival, _masses, _lazy_tables, _is_settled, _plan = map(
        _from_whole,
        ("_table", "_negated_survival", "_masses", "_lazy_tables", "_is_settled", "_plan"),
    )

    def __init__(self, whole: Discrete, rows: np.ndarray) -> None:
        self._whole: Discrete = whole._whole if isinstance(whole, _Rows) else whole
        self._rows, self._batch = rows, rows.shape
        self._exact = self._at_rows(whole._exact)

    def _at_rows(self, bound: BoundLaw) -> BoundLaw:
        """Return the same law and tables, with these rows selected."""
        *shared, _row = bound.params  # `row` is the last field of `Categories`
        return BoundLaw(bound.law, (*shared, as_parameter(self._rows, INT64)))

    def _fastest(self, count: float) -> BoundLaw:
        return self._at_rows(self._whole._fastest(count))

    def _rows_of(self, table: np.ndarray) -> np.ndarray:
        """Return a read-only copy of these rows of one of the whole batch's arrays."""
        return checks.frozen(table.reshape(-1, self._count)[self._rows])

    @cached_property
    def _weights(self) -> np.ndarray:  # type: ignore[override]
        return self._rows_of(self._whole._weights)

    @cached_property
    def _arguments(self) -> dict[str, Any]:  # type: ignore[override]
        given = self._whole._arguments.items()
        return {name: x if name == "values" else self._rows_of(x) for name, x in given}

    def _scaled_moments(self) -> Moments:
        moments, batch = self._whole._scaled_moments(), self._whole._batch
        return Moments(*(np.broadcast_to(x, batch).reshape(-1)[self._rows] for x in moments))

    def __reduce__(self) -> Any:
        if self._rows.size:
            return super().__reduce__()
        # A `Discrete` cannot be built from no rows, so pickle one row and an empty index into it.
        return operator.getitem, (_Rows(self, np.zeros(1, INT64)), self._rows)


_Rows._kind = _Rows.__name__ = "Discrete"  # as which it is pickled and printed
