"""Fitting the quantile of a density that has one parameter."""
