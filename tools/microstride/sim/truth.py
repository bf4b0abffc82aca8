"""What really happened in a simulation, as columns to put beside the firmware's estimates."""

import numpy as np

from microstride.sim.body import JOINTS, Body
from microstride.sim.leg import TICK_S
from microstride.sim.simulation import Simulation

SAMPLE = (
    *("x", "z", "thigh", "knee", "ankle", "knee_torque", "ankle_torque"),
    *("along", "out", "other_leg", "incline", "strides", "pace"),
)
CONTACT_N = 20.0  # as on a force plate


def sample(simulation: Simulation) -> tuple[float, ...]:
    """Give the present values of SAMPLE."""
    leg, wearer = simulation.leg, simulation.wearer
    s = leg.state
    motion = s.x, s.z, s.thigh, s.knee, s.ankle, s.knee_torque, s.ankle_torque
    rhythm = wearer.strides + wearer.phase, wearer.pace
    return *motion, *leg.ground_force(), wearer.support, wearer.intent.incline, *rhythm


def columns(samples: np.ndarray, body: Body) -> dict[str, np.ndarray]:
    """Turn rows of SAMPLE into a run's columns. The torques replace the board's, which know no speed limit."""
    s = dict(zip(SAMPLE, samples.T))
    force = (s["along"] + 1j * s["out"]) * np.exp(1j * s["incline"])
    heel, ball, toe = s["z"] + body.points(s["thigh"], s["knee"], s["ankle"])[2:].imag - body.rounding
    # The hip's speed swings within a stride, so take it from half a stride before to half a stride after.
    first, last = (np.searchsorted(s["strides"], s["strides"] + half).clip(0, len(samples) - 1) for half in (-0.5, 0.5))
    speed = (s["x"][last] - s["x"][first]) / (np.maximum(last - first, 1) * TICK_S)
    return {
        **{f"{joint}_torque_nm": s[f"{joint}_torque"] for joint in JOINTS if body.settings.has(joint)},
        "true_contact": (s["out"] > CONTACT_N).astype(float),
        "true_speed_mps": speed * s["pace"],
        "true_incline_deg": np.degrees(s["incline"]),
        "true_thigh_deg": np.degrees(s["thigh"] + s["incline"]),
        "true_knee_deg": np.degrees(s["knee"]),
        "true_ankle_deg": np.degrees(s["ankle"]),
        "grf_vertical_n": force.imag,
        "grf_forward_n": force.real,
        "other_leg_n": s["other_leg"],
        "wearer_strides": s["strides"],
        "hip_travel_m": s["x"],
        "hip_height_m": s["z"],
        "heel_height_m": heel,
        "toe_height_m": np.minimum(ball, toe),
    }
