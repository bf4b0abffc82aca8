"""The hybrid kinematic impedance controller (Best 2023, eqs. 17 to 21), with the wearer's preferences on top.

When the task or a setting changes, each joint's law is tabulated anew, a piece a tick, and then fades in.
"""

from math import floor

import micropython
from micropython import const

from control.joint_law import STANCE_CELLS, SWING_CELLS, JointLaw, tabulate
from drivers.viper import bind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from control.model import GaitModel
    from control.setpoint import Setpoint
    from sensing.estimate import Estimate

# The ankle's swing gains are those of Keller 2023. With the knee's, 57.3 and 4.58, a full-length shank swings late and
# lands bent when walking fast or uphill, so they are about doubled.
SETTINGS = (
    ("knee_stiffness_ratio", 1.0, (0.8, 2.0), "scales the model's knee stiffness in stance"),
    ("ankle_stiffness_ratio", 1.0, (0.5, 1.5), "scales the model's ankle stiffness in stance"),
    ("knee_damping_ratio", 1.0, (0.5, 3.0), "scales the model's knee damping in stance"),
    ("ankle_damping_ratio", 1.0, (0.5, 2.0), "scales the model's ankle damping in stance"),
    # Mean curves need almost no damping, but a knee without it bounces the wearer after each landing.
    ("knee_least_damping_nms_per_rad_kg", 0.11, (0.0, 0.2), "a floor under the model's knee damping in stance"),
    ("push_off_ratio", 1.0, (0.5, 1.5), "scales the ankle's spring torque in late stance"),
    ("swing_flexion_deg", 0.0, (-10.0, 20.0), "extra knee flexion in mid-swing, for toe clearance"),
    ("knee_swing_stiffness_nm_per_rad", 114.6, (10.0, 300.0), "knee position gain in swing"),
    ("ankle_swing_stiffness_nm_per_rad", 200.5, (20.0, 400.0), "ankle position gain in swing"),
    ("knee_swing_damping_nms_per_rad", 11.0, (0.5, 25.0), "knee velocity gain in swing"),
    ("ankle_swing_damping_nms_per_rad", 2.86, (0.5, 15.0), "ankle velocity gain in swing"),
    ("knee_blend_ms", 250, (20, 400), "time after toe-off over which the knee's swing control comes in"),
    ("ankle_blend_ms", 50, (20, 400), "time after toe-off over which the ankle's swing control comes in"),
)

# Shares, and places between the rows of a table, are in 256ths. Steps are for one tick of 2 ms.
_WHOLE = const(256)
_FADE_STEP = const(4)
_STANCE_PLACES = STANCE_CELLS * _WHOLE
_SWING_PLACES = SWING_CELLS * _WHOLE

# Estimates jitter by this much from stride to stride, in m/s and rad, and it is not worth new tables.
_SAME_SPEED = 0.025
_SAME_INCLINE = 0.005
_MAX_PHASE_RATE = const(2.5)  # a jump in the phase estimate must not become a kick

# Not in the paper. The shank's inertia would carry the knee into its end stop, and the blow reads as a heel strike. So
# a knee that would be straight within this time is braked.
_CUSHION_S = const(0.09)
_CUSHION_NMS_PER_RAD = const(12.0)

# A stance whose phase has stayed within a band for this long is standing. Its share of the law then rises by 1 a tick.
_STILL_BAND = const(2 * _WHOLE)  # a twelfth of stance
_STILL_TICKS = const(200)
_RELEASE_STEP = const(4)


def _place(phase: float, places: int) -> int:
    """Give a place within the table for any phase, even NaN."""
    if 0.0 < phase < 0.99999:
        return floor(phase * places)
    return places - 1 if phase > 0.0 else 0


class Hkic:
    """Variable impedance in stance, and able-bodied kinematics in swing."""

    PARTS = ("knee", "ankle")

    def __init__(self, settings: "Any", model: "GaitModel") -> None:
        self.model = model
        self.knee = JointLaw()
        self.ankle = JointLaw()
        self.speed = 1.0  # the estimates last seen
        self.incline = 0.0
        self.task = model.clamp(self.speed, self.incline)  # that of the tables
        self.job: Iterator[None] | None = None
        self.reset()
        self.configure(settings)
        for _ in self._rebuild():
            pass
        self.old = 0  # the share of the previous tables
        bind(self, "update", "in_stance", "_support", "_track")

    def reset(self) -> None:
        """On arming: a loaded leg starts by holding still, and a hanging one as if just after toe-off."""
        self.swing_s = 0.0
        self.standing = _WHOLE  # its share of the law
        self.still = _STILL_TICKS
        self.still_place: int | None = None

    def configure(self, settings: "Any") -> None:
        """Take new settings. They fade in within about half a second."""
        for joint in ("knee", "ankle"):
            if settings.joints in ("both", joint) and joint not in self.model.joints:
                raise ValueError(f"the gait model has no {joint}: fit one that has, or change the setting joints")
        self.settings = settings
        self.stale = True

    def in_stance(self, now: "Estimate") -> bool:
        return now.contact

    def update(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        if self.job is not None:
            next(self.job)
            if self.old:
                self.job = None
        elif self.old:
            self.old -= _FADE_STEP
        elif self.stale or now.speed is not self.speed or now.incline is not self.incline:
            self._follow(now.speed, now.incline)

        if self.in_stance(now):
            self._support(now, knee, ankle)
        else:
            self._track(now, knee, ankle)

    def _follow(self, speed: float, incline: float) -> None:
        self.speed, self.incline = speed, incline
        speed, incline = task = self.model.clamp(speed, incline)
        if self.stale or abs(speed - self.task[0]) > _SAME_SPEED or abs(incline - self.task[1]) > _SAME_INCLINE:
            self.task = task
            self.job = self._rebuild()

    def _rebuild(self) -> "Iterator[None]":
        """Tabulate both joints, then start the fade."""
        self.stale = False
        settings = self.settings
        speed, incline = self.task
        knee = ankle = None
        if settings.joints != "ankle":
            knee = yield from tabulate("knee", settings, self.model, speed, incline)
        if settings.joints != "knee":
            ankle = yield from tabulate("ankle", settings, self.model, speed, incline)
        self.knee.adopt(knee)
        self.ankle.adopt(ankle)
        self.old = _WHOLE
        yield

    def _support(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        self.swing_s = 0.0
        # A subclass may call it stance before `contact` does, while the phase is still that of the swing's end.
        place = _place(now.stance_phase, _STANCE_PLACES) if now.contact else 0
        # The model is one of walking: at a resting phase it would bend the knee and go on pushing off.
        if self.still_place is None:
            self.still_place = place
        elif not -_STILL_BAND <= place - self.still_place <= _STILL_BAND:
            self.still_place = place
            self.still = 0
        if self.still < _STILL_TICKS:
            self.still += 1
            if self.standing:
                self.standing = max(self.standing - _RELEASE_STEP, 0)
        elif self.standing < _WHOLE:
            self.standing += 1
        self.knee.support(knee, place, self.old, self.standing)
        self.ankle.support(ankle, place, self.old, self.standing)

    @micropython.native
    def _track(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        if not self.swing_s:
            self.standing = self.still = 0
            self.knee.blend_s = self.settings.knee_blend_ms / 1000
            self.ankle.blend_s = self.settings.ankle_blend_ms / 1000
        self.swing_s += now.dt
        place = _place(now.phase, _SWING_PLACES)
        rate = now.phase_rate
        if not -_MAX_PHASE_RATE < rate < _MAX_PHASE_RATE:
            rate = _MAX_PHASE_RATE if rate > 0.0 else -_MAX_PHASE_RATE
        self.knee.track(knee, place, self.old, rate, self.swing_s)
        self.ankle.track(ankle, place, self.old, rate, self.swing_s)
        if now.knee_rate < 0.0 and self.knee.used:
            excess = -now.knee_rate - (now.knee / _CUSHION_S if now.knee > 0.0 else 0.0)
            if excess > 0.0:
                knee.torque = _CUSHION_NMS_PER_RAD * excess
