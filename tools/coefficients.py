"""Write fastinv/_math/simd/coefficients.py: `python tools/coefficients.py` (needs mpmath).

Each function is fitted for least relative error at Chebyshev nodes. A rational fit is made linear
by dividing through by the previous denominator (Sanathanan and Koerner), and reweighting by the
error (Lawson) moves it toward minimax. The error written beside each fit is that of the rounded
coefficients in exact arithmetic; tests/math/test_elementary.py measures the compiled functions.

The coefficients decide the bits of draws, so a change to an interval, a degree or the fitting
changes what a seed gives.
"""

import itertools
import math
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import mpmath as mp

mp.mp.dps = 70
TARGET = Path(__file__).parent.parent / "fastinv" / "_math" / "simd" / "coefficients.py"
HEADER = '''"""The polynomial and rational fits of `elementary.py` and `gaussian.py`.

Written by tools/coefficients.py: edit that, and not this file. Each fit is near minimax in relative
error. The error beside it is the largest at 400 Chebyshev nodes, for the rounded coefficients in
exact arithmetic. Coefficients run from the lowest power up. NAME is a polynomial, or the numerator
of a rational function if there is a NAME_DIVISOR. Z is a standard normal variable.
"""'''


def polynomial(coefficients, x):
    return mp.fsum(c * x**i for i, c in enumerate(coefficients))


def nodes(low, high, count):
    """Return `count` Chebyshev nodes between `low` and `high`."""
    angles = (mp.pi * (i + 0.5) / count for i in range(count))
    return [low + (high - low) * (1 - mp.cos(angle)) / 2 for angle in angles]


def fit(function, low, high, degree, denominator_degree=0):
    """Return the coefficients of a near-minimax numerator and denominator, lowest power first.

    Each sweep solves a weighted least-squares problem for `P(x) - y Q(x) = 0`, with Q(0) = 1. The
    first sweeps let the denominator settle, and the later ones also reweight by the error. The
    numbers of sweeps and of nodes are heuristics; `main` measures the error that results.
    """
    points = nodes(mp.mpf(low), mp.mpf(high), 4 * (degree + denominator_degree + 2))
    values = [function(x) for x in points]
    weights, denominator = [mp.mpf(1)] * len(points), [1]
    for sweep in range(12):
        rows, right = [], []
        for x, y, weight in zip(points, values, weights, strict=True):
            scale = mp.sqrt(weight) / (y * polynomial(denominator, x))
            row = [x**i for i in range(degree + 1)]
            row += [-y * x**i for i in range(1, denominator_degree + 1)]
            rows.append([scale * entry for entry in row])
            right.append(scale * y)
        matrix = mp.matrix(rows)
        # The normal equations square an already large condition number.
        with mp.workdps(200):
            solution = list(mp.lu_solve(matrix.T * matrix, matrix.T * mp.matrix(right)))
        numerator, denominator = solution[: degree + 1], [1, *solution[degree + 1 :]]
        if sweep > 3:
            errors = relative_errors(numerator, denominator, points, values)
            weights = [w * e / max(errors) for w, e in zip(weights, errors, strict=True)]
    return [float(c) for c in numerator], [float(c) for c in denominator]


def relative_errors(numerator, denominator, points, values):
    fitted = (polynomial(numerator, x) / polynomial(denominator, x) for x in points)
    return [abs(f / y - 1) for f, y in zip(fitted, values, strict=True)]


def normal_factor(w):
    """Return z / (2u - 1) at w = -log(4u(1 - u)), for the normal quantile z."""
    centered = mp.sqrt(-mp.expm1(-w))
    log_tail = -w - mp.log(2 * (1 + centered))
    z = mp.findroot(lambda z: mp.log(mp.ncdf(-z)) - log_tail, mp.sqrt(2 * w))
    return z / centered


def log_rest(r):
    return (mp.log1p(r) - r) / r**2


def exp_rest(r):
    return (mp.expm1(r) - r) / r**2


def sine_ratio(z):
    return mp.sinpi(mp.sqrt(z) / 2) / mp.sqrt(z)


def cosine_rest(z):
    return (mp.cospi(mp.sqrt(z) / 2) - 1) / z


def tangent_ratio(z):
    return mp.tan(mp.pi * mp.sqrt(z) / 2) * (1 - z) / mp.sqrt(z)


def arctangent_ratio(z):
    return mp.atan(mp.sqrt(z)) / mp.sqrt(z) / mp.pi


def normal_tail_factor(x):
    return mp.ncdf(-x) * mp.exp(x * x / 2)


def normal_far_factor(z):
    return normal_tail_factor(1 / mp.sqrt(z)) / mp.sqrt(z)


class Fit(NamedTuple):
    """A function to fit, and the text that goes beside its coefficients."""

    formula: str
    function: Callable
    interval: tuple[float, float]
    degrees: tuple[int, ...]  # of the numerator, and of the denominator if there is one
    derivation: str


FITS = {
    "LOG": Fit(
        "(log(1 + r) - r) / r^2",
        log_rest,
        (-0.03126, 0.03334),
        (7,),
        "LOG_TABLE leaves r between -1/32 and 1/30. The fit supplies at most 1.7% of log(1 + r), "
        "which scales its error down.",
    ),
    "EXP": Fit(
        "(e^r - 1 - r) / r^2",
        exp_rest,
        (-0.3466, 0.3466),
        (9,),
        "e^x = 2^k e^r with |r| <= ln(2) / 2. The terms 1 + r stay out of the fit, so that expm1 "
        "can share it and keep its relative accuracy at 0.",
    ),
    "SIN": Fit(
        "sin(pi r / 2) / r, with z = r^2",
        sine_ratio,
        (0, 0.25),
        (6,),
        "Removing the nearest quarter turn leaves |r| <= 1/2. The sine is odd, so the ratio is a "
        "smooth function of z.",
    ),
    "COS": Fit(
        "(cos(pi r / 2) - 1) / z, with z = r^2",
        cosine_rest,
        (0, 0.25),
        (6,),
        "The reduction is the sine's. The leading 1 stays out of the fit, so cos(0) is exact.",
    ),
    "TAN": Fit(
        "tan(pi c / 2) (1 - z) / c, with z = c^2",
        tangent_ratio,
        (0, 1),
        (10,),
        "The factor 1 - z removes the poles at c = 1 and -1. The next are at z = 9, far enough for "
        "a polynomial.",
    ),
    "ATAN": Fit(
        "atan(r) / (pi r), with z = r^2",
        arctangent_ratio,
        (0, 1),
        (7, 7),
        "atan(x) = pi / 2 - atan(1 / x) leaves r <= 1. The singularity at z = -1 would make a "
        "polynomial long, so the fit is rational.",
    ),
    "NORMAL_CENTER": Fit(
        "Phi^-1(u) / (2u - 1), with w = -log(4u(1 - u))",
        normal_factor,
        (0, 8),
        (9, 8),
        "The normal quantile is odd about u = 1/2, so this ratio is smooth in w (Giles, "
        "'Approximating the erfinv function'). The interval covers tails down to 8.4e-5.",
    ),
    "NORMAL_OUTER": Fit(
        "Phi^-1(u) / (2u - 1), with r = sqrt(w) - 2.75",
        lambda r: normal_factor((r + 2.75) ** 2),
        (0, 25),
        (15, 14),
        "Far out the quantile nears sqrt(2w), so it is almost linear in r. The interval is w from "
        "7.6 to 770, which overlaps NORMAL_CENTER and passes the least double's w of 743.",
    ),
    "NORMAL_TAIL": Fit(
        "P(Z > x) exp(x^2 / 2)",
        normal_tail_factor,
        (0, 8),
        (8, 9),
        "Without its Gaussian factor the tail falls only as 1 / x, so the denominator has one "
        "degree more than the numerator.",
    ),
    "NORMAL_FAR": Fit(
        "x P(Z > x) exp(x^2 / 2), with z = 1 / x^2",
        normal_far_factor,
        (0, 1 / 64),
        (5, 5),
        "This covers x from 8 up, where the function has an asymptotic series in z whose first "
        "term is 1 / sqrt(2 pi).",
    ),
}


LN2 = math.log(2)
LOG_TABLE_COMMENT = (
    "Pairs (c, -log(c)) with c near 1 / (1 + i / 15). Each c is chosen so that its logarithm is "
    "within 2^-62 of a multiple of 2^-53, and so needs no second word (Gal's accurate tables). "
    "Past sqrt(2) the logarithm has the same error as the double ln 2, which cancels it for an "
    "argument just under 1."
)


def coarse_error(c, log_center):
    """Return the worst error of the double `e LN2 + log_center`, in ULPs of a logarithm near it.

    The worst case is just above a power of two, where the logarithm may lie just below.
    """
    sums = {e: float(mp.mpf(e) * LN2 + log_center) for e in range(-1075, 1025) if abs(e) > 1}
    errors = (
        abs(total - (e * mp.ln2 - mp.log(c))) / math.ulp(abs(total) - 1 / 30)
        for e, total in sums.items()
    )
    return max(errors)


def log_cell(center):
    """Return the first pair near `(1 / center, log(center))` that `LOG_TABLE_COMMENT` allows."""
    bias = mp.ln2 - LN2 if center > math.sqrt(2) else 0
    # The stride is large and odd, so that successive candidates have unrelated rounding errors.
    for count in itertools.count(round(math.log(center) * 2**53), 3**15):
        log_center = math.ldexp(count, -53)
        c = float(mp.exp(-bias - log_center))
        # The final addition rounds by half an ULP more, which makes 1.5 at most.
        if abs(mp.log(c) + bias + log_center) < 2.0**-62 and coarse_error(c, log_center) < 0.95:
            return c, log_center


def as_comment(text):
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ")


def main():
    """Fit every function, measure its error on finer nodes, and write `TARGET`."""
    table = [(1.0, 0.0), *(log_cell(1 + i / 15) for i in range(1, 15)), (0.5, LN2)]
    lines = [HEADER, "", *as_comment(LOG_TABLE_COMMENT)]
    lines += ["LOG_TABLE = (", *(f"    {pair!r}," for pair in table), ")"]
    for name, (formula, function, (low, high), degrees, derivation) in FITS.items():
        numerator, denominator = fit(function, low, high, *degrees)
        points = nodes(mp.mpf(low), mp.mpf(high), 400)
        error = max(relative_errors(numerator, denominator, points, map(function, points)))
        lines += ["", f"# {formula}, on [{low}, {high}]: relative error {float(error):.1e}."]
        lines += as_comment(derivation)
        parts = {name: numerator}
        if len(denominator) > 1:
            parts[f"{name}_DIVISOR"] = denominator
        for label, coefficients in parts.items():
            lines += [f"{label} = (", *(f"    {c!r}," for c in coefficients), ")"]
    TARGET.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
