"""Putting our functions in `numpy.random`'s place. Nothing here imports NumPy before it must."""
