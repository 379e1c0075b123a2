"""The largest eigenvalue of random symmetric matrices. Little of the time is drawing."""

import numpy as np

np.random.seed(1)
largest = []
for _ in range(100):
    matrix = np.random.normal(size=(400, 400))
    largest.append(np.linalg.eigvalsh(matrix + matrix.T)[-1] / 800**0.5)
print(np.mean(largest))
