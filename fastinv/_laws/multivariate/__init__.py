"""Distributions of vectors. Each takes one uniform, and so one position, for each coordinate.

`base.Multivariate` gives `sample` and `transform` to the public classes in `ball`, `joint`,
`joint_from_pdf` and `normal`, each of which is a map from the unit cube. `covariance` factors
matrices for `normal`.

`dirichlet` and `splitting` have no classes. They are the compiled routines behind
`Generator.dirichlet`, `multinomial` and `multivariate_hypergeometric`.
"""
