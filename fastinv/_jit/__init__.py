"""Generators and distributions inside users' `@njit` functions. Importing registers them."""

from . import methods  # noqa: F401
