"""A recording of one leg: its columns, its clock and its gaps."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.interpolate import Akima1DInterpolator

from microstride.files.tables import Table, read_table

ANGLES = ("thigh_deg", "knee_deg", "ankle_deg", "shank_frontal_deg", "shank_axial_deg")
FORCES = ("grf_vertical_n", "grf_forward_n")
ACC = ("acc_x_mps2", "acc_y_mps2", "acc_z_mps2")
GYRO = ("gyro_x_dps", "gyro_y_dps", "gyro_z_dps")
COLUMNS = ("time_s", *ANGLES, *FORCES, "cop_m", *ACC, *GYRO)
NEEDED = ("thigh_deg", "knee_deg", "ankle_deg", "grf_vertical_n")  # unless there is an IMU

MAX_HOURS = 6
LONGEST_GAP_S = 0.35  # about a swing: a whole flexion of the knee could hide in a longer one
LONGEST_STEP_S = 0.11  # slower sampling cannot follow a stride, and is how milliseconds look


@dataclass
class Recording:
    """Columns in the file's units, complete but for `cop_m`, which is NaN where it was not measured."""

    name: str
    columns: dict[str, np.ndarray]
    notes: list[str] = field(default_factory=list)  # what was assumed or mended, for the summary

    @property
    def time(self) -> np.ndarray:
        return self.columns["time_s"]

    @property
    def has_imu(self) -> bool:
        return ACC[0] in self.columns


def read_columns(path: Path, needed: tuple[str, ...] = NEEDED) -> Table:
    """Read the rows that have a time and a motion, and the columns that have a value."""
    table = read_table(path, COLUMNS, required=("time_s",))
    present = {name: values for name, values in table.columns.items() if np.isfinite(values).any()}
    has_imu = any(name in present for name in (*ACC, *GYRO))
    for name in ("time_s", *((*ACC, *GYRO) if has_imu else needed)):
        if name not in present:
            needs = "an IMU needs all six columns" if has_imu else f"a recording needs time_s, {', '.join(needed)}"
            raise table.error(name, f"is {'empty' if name in table else 'missing'}; {needs}")

    moving = np.logical_and.reduce([np.isfinite(present[name]) for name in present if name in (*ANGLES, *ACC, *GYRO)])
    keep = np.maximum.accumulate(moving) & np.maximum.accumulate(moving[::-1])[::-1]  # markers come and go at the ends
    keep &= np.isfinite(present["time_s"])
    repeats = [(v[1:] == v[:-1]) | (np.isnan(v[1:]) & np.isnan(v[:-1])) for v in present.values()]
    keep[1:] &= ~np.all(repeats, axis=0)  # a row that was pasted twice
    table = Table(path, {name: values[keep] for name, values in present.items()}, table.lines[keep])
    _check_clock(table)
    return table


def _check_clock(table: Table) -> None:
    time = table["time_s"]
    if len(time) < 3:
        raise table.error("time_s", f"{len(time)} complete rows are too few to replay")
    steps = np.diff(time)
    if (steps <= 0).any():
        row = int(np.argmax(steps <= 0)) + 1
        cause = f"{time[row]:g} does not come after {time[row - 1]:g}; time must increase"
        raise table.error("time_s", f"{cause}, with enough decimals to tell the rows apart", row)
    if np.median(steps) > LONGEST_STEP_S:
        cause = f"steps of {np.median(steps):g} look like milliseconds or frames"
        raise table.error("time_s", f"{cause}; give seconds, with 10 or more rows a second", 1)
    if time[-1] - time[0] > MAX_HOURS * 3600:
        row = int(np.argmax(time - time[0] > MAX_HOURS * 3600))
        raise table.error("time_s", f"runs past the limit of {MAX_HOURS} hours; split the file", row)
    if steps.max() > LONGEST_GAP_S:
        cause = f"jumps by {steps.max():.3g} s, and at most {LONGEST_GAP_S} s can be bridged; split the file here"
        raise table.error("time_s", cause, int(np.argmax(steps)) + 1)


def mend(table: Table) -> Recording:
    """Bridge the gaps. Where a force is missing for longer, as between two plates, the leg is taken as unloaded."""
    time = table["time_s"]
    recording = Recording(Path(table.path).name, dict(table.columns))
    bridged = np.zeros(len(time), dtype=bool)
    for name, values in table.columns.items():
        known = np.isfinite(values)
        if name == "cop_m" or known.all():
            continue
        before = np.maximum.accumulate(np.where(known, time, -np.inf))
        after = np.minimum.accumulate(np.where(known, time, np.inf)[::-1])[::-1]
        long = np.minimum(after, time[-1]) - np.maximum(before, time[0]) > LONGEST_GAP_S
        bridged |= ~known & ~long
        if name in FORCES:
            values, known = np.where(long, 0.0, values), known | long
            if name == "grf_vertical_n" and long.any():
                recording.notes.append(f"No force in {long.mean():.0%} of the rows: the leg is unloaded there.")
        elif long.any() or known.sum() < 3:
            cause = f"is empty for more than the {LONGEST_GAP_S} s that can be bridged; fill the gap or split the file"
            raise table.error(name, cause, int(np.argmax(long)))
        filled = np.interp(time, time[known], values[known]) if known.any() else np.zeros(len(time))
        if name in ANGLES:
            curve = Akima1DInterpolator(time[known], values[known], method="makima")(time)
            filled = np.where(np.isfinite(curve), curve, filled)
        recording.columns[name] = filled
    if bridged.any():
        recording.notes.append(f"Bridged short gaps in {bridged.sum()} rows.")
    if "grf_vertical_n" not in table:
        recording.notes.append("No force column: the leg is unloaded throughout.")
    return recording
