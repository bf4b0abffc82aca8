"""One joint's hybrid law, tabulated over phase for one task and wearer: the model costs too much for every tick."""

from array import array
from math import pi, radians, sin

from control.model import fourier, polynomials

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from control.model import GaitModel, Surface
    from control.setpoint import Setpoint

    Row = tuple[float, ...]
    Tables = tuple[array[float], array[float], Row, Row]

STANCE_CELLS = 24
SWING_CELLS = 40

# Per kilogram. With the whole weight on one leg, a knee softer than about 2.2 Nm/rad/kg buckles.
_STANDING_STIFFNESS = 4.0
_STANDING_DAMPING = 0.15
_STANDING_KNEE = radians(3)


def tabulate(
    joint: str, settings: "Any", model: "GaitModel", speed: float, incline: float
) -> "Generator[None, None, Tables]":
    """Make a joint's tables, yielding between small pieces of the work."""
    is_knee = joint == "knee"
    stiffer = settings.mass_kg * getattr(settings, joint + "_stiffness_ratio")
    damper = settings.mass_kg * getattr(settings, joint + "_damping_ratio")
    standing = (stiffer * _STANDING_STIFFNESS, damper * _STANDING_DAMPING, _STANDING_KNEE if is_knee else incline)
    gains = (
        getattr(settings, joint + "_swing_stiffness_nm_per_rad"),
        getattr(settings, joint + "_swing_damping_nms_per_rad"),
    )

    coefficients = yield from _gather(model.stance[joint], model.stance_shares(speed, incline))
    push_off = 0.0 if is_knee else settings.push_off_ratio - 1
    stance = array("f")
    for row in range(STANCE_CELLS + 1):
        phase = row / STANCE_CELLS
        stiffness, damping, angle = polynomials(coefficients, phase)
        if push_off:
            stiffness *= 1 + push_off * _late_stance(phase)
        for value in (stiffer * stiffness, damper * damping, angle):
            stance.append(value)
        yield

    coefficients = yield from _gather(model.swing[joint], model.swing_shares(joint, speed, incline))
    flexion = radians(settings.swing_flexion_deg)
    angles = []
    for row in range(SWING_CELLS):
        phase = row / SWING_CELLS
        angle = fourier(coefficients, phase)
        angles.append(max(angle + flexion * _mid_swing(phase), 0.0) if is_knee else angle)
        yield
    swing = array("f")
    for row in range(SWING_CELLS + 1):
        swing.append(angles[row % SWING_CELLS])
        swing.append((angles[(row + 1) % SWING_CELLS] - angles[row - 1]) * SWING_CELLS / 2)
        if row % 8 == 0:
            yield
    return stance, swing, standing, gains


def _gather(surface: "Surface", shares: "list[tuple[int, float]]") -> "Generator[None, None, list[float]]":
    total = [0.0] * surface.width
    for point, weight in shares:
        yield
        total = surface.add(total, point, weight)
    yield
    return total


def _late_stance(stance_phase: float) -> float:
    """Rise smoothly from 0 in mid-stance to 1 where push-off peaks."""
    x = min(max((stance_phase - 0.45) / 0.3, 0.0), 1.0)
    return x * x * (3 - 2 * x)


def _mid_swing(phase: float) -> float:
    """Rise from 0 before toe-off to 1 in mid-swing, and be gone before heel strike."""
    return sin(pi * (phase - 0.55) / 0.4) ** 2 if 0.55 < phase < 0.95 else 0.0


def _mix(first: "Row", second: "Row", share: float) -> "Row":
    return tuple([a + share * (b - a) for a, b in zip(first, second)])


def _stance_row(table: "array[float]", cell: int, along: float) -> "Row":
    i = 3 * cell
    stiffness, damping, angle = table[i], table[i + 1], table[i + 2]
    return (
        stiffness + along * (table[i + 3] - stiffness),
        damping + along * (table[i + 4] - damping),
        angle + along * (table[i + 5] - angle),
    )


def _swing_row(table: "array[float]", cell: int, along: float) -> "Row":
    i = 2 * cell
    angle, slope = table[i], table[i + 1]
    return angle + along * (table[i + 2] - angle), slope + along * (table[i + 3] - slope)


class JointLaw:
    """Reads a joint's tables, mixing in a share `old` of those that they replace."""

    def __init__(self) -> None:
        self.used = False
        self.blend_s = 1.0
        self.stance = self.old_stance = array("f")  # rows of stiffness, damping, angle
        self.swing = self.old_swing = array("f")  # rows of angle, and its slope over phase
        self.standing: Row = ()  # stiffness, damping, angle
        self.gains: Row = ()  # stiffness and damping in swing
        self.old_standing: Row = ()
        self.old_gains: Row = ()

    def adopt(self, tables: "Tables | None") -> None:
        """Take new tables, or None for a joint that the leg does not have."""
        if tables:
            old = (self.stance, self.swing, self.standing, self.gains) if self.used else tables
            self.old_stance, self.old_swing, self.old_standing, self.old_gains = old
            self.stance, self.swing, self.standing, self.gains = tables
        self.used = tables is not None

    def support(self, out: "Setpoint", cell: int, along: float, old: float, standing: float) -> None:
        """Best's eq. 18, giving way to a plain spring about upright as the wearer comes to stand."""
        law = _stance_row(self.stance, cell, along)
        if old:
            law = _mix(law, _stance_row(self.old_stance, cell, along), old)
        if standing:
            law = _mix(law, _mix(self.standing, self.old_standing, old) if old else self.standing, standing)
        out.stiffness, out.damping, out.angle = law
        out.velocity = out.torque = 0.0

    def track(self, out: "Setpoint", cell: int, along: float, old: float, phase_rate: float, swing_s: float) -> None:
        """Best's eq. 20, weighted as in eq. 21."""
        path = _swing_row(self.swing, cell, along)
        gains = self.gains
        if old:
            path = _mix(path, _swing_row(self.old_swing, cell, along), old)
            if gains != self.old_gains:
                gains = _mix(gains, self.old_gains, old)
        if swing_s < self.blend_s:
            weight = swing_s / self.blend_s
            gains = weight * gains[0], weight * gains[1]
        out.stiffness, out.damping = gains
        out.angle = path[0]
        out.velocity = path[1] * phase_rate
        out.torque = 0.0
