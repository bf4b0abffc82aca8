"""Ground force and zero moment point from a load cell above the foot (Martinez-Villalpando, Herr and Farrell 2007).

The foot is taken as a rigid body at rest. The two functions serve any six-axis cell, in the paper's axes: x right,
y forward, z up. A reading is the force of the ground on the foot, and that force's moment about the cell.
"""

from math import cos, sin

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sensing.estimate import Estimate
    from sensing.settings import Settings

    Vector = tuple[float, float, float]

SETTINGS = (("cop_force_n", 150.0, (50.0, 400.0), "least axial force at which the centre of pressure is placed"),)


def to_ground(vector: "Vector", pitch: float, heading: float = 0.0, roll: float = 0.0) -> "Vector":
    """Turn a force or a moment from the cell's axes into the ground's (eqs. 1 to 6).

    `pitch` is the paper's gamma, our shank angle. `heading` is its alpha, clockwise from above. `roll` leans the cell
    to the right, which the paper leaves out.
    """
    x, y, z = vector
    x, z = x * cos(roll) + z * sin(roll), z * cos(roll) - x * sin(roll)
    y, z = y * cos(pitch) - z * sin(pitch), y * sin(pitch) + z * cos(pitch)
    return x * cos(heading) + y * sin(heading), y * cos(heading) - x * sin(heading), z


def zero_moment_point(force: "Vector", moment: "Vector", height: float) -> "tuple[float, float]":
    """The point's x and y from a cell `height` above the ground, for a reading in the ground's axes.

    Solves the horizontal rows of M = r x F (eqs. 10 to 12). The signs of eqs. 13 and 14 fit no right-handed frame.
    """
    if not force[2] > 0:
        raise ValueError("a foot that does not press on the ground has no zero moment point")
    return (-moment[1] - height * force[0]) / force[2], (moment[0] - height * force[1]) / force[2]


class Ground:
    """Sets `cop` from the adapter: the sagittal zero moment point, horizontally ahead of the ankle.

    Moment over force gives where the ground's force crosses the adapter's plane. The adapter feels no shear, so the
    force's lean is assumed: in walking it aims at a point about one body height above the foot, over the hip.
    """

    def __init__(self, settings: "Settings") -> None:
        self.configure(settings)

    def configure(self, settings: "Settings") -> None:
        """Take the leg's geometry."""
        self.least = settings.cop_force_n
        self.heel = -settings.length("heel")
        self.toe = settings.length("foot") + self.heel
        # Followed down to the ground, the force moves by this share of the crossing's distance ahead of the hip.
        self.lean = (settings.adapter_height_m + settings.length("ankle_height")) / settings.height_m
        self.per_shank = self.lean * settings.length("shank") - settings.adapter_height_m
        self.per_thigh = self.lean * settings.length("thigh")

    @micropython.native
    def update(self, now: "Estimate") -> None:
        """Place the centre of pressure within the foot. It stays where it was while the load is not valid."""
        if now.force < self.least:
            now.cop = 0.0
        elif now.load_valid:
            crossing = now.moment / now.force * (cos(now.shank) + self.lean)
            cop = crossing + self.per_shank * now.shank + self.per_thigh * now.thigh
            now.cop = self.heel if cop < self.heel else self.toe if cop > self.toe else cop
