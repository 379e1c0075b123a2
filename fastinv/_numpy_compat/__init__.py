"""Running programs that were written for `numpy.random` on fastinv, unchanged.

`random/` reimplements `numpy.random`'s interface, and `patch.py` puts that in NumPy's place.
`children.py` and `startup/` carry the patch into child processes. Only `random/` imports NumPy, so
a child that never uses NumPy does not pay for it.
"""
