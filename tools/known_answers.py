"""Write tests/data/methods-v1.json: draws worked out from the manual alone, without fastinv.

The stream is plain Python on NumPy's Philox, and the quantiles are SciPy's. The file is a promise:
add to it for a new method, and never change what it holds.
"""

import itertools
import json
import math
from pathlib import Path

import numpy as np
from scipy import stats

SEED, POSITIONS = 2026, (0, 1, 4094, 2**40 + 7, 2**63 + 12345)
KEY = np.random.SeedSequence(SEED).generate_state(2, np.uint64)
MASK = 2**64 - 1


def xoshiro(first, second, domain):
    counter = (first + (second << 64) + (domain << 128) - 1) % 2**256  # NumPy counts up first
    a, b, c, d = np.random.Philox(counter=counter, key=KEY).random_raw(4).tolist()
    while True:
        total = (a + d) & MASK
        yield (((total << 23) | (total >> 41)) + a) & MASK
        d ^= b
        a, b, c, d = a ^ d, b ^ c ^ a, (c ^ a ^ (b << 17)) & MASK, ((d << 45) | (d >> 19)) & MASK


def word(p, domain=0):
    return next(itertools.islice(xoshiro(p >> 12, p & 7, domain), (p & 4095) >> 3, None))


def as_uniform(bits):
    return ((bits >> 12) + 0.5) * 2.0**-52


def u(p, domain=0):
    return as_uniform(word(p, domain))


def normal(p):
    circular = math.sin if p & 1 else math.cos
    return math.sqrt(-2 * math.log(u(p & ~1, 1))) * circular(math.tau * u(p | 1, 1))


def noncentral_chisquare(p, df, nonc):
    if df > 1:
        return stats.chi2.ppf(u(p), df - 1) + (normal(p) + math.sqrt(nonc)) ** 2
    return stats.chi2.ppf(u(p), df + 2 * stats.poisson.ppf(u(p, 4), nonc / 2))


def f(p, dfnum, dfden):
    return stats.chi2.ppf(u(p), dfnum) / dfnum / (stats.chi2.ppf(u(p, 4), dfden) / dfden)


def noncentral_f(p, dfnum, dfden, nonc):
    return noncentral_chisquare(p, dfnum, nonc) / dfnum / (stats.chi2.ppf(u(p, 5), dfden) / dfden)


def wald(p, mean, scale):
    y = mean * normal(p) ** 2
    lesser = mean + mean / (2 * scale) * (y - math.sqrt(y * (y + 4 * scale)))
    return lesser if u(p) <= mean / (mean + lesser) else mean**2 / lesser


def vonmises(p, mu, kappa):
    tau = 1 + math.sqrt(1 + 4 * kappa**2)
    rho = (tau - math.sqrt(2 * tau)) / (2 * kappa)
    uniforms = map(as_uniform, xoshiro(p, 0, 2))
    while True:
        angle = stats.wrapcauchy.ppf((next(uniforms) + 0.5) % 1, rho)
        c = kappa * ((1 + rho**2) / (2 * rho) - math.cos(angle))
        if next(uniforms) <= c * math.exp(1 - c):
            return math.remainder(mu + angle, math.tau)


def dirichlet(p, alpha):
    gammas = np.array([stats.gamma.ppf(u(p + i), a) for i, a in enumerate(alpha)])
    return gammas / gammas.sum()


def split(p, total, weights, to_left):
    width = len(weights)
    sums, counts = [0] * width + list(weights), {1: total}
    for node in range(width - 1, 0, -1):
        sums[node] = sums[2 * node] + sums[2 * node + 1]
    for node in range(1, width):
        count = counts[node]
        part = count and int(to_left(u(p + node - 1), count, sums[2 * node], sums[2 * node + 1]))
        counts[2 * node], counts[2 * node + 1] = part, count - part
    return [counts[width + item] for item in range(width)]


def multinomial(p, n, pvals):
    def to_left(uniform, count, left, right):
        lighter = stats.binom.ppf(uniform, count, min(left, right) / (left + right))
        return lighter if left <= right else count - lighter

    return split(p, n, pvals, to_left)


def hypergeometric(uniform, nsample, ngood, nbad):
    return int(stats.hypergeom.ppf(uniform, ngood + nbad, ngood, nsample))


def permutation(p, length):
    order = list(range(length))
    for i in range(length):
        j = i + (word(p + i) * (length - i) >> 64)
        order[i], order[j] = order[j], order[i]
    return order


def as_bytes(p, length):
    return list(b"".join(word(p + i).to_bytes(8, "little") for i in range(length))[:length])


CALLS = [
    ("power", [2.5], lambda p, a: stats.powerlaw.ppf(u(p), a)),
    ("zipf", [2.2], lambda p, a: int(stats.zipf.ppf(u(p), a))),
    ("logseries", [0.99], lambda p, chance: int(stats.logser.ppf(u(p), chance))),
    ("hypergeometric", [300, 700, 200], lambda p, g, b, n: hypergeometric(u(p), n, g, b)),
    ("f", [5, 20], f),
    ("noncentral_chisquare", [3, 7.5], noncentral_chisquare),
    ("noncentral_chisquare", [0.5, 7.5], noncentral_chisquare),
    ("noncentral_f", [3, 20, 7.5], noncentral_f),
    ("noncentral_f", [1, 20, 7.5], noncentral_f),
    ("wald", [2, 3], wald),
    ("vonmises", [1, 0.3], vonmises),
    ("vonmises", [-3, 40], vonmises),
    ("dirichlet", [[0.3, 2, 50]], dirichlet),
    ("multinomial", [1000, [0.1, 0.4, 0.05, 0.15, 0.3]], multinomial),
    (
        "multivariate_hypergeometric",
        [[90, 40, 70, 5, 200], 150],
        lambda p, colors, nsample: split(p, nsample, colors, hypergeometric),
    ),
    ("permutation", [12], permutation),
    ("bytes", [11], as_bytes),
]

if __name__ == "__main__":
    rows = (
        {
            "method": method,
            "args": args,
            "draws": [np.asarray(draw(p, *args)).tolist() for p in POSITIONS],
        }
        for method, args, draw in CALLS
    )
    calls = ",\n".join(map(json.dumps, rows))
    text = f'{{"seed": {SEED}, "positions": {list(POSITIONS)}, "calls": [\n{calls}\n]}}\n'
    (Path(__file__).parent.parent / "tests" / "data" / "methods-v1.json").write_text(text)
