"""Measure a model, as the board evaluates it, against strides as they were read."""

from dataclasses import dataclass
from math import radians
from typing import Any

import numpy as np

from microstride.fitting import pooling
from microstride.fitting.impedance import STANCE, Stance
from microstride.fitting.strides import PHASE, TIMING, Strides, columns


@dataclass
class Score:
    """One joint against one source."""

    source: str
    joint: str
    strides: int
    normalised_error: float  # Best's E: RMS torque error over the moment's standard deviation, averaged over tasks
    swing_error_deg: float  # RMS


def score(model: Any, strides: Strides) -> list[Score]:
    """Score each source's strides within the model's tasks: outliers too, and in the source's own zeros."""
    strides = strides[pooling.Grid(np.array(model.speeds), np.degrees(model.inclines)).near(strides)]
    pooling.fill_timing(strides, [])
    scores = []
    for source in np.unique(strides.source):
        for joint in model.joints:
            own = strides[(strides.source == source) & strides.has(*columns(joint))]
            if len(own):
                scores.append(Score(str(source), joint, len(own), *_errors(model, joint, own)))
    return scores


def _errors(model: Any, joint: str, strides: Strides) -> tuple[float, float]:
    tasks = np.column_stack([np.round(strides.speed, 1), np.round(strides.incline)])
    normalised, swing = [], []
    for task in np.unique(tasks, axis=0):
        own = strides[(tasks == task).all(axis=1)]
        at = (own.speed.mean(), radians(own.incline.mean()))
        stance = Stance.cut(*(own.signals[name] for name in (*columns(joint), *TIMING)))
        error = stance.error(np.transpose([model.impedance(joint, phase, *at) for phase in STANCE]))
        normalised.append(np.sqrt(np.mean(error**2)) / stance.moment.std())
        target = np.degrees([model.angle(joint, phase, *at) for phase in PHASE])
        swing.append((own.signals[f"{joint}_deg"] - target)[PHASE >= own.signals["toe_off_phase"]])
    return float(np.mean(normalised)), float(np.sqrt(np.mean(np.concatenate(swing) ** 2)))
