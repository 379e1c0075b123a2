"""Scalar tails and quantiles of the families that have no closed form.

A probability is the triple `(tail, log_tail, is_upper)`: the smaller of P(X <= x) and P(X > x),
its logarithm (still right where `tail` underflows), and whether it is P(X > x). One half counts
as a lower tail. Parameters are taken as already checked.
"""
