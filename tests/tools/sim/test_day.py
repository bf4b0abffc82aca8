"""A wearer's day in the physics: the ends of the range, chairs, odd steps, a caught toe and other wearers."""

import csv
from functools import partial

import numpy as np
import pytest

from microstride import cli
from microstride.able_bodied import walker
from microstride.runs.run import Run
from microstride.runs.strides import Strides
from microstride.sim import dangers, mishaps
from microstride.sim.gaits import GAITS
from microstride.sim.loop import Trial, simulate
from microstride.sim.scenarios import SCENARIOS

SETTINGS = {"mass_kg": 80, "level_offset_deg": -0.7, "foot_bend_deg_per_nm": 0.06}


def play(seconds, scenario="steady", speed=1.0, incline=0.0, settings=(), **more):
    trial = Trial(SETTINGS | dict(settings), speed, incline, seconds, scenario, **more)
    run = simulate(trial)
    return run, {kind for _, kind in mishaps.find(run, trial.body)}


def errors(run):
    return {kind for kind, times in dangers.find(run).items() if times}


def status(*arguments):
    with pytest.raises(SystemExit) as stop:
        cli.main(["sim", "--mass", "80", "--no-plot", "--set", "level_offset_deg=-0.7", *map(str, arguments)])
    return stop.value.code


@pytest.mark.parametrize(("speed", "incline"), [(0.3, 0), (0.5, 10), (0.3, -10)])
def test_it_walks_slowly_and_steeply_from_the_first_step(speed, incline):
    run, found = play(5.5, speed=speed, incline=incline)
    assert not found and run["wearer_strides"][-1] > 2
    assert run["incline_deg"][-1] == pytest.approx(incline, abs=1.5)


@pytest.fixture(scope="module")
def chair():
    return play(17, "sit-stand", chair_m=0.45)


def test_the_wearer_sits_fidgets_gives_up_a_rise_and_stands_with_the_legs_help(chair):
    run, found = chair
    seated, helps = dangers.chair_torques(run)
    assert not found and not errors(run)
    assert seated < 0.1 and len(helps) == 1 and 0.4 < helps[0] < 1.4
    assert run["seat_n"][run["true_activity"] == "sit"].mean() > 0.7 * 80 * 9.81
    assert run["true_activity"][-1] == run["state"][-1] == "walk"


def test_the_summary_counts_a_chair_apart_from_the_strides(chair):
    strides = Strides.of(chair[0])
    assert {name: count for name, count, _ in strides.others()}.items() >= {"rising": 2, "seated": 2}.items()
    assert all(chair[0]["time_s"][rows.start] > 13 for rows in strides.rows)


def test_a_knee_that_does_not_yield_fights_the_seated_wearer():
    run, _ = play(4, "sit-stand", settings={"sit_down_softly": False})
    assert dangers.chair_torques(run)[0] > 0.3


def test_walking_backwards_has_no_dangerous_error():
    run, found = play(6, "backward")
    assert not found and not errors(run)
    assert run["hip_travel_m"][-1] < -1 and set(run["state"]) == {"stand", "step"}


def test_a_half_step_is_pushed_off_only_by_a_leg_that_is_not_careful():
    assert not errors(play(7, "shuffle")[0])
    assert "push-off in an odd step" in errors(play(4, "shuffle", settings={"careful_steps": False})[0])


def catch(phase, stage):
    stage.walk()
    yield from stage.wait(2.5)
    yield from stage.catch_toe(phase)


@pytest.mark.parametrize("phase", [0.66, 0.8, 0.9])
def test_after_a_caught_toe_the_knee_carries_the_recovery_step(phase, monkeypatch):
    monkeypatch.setitem(SCENARIOS, "catch", (partial(catch, phase), 0.0))
    run, found = play(5, "catch")
    recovering = (run["true_activity"] == "stumble") & mishaps.during(run, (0.2, 0.45))
    assert recovering.any() and not run["other_leg_n"][recovering].any()
    assert not found & {"fall", "buckling"} and not errors(run)


def test_an_amputee_in_a_soft_socket_walks_less_evenly_and_is_carried():
    run, found = play(7, speed=0.7, gait=GAITS["irregular"], soft_socket=True)
    assert not found & {"fall", "buckling", "toe stub"}
    assert np.ptp(Strides.of(run).seconds()) > 0.06


def test_a_recording_gives_the_wearer_its_thigh_and_its_timing(tmp_path, capsys):
    columns = walker.steady(80, 1.75, 0.7, seconds=6)
    columns["time_s"] = 1.15 * columns["time_s"]
    np.savetxt(path := tmp_path / "p01.csv", np.column_stack([columns["time_s"], columns["thigh_deg"]]), "%.4f", ",")
    path.write_text("time_s,thigh_deg\n" + path.read_text())
    assert status("--wearer", path, "--seconds", 6, "--out", tmp_path / "out.csv") == 0
    assert "with the gait of p01.csv" in capsys.readouterr().out
    with open(tmp_path / "out.csv") as file:
        thigh = [float(row["true_thigh_deg"]) for row in csv.DictReader(file)]
    period = np.median(np.diff(columns["time_s"])) / np.median(np.diff(columns["phase"]))
    assert Strides.of(Run.read(tmp_path / "out.csv")).seconds()[-1] == pytest.approx(period, rel=0.06)
    assert np.ptp(thigh[-1000:]) == pytest.approx(np.ptp(columns["thigh_deg"]), abs=3)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("--wearer", "nobody"), "regular and irregular"),
        (("--wearer", "still.csv"), "no whole stride"),
        (("--wearer", "still.csv", "--speed", 1), "a speed of their own"),
        (("--socket", "loose"), "rigid, soft"),
        (("--chair", 45), "0.35 to 0.6 m"),
        (("--speed", 0.2), "0.3 to 1.8"),
    ],
)
def test_a_wrong_wearer_socket_or_chair_is_refused(arguments, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "still.csv").write_text("time_s,thigh_deg\n" + "".join(f"{i / 50},2\n" for i in range(200)))
    assert status(*arguments) == 2
    assert said in capsys.readouterr().err
