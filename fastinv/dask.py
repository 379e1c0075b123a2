"""Samples as lazy Dask arrays. Needs the extra `dask`."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from . import _checks as checks
from ._aliases import DType, Seed, Size
from ._engine import output
from ._engine.plan import Plan
from ._engine.schemes import StandardUniform
from ._laws.base.distribution import Distribution
from ._laws.multivariate.base import Multivariate
from ._stream import stream
from ._stream.seeding import state_of

try:
    import dask.array
    from dask.base import tokenize
except ImportError as error:
    raise ImportError("fastinv.dask needs Dask: pip install 'dask[array]'") from error

__all__ = ["sample"]

_MOST_CHUNKS = 10**7  # Dask lists every chunk, so far more would exhaust the memory.
# This gives each of those chunks 2**27 elements, which is 1 GiB of float64. It is a heuristic.
_MOST_ELEMENTS = _MOST_CHUNKS * 2**27


class _Job:
    """All that a task needs to draw any block of the array, tables included.

    It is one node of the graph, so each worker receives it once. An element's position in the
    stream is `position` plus its index in C order, whatever the chunks.
    """

    def __init__(
        self,
        dist: Distribution | Multivariate,
        key: list[int],
        position: int,
        shape: tuple[int, ...],
        dtype: np.dtype,
    ) -> None:
        """Keep the stream's key, and as `source` a univariate `Plan` or the multivariate itself."""
        self.key, self.position = key, position
        self.shape, self.ndim, self.dtype = shape, len(shape), dtype
        self.token = tokenize(dist, key, position, shape, dtype)
        self.source = (
            dist
            if isinstance(dist, Multivariate)
            else dist._sampler(math.prod(shape), dist._methods[0], dtype)
        )

    def __dask_tokenize__(self) -> str:
        return self.token

    def block(self, box: tuple[slice, ...]) -> np.ndarray:
        """Draw the block that these slices select."""
        if isinstance(self.source, Plan):
            return self._drawn(self.source.part(self.shape, (*box, ...)), box, self.dtype)
        # A point needs all its uniforms, whichever of its coordinates the block holds.
        u = self._drawn(Plan(StandardUniform()), (*box[:-1], slice(0, self.shape[-1])), float)
        return np.ascontiguousarray(self.source._transform(u, self.dtype)[..., box[-1]])

    def _drawn(self, plan: Plan, box: tuple[slice, ...], dtype: DTypeLike) -> np.ndarray:
        """Fill a new array for the block by this plan, with each element at its own position."""
        strides = tuple(math.prod(self.shape[axis + 1 :]) for axis in range(len(box)))
        first = sum(span.start * stride for span, stride in zip(box, strides, strict=True))
        out = np.empty([span.stop - span.start for span in box], dtype)
        if out.size:  # One thread is enough, since Dask already runs a task on each core.
            plan.fill_box(
                stream.new_state(self.key, threads=1), self.position + first, strides, out
            )
        return out


def _normalized(chunks: Any, shape: tuple[int, ...], dtype: np.dtype) -> Any:
    """Return the chunks' lengths along each axis, or raise an error that names `chunks`."""
    if math.prod(shape) > _MOST_ELEMENTS:
        raise ValueError(f"size must be at most {_MOST_ELEMENTS:.1e} elements, got {shape}")
    # Dask cannot choose chunks for objects, so they are sized as 8-byte floats.
    sized_as = np.dtype(float) if dtype.hasobject else dtype
    try:
        normalized = dask.array.core.normalize_chunks(chunks, shape, dtype=sized_as)
        if tuple(map(sum, normalized)) != shape or any(min(axis) < 0 for axis in normalized):
            raise ValueError("lengths must not be negative")
        return normalized
    except (ValueError, TypeError, ZeroDivisionError) as error:
        given = checks.short_repr(chunks)
        raise ValueError(f"chunks must divide the shape {shape}, got {given}: {error}") from None


def sample(
    dist: Distribution | Multivariate,
    size: Size,
    *,
    chunks: Any = "auto",
    rng: Seed = None,
    dtype: DType = None,
) -> dask.array.Array:
    """Return a sample as a lazy Dask array, which can be larger than memory.

    The array equals ``dist.sample(size, rng=rng, dtype=dtype)`` bit for bit, however it is chunked.

    Parameters
    ----------
    dist : distribution
        Any of fastinv's distributions, univariate or multivariate.
    size : int or tuple of int
        The shape of the sample. A multivariate distribution adds a last axis of coordinates.
    chunks : int, tuple or str
        How to split the array, in any form that `dask.array.from_array` takes.
    rng : Generator or seed, optional
        A `~fastinv.Generator`, or a seed that `~fastinv.default_rng` takes. A generator advances
        past the whole sample now, and not when the array is computed.
    dtype : dtype, optional
        The type of the result, as in `fastinv.Distribution.sample`.

    Returns
    -------
    dask.array.Array
        The draws. None is made until the array is computed, and a chunk that is computed again has
        the same values.

    Raises
    ------
    TypeError
        If `dist` is not a fastinv distribution, another argument has the wrong type, or `dtype` is
        of the wrong kind for the draws.
    ValueError
        If `size` is negative, too large or does not fit the parameters, `chunks` does not fit the
        shape, or an integer `dtype` is too small.

    See Also
    --------
    fastinv.Distribution.sample : The same draws in memory, with a choice of method and scheme.

    Notes
    -----
    A distribution's table is built once and is one node of the graph. Each task uses one thread.
    See :doc:`/simulations`.

    Examples
    --------
    >>> import fastinv.dask
    >>> lazy = fastinv.dask.sample(fi.Exponential(2), 3, chunks=2, rng=1)
    >>> lazy.chunks
    ((2, 1),)
    >>> lazy.compute().round(3)
    array([0.639, 3.193, 0.455])
    >>> fi.Exponential(2).sample(3, rng=1).round(3)
    array([0.639, 3.193, 0.455])
    """
    if isinstance(dist, Distribution):
        shape = output.resolve_shape(size, out=None, batch=dist._batch)
    elif isinstance(dist, Multivariate):
        shape = output.resolve_shape(size, out=None, event=(dist._dim,))
    else:
        raise TypeError(f"dist must be a fastinv distribution, got {checks.short_repr(dist)}")
    dtype = output.resolve_dtype(dtype, out=None, natural=dist._dtype, unrepresentable=dist._beyond)
    chunks, count = _normalized(chunks, shape, dtype), math.prod(shape)

    stream_state = state_of(rng)
    with stream.reserved(stream_state, count) if count else contextlib.nullcontext(0) as position:
        key = stream_state[:2].tolist()
        job = _Job(dist, key, position, shape, dtype)
        # With a `getitem` of our own, Dask asks for whole blocks and fuses no slicing into them.
        return dask.array.from_array(
            job,
            chunks,
            name=f"fastinv-{tokenize(job, chunks)}",
            getitem=_Job.block,
            meta=np.empty((0,) * len(shape), dtype),
        )
