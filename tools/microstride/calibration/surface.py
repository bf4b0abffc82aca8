"""A calibration's two polynomials (Gabert and Lenzi 2019, eq. 9) and their region, over arrays of tared volts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, HalfspaceIntersection

from microstride import board

Array = NDArray[np.float64]
Calibration = dict[str, Any]

POWERS = board.load("sensing.polynomial").POWERS
FULL_SCALE = np.array([2500.0, 120.0])  # N, Nm

_CORNERS = 16  # each costs the board time
_FOLDING = 0.2  # of the Jacobian's determinant at no load; a fold is where it reaches 0


def terms(volts: Array) -> Array:
    """Each v1^i v2^j, [n, 21]."""
    return np.stack([volts[:, 0] ** i * volts[:, 1] ** j for i, j in POWERS], axis=1)


def read(calibration: Calibration, volts: Array) -> Array:
    """Force and moment [n, 2], inside the region or not."""
    return terms(volts) @ np.array([calibration["force_n"], calibration["moment_nm"]]).T


def within(outline: Array, points: Array) -> NDArray[np.bool_]:
    """Which points lie in the convex hull of `outline`."""
    sides = ConvexHull(outline).equations
    return np.all(points @ sides[:, :2].T + sides[:, 2] <= 1e-9, axis=1)


def folded(calibration: Calibration, volts: Array) -> NDArray[np.bool_]:
    """Where more load stops giving a larger reading, or nearly so."""

    def determinant(at: Array) -> Array:
        return np.linalg.det(np.stack([read(calibration, at + step) - read(calibration, at) for step in steps], axis=1))

    steps = np.eye(2) * 1e-5
    return determinant(volts) / determinant(np.zeros((1, 2))) < _FOLDING


def cut(outline: Array, sides: Array) -> Array:
    """The corners, anticlockwise, of the part of a hull where a v1 + b v2 + c <= 0 for each row of `sides`."""
    corners = HalfspaceIntersection(np.vstack([ConvexHull(outline).equations, sides]), np.zeros(2)).intersections
    corners = np.unique(corners.round(5), axis=0)
    corners = corners[ConvexHull(corners).vertices]
    while len(corners) > _CORNERS:
        before, after = np.roll(corners, 1, axis=0) - corners, np.roll(corners, -1, axis=0) - corners
        lost = np.abs(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0])
        corners = np.delete(corners, lost.argmin(), axis=0)
    return corners


def unfold(calibration: Calibration, corners: Array) -> tuple[Array, Array]:
    """Cut every fold out of a region. Gives its new corners, and the volts of each cut, lightest load first."""
    axes = [np.linspace(low, high, 160) for low, high in zip(corners.min(axis=0), corners.max(axis=0))]
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    grid = grid[within(corners, grid)]
    bad = grid[folded(calibration, grid)]
    slopes = np.array([calibration["force_n"][1:3], calibration["moment_nm"][1:3]]) / FULL_SCALE[:, None]
    cuts = []
    while len(bad):
        nearest = bad[np.linalg.norm(bad @ slopes.T, axis=1).argmin()]
        normal = slopes.T @ slopes @ nearest
        corners = cut(corners, np.array([[*normal, -0.9 * normal @ nearest]]))
        bad = bad[within(corners, bad)]
        cuts.append(nearest)
    return corners, np.reshape(cuts, (-1, 2))
