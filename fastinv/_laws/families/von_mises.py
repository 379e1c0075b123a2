from __future__ import annotations

import math

from ..._checks import FINITE, NON_NEGATIVE
from ..._compiler.control import Variable, where_rare, while_any
from ..._compiler.lanes import Lanes, clamp, fma, minimum, sqrt, where
from ..._engine.law import Law, LawFormula
from ..._math.simd.elementary import acotpi, cotpi, exp, flip_sign
from ..._stream.bits import Slot, StreamUniform, uniform
from ..base.composed import ComposedFamily
from ..base.location_scale import Ends, Operand


class _BestFisher(LawFormula):
    """Best and Fisher's rejection from a wrapped Cauchy law, on the position's private stream.

    It works with the tangent of half the angle, which keeps its digits however large `kappa` is.
    """

    width = 8
    domains = ()

    def exact(self, x: Slot, mu: Lanes, kappa: Lanes) -> Lanes:
        least = 0.5 + 0.25 / (sqrt(fma(kappa, kappa, 0.25)) + kappa)
        narrowing = sqrt(least / 2 / (least / 2 + kappa))
        words, width = x.private_stream(), x.position.width
        tangent, is_open = Variable(0.0, width), Variable(True, width)
        with while_any(is_open.get):
            u = StreamUniform(words.next())
            proposal = narrowing * cotpi(u.tail)
            square = proposal * proposal
            c = minimum(fma(kappa * (square / (1 + square)), 2, least), 700.0)
            tangent.set(where(is_open.get(), where(u.is_upper, proposal, -proposal), tangent.get()))
            is_open.set(is_open.get() & (uniform(words.next()) > c * exp(1 - c)))
        angle = flip_sign(math.tau * acotpi(1 / abs(tangent.get())), tangent.get())
        turned = angle + where_rare(mu, abs(mu) > math.tau, lambda: mu % math.tau)
        return clamp(_wrapped(turned), -math.pi, math.pi)


def _wrapped(angle: Lanes) -> Lanes:
    """For an angle within three half turns of 0."""
    return angle - where(angle > math.pi, math.tau, where(angle < -math.pi, -math.tau, 0.0))


class _OnCircle(Law):
    cost = 12.0

    def support(self, mu: Operand, kappa: Operand) -> Ends:
        return -math.pi, math.pi


class VonMises(ComposedFamily):
    """For `Generator.vonmises`."""

    _law = _OnCircle()
    _formula = _BestFisher
    _ranges = {"mu": FINITE, "kappa": NON_NEGATIVE}
    _methods = ("rejection",)
