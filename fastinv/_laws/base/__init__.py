"""The base classes of univariate distributions.

A `Law` (`_engine/law.py`) is mathematics with no parameter values. A `Distribution` is the object
that users hold: a law with values, and the public methods. Start with `distribution`, which takes
printing and pickling from `immutable`, densities and moments from `statistics`, and operators from
`arithmetic`. `family` adds the checked parameters of a parametric family. Most other modules hold a
kind of law that several distributions share.
"""
