"""Fit the quantile of a density that has one parameter, for `family_from_pdf`.

The result is a table (`_tables.family_table`) of polynomials in two variables: the parameter, which
is called the *value*, and the *tail*, `min(u, 1 - u)`. The value's range is divided into *columns*.
In a column, each *binade* of either tail (an interval from a power of two to the next) is divided
into equal *cells*. Each cell has one polynomial, of degree 7 in each variable.

Where the quantile is too rough for that, a column holds the CDF instead (`_tables.rough_table`).

- `source` wraps the user's functions, and `edges` chooses the first columns.
- `fit` fits them in turn, and halves any that is too wide.
- `ends` fits the ends of the support, and rescales a support that closes to a point.
- `nodes` integrates the density at 15 values of a column, which gives a reference CDF and quantile.
- `column` interpolates that quantile, and halves cells until they agree with that CDF.
- `rough` interpolates the CDF itself.

The u-error, `|F(ppf(u)) - u|`, stays below `tol` by this budget:

- 0.25 tol for the error of the integrals;
- 0.25 tol for mass that a very heavy tail may lose where its formula overflows;
- 0.44 tol for interpolation and rounding: 0.35 tol at the points where it is measured, times 1.25
  for the peaks between them;
- 0.06 tol in a rough column, for the root that a draw solves for.
"""
