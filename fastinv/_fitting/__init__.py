"""Numerical inversion: from a user's function to a piecewise polynomial quantile function.

The entry points are `density.fit_pdf`, `log_density.fit_logpdf`, `cdf.fit_cdf` and `pmf.fit_pmf`,
which `_laws/from_function.py` calls. Each returns a `result.Fit`, whose pieces `_tables/pieces.py`
lays out for the kernels. `from_scipy/`, `family/` and `joint` build on them. All of this is plain
NumPy, and runs once, when a distribution is made or truncated.

Terms
-----
- The *u-error* is `|F(ppf(u)) - u|`, and `tol` is the most that it may be.
- A *cell* is an interval of x that is being tried, and a *piece* is a cell that was accepted.
- A piece's *shape* is the rising polynomial that maps `t`, the fraction of the piece's mass to
  the left of x, to `relative_x`, the fraction of its width to the left of x.
- A *probe* is a point at which the search for mass evaluates the function.
- A *landmark* is a finite end of the support, a user's hint (`center`, `breakpoints`), or 0.
- The *bounds* are the support, narrowed to the interval of any truncation.
- A *survey* is the checked values at the probes, from which the first cells are chosen.
- A *breakdown* is a stretch in which the formula has lost all its digits, and is taken as 0.
- A *repair* is a power law that replaces a formula which cancels next to a landmark.
- A *lattice* fit is one on the integers. An *atom* is a piece of zero width.

Pipeline
--------
1. Wrap the function so that it takes arrays (`callables`), and read the knots of any
   interpolator behind it (`interpolators`).
2. Probe it at every scale around the landmarks (`probes`). Leave out any stretch where the
   formula has lost all its digits (`breakdown`).
3. Zoom in on the peaks, check and scale the values, and choose the first cells (`survey`).
4. Model the density as a power law next to a pole (`poles`), and next to a landmark at which
   the formula cancels (`cancellation`).
5. Integrate each cell and interpolate its quantile (`polynomials`). Split the cells whose errors
   are too large, and repeat (`refinement`).
6. Normalize the pieces, and find where the support ends (`result`).

That is the path of a density. A log-density is first climbed to its peaks, and then takes the same
path. A mass function has no breakdowns or step 4, and a CDF needs no survey or quadrature either.

Error budget
------------
An error in a shape stays inside its piece, so only the largest counts. An error in a mass shifts
the CDF everywhere, so those add up:

    u_error = max(shape error + rounding of x) + sum(mass errors) + known errors

    shape error            refined to 0.3 tol
    mass errors            refined to 0.15 tol in all
    rounding x             at most 0.5 tol
    known errors           refused beyond these limits:
      a tail out of reach    0.25 tol each (0.5 tol for a mass function)
      the poles' masses      0.5 tol in all
      a CDF's own rounding   0.1 tol, and as much again for missing 0 and 1

The limits add up to more than `tol`, since few fits come near several of them. What decides is a
last check of the sum. Three more errors are taken off `tol` before that budget is drawn up:
breakdowns (up to 0.25 of it), a log-density's noise (up to 0.75, with its breakdowns), and repairs
of cancellation (0.25 of the rest).

These are estimates from the values seen, not proofs: a peak that no probe or node touches is
missed. Where one step between doubles holds more than `tol` of the mass, no table can meet `tol`,
and that part of the error is not counted.

Method and sources
------------------
The idea is that of Derflinger, Hörmann and Leydold's PINV: integrate the density numerically,
interpolate the inverse CDF piecewise by Newton's formula, and control the error in u. This fitter
differs in these ways:

- PINV integrates by an adaptive 5-point Gauss-Lobatto rule. Here one set of 21 Chebyshev points in
  a cell gives its integral (Clenshaw and Curtis), its shape and the errors of both.
- PINV builds its intervals one after another. Here all cells are split in rounds, so that the
  user's function is called on a few large arrays.
- PINV asks for a bounded density that is positive on one interval, and a typical point. Here the
  mass is searched for, and there may be poles, jumps, gaps and distant modes.
- PINV drops the tails where their mass is small beside the tolerance. Here they are kept far
  beyond that, and refined towards a relative error of 1e-5 as far as a budget of pieces allows.
- Here each polynomial is proved to rise, by its Bernstein coefficients, or is replaced by a line.

G. Derflinger, W. Hörmann and J. Leydold (2010). Random variate generation by numerical inversion
when only the density is known. ACM Transactions on Modeling and Computer Simulation 20(4).

C. W. Clenshaw and A. R. Curtis (1960). A method for numerical integration on an automatic
computer. Numerische Mathematik 2, 197-205.

Constants
---------
A threshold or limit in these modules is a heuristic, with no measurement on record, unless its
comment derives it. Changing one can move the pieces, and with them the draws for a seed.
"""
