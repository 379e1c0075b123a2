"""Shapes of law that several families share."""

import math
from typing import TypeAlias

import numpy as np

from .._checks import FINITE, NON_NEGATIVE
from .._engine.law import Law
from .._simd.lanes import Lanes, fma, where
from .._simd.probability import Probability
from .scaling import standardized

# `support` runs on lanes in kernels, and on arrays and numbers in Python.
Operand: TypeAlias = Lanes | np.ndarray | float
Ends: TypeAlias = tuple[Operand, Operand]

LOCATION_AND_SCALE = {"loc": FINITE, "scale": NON_NEGATIVE}


def half_line(scale: Operand) -> Ends:
    """From 0 up, or just 0 when the scale is."""
    return 0.0, where(scale == 0, 0.0, math.inf)


def whole_line(loc: Operand, scale: Operand) -> Ends:
    return where(scale == 0, loc, -math.inf), where(scale == 0, loc, math.inf)


class LocationScaleLaw(Law):
    """`loc + scale * Z`, for a standard `Z` on the whole line."""

    def standard_quantile(self, p: Probability) -> Lanes:
        raise NotImplementedError

    def standard_probability(self, z: Lanes) -> Probability:
        raise NotImplementedError

    def quantile(self, p: Probability, loc: Lanes, scale: Lanes) -> Lanes:
        return fma(self.standard_quantile(p), scale, loc)

    def probability(self, x: Lanes, loc: Lanes, scale: Lanes) -> Probability:
        return self.standard_probability(standardized(x, loc, scale))

    def support(self, loc: Operand, scale: Operand) -> Ends:
        return whole_line(loc, scale)
