"""What every multivariate distribution can do, given its map from the unit cube."""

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

MAX_DIM = 10**7


class Multivariate(Immutable):
    """A point takes one uniform a coordinate, and depends on nothing else."""

    _dim: int
    _dtype: np.dtype = FLOAT64
    _cost = 5.0  # rough nanoseconds a coordinate
    _serial = False

    def _map(self, u: np.ndarray, dtype: np.dtype) -> np.ndarray:
        """Rows of uniforms in (0, 1), contiguous and free to overwrite, to rows of coordinates."""
        raise NotImplementedError

    def _fill(self, words: np.ndarray, out: np.ndarray) -> bool:
        """Draw independent points into a plain array, if a compiled routine can."""
        return False

    def _beyond(self, dtype: np.dtype) -> int | None:
        """A draw that can occur and that this integer dtype does not hold."""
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
        """`transform(rng.random((*size, dim)))`, or the same from the uniforms of `scheme`.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result without its last axis, which holds the coordinates.
        rng : optional
            A `Generator`, or a seed that `default_rng` takes.
        dtype : dtype, optional
            Of the result; it must hold the draws.
        out : ndarray, optional
            An array to fill and return.
        method : str, optional
            Only "inversion".
        scheme : str
            "iid", "antithetic", "stratified" or "sobol".

        Examples
        --------
        >>> fi.UniformSphere(3).sample(5, rng=1).shape
        (5, 3)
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
        words = state_of(rng)
        if scheme == "iid" and plan.is_plain(array, FLOAT64) and self._fill(words, array):
            return array if out is None else out
        # Independent points may be cut anywhere; the other schemes count them along the first axis.
        by_rows = scheme != "iid" and array.ndim > 1
        row = math.prod(shape[1:]) if by_rows else self._dim

        def transform(u: np.ndarray, start: int) -> None:
            points = self._map(u.reshape(-1, self._dim), array.dtype)
            plan.write(array, start * row, points.reshape(-1))

        schemes.draw_points(
            scheme, words, array.size, row, self._cost, transform, serial=self._serial
        )
        return array if out is None else out

    def transform(self, u: ArrayLike) -> np.ndarray:
        """Map points of the unit cube, with coordinates on the last axis, to this distribution.

        0 and 1 are taken as the stream's extremes, `2**-53` and `1 - 2**-53`.

        Parameters
        ----------
        u : array_like
            From 0 to 1, of shape (..., dim).

        Examples
        --------
        >>> fi.UniformSphere(2).transform([0.9, 0.9]).round(3)
        array([0.707, 0.707])
        """
        cube = checks.within("u", u, checks.PROBABILITY)
        if cube.shape[-1:] != (self._dim,):
            raise ValueError(
                f"u must have a last axis of length {self._dim}, got shape {cube.shape}"
            )
        return self._transform(cube, self._dtype)

    def _transform(self, cube: np.ndarray, dtype: np.dtype) -> np.ndarray:
        result = output.allocate(cube.shape, dtype)

        def work(start: int, stop: int) -> None:
            part = plan.read(cube, start, stop, FLOAT64).reshape(-1, self._dim)
            inside = np.where(part == 0, U_MIN, np.minimum(part, 1 - U_MIN))
            plan.write(result, start, self._map(inside, dtype).reshape(-1))

        run_in_chunks(work, cube.size, max(1, 2**15 // self._dim) * self._dim, threads=1)
        return result
