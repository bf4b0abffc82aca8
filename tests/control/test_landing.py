"""How the hybrid law softens a landing."""

from math import radians

import numpy as np
import pytest

from control.landing import END, Landing
from control.setpoint import Setpoint
from firmware.settings.complete import Settings
from sensing.estimate import Estimate


def flexion(landings, task=(1.0, 0.0), **settings):
    """Land with these peaks in body weights and deepest knees in degrees. Give the last one's extra flexion."""
    landing, now, values = Landing(), Estimate(), Settings(mass_kg=80, **settings)
    now.state, now.task = "walk", task
    for peak, deepest in landings:
        landing.prepare(now, values)
        extra = []
        for phase in np.linspace(0, END, 20):
            knee = Setpoint()
            now.heel_strike, now.force, now.knee = phase == 0, peak * 80 * 9.81, radians(deepest) * (phase > 0)
            landing.soften(now, knee, Setpoint(), phase)
            extra.append(np.degrees(knee.angle))
    assert extra[-1] == pytest.approx(0)
    return max(extra, key=abs)


def test_gentle_landings_are_left_to_the_papers_law():
    assert flexion([(1.0, 20)] * 5) == 0


def test_hard_landings_bring_more_flexion_up_to_a_bound():
    assert 5 < flexion([(1.2, 20)] * 2) < flexion([(1.2, 20)] * 3) <= flexion([(2.0, 20)] * 9, (1.8, 0.0)) < 20


def test_speed_and_descent_bring_it_before_any_hard_landing():
    level = flexion([(1.0, 20)])
    assert min(flexion([(1.0, 20)], task) for task in ((1.7, 0.0), (1.0, radians(-10)))) > level + 10
    assert flexion([(1.0, 20)], (1.0, radians(10))) == level


def test_a_knee_that_bends_deeply_is_made_firmer():
    assert flexion([(1.13, 44)] * 4) < 0


def test_it_can_be_turned_off():
    assert flexion([(1.6, 20)] * 3, (1.7, 0.0), soft_landing_ratio=0.0) == 0
