"""`Multivariate`, the base class that samples a distribution given its map from the unit cube.

`stream_state` is a generator's state array. `plan.read` and `plan.write` address an array of any
layout by its flat index in C order, and `plan.is_plain` says whether a kernel can use it directly.
"""

from __future__ import annotations

import math
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _checks as checks
from ..._aliases import ArrayT, DType, DTypeOf, ElementT, Out, Seed, Size
from ..._engine import output, plan, schemes
from ..._engine.plan import FLOAT64
from ..._engine.threads import run_in_chunks
from ..._stream.seeding import state_of
from ..base.distribution import U_MIN
from ..base.immutable import Immutable
from ..base.keyword_hints import hiding_unknown_keywords, refuse_unknown

MAX_DIM = 10**7  # This arbitrary limit keeps a single point within 80 MB.
# `transform` maps about this many coordinates at a time, so that its temporaries stay in cache.
_CHUNK_COORDINATES = 2**15


class Multivariate(Immutable):
    """A distribution of vectors, in which each point is a function of its own `_dim` uniforms.

    A subclass sets `_dim` and defines `_map`. It then has `transform`, and `sample` with every
    variance-reduction scheme.
    """

    _dim: int
    _dtype: np.dtype = FLOAT64
    _cost = 5.0  # This rough time for a coordinate, in nanoseconds, sizes chunks and threads.
    _serial = False  # This is true if `_map` must stay on the calling thread.

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """Map uniforms in (0, 1) to points. Both have the shape (count, dim).

        `u` is contiguous and may be overwritten. The caller converts the result to `dtype`, which
        is given so that a map can keep its points inside the support after that rounding.
        """
        raise NotImplementedError

    def _fill(self, stream_state: np.ndarray, out: np.ndarray) -> bool:
        """Draw independent points straight into a contiguous float64 array, and return True.

        This is an optional quicker way to the values of `_map`. A class without one returns False.
        """
        return False

    def _beyond(self, dtype: np.dtype) -> int | None:
        """Return a possible draw that this integer dtype cannot hold, or None."""
        return None

    # fmt: off
    @overload
    def sample(self, size: Size = None, *, rng: Seed = None, dtype: DType = None, out: ArrayT,
               method: str | None = None, scheme: str = "iid") -> ArrayT: ...
    @overload
    def sample(self, size: Size = None, *, rng: Seed = None, dtype: DTypeOf[ElementT],
               out: None = None, method: str | None = None, scheme: str = "iid",
               ) -> NDArray[ElementT]: ...
    @overload
    def sample(self, size: Size = None, *, rng: Seed = None, dtype: DType = None, out: Out = None,
               method: str | None = None, scheme: str = "iid") -> np.ndarray: ...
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
    ) -> np.ndarray:
        """Draw random points from the distribution.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result without its last axis, which holds the coordinates. By default
            there is one point, or as many as fill `out`.
        rng : Generator or seed, optional
            A `Generator`, which the call advances, or a seed that `default_rng` takes. By default
            the draws come from fresh entropy.
        dtype : dtype, optional
            The type of the result. Real coordinates are float64, or can be rounded to float32.
            Integer ones are int64, or any integer type that holds every possible draw.
        out : ndarray, optional
            A writable array to fill and return, with the coordinates on its last axis.
        method : str, optional
            Only "inversion", which is the default.
        scheme : {"iid", "antithetic", "stratified", "sobol"}
            How the uniforms are chosen. "iid" gives independent points. The others reduce the
            variance of an average by spreading the points more evenly along the first axis: in
            mirrored pairs, as a Latin hypercube, or as scrambled Sobol points.

        Returns
        -------
        ndarray
            The points, of shape ``(*size, dim)``. They are in `out` if that was given.

        Raises
        ------
        ValueError
            If `size` is negative, `out` has the wrong shape, an integer `dtype` is too small, or
            `method` or `scheme` is unknown.
        TypeError
            If an argument has the wrong type, or `dtype` is of the wrong kind for the draws.

        See Also
        --------
        transform : Turn uniforms of your own into points.
        fastinv.dask.sample : The same draws as a lazy Dask array.

        Notes
        -----
        Each coordinate takes one uniform, and independent points equal
        ``dist.transform(rng.random((*size, dim)))``. See :doc:`/simulations`.

        Examples
        --------
        >>> circle = fi.UniformSphere(2)
        >>> circle.sample(3, rng=1).round(3)
        array([[-0.586,  0.81 ],
               [-0.777, -0.629],
               [ 0.571, -0.821]])
        >>> circle.sample((4, 5), rng=1).shape
        (4, 5, 2)
        """
        if unknown:
            refuse_unknown("sample", Multivariate.sample, unknown)
        checks.one_of("scheme", scheme, schemes.SCHEMES)
        if method is not None:
            checks.one_of("method", method, ("inversion",))
        shape = output.resolve_shape(size, out, event=(self._dim,))
        array = output.allocate(
            shape, output.resolve_dtype(dtype, out, self._dtype, self._beyond), out
        )
        stream_state = state_of(rng)
        if scheme == "iid" and plan.is_plain(array, FLOAT64) and self._fill(stream_state, array):
            return array if out is None else out
        # A chunk holds whole rows. For independent draws a row is one point. The other schemes
        # spread their samples along the first axis, so a row is all that follows that axis.
        by_rows = scheme != "iid" and array.ndim > 1
        row = math.prod(shape[1:]) if by_rows else self._dim

        def transform(u: np.ndarray, start: int) -> None:
            points = self._map(u.reshape(-1, self._dim), array.dtype)
            plan.write(array, start * row, points.reshape(-1))

        schemes.draw_points(
            scheme, stream_state, array.size, row, self._cost, transform, serial=self._serial
        )
        return array if out is None else out

    def transform(self, u: ArrayLike) -> np.ndarray:
        """Map points of the unit cube to points of this distribution.

        Uniform points give a sample of the distribution. Use this for your own quasi-random points,
        or to drive several models with the same uniforms.

        Parameters
        ----------
        u : array_like
            From 0 to 1, of shape ``(..., dim)``. An exact 0 or 1 is taken as :math:`2^{-53}` or
            :math:`1 - 2^{-53}`, which are the extremes of the generator's uniforms.

        Returns
        -------
        ndarray
            The points, with the shape of `u` and the type of the draws.

        Raises
        ------
        ValueError
            If `u` is NaN or outside [0, 1], or its last axis has the wrong length.
        TypeError
            If `u` is not real.

        See Also
        --------
        sample : Draw the uniforms and transform them in one call.
        Distribution.ppf : The counterpart in one dimension.

        Notes
        -----
        Each class describes its own map. See also :doc:`/simulations`.

        Examples
        --------
        >>> fi.UniformSphere(2).transform([[0.9, 0.9], [0.1, 0.9]]).round(3)
        array([[ 0.707,  0.707],
               [-0.707,  0.707]])
        """
        cube = checks.within("u", u, checks.PROBABILITY)
        if cube.shape[-1:] != (self._dim,):
            raise ValueError(
                f"u must have a last axis of length {self._dim}, got shape {cube.shape}"
            )
        return self._transform(cube, self._dtype)

    def _transform(self, cube: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """Map checked points of the closed unit cube to a new array of this dtype, in chunks."""
        result = output.allocate(cube.shape, dtype)

        def work(start: int, stop: int) -> None:
            part = plan.read(cube, start, stop, FLOAT64).reshape(-1, self._dim)
            inside = np.where(part == 0, U_MIN, np.minimum(part, 1 - U_MIN))
            plan.write(result, start, self._map(inside, dtype).reshape(-1))

        chunk = max(1, _CHUNK_COORDINATES // self._dim) * self._dim
        run_in_chunks(work, cube.size, chunk, threads=1)
        return result
