"""The hybrid kinematic impedance controller (Best 2023, eqs. 17 to 21), with the wearer's preferences on top.

When the task or a setting changes, each joint's law is tabulated anew, a piece a tick, and then fades in.
"""

from control.joint_law import STANCE_CELLS, SWING_CELLS, JointLaw, tabulate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from control.model import GaitModel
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

_FADE_S = 0.15
_LAST_PHASE = 0.99999  # within the last cell, in single precision too
_MAX_PHASE_RATE = 2.5  # a jump in the phase estimate must not become a kick

# Not in the paper. The shank's inertia would carry the knee into its end stop, and the blow reads as a heel strike. So
# a knee that would be straight within this time is braked.
_CUSHION_S = 0.07
_CUSHION_NMS_PER_RAD = 12.0

# A stance whose phase has stayed within a band for this long is standing.
_STILL_BAND = 0.08
_STILL_S = 0.4
_SETTLE_S = 0.6
_RELEASE_S = 0.15


class Hkic:
    """Variable impedance in stance, and able-bodied kinematics in swing."""

    PARTS = ("knee", "ankle")

    def __init__(self, settings: "Any", model: "GaitModel") -> None:
        self.model = model
        self.knee = JointLaw()
        self.ankle = JointLaw()
        self.speed = 1.0  # the estimates for which the tables were last made
        self.incline = 0.0
        self.job: Iterator[None] | None = None
        self.reset()
        self.configure(settings)
        for _ in self._rebuild():
            pass
        self.old = 0.0  # the share of the previous tables

    def reset(self) -> None:
        """On arming: a loaded leg starts by holding still, and a hanging one as if just after toe-off."""
        self.swing_s = 0.0
        self.standing = 1.0  # its share of the law
        self.still_s = _STILL_S
        self.still_phase: float | None = None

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
        if self.job:
            next(self.job)
            if self.old:
                self.job = None
        elif self.old:
            self.old = max(self.old - now.dt / _FADE_S, 0.0)
        elif self.stale or now.speed != self.speed or now.incline != self.incline:
            self.speed, self.incline = now.speed, now.incline
            self.job = self._rebuild()

        if self.in_stance(now):
            self._support(now, knee, ankle)
        else:
            self._track(now, knee, ankle)

    def _rebuild(self) -> "Iterator[None]":
        """Tabulate both joints, then start the fade."""
        self.stale = False
        settings = self.settings
        speed, incline = self.model.clamp(self.speed, self.incline)
        knee = ankle = None
        if settings.joints != "ankle":
            knee = yield from tabulate("knee", settings, self.model, speed, incline)
        if settings.joints != "knee":
            ankle = yield from tabulate("ankle", settings, self.model, speed, incline)
        self.knee.adopt(knee)
        self.ankle.adopt(ankle)
        self.old = 1.0
        yield

    def _support(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        self.swing_s = 0.0
        phase = now.stance_phase
        if not 0.0 <= phase < _LAST_PHASE:
            phase = _LAST_PHASE if phase > 0.0 else 0.0
        self._watch_standing(phase, now.dt)
        place = phase * STANCE_CELLS
        cell = int(place)
        along = place - cell
        if self.knee.used:
            self.knee.support(knee, cell, along, self.old, self.standing)
        if self.ankle.used:
            self.ankle.support(ankle, cell, along, self.old, self.standing)

    def _watch_standing(self, phase: float, dt: float) -> None:
        """The model is one of walking: at a resting phase it would bend the knee and go on pushing off."""
        if self.still_phase is None:
            self.still_phase = phase
        if abs(phase - self.still_phase) < _STILL_BAND:
            self.still_s += dt
        else:
            self.still_phase = phase
            self.still_s = 0.0
        if self.still_s >= _STILL_S:
            self.standing = min(self.standing + dt / _SETTLE_S, 1.0)
        elif self.standing:
            self.standing = max(self.standing - dt / _RELEASE_S, 0.0)

    def _track(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        if not self.swing_s:
            self.standing = self.still_s = 0.0
            self.knee.blend_s = self.settings.knee_blend_ms / 1000
            self.ankle.blend_s = self.settings.ankle_blend_ms / 1000
        self.swing_s += now.dt
        phase = now.phase
        if not 0.0 <= phase < _LAST_PHASE:
            phase = _LAST_PHASE if phase > 0.0 else 0.0
        rate = now.phase_rate
        if not abs(rate) < _MAX_PHASE_RATE:
            rate = _MAX_PHASE_RATE if rate > 0.0 else -_MAX_PHASE_RATE
        place = phase * SWING_CELLS
        cell = int(place)
        along = place - cell
        if self.knee.used:
            self.knee.track(knee, cell, along, self.old, rate, self.swing_s)
            if now.knee_rate < 0.0:
                knee.torque = _CUSHION_NMS_PER_RAD * max(-now.knee_rate - max(now.knee, 0.0) / _CUSHION_S, 0.0)
        if self.ankle.used:
            self.ankle.track(ankle, cell, along, self.old, rate, self.swing_s)
