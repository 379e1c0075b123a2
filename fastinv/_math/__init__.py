"""The mathematical functions that the laws are built from.

`simd` has elementary functions, the normal law and probabilities on lanes (SIMD vector values).
`scalar` has the special functions that need loops and branches, one value at a time.
"""
