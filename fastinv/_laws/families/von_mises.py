"""The von Mises family, which only `Generator.vonmises` draws from.

Its density is proportional to `exp(kappa cos(x - mu))` on [-pi, pi]. It has no CDF or quantile
here, and is drawn by rejection.

`__init__.py` explains laws, lanes (SIMD vector values) and the helpers that the families share. A
`Slot` (`_stream/bits.py`) is the random input at one position of the stream, with one word from
each *domain*, an independent sequence of random words.
"""

from __future__ import annotations

import math

from ..._checks import FINITE, NON_NEGATIVE
from ..._compiler.control import Variable, where_rare, while_any
from ..._compiler.lanes import Lanes, clamp, fma, minimum, sqrt, where
from ..._engine.law import Law, LawFormula
from ..._math.simd.elementary import acotpi, exp, flip_sign, tan_quarter_turns
from ..._stream.bits import Slot, StreamUniform, uniform
from ..base.composed import ComposedFamily
from ..base.location_scale import Ends, Operand


class _BestFisher(LawFormula):
    """Best and Fisher's (1979) rejection from a wrapped Cauchy law.

    The proposal's density is proportional to `1 / c`, where `c = kappa (r - cos(angle))` and
    `r = (1 + sqrt(1 + 4 kappa^2)) / (2 kappa)`. An angle is accepted with probability
    `c exp(1 - c)`. For a large `kappa` both `r` and the cosine round to 1, so this works with
    `t = tan(angle / 2)`. Under the proposal `t` is Cauchy, with the scale
    `sqrt((r - 1) / (r + 1))`, and `c = kappa (r - 1) + 2 kappa t^2 / (1 + t^2)`, where nothing
    cancels.

    Trials take words from the position's private stream, so a draw uses only one position.
    """

    width = 8  # Lanes at once, a heuristic. All of them loop until the last has accepted.
    domains = ()  # It reads only the private stream, a generator seeded for this one draw.

    def exact(self, x: Slot, mu: Lanes, kappa: Lanes) -> Lanes:
        """Return an angle about `mu`, repeating the trial until every lane has accepted one."""
        # This is kappa (r - 1), the value of c at angle 0.
        least_c = 0.5 + 0.25 / (sqrt(fma(kappa, kappa, 0.25)) + kappa)
        cauchy_scale = sqrt(least_c / 2 / (least_c / 2 + kappa))
        stream, width = x.private_stream(), x.position.width
        tangent, is_rejected = Variable(0.0, width), Variable(True, width)
        with while_any(is_rejected.get):
            u = StreamUniform(stream.next())
            proposal = cauchy_scale * tan_quarter_turns(u.centered, u.scaled_product)
            square = proposal * proposal
            # The cap keeps `exp` on its quick path, which ends near -707. Such a proposal is
            # rejected either way.
            c = minimum(fma(kappa * (square / (1 + square)), 2, least_c), 700.0)
            tangent.set(where(is_rejected.get(), proposal, tangent.get()))
            is_rejected.set(is_rejected.get() & (uniform(stream.next()) > c * exp(1 - c)))
        # This is 2 atan(tangent), since `acotpi` is acot / pi and `flip_sign` restores the sign.
        angle = flip_sign(math.tau * acotpi(1 / abs(tangent.get())), tangent.get())
        turned = angle + where_rare(mu, abs(mu) > math.tau, lambda: mu % math.tau)
        return clamp(_wrapped(turned), -math.pi, math.pi)


def _wrapped(angle: Lanes) -> Lanes:
    """Return the same angle from -pi to pi, given one from -3 pi to 3 pi."""
    return angle - where(angle > math.pi, math.tau, where(angle < -math.pi, -math.tau, 0.0))


class _OnCircle(Law):
    """The support and the cost, which are all that a family with no quantile needs of its law."""

    cost = 12.0

    def support(self, mu: Operand, kappa: Operand) -> Ends:
        return -math.pi, math.pi


class VonMises(ComposedFamily):
    """The family behind `Generator.vonmises`."""

    _law = _OnCircle()
    _formula = _BestFisher
    _ranges = {"mu": FINITE, "kappa": NON_NEGATIVE}
    _methods = ("rejection",)
