"""The firmware, on real MicroPython, walking the simulated leg."""

import numpy as np
import pytest

from microstride.sim import mishaps
from microstride.sim.loop import Trial, simulate
from microstride.sim.scenarios import SCENARIOS
from microstride.sim.scores import score

WEIGHT = 80 * 9.81


def walk(seconds, speed=1.0, incline=0.0, scenario="steady", faults=(), **settings):
    trial = Trial({"mass_kg": 80} | settings, speed, incline, seconds, scenario, faults)
    run = simulate(trial)
    return run, {kind for _, kind in mishaps.find(run, trial.body)}


@pytest.fixture(scope="module")
def slopes():
    return {incline: walk(8, incline=incline, foot_bend_deg_per_nm=0.054) for incline in (-5, 5)}


def test_hkic_walks_up_and_down_on_its_own_estimates(slopes):
    for incline, (run, found) in slopes.items():
        scores = score(run)
        assert not found
        assert len(scores["speed_mps"]) >= 4
        assert not scores["false_or_missed_steps"].any()
        assert run["speed_mps"][-1] == pytest.approx(1.0, abs=0.1)
        assert run["incline_deg"][-1] == pytest.approx(incline, abs=1.5)
        assert scores["speed_mps"][-1] == pytest.approx(1.0, abs=0.05)


def test_ankle_work_rises_with_the_slope_as_in_people(slopes):
    down, up = (score(run)["ankle_work_jkg"][-2:].mean() for run, _ in slopes.values())
    assert 0.02 < (up - down) / 10 < 0.06


def test_the_errors_are_under_those_of_bests_table_v(slopes):
    table_v = {"stance_knee_deg": 6.48, "stance_ankle_deg": 4.50, "swing_knee_deg": 13.9, "swing_ankle_deg": 3.18}
    table_v |= {"stance_knee_moment_nmkg": 0.24, "stance_ankle_moment_nmkg": 0.25}
    scores = [score(run) for run, _ in slopes.values()]
    for measure, best in table_v.items():
        assert np.mean([strides[measure][-2:] for strides in scores]) < best, measure


def test_in_single_support_the_prosthesis_alone_carries_the_wearer(slopes):
    run, _ = slopes[5]
    alone = mishaps.during(run, (0.18, 0.48)) & (run["wearer_strides"] > 1)
    assert not run["other_leg_n"][alone].any()
    assert run["grf_vertical_n"][alone].mean() == pytest.approx(WEIGHT, rel=0.15)


def test_with_the_motors_off_the_knee_collapses():
    run, found = walk(3.4, scenario="motors-off")
    off = run["mode"] == "idle"
    assert run["true_knee_deg"][off][0] < 30
    assert not run["knee_torque_nm"][off][1:].any()
    assert {"buckling", "fall"} <= found and not any(run["fault"])


@pytest.mark.parametrize("fault", ["i2c-stuck", "gait-stall"])
def test_after_a_lasting_fault_in_stance_safe_mode_holds_the_knee(fault):
    run, found = walk(4.0, faults=[(fault, 1.4)])
    safe = run["mode"] == "safe"
    assert run["time_s"][safe][0] == pytest.approx(1.425, abs=0.03)
    assert run["grf_vertical_n"][safe][:150].min() > 0.6 * WEIGHT
    assert run["true_knee_deg"][safe].max() < 35
    assert not {"buckling", "fall", "oscillation"} & found
    assert run["true_speed_mps"][-1] == 0


def test_a_controller_that_damps_through_the_delayed_loop_is_caught_oscillating(monkeypatch):
    source = """
class Late:
    def __init__(self, settings, model):
        pass
    def update(self, now, knee, ankle):
        knee.stiffness, knee.damping, ankle.stiffness = 400.0, 10.0, 400.0
        ankle.torque = -60.0 * now.ankle_rate
leg.disarm(force=True)
leg.use(Late)
leg.arm()"""

    def swap(stage):
        stage.link.call(source)
        stage.walk()
        yield

    monkeypatch.setitem(SCENARIOS, "swap", (swap, 2.0))
    assert "oscillation" in walk(2.0, scenario="swap")[1]


@pytest.mark.parametrize(
    "settings",
    [
        {"controller": "fsm"},
        {"controller": "threshold"},
        {"imu": "thigh", "ankle_spring_nm_per_deg": 20},
        {"joints": "ankle", "ankle_spring_nm_per_deg": 20},
        {"joints": "knee"},
    ],
    ids=lambda settings: "-".join(map(str, settings.values())),
)
def test_the_other_controllers_and_legs_walk(settings):
    run, found = walk(5.1, **settings)
    assert not found
    assert score(run)["false_or_missed_steps"].tolist() == [0, 0]


def test_the_wearer_stops_stands_on_a_straight_knee_and_sets_off_again():
    run, found = walk(13, scenario="start-stop")
    resting = (run["time_s"] > 9.5) & (run["time_s"] < 11)
    assert not found
    assert np.ptp(run["hip_travel_m"][resting]) < 0.01
    assert run["true_knee_deg"][resting].max() < 10
    assert run["true_knee_deg"][run["time_s"] > 11].max() > 50


def test_a_caught_toe_is_a_stub_and_no_fall():
    run, found = walk(4.0, scenario="toe-catch")
    assert "toe stub" in found
    assert not {"buckling", "fall"} & found
    assert (run["mode"] == "armed").all()
