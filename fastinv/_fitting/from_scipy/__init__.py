"""Reading SciPy's distribution objects, and fitting what they describe."""
