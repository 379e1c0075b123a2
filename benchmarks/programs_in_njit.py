"""The simulations that use numba, apart so that the others do not pay for its import."""

from numba import njit


@njit(cache=True)
def gillespie_in_njit(rng):
    """A gene's RNA and protein."""
    now, rna, protein = 0.0, 0, 0
    for _ in range(500_000):
        made, lost, translated, decayed = 2.0, 0.2 * rna, 1.0 * rna, 0.05 * protein
        total = made + lost + translated + decayed
        now += rng.exponential(1 / total)
        pick = rng.random() * total
        if pick < made + lost:
            rna += 1 if pick < made else -1
        else:
            protein += 1 if pick < made + lost + translated else -1
    return now, protein
