"""Softens the hybrid law's landing. Not in the paper.

A body that meets a straight leg at speed is thrown upwards, and a prosthesis has no flesh to take the blow. So for the
first half of stance the knee is asked to bend further, and the foot to fall flat sooner: by as much as the speed and
the descent call for, and more or less as the last landings' force has shown.
"""

import micropython
from micropython import const

from control.activity import WALK
from control.law import LEVEL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from control.setpoint import Setpoint
    from sensing.estimate import Estimate
    from sensing.settings import Settings

SETTINGS = (("soft_landing_ratio", 1.0, (0.0, 1.0), "scales the extra knee bend that softens a hard landing"),)

END = const(0.54)  # of the stance phase

# At a softness of 1, in rad: more flexion at heel strike and half-way, and more plantarflexion at heel strike.
_KNEE = const(0.17)
_KNEE_MIDWAY = const(0.17)
_ANKLE = const(0.05)
_ANKLE_SOFTER = const(0.65)  # of its stiffness,
_DOWNHILL_FIRMER = const(1.15)  # and less for each rad of descent, where the foot has further to fall
_LEAST = const(-0.5)  # which is firmer than the paper's law
_MOST = const(1.2)
_STRAIGHT = const(0.25)  # a knee that lands between these two needs less and less of it
_BENT = const(0.55)
_SUNK, _FIRMER = const(0.45), const(1.8)  # one that sinks past this has so much more damping, as a share

_SLOW = const(1.2)  # m/s, from which it rises,
_SPAN = const(0.45)  # to 1 over this much more
_DOWNHILL = const(4.0)  # m/s for each rad of descent

# What one landing teaches.
_FIRST = const(0.15)  # each walk begins afresh, from this
_BLOW = const(0.2)  # the stance phase by which its blow is over
_PEAK = const(1.13)  # body weights. Each one over this adds _HARDER, and each under it takes away _SOFTER
_HARDER = const(8.0)
_SOFTER = const(0.5)
_DEEP = const(0.58)  # of the knee. Each rad over this takes away _DEEPER
_DEEPER = const(3.0)


class Landing:
    def __init__(self) -> None:
        self.softness = self.learnt = 0.0
        self.slackness = _ANKLE_SOFTER
        self.peak = self.deepest = 0.0  # the force and the knee's angle in this landing

    @micropython.native
    def soften(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint", stance_phase: float) -> None:
        """Call while the stance phase is under END."""
        if now.force > self.peak and stance_phase < _BLOW and now.state == WALK:
            self.peak = now.force
        if self.softness:
            if now.heel_strike:
                self.softness *= min(max((_BENT - now.knee) / (_BENT - _STRAIGHT), 0.0), 1.0)
            if now.knee > self.deepest:
                self.deepest = now.knee
            gone = stance_phase / END
            left = self.softness * (1.0 - gone)
            knee.angle += left * (_KNEE + 4.0 * _KNEE_MIDWAY * gone)
            if now.knee > _SUNK and left > 0.0:
                knee.damping *= 1.0 + left * _FIRMER
            ankle.angle -= left * _ANKLE
            ankle.stiffness *= 1.0 - left * self.slackness

    def prepare(self, now: "Estimate", settings: "Settings") -> None:
        """Choose the next landing's softness, at toe-off."""
        speed, incline = now.task
        expected = min(max((speed - _DOWNHILL * min(incline, 0.0) - _SLOW) / _SPAN, 0.0), 1.0)
        learnt = _FIRST
        if self.peak and now.state == WALK:
            excess = self.peak / (9.81 * settings.mass_kg) - _PEAK
            learnt = max(self.learnt + excess * (_HARDER if excess > 0.0 else _SOFTER), -expected)
            learnt -= _DEEPER * max(self.deepest - _DEEP, 0.0)
        self.learnt = min(max(learnt, _LEAST - expected), 1.0)
        self.softness = settings.soft_landing_ratio * min(expected + self.learnt, _MOST)
        self.slackness = _ANKLE_SOFTER + (_DOWNHILL_FIRMER * incline if incline < -LEVEL else 0.0)
        self.peak = self.deepest = 0.0
