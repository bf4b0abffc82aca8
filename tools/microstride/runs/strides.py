"""Cut a run into strides, and measure them."""

from dataclasses import dataclass

import numpy as np

from microstride.runs.run import Run

CYCLE = np.linspace(0, 1, 101)
_STRIDE_S = (0.4, 4.0)  # a longer one has a stop in it


def rises(flag: np.ndarray) -> np.ndarray:
    """Give the rows at which `flag` has just become true."""
    return np.flatnonzero(flag[1:] & ~flag[:-1]) + 1


def spans(words: np.ndarray) -> list[tuple[str, int, int]]:
    """Give each stretch of one word, with its first and last row."""
    edges = [0, *(np.flatnonzero(words[1:] != words[:-1]) + 1).tolist(), len(words)]
    return [(words[start], start, stop - 1) for start, stop in zip(edges, edges[1:])]


def power(run: Run, joint: str) -> np.ndarray:
    """Give the power that the drive puts into the joint, in W/kg."""
    return run[f"{joint}_torque_nm"] * np.gradient(np.radians(run[f"{joint}_deg"]), run["time_s"]) / run.mass_kg


@dataclass
class Strides:
    """The whole strides of a run, from one of the firmware's heel strikes to the next."""

    run: Run
    rows: list[slice]

    @classmethod
    def of(cls, run: Run) -> "Strides":
        strikes, time = rises(run["contact"] > 0.5), run["time_s"]
        shortest, longest = _STRIDE_S
        pairs = zip(strikes, strikes[1:])
        return cls(run, [slice(a, b + 1) for a, b in pairs if shortest < time[b] - time[a] < longest])

    def __len__(self) -> int:
        return len(self.rows)

    def curves(self, values: np.ndarray) -> np.ndarray:
        """Resample `values` on CYCLE, a row for each stride."""
        time = self.run["time_s"]
        # The last row is the next heel strike, where the phase has wrapped already.
        return np.array(
            [np.interp(CYCLE, self._fraction(time[rows])[:-1], values[rows][:-1]) for rows in self.rows]
        ).reshape(len(self), len(CYCLE))

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.array([values[rows].mean() for rows in self.rows])

    def seconds(self) -> np.ndarray:
        return np.array([np.ptp(self.run["time_s"][rows]) for rows in self.rows])

    def measures(self) -> dict[str, tuple[np.ndarray, str, int]]:
        """Give each measure by name: its value in each stride, its unit, and the decimals worth showing."""
        run, seconds = self.run, self.seconds()
        errors = [(run["phase"][rows] - self._fraction(run["time_s"][rows]) + 0.5) % 1 - 0.5 for rows in self.rows]
        return {
            "Cadence": (120 / seconds, "steps/min", 0),
            "Stance share": (100 * self.mean(run["contact"]), "%", 1),
            "Phase error from linear": (100 * np.sqrt([np.mean(error**2) for error in errors]), "% RMS", 1),
            "Speed estimate": (self.mean(run["speed_mps"]), "m/s", 2),
            "Incline estimate": (self.mean(run["incline_deg"]), "deg", 1),
            "Push-off torque": (-self.curves(run["ankle_torque_nm"]).min(axis=1) / run.mass_kg, "Nm/kg", 2),
            "Ankle work": (self.mean(power(run, "ankle")) * seconds, "J/kg", 3),
            "Knee work": (self.mean(power(run, "knee")) * seconds, "J/kg", 3),
        }

    @staticmethod
    def _fraction(time: np.ndarray) -> np.ndarray:
        return (time - time[0]) / (time[-1] - time[0])
