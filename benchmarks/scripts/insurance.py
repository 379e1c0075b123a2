"""A year's claims on an insurer, drawn through SciPy."""

import numpy as np
from scipy import stats

np.random.seed(1)
counts = stats.poisson.rvs(stats.gamma.rvs(50, scale=100, size=5000))
totals = [stats.lognorm.rvs(1.2, scale=1000, size=count).sum() for count in counts]
print(np.percentile(totals, 99.5))
