"""One joint's hybrid law (Best 2023, eqs. 18 to 21) for one wearer and task, with the wearer's preferences on top.

In stance the torque is m (K (theta_eq - theta) - B dtheta/dt), and in swing w (kp (theta_d - theta) + kd (dtheta_d/dt
- dtheta/dt)). The drive closes each loop itself, so the law gives only their gains and angles; `control.table` takes
the slope of theta_d. The paper's part of each method is its call of `polynomials` or `fourier`; the rest is ours.
"""

from math import pi, radians, sin

from control.model import fourier, polynomials

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from control.model import GaitModel
    from sensing.settings import Settings

# None of these is in the paper. Angles are in rad.
# A rigid leg vaults over a straighter knee than a person's, so each end of stance has this much more flexion a m/s.
_STANCE_FLEXION, _FASTEST_MPS = 0.09, 1.2
# People who stroll clear the ground by millimetres, which they can feel. This is added over these speeds.
_SLOW_MPS, _SLOW_CLEARANCE = (0.8, 0.3), {"knee": 0.15, "ankle": 0.08}
# A drive cannot turn as fast as a hurrying knee, so over these speeds it is asked for less flexion, and sooner.
_FAST_MPS, _FAST_CUT, _FAST_LEAD = (1.48, 1.7), 0.2, 0.03
# Rising ground catches a heel that is late or low: phase, and flexion at the end of swing, for each rad of slope.
_UPHILL_LEAD, _UPHILL_FLEXION = 0.35, 0.8
LEVEL = 0.03  # a smaller slope may be the estimate's error, and has none of the following
# Downhill a quick step may land early: phase, for each rad of slope and m/s.
_DOWNHILL_LEAD = 0.22
# On 24 V the ankle cannot turn as fast as a climber's, so it starts sooner; downhill it brakes, short of its end stop.
# Plantarflexion, and damping for each kilogram, for each rad of slope.
_UPHILL_PUSH, _DOWNHILL_DAMPING = 0.45, 0.8


class Law:
    """Use it once `gather` has run to its end."""

    def __init__(self, joint: str, settings: "Settings", speed: float, incline: float) -> None:
        self.joint, self.speed, self.incline = joint, speed, incline
        self.is_knee = joint == "knee"
        self.settings = settings
        self.stiffness_scale: float = settings.mass_kg * getattr(settings, joint + "_stiffness_ratio")
        self.damping_scale: float = settings.mass_kg * getattr(settings, joint + "_damping_ratio")
        self.kp: float = getattr(settings, joint + "_swing_stiffness_nm_per_rad")
        self.kd: float = getattr(settings, joint + "_swing_damping_nms_per_rad")
        self.blend_s: float = getattr(settings, joint + "_blend_ms") / 1000

        uphill, downhill = max(incline, 0.0), -incline if incline < -LEVEL else 0.0
        slow, fast = _ramp(speed, *_SLOW_MPS), _ramp(speed, *_FAST_MPS)
        self.push = _UPHILL_PUSH * uphill * (1.0 - slow) if uphill > LEVEL else 0.0
        self.brake = _DOWNHILL_DAMPING * downhill
        self.clearance = _SLOW_CLEARANCE[joint] * slow
        self.lead = self.late_flexion = 0.0
        if self.is_knee:
            self.clearance += radians(settings.swing_flexion_deg) - _FAST_CUT * fast
            self.lead = _UPHILL_LEAD * uphill + _DOWNHILL_LEAD * downhill * speed + _FAST_LEAD * fast
            self.late_flexion = _UPHILL_FLEXION * uphill
        self.flexion = _STANCE_FLEXION * min(speed, _FASTEST_MPS)

    def gather(self, model: "GaitModel") -> "Iterator[None]":
        """Work out this task's coefficients (eqs. 3 and 19), yielding between small pieces of the work."""
        joint, speed, incline = self.joint, self.speed, self.incline
        self.impedance = yield from model.stance[joint].gather(model.stance_shares(speed, incline))
        self.series = yield from model.swing[joint].gather(model.swing_shares(joint, speed, incline))

    def stance(self, stance_phase: float) -> "tuple[float, float, float]":
        """Give m K, m B and theta_eq of eq. 18."""
        stiffness, damping, angle = polynomials(self.impedance, stance_phase)
        if self.is_knee:
            damping = max(damping, self.settings.knee_least_damping_nms_per_rad_kg)
            angle += self.flexion * _ramp(stance_phase, 7 / 12, 0.0 if stance_phase < 7 / 12 else 11 / 12)
        else:
            stiffness *= 1 + (self.settings.push_off_ratio - 1) * _late_stance(stance_phase)
            if self.push:
                angle -= self.push * _ramp(stance_phase, 1 / 4, 7 / 12)
            if self.brake:
                damping += self.brake * _ramp(stance_phase, 1 / 4, 5 / 12)
        return self.stiffness_scale * stiffness, self.damping_scale * damping, angle

    def swing(self, phase: float) -> float:
        """Give theta_d of eq. 20. A knee's is never hyperextended."""
        edge = 10 * (phase if phase < 0.5 else 1 - phase)  # the lead is gone at heel strike
        angle = fourier(self.series, phase + self.lead * (edge if edge < 1.0 else 1.0))
        if phase > 0.5:
            angle += self.clearance * _mid_swing(phase)
            if self.late_flexion:
                angle += self.late_flexion * min(_ramp(phase, 0.75, 0.87), _ramp(phase, 1.0, 0.95))
        return 0.0 if self.is_knee and angle < 0.0 else angle

    def weight(self, swing_s: float) -> float:
        """Give w of eq. 21, this long after toe-off."""
        return min(swing_s / self.blend_s, 1.0)


def _ramp(value: float, start: float, end: float) -> float:
    """Go from 0 at `start` to 1 at `end`."""
    share = (value - start) / (end - start)
    return 0.0 if share < 0.0 else 1.0 if share > 1.0 else share


def _late_stance(stance_phase: float) -> float:
    """Rise smoothly from 0 in mid-stance to 1 where push-off peaks."""
    x = _ramp(stance_phase, 0.45, 0.75)
    return x * x * (3 - 2 * x)


def _mid_swing(phase: float) -> float:
    """Rise from 0 before toe-off to 1 in mid-swing, and be gone before heel strike."""
    return sin(pi * (phase - 0.55) / 0.4) ** 2 if 0.55 < phase < 0.95 else 0.0
