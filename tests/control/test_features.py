"""The predictors of Best 2023, Appendix A2, and the linearisation of A3."""

import numpy as np
import pytest

from control.features import THIGH, Features
from control.linearisation import LEVELS, Linearisation


def taught(strides):
    features = Features(THIGH)
    for stride in np.radians(strides).tolist():
        list(features.learn_angles(*stride))
    return features


def test_heel_strike_is_the_middle_three_of_five_and_the_extremes_are_the_least_three():
    features = taught([(45, 0, 50), (20, -10, 25), (22, -12, 27), (24, -14, 29), (10, -16, 31), (40, -18, 33)])
    assert np.degrees([features.heel_strike, features.extension, features.flexion]) == pytest.approx([22, -16, 27])


def test_absurd_strides_leave_the_features_in_bounds_and_apart():
    wild = taught([(120, -90, 170)] * 5)
    assert np.degrees([wild.heel_strike, wild.extension, wild.flexion]) == pytest.approx([50, -32, 55])
    flat = taught([(3, 3, 3)] * 5)
    assert np.degrees(flat.heel_strike - flat.extension) == pytest.approx(15)


def test_phases_settle_on_equation_27():
    features = Features(THIGH)
    for _ in range(40):
        features.learn_phases(0.6, 1.0, saturated_at=1.1, duration=1.2)
    assert features.extension_phase == pytest.approx((0.6 / 1.2 + 0.6 / 1.1) / 2, abs=1e-4)
    assert features.flexion_phase == pytest.approx((1.0 / 1.2 + 1.0 / 1.1) / 2, abs=1e-4)


def test_toe_off_is_the_least_three_of_nine():
    features = Features(THIGH)
    for phase in (0.56, 0.60, 0.61, 0.62, 0.65, 0.65, 0.66, 0.67, 0.68, 0.69):
        features.learn_toe_off(phase)
    assert features.toe_off_phase == pytest.approx(0.61)


def linearised(passed_at, strides=100):
    linearisation = Linearisation()
    for _ in range(strides):
        list(linearisation.learn(tuple(passed_at), 1.0))
    return linearisation


def test_linearisation_inverts_a_known_distortion():
    truth = np.linspace(0, 1, 201)
    distorted = truth - 0.08 * np.sin(2 * np.pi * truth)
    linearisation = linearised(np.interp(np.arange(1, LEVELS + 1) / LEVELS, distorted, truth))
    assert [linearisation.apply(phase) for phase in distorted] == pytest.approx(truth, abs=0.005)


@pytest.mark.parametrize("passed_at", [[], [0.0] * LEVELS, [0.9] * LEVELS, [0.1] * 10 + [0.9] * 10])
def test_the_map_keeps_its_ends_and_the_papers_least_slope(passed_at):
    mapped = np.array([linearised(passed_at, 30).apply(phase) for phase in np.linspace(0, 1, 11)])
    assert (mapped[0], mapped[-1]) == (0, 1)
    assert 0.199 < np.diff(mapped).min() * 10 and np.diff(mapped).max() * 10 < 1 / 0.199


def test_one_odd_stride_moves_a_settled_map_by_a_nineteenth():
    even = np.arange(1, LEVELS + 1) / LEVELS
    linearisation = linearised(even)
    list(linearisation.learn(tuple(even * 0.81), 1.0))
    assert linearisation.apply(0.5) == pytest.approx(0.5 - 0.095 / 19, abs=1e-5)
