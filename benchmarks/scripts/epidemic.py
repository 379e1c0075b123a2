"""Outbreaks in a small town, in a Python loop with one draw a call."""

import numpy as np

np.random.seed(1)
sizes = []
for _ in range(12_000):
    well, ill = 995, 5
    contacts = np.random.gamma(20, 0.02)
    while ill:
        infected = np.random.binomial(well, 1 - (1 - contacts / 1000) ** ill)
        well, ill = well - infected, ill + infected - np.random.binomial(ill, 0.25)
    sizes.append(1000 - well)
print(np.mean(sizes))
