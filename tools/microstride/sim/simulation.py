"""A wearer on a leg, a tick at a time: the drives' laws go in, and what the chips would sense comes out.

simulation = Simulation(settings)    # hanging still in the reference pose
simulation.stand()
simulation.walk(1.0, 0.0)
world = simulation.step(knee_law, ankle_law)
"""

from typing import Any

from microstride.rig.protocol import HANGING
from microstride.sim.body import FOOT_MASS, GRAVITY, Body
from microstride.sim.leg import TICK_S, Law, Leg
from microstride.sim.wearer import Wearer


class Simulation:
    """`settings` are the firmware's: the leg is built as they describe it."""

    def __init__(self, settings: Any, speed_mps: float = 1.0, incline_deg: float = 0.0, seed: int = 0) -> None:
        self.body = Body(settings)
        self.leg = Leg(self.body)
        self.wearer = Wearer(self.leg, speed_mps, incline_deg, seed)
        self._has_knee, self._has_ankle = settings.has("knee"), settings.has("ankle")
        self.hang()

    def hang(self) -> None:
        """Hold the leg still in the reference pose, off the ground, whatever the drives do."""
        self.hanging = True
        self.wearer.reset()
        self.leg.hang(self.wearer.intent.incline)
        self.world: tuple[float, ...] = HANGING

    def stand(self) -> None:
        """Put the foot down and half the weight on it; or, if walking, stop after the next heel strike."""
        self.hanging = self.wearer.walking = False

    def walk(self, speed_mps: float, incline_deg: float) -> None:
        """Set off, or change the task, which takes some strides."""
        self.hanging, self.wearer.walking, self.wearer.wanted = False, True, (speed_mps, incline_deg)

    def step(self, knee: Law, ankle: Law) -> tuple[float, ...]:
        """Advance by a tick, and give the row of `rig.protocol.WORLD`, which stays in `world`."""
        if self.hanging:
            return self.world
        leg, incline = self.leg, self.wearer.intent.incline
        self.wearer.act()
        if self._has_knee:
            leg.drive("knee", knee)
        if self._has_ankle:
            leg.drive("ankle", ankle)
        leg.step()
        s = leg.state
        # The adapter's zero is the hanging leg, with the foot's weight on it.
        force = s.adapter_fz + FOOT_MASS * GRAVITY
        moment = FOOT_MASS * GRAVITY * self.body.foot_centre.real - s.adapter_my
        gyro_y = s.gyro_y + (self.wearer.intent.incline - incline) / TICK_S
        joints = (s.knee_rotor, s.knee_rate, s.ankle_rotor, s.ankle_rate)
        self.world = (*joints, force, moment, s.acc_x, s.acc_y, s.acc_z, s.gyro_x, gyro_y, s.gyro_z)
        return self.world
