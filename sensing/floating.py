"""The floating thigh, shank and foot of Keller, Laubscher and Gregg 2023, and the ground force that they imply.

A vector of the sagittal plane is the complex number forward + i up. Of the five coordinates, two place the whole.
Taken at the centre of mass instead of the hip they part from the three angles, leaving a 3 x 3 inertia to factor.
"""

from cmath import rect

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

GRAVITY = 9.81


class Link:
    """A segment in the upright pose: `centre` of mass and far `end` from its joint, `inertia` about the centre."""

    def __init__(self, mass: float, centre: complex, inertia: float, end: complex = 0j) -> None:
        self.mass, self.centre, self.inertia, self.end = mass, centre, inertia, end


def links(settings: "Any") -> "tuple[Link, Link, Link]":
    """Thigh, shank and foot (section II.B): the wearer's by Winter's proportions, the device's scaled from Table I."""
    thigh, shank, foot = settings.length("thigh"), settings.length("shank"), settings.length("foot")
    if settings.bypass:  # the wearer's own shank and foot are folded up behind the knee
        mass, centre = 0.161 * settings.mass_kg, (-0.0547 - 0.1587j) * settings.height_m
    else:
        mass, centre = 0.1 * settings.mass_kg, -0.433j * thigh
    middle = complex(foot / 2 - settings.length("heel"), -settings.length("ankle_height") / 2)
    return (
        Link(mass, centre, mass * (0.323 * thigh) ** 2, -1j * thigh),
        Link(settings.shank_mass_kg, -0.5j * shank, settings.shank_mass_kg * (0.25 * shank) ** 2, -1j * shank),
        Link(settings.foot_mass_kg, middle, settings.foot_mass_kg * (0.1 * foot) ** 2),
    )


class FloatingLeg:
    """Three links under a point mass at the hip. `mass` is the whole; the rotors' inertias are seen at the joints."""

    def __init__(self, chain: "tuple[Link, Link, Link]", mass: float, knee_rotor: float, ankle_rotor: float) -> None:
        self.lightness = 1 / mass
        self.rotors = knee_rotor, ankle_rotor
        moments, arms, inertias = [], [], []
        for index, (link, rotor) in enumerate(zip(chain, (knee_rotor, knee_rotor + ankle_rotor, ankle_rotor))):
            below = sum(each.mass for each in chain[index + 1 :])
            moment = link.mass * link.centre + below * link.end
            about_joint = link.inertia + link.mass * abs(link.centre) ** 2 + below * abs(link.end) ** 2
            moments.append(moment)
            arms.append(link.end - moment / mass)  # the link's share of the way from the centre of mass to the foot
            inertias.append(about_joint + rotor - abs(moment) ** 2 / mass)
        self.moments, self.arms, self.inertias = moments, arms, inertias

    def ground_force(
        self, thigh: float, shank: float, foot: float, point: complex, knee_torque: float, ankle_torque: float
    ) -> complex:
        """The force that keeps `point` of the foot, given from the ankle, from accelerating (eq. 8).

        The angles are global. Velocity terms and the hip's torque are left out, as in the paper.
        """
        turn2, turn3 = rect(1.0, shank), rect(1.0, foot)
        arm1, arm2, arm3 = self.arms
        arm1, arm2, arm3 = arm1 * rect(1.0, thigh), arm2 * turn2, (arm3 + point) * turn3
        moment2, moment3 = self.moments[1] * turn2, self.moments[2] * turn3

        # Factor the inertia as L D L^T.
        d1, d2, d3 = self.inertias
        back = _mirror(arm1)
        h12, h13 = (back * moment2).real - self.rotors[0], (back * moment3).real
        l21, l31 = h12 / d1, h13 / d1
        h23 = (_mirror(arm2) * moment3).real - self.rotors[1] - l21 * h13
        d2 -= l21 * h12
        l32 = h23 / d2
        d3 -= l31 * h13 + l32 * h23

        # Apply the inverse of L to the Jacobian, whose columns are i times the arms, and to the torques S u.
        arm2 -= l21 * arm1
        arm3 -= l31 * arm1 + l32 * arm2
        torque2 = -knee_torque - ankle_torque - l21 * knee_torque
        torque3 = ankle_torque - l31 * knee_torque - l32 * torque2
        rate1, rate2, rate3 = arm1 / d1, arm2 / d2, arm3 / d3
        needed = 1j * (GRAVITY - rate1 * knee_torque - rate2 * torque2 - rate3 * torque3)  # J D^-1 (G - S u)

        # J D^-1 J^T takes a force f to the acceleration mean f - skew f*. Its inverse is the paper's Lambda.
        mean = self.lightness + 0.5 * (abs(arm1) * abs(rate1) + abs(arm2) * abs(rate2) + abs(arm3) * abs(rate3))
        skew = 0.5 * (arm1 * rate1 + arm2 * rate2 + arm3 * rate3)
        return (mean * needed + skew * _mirror(needed)) / (mean * mean - abs(skew) ** 2)


def _mirror(vector: complex) -> complex:
    """The conjugate, which MicroPython's complex lacks."""
    return complex(vector.real, -vector.imag)
