"""The price of an Asian call, from paths made a step at a time. Mostly drawing."""

import numpy as np

np.random.seed(1)
paths, steps, rate, volatility = 200_000, 252, 0.03, 0.2
price, total = np.full(paths, 100.0), np.zeros(paths)
for _ in range(steps):
    shocks = np.random.randn(paths)
    price *= np.exp((rate - volatility**2 / 2) / steps + volatility / steps**0.5 * shocks)
    total += price
print(np.exp(-rate) * np.maximum(total / steps - 100, 0).mean())
