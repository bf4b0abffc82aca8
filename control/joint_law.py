"""One joint's hybrid law, tabulated over phase for one task and wearer: the model costs too much for every tick.

Tables hold SI values in 4096ths, because interpolating small integers allocates nothing. A product stays small while
the two stiffnesses that are mixed differ by under 1000 Nm/rad; beyond that it is slower, and still right.
"""

from array import array
from math import pi, radians, sin

import micropython
from micropython import const

from control.model import fourier, polynomials
from drivers.viper import bind, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from control.model import GaitModel, Shares, Surface
    from control.setpoint import Setpoint

    Row = tuple[int, ...]
    Tables = tuple[array[int], array[int], Row, Row]

STANCE_CELLS = 24
SWING_CELLS = 40

_ONE = const(4096)
_UNIT = const(1 / _ONE)
# A 64-bit viper loads without the sign. Adding half the range, masking and taking it away again restores it.
_HALF = const(1 << 28)
_MASK = const((1 << 29) - 1)

# Per kilogram. With the whole weight on one leg, a knee softer than about 2.2 Nm/rad/kg buckles.
_STANDING_STIFFNESS = 4.0
_STANDING_DAMPING = 0.15
_STANDING_KNEE = radians(3)

# Not in the paper; phase per radian of slope. Rising ground catches the heel of a knee that is even a little late.
_UPHILL_LEAD = 0.35


def tabulate(
    joint: str, settings: "Any", model: "GaitModel", speed: float, incline: float
) -> "Generator[None, None, Tables]":
    """Make a joint's tables, yielding between small pieces of the work."""
    is_knee = joint == "knee"
    stiffer = settings.mass_kg * getattr(settings, joint + "_stiffness_ratio")
    damper = settings.mass_kg * getattr(settings, joint + "_damping_ratio")
    standing = _fixed(stiffer * _STANDING_STIFFNESS, damper * _STANDING_DAMPING, _STANDING_KNEE if is_knee else incline)
    gains = _fixed(
        getattr(settings, joint + "_swing_stiffness_nm_per_rad"),
        getattr(settings, joint + "_swing_damping_nms_per_rad"),
    )
    yield

    coefficients = yield from _gather(model.stance[joint], model.stance_shares(speed, incline))
    push_off = 0.0 if is_knee else settings.push_off_ratio - 1
    stance = array("i")
    for row in range(STANCE_CELLS + 1):
        phase = row / STANCE_CELLS
        stiffness, damping, angle = polynomials(coefficients, phase)
        if is_knee:
            damping = max(damping, settings.knee_least_damping_nms_per_rad_kg)
        elif push_off:
            stiffness *= 1 + push_off * _late_stance(phase)
        for value in (stiffer * stiffness, damper * damping, angle):
            stance.append(int(value * _ONE))
        yield

    coefficients = yield from _gather(model.swing[joint], model.swing_shares(joint, speed, incline))
    flexion = radians(settings.swing_flexion_deg)
    lead = _UPHILL_LEAD * max(incline, 0.0) if is_knee else 0.0
    angles = []
    for row in range(SWING_CELLS):
        phase = row / SWING_CELLS
        angle = fourier(coefficients, phase + lead * min(1.0, 10 * phase, 10 * (1 - phase)))
        if is_knee:
            angle = max(angle + flexion * _mid_swing(phase) if flexion else angle, 0.0)
        angles.append(int(angle * _ONE))
        yield
    swing = array("i")
    for row in range(SWING_CELLS + 1):
        swing.append(angles[row % SWING_CELLS])
        swing.append((angles[(row + 1) % SWING_CELLS] - angles[row - 1]) * SWING_CELLS // 2)
        if row % 4 == 3:
            yield
    return stance, swing, standing, gains


def _gather(surface: "Surface", shares: "Shares") -> "Generator[None, None, list[float]]":
    yield
    total = [0.0] * surface.width
    for point, weight in shares:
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


def _fixed(*values: float) -> "Row":
    return tuple([int(value * _ONE) for value in values])


def _mix_law(first: "Row", second: "Any", share: int) -> "Row":
    a, b, c = first
    return a + ((second[0] - a) * share >> 8), b + ((second[1] - b) * share >> 8), c + ((second[2] - c) * share >> 8)


def _mix_pair(first: "Row", second: "Any", share: int) -> "Row":
    a, b = first
    return a + ((second[0] - a) * share >> 8), b + ((second[1] - b) * share >> 8)


@micropython.viper
def _stance_row(table: object, place: int) -> object:
    words = ptr32(table)
    i = 3 * (place >> 8)
    place &= 255
    rise = words[i + 3] - words[i]
    angle = ((words[i + 2] + _HALF) & _MASK) - _HALF
    return (
        words[i] + (rise >> 8) * place + ((rise & 255) * place >> 8),  # in two halves, to stay within 32 bits
        words[i + 1] + ((words[i + 4] - words[i + 1]) * place >> 8),
        angle + ((((words[i + 5] - angle + _HALF) & _MASK) - _HALF) * place >> 8),
    )


@micropython.viper
def _swing_row(table: object, place: int) -> object:
    words = ptr32(table)
    i = 2 * (place >> 8)
    place &= 255
    angle = ((words[i] + _HALF) & _MASK) - _HALF
    slope = ((words[i + 1] + _HALF) & _MASK) - _HALF
    return (
        angle + ((((words[i + 2] - angle + _HALF) & _MASK) - _HALF) * place >> 8),
        slope + ((((words[i + 3] - slope + _HALF) & _MASK) - _HALF) * place >> 8),
    )


class JointLaw:
    """Reads a joint's tables at a `place`, mixing in a share `old` of those that they replace. Both are in 256ths."""

    def __init__(self) -> None:
        self.used = False
        self.blend_s = 1.0
        self.stance = self.old_stance = array("i")  # rows of stiffness, damping, angle
        self.swing = self.old_swing = array("i")  # rows of angle, and its slope over phase
        self.standing: Row = ()  # stiffness, damping, angle
        self.gains: Row = ()  # stiffness and damping in swing
        self.old_standing: Row = ()
        self.old_gains: Row = ()
        bind(self, "support", "track")

    def adopt(self, tables: "Tables | None") -> None:
        """Take new tables, or None for a joint that the leg does not have."""
        if tables:
            old = (self.stance, self.swing, self.standing, self.gains) if self.used else tables
            self.old_stance, self.old_swing, self.old_standing, self.old_gains = old
            self.stance, self.swing, self.standing, self.gains = tables
        self.used = tables is not None

    @micropython.native
    def support(self, out: "Setpoint", place: int, old: int, standing: int) -> None:
        """Best's eq. 18, giving way to a plain spring about upright as the wearer comes to stand."""
        if not self.used:
            return
        law: Any = _stance_row(self.stance, place)
        if old:
            law = _mix_law(law, _stance_row(self.old_stance, place), old)
        if standing:
            law = _mix_law(law, _mix_law(self.standing, self.old_standing, old) if old else self.standing, standing)
        stiffness, damping, angle = law
        out.stiffness = _UNIT * stiffness
        out.damping = _UNIT * damping
        out.angle = _UNIT * angle
        out.velocity = out.torque = 0.0

    @micropython.native
    def track(self, out: "Setpoint", place: int, old: int, phase_rate: float, swing_s: float) -> None:
        """Best's eq. 20, weighted as in eq. 21."""
        if not self.used:
            return
        path: Any = _swing_row(self.swing, place)
        gains = self.gains
        if old:
            path = _mix_pair(path, _swing_row(self.old_swing, place), old)
            if gains != self.old_gains:
                gains = _mix_pair(gains, self.old_gains, old)
        weight = _UNIT * swing_s / self.blend_s if swing_s < self.blend_s else _UNIT
        out.stiffness = weight * gains[0]
        out.damping = weight * gains[1]
        out.angle = _UNIT * path[0]
        out.velocity = phase_rate * path[1] * _UNIT
        out.torque = 0.0
