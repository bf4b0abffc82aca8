"""Strides from recordings that an index lists, with their moments by inverse dynamics."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from microstride import board
from microstride.errors import InputError
from microstride.files.tables import Table, read_table
from microstride.recordings import cycles
from microstride.recordings.leg import GRAVITY, Leg
from microstride.recordings.plausibility import read_recording

Stride = tuple[str, str, float, float, dict[str, np.ndarray]]  # source, person, speed, incline, signals

_NEEDED = ("thigh_deg", "knee_deg", "ankle_deg", "grf_vertical_n", "grf_forward_n", "cop_m")
_PERSON = ("mass_kg", "height_m", "speed_mps")
_OWN_WEIGHT = (0.44, 0.56)  # a foot carries half the weight over a stride, unless it strayed or the other joined it
_SMOOTHING_S = 0.015
# Winter's shares of body mass, and the shank's centre and radius of gyration in its lengths.
_SHANK, _FOOT = (0.0465, 0.433, 0.302), 0.0145


def is_index(path: Path) -> bool:
    """Tell an index of recordings from a table of strides."""
    try:
        return "phase" not in read_table(path, ("phase",), ("file", "mass_kg"), required=("file",))
    except InputError:
        return False


def read_index(path: Path, phase: np.ndarray, notes: list[str]) -> list[Stride]:
    """Give the mean stride of each listed walk that has angles and a whole stance on a force plate."""
    index = read_table(path, (*_PERSON, "incline_deg"), ("file", "source", "subject"), required=("file", *_PERSON))
    found = [stride for row in range(len(index)) if (stride := _walk(index, row, phase))]
    if len(found) < len(index):
        lacking = "its mass, height and speed, the three angles, or a walking stance on a force plate"
        notes.append(f"{path}: left out {len(index) - len(found)} recordings, each for want of {lacking}")
    return found


def _walk(index: Table, row: int, phase: np.ndarray) -> Stride | None:
    mass, height, speed = (float(index[name][row]) for name in _PERSON)
    path = Path(index.path).parent / index["file"][row]
    if not (mass > 0 and height > 0 and speed > 0):
        return None
    columns = read_recording(path, mass, ()).columns
    if not all(name in columns for name in _NEEDED):
        return None
    time, curves = columns["time_s"], _curves(columns, mass, height)
    strides = [
        {name: cycle.sample(time, values, phase) for name, values in curves.items()}
        | {"stride_time_s": np.array([cycle.seconds]), "toe_off_phase": np.array([cycle.toe_off])}
        for cycle in cycles.cut(columns)
        if cycle.toe_off > 0
    ]
    strides = [each for each in strides if _OWN_WEIGHT[0] < each["grf_vertical_nkg"].mean() / GRAVITY < _OWN_WEIGHT[1]]
    if not strides:
        return None
    source, subject = (index[name][row] if name in index else "" for name in ("source", "subject"))
    source = source or Path(index.path).stem
    incline = float(np.nan_to_num(index["incline_deg"][row])) if "incline_deg" in index else 0.0
    mean = {name: np.mean([each[name] for each in strides], axis=0) for name in strides[0]}
    return source, f"{source}/{subject.replace('/', '-')}", speed, incline, mean


def moments(columns: dict[str, np.ndarray], mass: float, height: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the knee's and the ankle's moment in Nm/kg, in the plane. The hip is taken to move evenly."""
    time, cop = columns["time_s"], columns["cop_m"]
    settings = board.load("firmware.settings.complete").Settings(height_m=height)
    leg = Leg(settings, *(np.radians(columns[f"{name}_deg"]) for name in ("thigh", "knee", "ankle")))
    known = np.isfinite(cop)
    nearest = np.rint(np.interp(time, time[known], np.arange(known.sum()))).astype(int)
    point = leg.pressure_point(cop[known][nearest])
    force = (columns["grf_forward_n"] + 1j * columns["grf_vertical_n"]) / mass

    def twice_differentiated(values: np.ndarray) -> np.ndarray:
        smooth = gaussian_filter1d(values, _SMOOTHING_S / np.median(np.diff(time)), mode="nearest")
        return np.gradient(np.gradient(smooth, time), time)

    length = settings.length("shank")
    at_knee, shank = -1j * settings.length("thigh") * np.exp(1j * leg.thigh), -1j * length * np.exp(1j * leg.shank)
    share, centre, gyration = _SHANK
    knee = ((shank + point).conjugate() * force).imag - share * (gyration * length) ** 2 * twice_differentiated(
        leg.shank
    )
    for part, arm in ((share, centre * shank), (_FOOT, shank)):
        knee -= part * (arm.conjugate() * (twice_differentiated(at_knee + arm) + 1j * GRAVITY)).imag
    return knee, -(point.conjugate() * force).imag


def _curves(columns: dict[str, np.ndarray], mass: float, height: float) -> dict[str, np.ndarray]:
    curves = {name: columns[name] for name in _NEEDED[:3]}
    curves |= {f"{name}kg": columns[name] / mass for name in _NEEDED[3:5]}
    return curves | dict(zip(("knee_moment_nmkg", "ankle_moment_nmkg"), moments(columns, mass, height)))
