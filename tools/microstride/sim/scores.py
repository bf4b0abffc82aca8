"""Measure each stride of a simulation against able-bodied walking and against the truth, as Best and Keller do."""

import numpy as np

from microstride.runs.run import Run
from microstride.runs.strides import rises
from microstride.sim.body import GRAVITY, JOINTS
from microstride.sim.curves import Curves
from microstride.sim.leg import TICK_S
from microstride.sim.mishaps import MID_SWING, during

Scores = dict[str, np.ndarray]


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def true_events(run: Run) -> list[tuple[int, int]]:
    """Give the rows of heel strike and toe-off for each stance: the first and last touch between two mid-swings."""
    swings = rises(during(run, (0.82, 1)))
    touches = (start + np.flatnonzero(run["true_contact"][start:stop]) for start, stop in zip(swings, swings[1:]))
    return [(rows[0], rows[-1] + 1) for rows in touches if len(rows)]


def _lateness_ms(events: np.ndarray, row: int) -> float:
    return float(min(events - row, key=abs, default=np.nan)) * TICK_S * 1000


def score(run: Run) -> Scores:
    """Give each measure for each whole stride, from one true heel strike to the next. A stop or a trip is none."""
    reference, events = Curves(), true_events(run)
    contact, mid_swing = run["contact"] > 0.5, during(run, MID_SWING)
    strikes, lifts = rises(contact), rises(~contact)
    scores: dict[str, list[float]] = {}
    for (start, toe_off), (stop, _) in zip(events, events[1:]):
        stride = {name: values[start:stop] for name, values in run.columns.items()}
        if toe_off >= stop or not stride["true_speed_mps"].all() or (stride["true_activity"] != "walk").any():
            continue
        measures = _against_people(stride, toe_off - start, reference) | {
            "peak_force_weights": stride["grf_vertical_n"].max() / (run.mass_kg * GRAVITY),
            "toe_clearance_mm": 1000 * np.min(stride["toe_height_m"][mid_swing[start:stop]], initial=1),
            "heel_strike_late_ms": _lateness_ms(strikes, start),
            "toe_off_late_ms": _lateness_ms(lifts, toe_off),
            # Each stride should hold one toe-off, and counting those is safe from the stride's own edges.
            "false_or_missed_steps": abs(np.count_nonzero((start <= lifts) & (lifts < stop)) - 1),
        }
        for name, value in measures.items():
            scores.setdefault(name, []).append(float(value))
    return {name: np.array(values) for name, values in scores.items()}


def _against_people(stride: dict[str, np.ndarray], toe_off: int, reference: Curves) -> dict[str, float]:
    phase = np.linspace(0, 1, len(stride["phase"]), endpoint=False)
    speed, incline = stride["true_speed_mps"].mean(), stride["true_incline_deg"].mean()
    measures = {
        "speed_mps": speed,
        "incline_deg": incline,
        "speed_error_mps": _rms(stride["speed_mps"] - speed),
        "incline_error_deg": _rms(stride["incline_deg"] - incline),
        "phase_error_percent": 100 * _rms((stride["phase"] - phase + 0.5) % 1 - 0.5),
    }
    for joint in JOINTS:
        angle, moment = stride[f"true_{joint}_deg"], stride[f"{joint}_torque_nm"] / stride["mass_kg"]
        measures[f"{joint}_work_jkg"] = np.trapezoid(moment, np.radians(angle))
        for signal, values in ((f"{joint}_deg", angle), (f"{joint}_moment_nmkg", moment)):
            error = values - reference.mean(signal, phase, speed, incline)
            measures[f"stance_{signal}"], measures[f"swing_{signal}"] = _rms(error[:toe_off]), _rms(error[toe_off:])
    return measures
