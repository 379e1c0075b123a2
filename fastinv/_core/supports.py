"""Shapes of law that several families share."""

import math
from typing import ClassVar, TypeAlias

import numpy as np

from .._checks import FINITE, NON_NEGATIVE
from .._compiler.lanes import Lanes, fma, where
from .._engine.law import Law, Moments
from .._simd.elementary import log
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

    standard_moments: ClassVar[tuple[float, float]]  # the mean and the variance

    def standard_log_density(self, z: Lanes) -> Lanes:
        raise NotImplementedError

    def standard_quantile(self, p: Probability) -> Lanes:
        raise NotImplementedError

    def standard_probability(self, z: Lanes) -> Probability:
        raise NotImplementedError

    def quantile(self, p: Probability, loc: Lanes, scale: Lanes) -> Lanes:
        return fma(self.standard_quantile(p), scale, loc)

    def probability(self, x: Lanes, loc: Lanes, scale: Lanes) -> Probability:
        return self.standard_probability(standardized(x, loc, scale))

    def log_density(self, x: Lanes, loc: Lanes, scale: Lanes) -> Lanes:
        return self.standard_log_density(standardized(x, loc, scale)) - log(scale)

    def moments(self, loc: np.ndarray, scale: np.ndarray) -> Moments:
        mean, variance = self.standard_moments
        return Moments(loc + scale * mean, variance, scale)

    def support(self, loc: Operand, scale: Operand) -> Ends:
        return whole_line(loc, scale)
