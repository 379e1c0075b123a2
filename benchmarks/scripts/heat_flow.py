"""Heat spreading from a random start. There is one call that draws, so this shows the overhead."""

import numpy as np

np.random.seed(1)
heat = np.random.rand(300, 300)
for _ in range(5000):
    heat[1:-1, 1:-1] = (heat[:-2, 1:-1] + heat[2:, 1:-1] + heat[1:-1, :-2] + heat[1:-1, 2:]) / 4
print(heat.mean())
