"""Whole simulations as NumPy's users write them. Each takes a generator.

Timed processes import this, so it imports neither fastinv nor numba.
"""

import heapq

import numpy as np

DATA = np.random.default_rng(0)
FAILURES, HOURS = DATA.poisson(7, 50), DATA.uniform(1, 100, 50)
SAMPLE, OBSERVED = DATA.lognormal(size=500), DATA.normal(size=100).cumsum()


def gibbs_sampler(rng):
    """Poisson rates under a gamma prior whose own rate is unknown."""
    beta, trace = 1.0, []
    for _ in range(2000):
        rates = rng.gamma(FAILURES + 1.8, 1 / (HOURS + beta))
        beta = rng.gamma(0.1 + 1.8 * len(rates), 1 / (1 + rates.sum()))
        trace.append(beta)
    return np.mean(trace)


def thompson_bandit(rng):
    chances = np.linspace(0.1, 0.6, 10)
    wins, losses = np.ones(10), np.ones(10)
    for _ in range(2000):
        arm = np.argmax(rng.beta(wins, losses))
        (wins if rng.random() < chances[arm] else losses)[arm] += 1
    return wins.sum()


def epidemic_over_regions(rng):
    people = np.full(200, 50_000)
    infected = rng.poisson(2, 200)
    susceptible = people - infected
    for _ in range(365):
        force = 0.25 * (0.95 * infected + 0.05 * infected.mean()) / people
        new = rng.binomial(susceptible, -np.expm1(-force))
        susceptible, infected = susceptible - new, infected + new - rng.binomial(infected, 0.1)
    return susceptible.sum()


def bootstrap(rng):
    return np.std([rng.choice(SAMPLE, len(SAMPLE)).mean() for _ in range(2000)])


def permutation_test(rng):
    pooled, differences = SAMPLE.copy(), []
    for _ in range(2000):
        rng.shuffle(pooled)
        differences.append(pooled[:250].sum() - pooled[250:].sum())
    return np.std(differences)


def queue_with_three_servers(rng):
    now, free, waited = 0.0, [0.0] * 3, 0.0
    for _ in range(20_000):
        now += rng.exponential(1.0)
        start = max(now, heapq.heappop(free))
        heapq.heappush(free, start + rng.lognormal(0.7, 0.6))
        waited += start - now
    return waited


def metropolis(rng):
    x, total = 0.0, 0.0
    for _ in range(20_000):
        proposal = rng.normal(x, 0.8)
        if np.log(rng.uniform()) < x**4 - proposal**4:
            x = proposal
        total += x * x
    return total


def heston_paths(rng):
    variance, log_price, step = np.full(5000, 0.04), np.zeros(5000), 1 / 100
    scale = 0.5**2 * -np.expm1(-1.5 * step) / 6
    for _ in range(100):
        log_price += np.sqrt(variance * step) * rng.standard_normal(5000) - variance * step / 2
        variance = scale * rng.noncentral_chisquare(0.96, variance * np.exp(-1.5 * step) / scale)
    return np.maximum(np.exp(log_price) - 1, 0).mean()


def wright_fisher(rng):
    shares = rng.dirichlet(np.ones(40))
    for _ in range(2000):
        shares = rng.multinomial(10_000, 0.99 * shares + 0.01 / 40) / 10_000
    return shares.max()


def particle_filter(rng):
    particles = rng.normal(size=2000)
    for seen in OBSERVED:
        particles = particles + rng.standard_t(5, len(particles))
        weights = np.exp(-0.5 * (particles - seen) ** 2)
        particles = rng.choice(particles, len(particles), p=weights / weights.sum())
    return particles.mean()


def insurance_years(rng):
    return np.max([rng.pareto(2.5, rng.negative_binomial(20, 0.2)).sum() for _ in range(3000)])
