"""Write fastinv/_simd/coefficients.py: `python tools/coefficients.py` (needs mpmath).

Each function is fitted for least relative error at Chebyshev nodes. A rational fit is made linear
by dividing through by the previous denominator (Sanathanan and Koerner), and reweighting by the
error (Lawson) moves it toward minimax. The error written beside each fit is that of the rounded
coefficients in exact arithmetic; tests/math/test_elementary.py measures the compiled functions.
"""

from pathlib import Path

import mpmath as mp

mp.mp.dps = 70
TARGET = Path(__file__).parent.parent / "fastinv" / "_math" / "simd" / "coefficients.py"


def polynomial(coefficients, x):
    return mp.fsum(c * x**i for i, c in enumerate(coefficients))


def nodes(low, high, count):
    angles = (mp.pi * (i + 0.5) / count for i in range(count))
    return [low + (high - low) * (1 - mp.cos(angle)) / 2 for angle in angles]


def fit(function, low, high, degree, denominator_degree=0):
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
    """z / (2u - 1) at w = -log(4u(1 - u)), for the normal quantile z."""
    centered = mp.sqrt(-mp.expm1(-w))
    log_tail = -w - mp.log(2 * (1 + centered))
    z = mp.findroot(lambda z: mp.log(mp.ncdf(-z)) - log_tail, mp.sqrt(2 * w))
    return z / centered


def log_rest(z):
    return (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2) / z


def exp_rest(r):
    return (mp.expm1(r) - r) / r**2


def sine_ratio(z):
    return mp.sinpi(mp.sqrt(z)) / mp.sqrt(z)


def cosine_rest(z):
    return (mp.cospi(mp.sqrt(z)) - 1) / z


def arctangent_ratio(z):
    return mp.atan(mp.sqrt(z)) / mp.sqrt(z) / mp.pi


def normal_tail_factor(x):
    return mp.ncdf(-x) * mp.exp(x * x / 2)


def normal_far_factor(z):
    return normal_tail_factor(1 / mp.sqrt(z)) / mp.sqrt(z)


FITS = {
    "LOG": ("(2 atanh(s) / s - 2) / z, z = s^2", log_rest, 0, 0.02944, 6),
    "EXP": ("(e^r - 1 - r) / r^2", exp_rest, -0.3466, 0.3466, 9),
    "SIN": ("sin(pi r) / r, z = r^2", sine_ratio, 0, 0.0625, 6),
    "COS": ("(cos(pi r) - 1) / z, z = r^2", cosine_rest, 0, 0.0625, 6),
    "ATAN": ("atan(r) / (pi r), z = r^2", arctangent_ratio, 0, 1, 7, 7),
    "NORMAL_CENTER": ("z / (2u - 1) at w = -log(4u(1 - u))", normal_factor, 0, 8, 9, 8),
    "NORMAL_OUTER": (
        "z / (2u - 1) at r = sqrt(w) - 2.75",
        lambda r: normal_factor((r + 2.75) ** 2),
        0,
        25,
        15,
        14,
    ),
    "NORMAL_TAIL": ("P(Z > x) exp(x^2 / 2)", normal_tail_factor, 0, 8, 8, 9),
    "NORMAL_FAR": ("x P(Z > x) exp(x^2 / 2), z = 1 / x^2", normal_far_factor, 0, 1 / 64, 5, 5),
}


def main():
    lines = ['"""Written by tools/coefficients.py. Lowest power first."""']
    for name, (meaning, function, low, high, *degrees) in FITS.items():
        numerator, denominator = fit(function, low, high, *degrees)
        points = nodes(mp.mpf(low), mp.mpf(high), 400)
        error = max(relative_errors(numerator, denominator, points, map(function, points)))
        lines += ["", f"# {meaning}, on [{low}, {high}]: relative error {float(error):.1e}"]
        parts = {name: numerator}
        if len(denominator) > 1:
            parts[f"{name}_DIVISOR"] = denominator
        for label, coefficients in parts.items():
            lines += [f"{label} = (", *(f"    {c!r}," for c in coefficients), ")"]
    TARGET.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
