"""Pool strides from laboratories that differ in their zeros, their people and their tasks.

A signal is taken as the sum of a source's curve, a person's difference from it, and the effect of speed and slope. The
effect is thus measured within sources, and within people where they walked more than one task. It moves a stride to
a task that its person did not walk.
"""

from dataclasses import dataclass

import numpy as np

from microstride.fitting.strides import PHASE, Strides

NEAR_SPEED = 0.1  # tasks closer than this, in m/s and degrees, count as one
NEAR_INCLINE = 1.0
FOOT_FLAT = (0.15 <= PHASE) & (PHASE <= 0.3)

_ANGLES = ("thigh_deg", "knee_deg", "ankle_deg")
_OUTLIER = 3.5  # times the source's median distance from its own mean
_PERSON_RIDGE = 0.05
# Few sources vary speed and slope together, so their interaction is shrunk towards none.
_INTERACTION_RIDGE = 0.02


@dataclass
class Grid:
    """The tasks at which stance impedance is fitted: speeds in m/s by inclines in degrees."""

    speeds: np.ndarray
    inclines: np.ndarray

    def tasks(self) -> list[tuple[float, float]]:
        return [(speed, incline) for speed in self.speeds for incline in self.inclines]

    def near(self, strides: Strides) -> np.ndarray:
        """Mark the strides that lie in the grid or just outside it."""
        speed = np.abs(strides.speed - np.clip(strides.speed, self.speeds[0], self.speeds[-1]))
        incline = np.abs(strides.incline - np.clip(strides.incline, self.inclines[0], self.inclines[-1]))
        return (speed < NEAR_SPEED) & (incline < NEAR_INCLINE)


def weights(person: np.ndarray) -> np.ndarray:
    """Weigh rows so that a source's people count alike, and a source as the root of their number.

    Laboratories differ as much as people do, so the largest study must not speak for all.
    """
    people, index, rows = np.unique(person, return_inverse=True, return_counts=True)
    _, source, size = np.unique([name.rpartition("/")[0] for name in people], return_inverse=True, return_counts=True)
    weight = (1 / np.sqrt(size[source]) / rows)[index]
    return weight / weight.sum()


def _levels(values: np.ndarray, apart: float) -> int:
    """Count the values that are distinctly apart."""
    count, last = 0, -np.inf
    for value in np.unique(values):
        if value - last >= apart - 1e-9:
            count, last = count + 1, value
    return count


class Effect:
    """How one signal depends on the task: a polynomial in speed and incline at each phase."""

    def __init__(self, strides: Strides, name: str) -> None:
        self.strides = strides = strides[strides.has(name)]
        values = strides.signals[name]
        sources = strides.source[:, None] == np.unique(strides.source)
        people = strides.person[:, None] == np.unique(strides.person)
        speeds = max(_levels(strides.speed[rows], 1.5 * NEAR_SPEED) for rows in sources.T)
        self.degrees = (
            min(3 if speeds > 5 else 2, speeds - 1),
            min(3, max(_levels(strides.incline[rows], 1.5 * NEAR_INCLINE) for rows in sources.T) - 1),
        )
        self._powers = np.array([(i, j) for i in range(self.degrees[0] + 1) for j in range(self.degrees[1] + 1)])
        self._weight = weights(strides.person)

        terms = self._terms(strides.speed, strides.incline)
        design = np.hstack([terms, sources, people])
        ridge = np.concatenate(
            [
                np.where(self._powers.all(axis=1), _INTERACTION_RIDGE, 1e-6),
                np.zeros(sources.shape[1]),
                _PERSON_RIDGE * self._weight @ people,
            ]
        )
        weighted = design.T * self._weight
        solution = np.linalg.solve(weighted @ design + np.diag(ridge), weighted @ values)
        self._coefficients = solution[: terms.shape[1]]
        self.level = values - terms @ self._coefficients  # each stride with its task taken out

    def _terms(self, speed: np.ndarray, incline: np.ndarray) -> np.ndarray:
        scaled = []
        for value, seen in ((speed, self.strides.speed), (incline, self.strides.incline)):
            half = np.ptp(seen) / 2
            scaled.append((np.clip(value, seen.min(), seen.max()) - seen.min() - half) / (half or 1))
        return scaled[0][:, None] ** self._powers[:, 0] * scaled[1][:, None] ** self._powers[:, 1]

    def at(self, speed: np.ndarray | float, incline: np.ndarray | float) -> np.ndarray:
        """Give the effect alone, one row a task. It is never extrapolated."""
        return self._terms(np.atleast_1d(speed), np.atleast_1d(incline)) @ self._coefficients

    def mean(self, speed: np.ndarray | float, incline: np.ndarray | float) -> np.ndarray:
        """Give the mean over people, one row a task."""
        return self._weight @ self.level + self.at(speed, incline)

    def spread(self) -> np.ndarray:
        """Give the standard deviation of strides about the mean at their task."""
        return np.sqrt(self._weight @ (self.level - self._weight @ self.level) ** 2)

    def moved(self, strides: Strides, name: str, speed: float, incline: float) -> np.ndarray:
        """Give these strides' signal as it would be at another task."""
        return strides.signals[name] + self.at(speed, incline) - self.at(strides.speed, strides.incline)


def drop_outliers(strides: Strides, notes: list[str]) -> Strides:
    """Leave out strides whose joint angles lie far from the rest of their source, as a slipped marker makes them."""
    keep = np.ones(len(strides), bool)
    for name in ("knee_deg", "ankle_deg"):
        rows = np.flatnonzero(strides.has(name))
        level = Effect(strides, name).level if len(rows) else np.empty(0)
        for source in np.unique(strides.source[rows]):
            own = strides.source[rows] == source
            distance = np.sqrt(np.mean((level[own] - np.median(level[own], axis=0)) ** 2, axis=1))
            for row, degrees in zip(rows[own], distance):
                if degrees > max(_OUTLIER * np.median(distance), 5):
                    keep[row] = False
                    notes.append(f"outlier: {strides.label(row)}: {name} is {degrees:.0f} degrees from the others")
    return strides[keep]


def align_zeros(strides: Strides) -> dict[str, dict[str, float]]:
    """Shift each source's angles to common zeros, in place, and give the shifts by source and column.

    Sources are made to agree in mid-stance with those that measured the whole leg, if any did. There the ankle's zero
    is the prosthesis's own: a flat foot reads the slope (Best 2023, eq. 16).
    """
    shifts: dict[str, dict[str, float]] = {str(source): {} for source in np.unique(strides.source)}
    whole = strides[strides.has(*_ANGLES)]
    for name in _ANGLES:
        if not strides.has(name).any():
            continue
        effect = Effect(strides, name)
        level, weight = effect.level[:, FOOT_FLAT].mean(axis=1), weights(effect.strides.person)
        anchor = effect.strides.has(*_ANGLES) | (len(whole) == 0)
        common = np.average(level[anchor], weights=weight[anchor])
        if name == "ankle_deg" and len(whole):
            thigh, knee, ankle = (whole.signals[angle][:, FOOT_FLAT].mean(axis=1) for angle in _ANGLES)
            common -= weights(whole.person) @ (thigh - knee + ankle - whole.incline)
        for source in np.unique(effect.strides.source):
            own = effect.strides.source == source
            shift = common - np.average(level[own], weights=weight[own])
            strides.signals[name][strides.source == source] += shift
            shifts[source][name] = round(float(shift), 1) + 0.0
    return shifts


def thigh_from_hip(strides: Strides, notes: list[str]) -> None:
    """Give a stride with a hip angle and no thigh one, in place, after `align_zeros`.

    The pelvis is taken to keep one tilt through the stride: that which lays the foot flat on the slope in mid-stance.
    """
    rows = strides.has("hip_deg", "knee_deg", "ankle_deg") & ~strides.has("thigh_deg")
    hip, knee, ankle = (strides.signals[name][rows] for name in ("hip_deg", "knee_deg", "ankle_deg"))
    tilt = (hip - knee + ankle)[:, FOOT_FLAT].mean(axis=1) - strides.incline[rows]
    strides.signals["thigh_deg"][rows] = hip - tilt[:, None]
    del strides.signals["hip_deg"]
    if rows.any():
        notes.append(f"took the thigh from the hip and a flat foot in {', '.join(np.unique(strides.source[rows]))}")


def fill_timing(strides: Strides, notes: list[str]) -> None:
    """Give every stride a duration and a toe-off, in place: from the strides that have them, or else usual ones."""
    usual = {
        "stride_time_s": (1.22 / np.sqrt(strides.speed), "1.22 s over the root of the speed"),
        "toe_off_phase": (np.full(len(strides), 0.63), "0.63"),
    }
    for name, (values, words) in usual.items():
        known = strides.has(name)
        if known.any():
            values = Effect(strides, name).mean(strides.speed, strides.incline)[:, 0]
        else:
            notes.append(f"no stride has {name}, so taken as {words}")
        strides.signals[name][~known, 0] = values[~known]
