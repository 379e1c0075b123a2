"""A confidence interval for a median. Finding the medians takes much of the time."""

import numpy as np

np.random.seed(1)
incomes = np.random.lognormal(10, 0.6, 5000)
medians = [np.median(np.random.choice(incomes, len(incomes))) for _ in range(12_000)]
print(np.percentile(medians, [2.5, 97.5]))
