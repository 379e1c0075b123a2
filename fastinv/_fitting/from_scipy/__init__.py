"""Fit a table to a SciPy distribution, for `from_scipy`.

- `objects` reads either of SciPy's two interfaces into one `Source`.
- `formulas` repairs a family's formulas where they lose digits or do not take arrays.
- `fit` tries the density and then the CDF, with the fitters of the parent package.
- `checks` compares a fit with the function that it was not made from.
"""
