import json
from math import inf, nan, radians
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.interpolate import BPoly, RegularGridInterpolator

from control.model import GaitModel
from microstride.able_bodied.reference import Reference

ROOT = Path(__file__).parents[2]
SHIPPED = json.loads((ROOT / "models/gait.json").read_text())
MODEL = GaitModel(SHIPPED)
JOINTS = ("knee", "ankle")


def sample():
    return json.loads((ROOT / "tests/samples/gait-v1.json").read_text())


def test_a_version_1_file_opens():
    model = GaitModel(sample())
    assert model.joints == ("ankle",)
    assert model.impedance("ankle", 0.5, 1.0, radians(5)) == pytest.approx((4.25, 0.1, -0.05), abs=1e-6)
    assert model.angle("ankle", 0.25, 1.0, radians(5)) == pytest.approx(0.12, abs=1e-6)


@pytest.mark.parametrize("joint", JOINTS)
def test_stance_agrees_with_scipys_bilinear_interpolation(joint):
    grid = RegularGridInterpolator((SHIPPED["speeds_mps"], SHIPPED["inclines_deg"]), SHIPPED["joints"][joint]["stance"])
    for phase, speed, incline in np.random.default_rng(0).uniform((0, 0.3, -10), (1, 1.8, 10), (30, 3)):
        expected = [Polynomial(row)(phase) for row in grid([speed, incline])[0]]
        assert MODEL.impedance(joint, phase, speed, radians(incline)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("joint", JOINTS)
def test_swing_agrees_with_scipys_bernstein_polynomials(joint):
    series = np.array(SHIPPED["joints"][joint]["swing"])
    for phase, speed, incline in np.random.default_rng(0).uniform((0, 0.3, -10), (1, 1.8, 10), (30, 3)):
        terms = BPoly(BPoly(series[:, None], [0.3, 1.8])(speed)[:, None], [-10, 10])(incline)
        turns = 2 * np.pi * phase * np.arange(1, len(terms) // 2 + 1)
        expected = terms[0] + terms[1::2] @ np.cos(turns) + terms[2::2] @ np.sin(turns)
        assert MODEL.angle(joint, phase, speed, radians(incline)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("joint", JOINTS)
def test_bests_bounds_hold_at_every_phase_and_task(joint):
    phases = np.linspace(0, 1, 201)
    for speed in np.linspace(0.2, 2.0, 8):
        for incline in np.radians(np.linspace(-12, 12, 7)):
            stiffness, damping, _ = np.transpose([MODEL.impedance(joint, s, speed, incline) for s in phases])
            assert stiffness[0] >= 3.0
            assert stiffness.min() >= 1.5
            assert 0.01 <= damping.min() <= damping.max() <= 1.0


def test_push_off_is_gentler_at_low_speed_as_in_fukuchis_people():
    reference, stance = Reference.load(), np.linspace(0.5, 0.95, 20)
    peaks = []
    for speed in (0.4, 0.8, 1.3):
        angle = np.radians(reference.mean("ankle_deg", stance * reference.toe_off(speed, 0), speed, 0))
        stiffness, _, rest = np.transpose([MODEL.impedance("ankle", s, speed, 0.0) for s in stance])
        peaks.append((stiffness * (angle - rest)).max())
    assert peaks[0] < 0.9 * peaks[1] < 0.85 * peaks[2]


@pytest.mark.parametrize(
    ("asked", "covered"), [((3.0, 0.5), (1.8, 10)), ((0.0, -0.5), (0.3, -10)), ((nan, inf), (0.3, 10))]
)
def test_tasks_beyond_the_data_are_clamped(asked, covered):
    covered = (covered[0], radians(covered[1]))
    assert MODEL.clamp(*asked) == covered
    assert MODEL.impedance("ankle", 0.8, *asked) == MODEL.impedance("ankle", 0.8, *covered)
    assert MODEL.angle("knee", 0.8, *asked) == MODEL.angle("knee", 0.8, *covered)


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d.update(version=2),
        lambda d: d.update(format="microstride-gait-reference"),
        lambda d: d.pop("speeds_mps"),
        lambda d: d.update(inclines_deg=[10, 0]),
        lambda d: d.update(inclines_deg=[0, 5, 10]),
        lambda d: d.update(joints={}),
        lambda d: d["joints"]["ankle"]["stance"][0][0][0].pop(),
        lambda d: d["joints"]["ankle"]["stance"][0][0][0].__setitem__(2, nan),
        lambda d: d["joints"]["ankle"]["stance"][0][0][0].__setitem__(2, -4),
        lambda d: d["joints"]["ankle"]["stance"][0][1][1].__setitem__(1, -0.2),
        lambda d: d["joints"]["ankle"].update(swing=[[[0, 1]]]),
        lambda d: d["joints"]["ankle"].update(swing="none"),
    ],
)
def test_a_damaged_file_is_refused_with_the_remedy(damage):
    document = sample()
    damage(document)
    with pytest.raises(ValueError, match="microstride fit"):
        GaitModel(document)
