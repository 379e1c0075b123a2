"""The distributions: the public classes, and the laws that hold their mathematics.

A *law* (`_engine.law.Law`) is a distribution's formulas with no parameter values. A public class
checks its arguments, builds any tables, and binds a law to values.

- `base`: what all univariate distributions share.
- `families`: the parametric families, one a file.
- `multivariate`: the distributions of vectors.
- `discrete`, `empirical`, `histogram`, `tabulated`, `family_from_table`: distributions from data.
- `from_function`, `from_ppf`, `family_from_pdf`: distributions from users' functions.
- `user_family`: what the families from data and from functions share.
- `truncated`, `affine`, `mixture`: distributions made from other distributions.

The other modules hold the laws and helpers of those.
"""
