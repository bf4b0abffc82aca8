"""Stance impedance from angles and moments: the quadratic programme of Best 2023, section III."""

from dataclasses import dataclass
from functools import cache
from math import comb

import clarabel
import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval, polyvander
from scipy import sparse

from microstride.fitting.strides import PHASE

DEGREE = 4
# Nm/rad/kg. The paper has 1.5 for both. Knee and ankle together must resist gravity's 4.2 or so in single support.
MIN_STIFFNESS = {"knee": 1.5, "ankle": 2.0}
HEEL_STRIKE_STIFFNESS = 3.0
MIN_DAMPING = 0.01  # Nm s/rad/kg
MAX_DAMPING = 1.0
MIN_VAF = 0.75

STANCE = np.linspace(0, 1, 61)
_RIDGE = np.diag([1e-5] * (2 * DEGREE + 2) + [1e-2] * (2 * DEGREE + 1))
# Not in the paper. A mean stride cannot tell stiffness from equilibrium angle, and the ridge alone then picks a
# push-off so stiff that a few degrees more dorsiflexion give half as much torque again. So the fit must hold for
# ankle angles that scatter as much as people's do.
_SCATTER = {"knee": 0.0, "ankle": np.radians(3.5)}
_MARGIN = 1e-3  # keeps the bounds through the solver's tolerance and the model file's rounding
_HULL_DEGREE = 30


@dataclass
class Stance:
    """One joint over the samples of STANCE, one row a stride: rad, rad/s and Nm/kg."""

    angle: np.ndarray
    rate: np.ndarray
    moment: np.ndarray

    @classmethod
    def cut(cls, angle_deg: np.ndarray, moment: np.ndarray, seconds: np.ndarray, toe_off: np.ndarray) -> "Stance":
        """Take the stance from whole strides."""
        angle = np.radians(angle_deg)
        rate = np.gradient(angle, PHASE, axis=1) / seconds
        return cls(
            *(
                np.array([np.interp(STANCE * end, PHASE, row) for row, end in zip(signal, toe_off)])
                for signal in (angle, rate, moment)
            )
        )

    def error(self, impedance: np.ndarray) -> np.ndarray:
        """Give the torque of eq. 13 less the measured moment, for K, B and the equilibrium angle over STANCE."""
        stiffness, damping, equilibrium = impedance
        return stiffness * (equilibrium - self.angle) - damping * self.rate - self.moment

    def vaf(self, coefficients: np.ndarray) -> float:
        """Give the share of the moment's variance that these polynomials account for."""
        variance = self.moment.var()
        return 1 - self.error(polyval(STANCE, coefficients.T)).var() / variance if variance else 0.0


@cache
def _constraints(joint: str) -> tuple[sparse.csc_matrix, np.ndarray]:
    """Build A x <= b (eqs. 10 and 11).

    The paper bounds K and B at sampled phases. Bounding their Bernstein coefficients instead holds between the
    samples too, since a polynomial stays within the hull of those coefficients.
    """
    hull = np.array([[comb(j, i) / comb(_HULL_DEGREE, i) for i in range(DEGREE + 1)] for j in range(_HULL_DEGREE + 1)])
    rows = np.kron([[-1, 0], [0, -1], [0, 1]], hull)
    bounds = np.repeat([-MIN_STIFFNESS[joint], -MIN_DAMPING, MAX_DAMPING], len(hull))
    bounds[0] = -HEEL_STRIKE_STIFFNESS
    return sparse.csc_matrix(np.pad(rows, ((0, 0), (0, 2 * DEGREE + 1)))), bounds - _MARGIN


def solve(stance: Stance, joint: str) -> np.ndarray | None:
    """Fit one person at one task. Rows are the polynomials of K, B and the equilibrium angle; None if unsolved."""
    phase = np.tile(STANCE, len(stance.angle))
    powers = polyvander(phase, DEGREE)
    alpha = np.hstack(  # eq. 7
        [-stance.angle.reshape(-1, 1) * powers, -stance.rate.reshape(-1, 1) * powers, polyvander(phase, 2 * DEGREE)]
    )
    hessian = 2 / len(alpha) * alpha.T @ alpha + _RIDGE  # eq. 9
    hessian[: DEGREE + 1, : DEGREE + 1] += 2 / len(alpha) * _SCATTER[joint] ** 2 * powers.T @ powers
    linear = 2 / len(alpha) * alpha.T @ stance.moment.ravel()

    rows, bounds = _constraints(joint)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.NonnegativeConeT(len(bounds))]
    result = clarabel.DefaultSolver(sparse.csc_matrix(np.triu(hessian)), -linear, rows, bounds, cones, settings).solve()
    if result.status != clarabel.SolverStatus.Solved:
        return None

    stiffness, damping, product = np.split(np.array(result.x), [DEGREE + 1, 2 * DEGREE + 2])
    equilibrium = polyfit(STANCE, polyval(STANCE, product) / polyval(STANCE, stiffness), DEGREE)
    return np.array([stiffness, damping, equilibrium])
