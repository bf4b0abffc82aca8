"""Fit the adapter's two polynomials (Gabert and Lenzi 2019, eq. 9) and the region where they hold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, HalfspaceIntersection

from microstride import board

Array = NDArray[np.float64]

POWERS = board.load("sensing.polynomial").POWERS
FULL_SCALE = np.array([2500.0, 120.0])  # N, Nm

# A bench only compresses, but a swinging foot pulls: the region reaches this far past the data, in N and Nm.
_MARGIN = np.array([250.0, 6.0])
# Samples on an end stop pile up at a channel's extreme and say nothing of the load, so the region stops short of it.
_SHORT_OF_EXTREME = 0.98
_REACH = 1.5  # times each channel's extreme: as far as a sound adapter can go
_FIELD_SWING_V = 0.6  # the least reach: most of what the paper's magnet gives over the beams' travel
_SIDES = 12
_LIGHT_LOAD = 0.1  # of full scale: errors are weighed against the load down to this, since contact is decided there


@dataclass(frozen=True)
class Compression:
    """One bench run: tared volts [n, 2], and force and moment at the adapter [n, 2]."""

    name: str
    volts: Array
    loads: Array


def terms(volts: Array) -> Array:
    """Each v1^i v2^j of eq. 9, [n, 21]."""
    return np.stack([volts[:, 0] ** i * volts[:, 1] ** j for i, j in POWERS], axis=1)


def read(calibration: dict[str, Any], volts: Array) -> Array:
    """Force and moment [n, 2] by eq. 9, inside the region or not."""
    return terms(volts) @ np.array([calibration["force_n"], calibration["moment_nm"]]).T


def holds(calibration: dict[str, Any], volts: Array) -> NDArray[np.bool_]:
    """Which of the tared volts lie in the calibration's region."""
    sides = ConvexHull(calibration["region_v"]).equations
    return np.all(volts @ sides[:, :2].T + sides[:, 2] <= 0, axis=1)


def fit(compressions: list[Compression]) -> dict[str, Any]:
    """A calibration as the board takes it. Raises ValueError if the data cannot determine one."""
    volts = np.concatenate([each.volts for each in compressions])
    loads = np.concatenate([each.loads for each in compressions])
    low, high = volts.min(axis=0), volts.max(axis=0)
    free = np.all(
        (volts >= np.minimum(low * _SHORT_OF_EXTREME, -0.01)) & (volts <= np.maximum(high * _SHORT_OF_EXTREME, 0.01)),
        axis=1,
    )
    coefficients = _least_squares(volts[free], loads[free])
    margin = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * _MARGIN @ np.linalg.inv(coefficients[1:3])
    stops = (
        np.minimum(low * _SHORT_OF_EXTREME, margin.min(axis=0)),
        np.maximum(high * _SHORT_OF_EXTREME, margin.max(axis=0)),
    )
    reach = np.stack([np.minimum(low * _REACH, -_FIELD_SWING_V), np.maximum(high * _REACH, _FIELD_SWING_V)], axis=1)
    module = board.load("sensing.load")
    return {
        "format": module.FORMAT,
        "version": module.VERSION,
        "force_n": [float(f"{value:.7g}") for value in coefficients[:, 0]],
        "moment_nm": [float(f"{value:.7g}") for value in coefficients[:, 1]],
        "region_v": _region(volts[free], margin, *stops).round(5).tolist(),
        "reach_v": reach.round(3).tolist(),
    }


def _least_squares(volts: Array, loads: Array) -> Array:
    weight = 1 / np.maximum(np.abs(loads / FULL_SCALE).max(axis=1), _LIGHT_LOAD)[:, None]
    design = terms(volts) * weight
    scale = np.linalg.norm(design, axis=0)
    solution, _, rank, _ = np.linalg.lstsq(design / scale, loads * weight, rcond=None)
    return solution / scale[:, None]


def _region(volts: Array, margin: Array, low: Array, high: Array) -> Array:
    """The corners, anticlockwise, of the data's hull widened by `margin` and cut off at `low` and `high`."""
    hull = volts[ConvexHull(volts).vertices]
    sides = ConvexHull((hull[:, None] + margin).reshape(-1, 2)).equations
    box = np.column_stack([np.vstack([np.eye(2), -np.eye(2)]), np.concatenate([-high, low])])
    corners = HalfspaceIntersection(np.vstack([sides, box]), np.zeros(2)).intersections
    corners = corners[ConvexHull(corners).vertices]
    while len(corners) > _SIDES:
        before, after = np.roll(corners, 1, axis=0) - corners, np.roll(corners, -1, axis=0) - corners
        lost = np.abs(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0])
        corners = np.delete(corners, lost.argmin(), axis=0)
    return corners
