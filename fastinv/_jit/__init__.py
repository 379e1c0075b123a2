"""Generators and distributions inside users' `@njit` functions. Importing registers them."""

from . import distributions, items, methods, numpy_type, shuffles, vectors  # noqa: F401
