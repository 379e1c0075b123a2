"""The distributions: the public classes, and the laws that hold their mathematics.

A *law* (`_engine.law.Law`) is a distribution's formulas with no parameter values. A public class
checks its arguments, builds any tables, and binds a law to values.

- `base`: what all univariate distributions share.
- `families`: the parametric families, one a file.
- `multivariate`: the distributions of vectors.
- `discrete`, `empirical`, `histogram`, `tabulated`: distributions from data.
- `from_function`, `from_ppf`, `family_from_pdf`: distributions from users' functions.
- `truncated`, `affine`, `mixture`: distributions made from other distributions.

The other modules hold the laws and helpers of those.
"""
