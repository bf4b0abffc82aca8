"""The hybrid kinematic impedance controller (Best 2023, eqs. 17 to 21), with the wearer's preferences on top.

Evaluating the model costs too much for every tick. When the task or a setting changes, each joint's law is tabulated
over phase, a row a tick, and the new tables fade in.
"""

from array import array
from math import pi, radians, sin

from control.model import fourier, polynomials

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from control.model import GaitModel, Surface
    from control.setpoint import Setpoint
    from sensing.estimate import Estimate

# The swing gains are those of Keller 2023: 1 and 3.5 Nm/deg, 0.08 and 0.05 Nm s/deg.
SETTINGS = (
    ("knee_stiffness_ratio", 1.0, (0.8, 2.0), "scales the model's knee stiffness in stance"),
    ("ankle_stiffness_ratio", 1.0, (0.5, 1.5), "scales the model's ankle stiffness in stance"),
    ("knee_damping_ratio", 1.0, (0.5, 3.0), "scales the model's knee damping in stance"),
    ("ankle_damping_ratio", 1.0, (0.5, 2.0), "scales the model's ankle damping in stance"),
    ("push_off_ratio", 1.0, (0.5, 1.5), "scales the ankle's spring torque in late stance"),
    ("swing_flexion_deg", 0.0, (-10.0, 20.0), "extra knee flexion in mid-swing, for toe clearance"),
    ("knee_swing_stiffness_nm_per_rad", 57.3, (10.0, 200.0), "knee position gain in swing"),
    ("ankle_swing_stiffness_nm_per_rad", 200.5, (20.0, 400.0), "ankle position gain in swing"),
    ("knee_swing_damping_nms_per_rad", 4.58, (0.5, 15.0), "knee velocity gain in swing"),
    ("ankle_swing_damping_nms_per_rad", 2.86, (0.5, 15.0), "ankle velocity gain in swing"),
    ("knee_blend_ms", 250, (20, 400), "time after toe-off over which the knee's swing control comes in"),
    ("ankle_blend_ms", 50, (20, 400), "time after toe-off over which the ankle's swing control comes in"),
)

_STANCE_CELLS = 24
_SWING_CELLS = 40
_FADE_S = 0.15
_MAX_PHASE_RATE = 2.5  # a jump in the phase estimate must not become a kick

# A stance whose phase has stayed within a band for this long is standing.
_STILL_BAND = 0.08
_STILL_S = 0.4
_SETTLE_S = 0.6
_RELEASE_S = 0.15
# Per kilogram. With the whole weight on one leg, a knee softer than about 2.2 Nm/rad/kg buckles.
_STANDING_STIFFNESS = 4.0
_STANDING_DAMPING = 0.15
_STANDING_KNEE = radians(3)


def _mix(old: "tuple[float, ...]", new: "tuple[float, ...]", share: float) -> "tuple[float, ...]":
    return tuple([a + share * (b - a) for a, b in zip(old, new)])


def _stance_row(table: "array[float]", i: int, along: float) -> "tuple[float, ...]":
    stiffness, damping, angle = table[i], table[i + 1], table[i + 2]
    return (
        stiffness + along * (table[i + 3] - stiffness),
        damping + along * (table[i + 4] - damping),
        angle + along * (table[i + 5] - angle),
    )


def _swing_row(table: "array[float]", i: int, along: float) -> "tuple[float, ...]":
    angle, slope = table[i], table[i + 1]
    return angle + along * (table[i + 2] - angle), slope + along * (table[i + 3] - slope)


def _late_stance(stance_phase: float) -> float:
    """Rise smoothly from 0 in mid-stance to 1 where push-off peaks."""
    x = min(max((stance_phase - 0.45) / 0.3, 0.0), 1.0)
    return x * x * (3 - 2 * x)


def _mid_swing(phase: float) -> float:
    """Rise from 0 before toe-off to 1 in mid-swing, and be gone before heel strike."""
    return sin(pi * (phase - 0.55) / 0.4) ** 2 if 0.55 < phase < 0.95 else 0.0


class Joint:
    """One joint's law for one task and wearer, and the law that it is replacing."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.used = False
        self.blend_s = 1.0
        self.stance = self.old_stance = array("f")  # rows of stiffness, damping, angle
        self.swing = self.old_swing = array("f")  # rows of angle, and its slope over phase
        self.standing: "tuple[float, ...]" = ()  # stiffness, damping, angle
        self.gains: "tuple[float, ...]" = ()  # in swing
        self.old_standing = self.standing
        self.old_gains = self.gains

    def tabulate(self, settings: "Any", model: "GaitModel", speed: float, incline: float) -> "Iterator[Any]":
        """Yield None between small pieces of work, and last the law, for `adopt`."""
        name = self.name
        is_knee = name == "knee"
        stiffer = settings.mass_kg * getattr(settings, name + "_stiffness_ratio")
        damper = settings.mass_kg * getattr(settings, name + "_damping_ratio")
        push_off = 0.0 if is_knee else settings.push_off_ratio - 1
        flexion = radians(settings.swing_flexion_deg) if is_knee else 0.0
        standing = (stiffer * _STANDING_STIFFNESS, damper * _STANDING_DAMPING, _STANDING_KNEE if is_knee else incline)
        gains = (
            getattr(settings, name + "_swing_stiffness_nm_per_rad"),
            getattr(settings, name + "_swing_damping_nms_per_rad"),
        )

        coefficients: "list[float]" = []
        yield from _gather(coefficients, model.stance[name], model.stance_shares(speed, incline))
        stance = array("f")
        for row in range(_STANCE_CELLS + 1):
            phase = row / _STANCE_CELLS
            stiffness, damping, angle = polynomials(coefficients, phase)
            if push_off:
                stiffness *= 1 + push_off * _late_stance(phase)
            stance.extend(array("f", (stiffer * stiffness, damper * damping, angle)))
            yield None

        yield from _gather(coefficients, model.swing[name], model.swing_shares(name, speed, incline))
        angles = []
        for row in range(_SWING_CELLS):
            phase = row / _SWING_CELLS
            angle = fourier(coefficients, phase)
            angles.append(max(angle + flexion * _mid_swing(phase), 0.0) if is_knee else angle)
            yield None
        swing = array("f")
        for row in range(_SWING_CELLS + 1):
            swing.append(angles[row % _SWING_CELLS])
            swing.append((angles[(row + 1) % _SWING_CELLS] - angles[row - 1]) * (_SWING_CELLS / 2))
            if row % 10 == 0:
                yield None
        yield stance, swing, standing, gains

    def adopt(self, law: "Any") -> None:
        self.old_stance, self.old_swing, self.old_standing, self.old_gains = (
            (self.stance, self.swing, self.standing, self.gains) if self.gains else law
        )
        self.stance, self.swing, self.standing, self.gains = law

    def support(self, out: "Setpoint", i: int, along: float, old: float, standing: float) -> None:
        """Eq. 18, giving way to a plain spring about upright as the wearer comes to stand."""
        law = _stance_row(self.stance, i, along)
        if old:
            law = _mix(law, _stance_row(self.old_stance, i, along), old)
        if standing:
            law = _mix(law, _mix(self.standing, self.old_standing, old) if old else self.standing, standing)
        out.stiffness, out.damping, out.angle = law
        out.velocity = out.torque = 0.0

    def track(self, out: "Setpoint", i: int, along: float, old: float, phase_rate: float, airborne_s: float) -> None:
        """Eq. 20, weighted as in eq. 21."""
        path = _swing_row(self.swing, i, along)
        gains = self.gains
        if old:
            path = _mix(path, _swing_row(self.old_swing, i, along), old)
            gains = _mix(gains, self.old_gains, old)
        if airborne_s < self.blend_s:
            weight = airborne_s / self.blend_s
            gains = weight * gains[0], weight * gains[1]
        out.stiffness, out.damping = gains
        out.angle = path[0]
        out.velocity = path[1] * phase_rate
        out.torque = 0.0


def _gather(total: "list[float]", surface: "Surface", shares: "list[tuple[int, float]]") -> "Iterator[None]":
    """Fill `total` with one task's coefficients, a share a step."""
    total[:] = [0.0] * surface.width
    for point, weight in shares:
        yield None
        total[:] = surface.add(total, point, weight)
    yield None


class Hkic:
    """Variable impedance in stance, and able-bodied kinematics in swing."""

    PARTS = ("knee", "ankle")

    def __init__(self, settings: "Any", model: "GaitModel") -> None:
        self.model = model
        self.knee = Joint("knee")
        self.ankle = Joint("ankle")
        self.speed = 1.0  # the estimates for which the tables were last made
        self.incline = 0.0
        self.job: "Iterator[None] | None" = None
        self.old = 0.0  # the share of the previous tables
        self.airborne_s = 0.0
        self.standing = 1.0  # a leg that is armed under load starts by holding still
        self.still_s = _STILL_S
        self.still_phase = -1.0  # where the phase came to rest; negative before the first sample
        self.configure(settings)
        for _ in self._rebuild():
            pass
        self.old = 0.0

    def configure(self, settings: "Any") -> None:
        """Take new settings. They fade in over the next half second."""
        for joint in (self.knee, self.ankle):
            if settings.joints in ("both", joint.name) and joint.name not in self.model.joints:
                raise ValueError(f"the gait model has no {joint.name}: fit one that has, or change `joints`")
        self.settings = settings
        for joint in (self.knee, self.ankle):
            joint.blend_s = getattr(settings, joint.name + "_blend_ms") / 1000
        self.stale = True

    def _rebuild(self) -> "Iterator[None]":
        self.stale = False
        settings = self.settings
        speed, incline = self.model.clamp(self.speed, self.incline)
        laws = []
        for joint in (self.knee, self.ankle):
            law = None
            if settings.joints in ("both", joint.name):
                for law in joint.tabulate(settings, self.model, speed, incline):  # noqa: B007
                    yield None
            laws.append((joint, law))
        for joint, law in laws:
            joint.used = law is not None
            if law:
                joint.adopt(law)
        self.old = 1.0
        self.job = None

    def update(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        if self.job:
            next(self.job, None)
        elif self.old:
            self.old = max(self.old - now.dt / _FADE_S, 0.0)
        elif self.stale or now.speed != self.speed or now.incline != self.incline:
            self.speed, self.incline = now.speed, now.incline
            self.job = self._rebuild()

        if now.contact:
            self._support(now, knee, ankle)
        else:
            self._track(now, knee, ankle)

    def _support(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        self.airborne_s = 0.0
        phase = now.stance_phase
        if not 0 <= phase < 1:
            phase = 0.99999 if phase >= 1 else 0.0
        self._watch_standing(phase, now.dt)
        place = phase * _STANCE_CELLS
        row = int(place)
        along = place - row
        if self.knee.used:
            self.knee.support(knee, 3 * row, along, self.old, self.standing)
        if self.ankle.used:
            self.ankle.support(ankle, 3 * row, along, self.old, self.standing)

    def _watch_standing(self, phase: float, dt: float) -> None:
        if self.still_phase < 0:
            self.still_phase = phase
        if -_STILL_BAND < phase - self.still_phase < _STILL_BAND:
            self.still_s += dt
        else:
            self.still_phase = phase
            self.still_s = 0.0
        if self.still_s >= _STILL_S:
            self.standing = min(self.standing + dt / _SETTLE_S, 1.0)
        elif self.standing:
            self.standing = max(self.standing - dt / _RELEASE_S, 0.0)

    def _track(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        self.standing = self.still_s = 0.0
        self.airborne_s += now.dt
        phase = now.phase
        if not 0 <= phase < 1:
            phase = 0.99999 if phase >= 1 else 0.0
        rate = now.phase_rate
        if not -_MAX_PHASE_RATE < rate < _MAX_PHASE_RATE:
            rate = _MAX_PHASE_RATE if rate > 0 else -_MAX_PHASE_RATE
        place = phase * _SWING_CELLS
        row = int(place)
        along = place - row
        if self.knee.used:
            self.knee.track(knee, 2 * row, along, self.old, rate, self.airborne_s)
        if self.ankle.used:
            self.ankle.track(ankle, 2 * row, along, self.old, rate, self.airborne_s)
