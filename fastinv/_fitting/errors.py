"""The errors that a fit raises from inside, and their wording for the user.

The class of an error is its reason, which lets a caller try something else. Its message is a
template, because the code that fails may not know what the user passed: `from_logpdf` runs the
fitter of densities on `exp(logpdf)`, with only a part of the user's `tol`.
"""

from collections.abc import Iterator
from contextlib import contextmanager


class FitError(ValueError):
    """A failed fit, whose message is `template.format(**details)`."""

    def __init__(self, template: str, **details: object) -> None:
        super().__init__(template.format(**details))
        self.template, self.details = template, details


class NoMass(FitError):
    """The search found no point at which the function is positive."""


class Unresolved(FitError):
    """Splitting the cells did not bring the u-error within the tolerance."""


class BadValue(FitError):
    """The function has a negative, infinite or NaN `value` at `x`."""

    def __init__(self, template: str, x: float, value: float, **details: object) -> None:
        super().__init__(template, x=x, value=value, **details)
        self.x, self.value = x, value


@contextmanager
def worded_for(name: str, tol: float) -> Iterator[None]:
    """Turn a `FitError` into a plain `ValueError` about the user's function and tolerance."""
    try:
        yield
    except FitError as error:
        details = error.details | {"name": name, "tol": tol}
        raise ValueError(error.template.format(**details)) from None
