"""The polynomial and rational fits of `elementary.py` and `gaussian.py`.

Written by tools/coefficients.py: edit that, and not this file. Each fit is near minimax in relative
error. The error beside it is the largest at 400 Chebyshev nodes, for the rounded coefficients in
exact arithmetic. Coefficients run from the lowest power up. NAME is a polynomial, or the numerator
of a rational function if there is a NAME_DIVISOR. Z is a standard normal variable.
"""

# Pairs (c, -log(c)) with c near 1 / (1 + i / 15). Each c is chosen so that its logarithm is within
# 2^-62 of a multiple of 2^-53, and so needs no second word (Gal's accurate tables). Past sqrt(2)
# the logarithm has the same error as the double ln 2, which cancels it for an argument just under
# 1.
LOG_TABLE = (
    (1.0, 0.0),
    (0.9374995355268555, 0.0645390165757147),
    (0.8823528976019045, 0.12516319233851547),
    (0.8333332589910644, 0.18232164600468137),
    (0.7894721033208931, 0.23639078052643736),
    (0.7499991672342582, 0.2876831828067198),
    (0.714285463949535, 0.3364725870919254),
    (0.6818180949246222, 0.38299237970000133),
    (0.6521737977206157, 0.42744419165534453),
    (0.6249998894822566, 0.4700038060741406),
    (0.5999997543519419, 0.5108260331795047),
    (0.5769230318888176, 0.5500464149786579),
    (0.5555551360528914, 0.5877874200071995),
    (0.535714196958723, 0.6241544747500579),
    (0.5172411716647293, 0.6592460303325346),
    (0.5, 0.6931471805599453),
)

# (log(1 + r) - r) / r^2, on [-0.03126, 0.03334]: relative error 1.8e-15.
# LOG_TABLE leaves r between -1/32 and 1/30. The fit supplies at most 1.7% of log(1 + r), which
# scales its error down.
LOG = (
    -0.4999999999999991,
    0.33333333333338916,
    -0.2500000000274399,
    0.19999999947793065,
    -0.1666665341543077,
    0.14285828927722477,
    -0.12520558678160254,
    0.11048265508814234,
)

# (e^r - 1 - r) / r^2, on [-0.3466, 0.3466]: relative error 2.2e-16.
# e^x = 2^k e^r with |r| <= ln(2) / 2. The terms 1 + r stay out of the fit, so that expm1 can share
# it and keep its relative accuracy at 0.
EXP = (
    0.5000000000000001,
    0.16666666666666644,
    0.04166666666662431,
    0.008333333333356315,
    0.0013888888917133742,
    0.00019841269784355713,
    2.4801521403232125e-05,
    2.7557355862710538e-06,
    2.7620043398703805e-07,
    2.5068034205303406e-08,
)

# sin(pi r / 2) / r, with z = r^2, on [0, 0.25]: relative error 5.0e-17.
# Removing the nearest quarter turn leaves |r| <= 1/2. The sine is odd, so the ratio is a smooth
# function of z.
SIN = (
    1.5707963267948966,
    -0.6459640975062443,
    0.07969262624603955,
    -0.004681754132282397,
    0.0001604411502915075,
    -3.5986417539472093e-06,
    5.633720945694101e-08,
)

# (cos(pi r / 2) - 1) / z, with z = r^2, on [0, 0.25]: relative error 6.4e-17.
# The reduction is the sine's. The leading 1 stays out of the fit, so cos(0) is exact.
COS = (
    -1.2337005501361697,
    0.2536695079010478,
    -0.02086348076334061,
    0.0009192602745440695,
    -2.52020390066534e-05,
    4.7106776463708687e-07,
    -6.32929522429068e-09,
)

# tan(pi c / 2) (1 - z) / c, with z = c^2, on [0, 1]: relative error 5.8e-17.
# The factor 1 - z removes the poles at c = 1 and -1. The next are at z = 9, far enough for a
# polynomial.
TAN = (
    1.5707963267948966,
    -0.2788681317823951,
    -0.01684617507417175,
    -0.0016448951266268587,
    -0.00017588237610602353,
    -1.9296409463624363e-05,
    -2.135264127146756e-06,
    -2.3584936484203893e-07,
    -2.7423684838784596e-08,
    -2.1363108420924378e-09,
    -6.174828458079631e-10,
)

# atan(r) / (pi r), with z = r^2, on [0, 1]: relative error 6.2e-17.
# atan(x) = pi / 2 - atan(1 / x) leaves r <= 1. The singularity at z = -1 would make a polynomial
# long, so the fit is rational.
ATAN = (
    0.3183098861837907,
    0.9432581868321807,
    1.071860383827118,
    0.5859065881845061,
    0.15817348248068538,
    0.019343976704572517,
    0.000831089999088162,
    5.34842754359309e-06,
)
ATAN_DIVISOR = (
    1.0,
    3.296666323523741,
    4.266237482013124,
    2.746282871953711,
    0.9189379989574802,
    0.15190231719644506,
    0.010531051504326002,
    0.00019772540911348462,
)

# Phi^-1(u) / (2u - 1), with w = -log(4u(1 - u)), on [0, 8]: relative error 1.2e-16.
# The normal quantile is odd about u = 1/2, so this ratio is smooth in w (Giles, 'Approximating the
# erfinv function'). The interval covers tails down to 8.4e-5.
NORMAL_CENTER = (
    1.2533141373155003,
    0.4402831790639373,
    0.11341302667448339,
    0.020734289411133984,
    0.002810771774762547,
    0.00028988633030709683,
    2.2041637270183145e-05,
    1.134865474194012e-06,
    3.261593963392397e-08,
    2.599170553075788e-10,
)
NORMAL_CENTER_DIVISOR = (
    1.0,
    0.08949576315717712,
    0.054028530022573795,
    0.003867501270496703,
    0.0009063521231262083,
    4.6305768536800705e-05,
    4.662385917901407e-06,
    1.2524024571647186e-07,
    3.2128572014346397e-09,
)

# Phi^-1(u) / (2u - 1), with r = sqrt(w) - 2.75, on [0, 25]: relative error 2.4e-16.
# Far out the quantile nears sqrt(2w), so it is almost linear in r. The interval is w from 7.6 to
# 770, which overlaps NORMAL_CENTER and passes the least double's w of 743.
NORMAL_OUTER = (
    3.6533291395161696,
    6.429124820016009,
    7.691614865780225,
    6.789240834855669,
    4.875212951810881,
    2.9695289232071764,
    1.55247381153711,
    0.7127596912159909,
    0.2890156744719303,
    0.09897920165144664,
    0.031120929079075304,
    0.00821475760264154,
    0.0011975071257401433,
    7.368669476565806e-05,
    1.6042785680883743e-06,
    8.861102853628212e-09,
)
NORMAL_OUTER_DIVISOR = (
    1.0,
    1.374598605648186,
    1.568925553282285,
    1.2506671387947095,
    0.8458667896601663,
    0.4840922998417514,
    0.23598754094130983,
    0.10305796198397023,
    0.03895993092156301,
    0.011841615015287037,
    0.0039153390319621876,
    0.0007142226306134697,
    4.90509530611055e-05,
    1.117173402695951e-06,
    6.265739284628787e-09,
)

# P(Z > x) exp(x^2 / 2), on [0, 8]: relative error 4.2e-17.
# Without its Gaussian factor the tail falls only as 1 / x, so the denominator has one degree more
# than the numerator.
NORMAL_TAIL = (
    0.5,
    0.658165659288062,
    0.4324492137594233,
    0.17840631522928738,
    0.04985920481541491,
    0.009607608420185196,
    0.001245447403271926,
    9.962436404867232e-05,
    3.7956957373915423e-06,
)
NORMAL_TAIL_DIVISOR = (
    1.0,
    2.1142158793789907,
    2.0517986358795532,
    1.202764664481967,
    0.4707865172097473,
    0.12808098174709612,
    0.02433244377421697,
    0.0031313872963255446,
    0.00024972126748200134,
    9.514398017603518e-06,
)

# x P(Z > x) exp(x^2 / 2), with z = 1 / x^2, on [0, 0.015625]: relative error 7.1e-17.
# This covers x from 8 up, where the function has an asymptotic series in z whose first term is 1 /
# sqrt(2 pi).
NORMAL_FAR = (
    0.3989422804014327,
    18.879845427854338,
    286.1860796007305,
    1611.0676676276648,
    2869.009491878269,
    732.0805037135417,
)
NORMAL_FAR_DIVISOR = (
    1.0,
    48.3247543701225,
    762.6868733031131,
    4671.06037821058,
    10194.411387261056,
    5327.487523881897,
)
