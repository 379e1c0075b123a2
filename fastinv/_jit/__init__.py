"""Generators and distributions inside users' `@njit` functions. Importing registers them."""

from . import distributions, methods  # noqa: F401
