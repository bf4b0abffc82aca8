"""Position control of the ankle along the path that the one-IMU network gives. The knee stays on the hybrid law."""

from math import radians

import micropython

from control.hkic import Hkic
from drivers.viper import bind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from control.model import GaitModel
    from control.setpoint import Setpoint
    from sensing.estimate import Estimate

# Position control carries load only by yielding: this stiffness gives a walker's 1.5 Nm/kg at 19 degrees, and is half
# of the 9 Nm/rad/kg with which a standing body topples. Off the ground the ankle has the hybrid law's swing gains.
SETTINGS = (
    ("mlp_stiffness_nm_per_rad_kg", 4.5, (3.0, 12.0), "ankle position gain on the ground, with the network"),
    ("mlp_damping_nms_per_rad_kg", 0.1, (0.03, 0.4), "ankle velocity gain on the ground, with the network"),
)

# Whatever the network says, the target keeps to the range and the speed of a running ankle.
_LOWEST = radians(-25)
_HIGHEST = radians(28)
_FASTEST = radians(600)
_SMOOTHING_S = 0.006  # takes the 100 Hz steps out of the target
_GAIN_FADE_S = 0.05
_SENSING_S = 0.003  # the gyro's filter and the bus


def _between(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


class _WithoutAnkle:
    """The settings as the hybrid law should see them."""

    def __init__(self, settings: "Any") -> None:
        self._settings = settings
        self.joints = "none" if settings.joints == "ankle" else "knee"

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._settings, name)


class Mlp:
    """Runs the network at 100 Hz, spread over the ticks between, and carries its answers forward to each tick."""

    PARTS = ("hkic", "network")

    def __init__(self, settings: "Any", model: "GaitModel", network: "dict[str, Any]") -> None:
        from control.network import Network  # here, so that a leg with another controller does not carry it in its heap

        self.network = Network(network)
        self.hkic = Hkic(_WithoutAnkle(settings), model)
        self.configure(settings)
        self.reset()
        bind(self, "update", "_fade_gains")

    def configure(self, settings: "Any") -> None:
        """Take new settings."""
        if settings.joints == "ankle" and settings.imu == "thigh":
            raise ValueError("the network needs the shank's angle: on a leg with no knee, mount the IMU on the shank")
        self.hkic.configure(_WithoutAnkle(settings))
        self.stance_stiffness = settings.mlp_stiffness_nm_per_rad_kg * settings.mass_kg
        self.stance_damping = settings.mlp_damping_nms_per_rad_kg * settings.mass_kg
        self.swing_stiffness = settings.ankle_swing_stiffness_nm_per_rad
        self.swing_damping = settings.ankle_swing_damping_nms_per_rad

    def reset(self) -> None:
        """Start from standing, as on arming."""
        self.network.reset()
        self.job: "Iterator[Any] | None" = None
        self.age = self.network.PERIOD_S  # of the newest sample that the network has taken
        self.phase = self.cadence = 0.0
        self.goal = self.velocity = self.target = 0.0
        self.stiffness, self.damping = self.stance_stiffness, self.stance_damping

    @micropython.native
    def update(self, now: "Estimate", knee: "Setpoint", ankle: "Setpoint") -> None:
        # First, while `now` still has the thigh's phase and speed.
        self.hkic.update(now, knee, ankle)

        dt = now.dt
        self.age += dt
        self.phase += self.cadence * dt
        travel = self.velocity * dt
        self.goal += travel
        if self.job is None and self.age > 0.9 * self.network.PERIOD_S:
            self.age = 0.0
            self.job = self.network.step(now)
        if self.job is not None and next(self.job, True):
            self.job = None
            self._adopt()
        if self.phase >= 1:
            self.phase %= 1
        now.phase = self.phase
        now.speed = self.network.speed

        travel += (self.goal - self.target - travel) * dt / (dt + _SMOOTHING_S)
        furthest = _FASTEST * dt
        self.target = _between(self.target + _between(travel, -furthest, furthest), _LOWEST, _HIGHEST)
        self._fade_gains(now.contact, dt)
        ankle.stiffness = self.stiffness
        ankle.damping = self.damping
        ankle.angle = self.target
        ankle.velocity = self.velocity if _LOWEST < self.target < _HIGHEST else 0.0
        ankle.torque = 0.0

    def _adopt(self) -> None:
        """Bring the network's answers up to the present. Standing, the ankle is a spring about neutral."""
        network = self.network
        self.cadence = network.cadence
        age = self.age + _SENSING_S
        self.phase = network.phase + self.cadence * age
        self.velocity = network.moving * _between(network.velocity, -_FASTEST, _FASTEST)
        self.goal = network.moving * network.angle + self.velocity * age

    def _fade_gains(self, contact: bool, dt: float) -> None:
        share = dt / (dt + _GAIN_FADE_S)
        self.stiffness += share * ((self.stance_stiffness if contact else self.swing_stiffness) - self.stiffness)
        self.damping += share * ((self.stance_damping if contact else self.swing_damping) - self.damping)
