"""The hybrid law against Best's equations, worked with NumPy from the model's file, and its table against the law."""

import json
from math import comb, radians
from pathlib import Path

import numpy as np
import pytest

from control.law import Law
from control.model import GaitModel
from control.setpoint import Setpoint
from control.table import STANCE_CELLS, SWING_CELLS, Table
from firmware.settings.complete import Settings

FILE = json.loads((Path(__file__).parents[2] / "models/gait.json").read_text())
MODEL = GaitModel(FILE)
MASS = 80
PHASES = np.arange(500) / 500
PREFERENCES = {"push_off_ratio": 1.4, "swing_flexion_deg": 15.0, "knee_stiffness_ratio": 1.5}

pytestmark = [
    pytest.mark.parametrize("joint", ["knee", "ankle"]),
    pytest.mark.parametrize(("speed", "incline_deg"), [(0.8, -5.0), (1.13, -2.5), (1.0, 0.0), (1.3, 5.0)]),
]


def make_law(joint, speed, incline_deg, **settings):
    law = Law(joint, Settings(mass_kg=MASS, **settings), speed, radians(incline_deg))
    list(law.gather(MODEL))
    return law


def make_table(law):
    table = Table(law)
    list(table.fill())
    return table


def hats(value, axis):
    return np.array([np.interp(value, axis, unit) for unit in np.eye(len(axis))])


def bernstein(value, axis, terms):
    x, n = (value - axis[0]) / (axis[-1] - axis[0]), terms - 1
    return np.array([comb(n, i) * x**i * (1 - x) ** (n - i) for i in range(terms)])


def test_stance_is_equation_18_with_equations_2_and_3_and_a_knee_more_bent_at_each_end(joint, speed, incline_deg):
    shares = hats(speed, FILE["speeds_mps"]), hats(incline_deg, FILE["inclines_deg"])
    coefficients = np.einsum("i,j,ijkl->kl", *shares, np.array(FILE["joints"][joint]["stance"]))
    k, b, equilibrium = coefficients @ PHASES ** np.arange(5)[:, None]
    law = make_law(joint, speed, incline_deg, knee_least_damping_nms_per_rad_kg=0.0)
    stiffness, damping, angle = np.transpose([law.stance(phase) for phase in PHASES])
    equilibrium += 0.09 * min(speed, 1.2) * np.interp(PHASES, [0, 7 / 12, 11 / 12], [1, 0, 1]) * (joint == "knee")
    if joint == "ankle":  # it pushes sooner uphill, and brakes downhill
        equilibrium -= 0.45 * radians(max(incline_deg, 0)) * np.interp(PHASES, [1 / 4, 7 / 12], [0, 1])
        b += 0.8 * radians(max(-incline_deg, 0)) * np.interp(PHASES, [1 / 4, 5 / 12], [0, 1])
    for theta, rate in ((0.0, 0.0), (0.3, 0.0), (-0.1, 2.0)):
        expected = MASS * (k * (equilibrium - theta) - b * rate)
        assert stiffness * (angle - theta) - damping * rate == pytest.approx(expected, abs=0.01)


def test_swing_is_equation_19_but_for_a_knee_that_is_early_on_slopes_and_bent_uphill_and_never_hyperextends(
    joint, speed, incline_deg
):
    series = np.array(FILE["joints"][joint]["swing"])
    by_speed = bernstein(speed, FILE["speeds_mps"], series.shape[0])
    terms = np.einsum("i,j,ijk->k", by_speed, bernstein(incline_deg, FILE["inclines_deg"], series.shape[1]), series)
    lead = radians(max(0.35 * incline_deg, -0.22 * speed * incline_deg))
    lead *= (joint == "knee") * np.interp(PHASES, [0, 0.1, 0.9, 1], [0, 1, 1, 0])
    turns = 2 * np.pi * np.outer(PHASES + lead, np.arange(1, len(terms) // 2 + 1))
    path = terms[0] + np.cos(turns) @ terms[1::2] + np.sin(turns) @ terms[2::2]
    path += (
        0.8 * radians(max(incline_deg, 0)) * (joint == "knee") * np.interp(PHASES, [0.75, 0.87, 0.95, 1], [0, 1, 1, 0])
    )
    law = make_law(joint, speed, incline_deg)
    expected = np.maximum(path, 0) if joint == "knee" else path
    assert [law.swing(phase) for phase in PHASES] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("settings", [{}, PREFERENCES], ids=["plain", "tuned"])
def test_the_stance_table_is_the_law_at_its_rows_and_near_it_between(joint, speed, incline_deg, settings):
    law, out = make_law(joint, speed, incline_deg, **settings), Setpoint()
    table = make_table(law)

    def compare(phases):
        cached = [table.stance(out, phase) or (out.stiffness, out.damping, out.angle) for phase in phases]
        return np.array(cached), np.array([law.stance(phase) for phase in phases])

    cached, exact = compare(np.arange(STANCE_CELLS) / STANCE_CELLS)
    assert cached == pytest.approx(exact, rel=1e-5, abs=1e-6)
    cached, exact = compare([*PHASES, 0.99999])
    assert cached[:, :2] == pytest.approx(exact[:, :2], rel=0.03)
    assert cached[:, 2] == pytest.approx(exact[:, 2], abs=radians(0.3))


@pytest.mark.parametrize("settings", [{}, PREFERENCES], ids=["plain", "tuned"])
def test_the_swing_table_is_the_law_at_its_rows_and_near_it_and_its_slope_between(joint, speed, incline_deg, settings):
    law, out = make_law(joint, speed, incline_deg, **settings), Setpoint()
    table = make_table(law)

    def compare(phases):
        cached = [table.swing(out, phase, 0.8, 1.0) or (out.angle, out.velocity) for phase in phases]
        exact = [(law.swing(s), 0.8 * (law.swing(s + 1e-4) - law.swing(s - 1e-4)) / 2e-4) for s in phases]
        return np.transpose(cached), np.transpose(exact)

    cached, exact = compare(np.arange(SWING_CELLS) / SWING_CELLS)
    assert cached[0] == pytest.approx(exact[0], abs=1e-6)
    cached, exact = compare([*PHASES[275:], 0.99999])  # no toe-off is expected before 0.55
    assert cached[0] == pytest.approx(exact[0], abs=radians(0.8))
    assert np.sqrt(np.mean((cached[1] - exact[1]) ** 2)) < 0.25
