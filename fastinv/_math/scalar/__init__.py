"""Tails, quantiles and densities of the families that have no closed form, one value at a time.

The laws in `_laws/families` call these compiled functions for `cdf`, `sf` and `pdf`, and for the
lanes that their fast quantiles mark as `needs_fallback`. Parameters are taken as already checked.

A probability is the triple `(tail, log_tail, is_upper)`: the smaller of P(X <= x) and P(X > x), its
logarithm (still right where `tail` underflows), and whether it is P(X > x). A family's `*_tail`
returns such a triple, to about 1e-13 relative, and its `*_quantile` takes one.
tests/math/test_scalar.py checks them against mpmath.

From the bottom up:

- `tails` defines the triple, and `stirling` has the parts of densities in which nothing cancels.
- `expansions` evaluates the incomplete beta and gamma functions.
- `roots` inverts a continuous tail, and `search` a discrete one.
- `gamma` and `beta` choose among the expansions. `student`, `fisher` and `counts` reduce their laws
  to those two. `hypergeometric` and `series` have the remaining laws of counts.
- `densities` has the log densities and log masses.
"""
