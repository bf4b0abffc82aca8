import json
from pathlib import Path

import numpy as np
import pytest

from control.hkic import Hkic
from control.mlp import Mlp
from control.model import GaitModel
from control.setpoint import Setpoint
from firmware.settings.complete import Settings
from microstride.able_bodied import walker
from microstride.files.tables import read_table
from microstride.fitting.network.validate import phase_error
from microstride.recordings.playback import play
from microstride.recordings.recording import Recording
from sensing.estimate import Estimate

ROOT = Path(__file__).parents[2]
MODEL = GaitModel(json.loads((ROOT / "models/gait.json").read_text()))
NETWORK = json.loads((ROOT / "models/network.json").read_text())
DT = 0.004


def make(**settings):
    return Mlp(Settings(mass_kg=80, controller="mlp", **settings), MODEL, NETWORK)


def drive(controller, shank_deg, contact=True):
    """Give each step's phase, speed and ankle setpoint, angles in degrees."""
    now, knee, ankle, rows = Estimate(), Setpoint(), Setpoint(), []
    now.dt, now.contact = DT, contact
    shank = np.radians(shank_deg)
    for now.shank, now.shank_rate in zip(shank.tolist(), np.gradient(shank, DT).tolist()):
        controller.update(now, knee, ankle)
        angles = np.degrees([ankle.angle, ankle.velocity])
        rows.append((now.phase, now.speed, *angles, ankle.stiffness, ankle.damping, ankle.torque))
    return dict(zip(("phase", "speed", "angle", "velocity", "stiffness", "damping", "torque"), np.array(rows).T))


def swinging(steps):
    return -15 + 35 * np.sin(np.arange(steps) * DT * 6)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("lean_deg", [-15, -4, 8])
def test_a_swaying_wearer_stands_on_a_spring_about_neutral(lean_deg):
    out = drive(make(), lean_deg + 2 * np.sin(np.arange(625) * DT * 2.5))
    for name in ("speed", "angle", "velocity", "torque"):
        assert not out[name].any(), name
    assert out["stiffness"] == pytest.approx(4.5 * 80)


def test_nonsense_from_the_imu_keeps_the_target_in_range_and_free_of_steps():
    out = drive(make(), np.repeat(np.random.default_rng(0).uniform(-170, 170, 60), 10) + swinging(600))
    assert -25.001 < out["angle"].min() < out["angle"].max() < 28.001
    assert np.abs(np.diff(out["angle"])).max() / DT == pytest.approx(600, abs=0.2)
    assert np.abs(out["velocity"]).max() < 600.001
    assert ((out["phase"] >= 0) & (out["phase"] < 1)).all()


def test_the_gains_fade_to_the_swing_gains_off_the_ground():
    out = drive(make(ankle_swing_stiffness_nm_per_rad=100.0), np.zeros(125), contact=False)
    assert out["stiffness"][0] > 340
    assert out["stiffness"][-1] == pytest.approx(100, abs=1)


TASK = (1.0, 0.0)


def test_the_knee_gets_the_hybrid_law_on_the_thigh_phase():
    controllers = make(), Hkic(Settings(mass_kg=80), MODEL, ("knee",))
    for tick, shank in enumerate(np.radians(swinging(600)).tolist()):
        knees = Setpoint(), Setpoint()
        for controller, knee in zip(controllers, knees):
            now = Estimate()
            now.task = TASK
            now.shank, now.phase, now.stance_phase, now.contact = shank, tick / 600, tick / 380, tick < 380
            controller.update(now, knee, Setpoint())
        assert vars(knees[0]) == vars(knees[1])
        assert knees[0].stiffness > 0


def test_the_network_samples_the_shank_every_10_ms_although_steps_are_4_ms_apart():
    controller = make()
    drive(controller, np.degrees(np.arange(4, 104, 4) / 1024 + 1e-9))  # one count a millisecond
    network = controller.network
    read = np.roll(network.past, -network.newest)[::6] - 4096
    assert read[:11].tolist() == list(range(100, -1, -10))


def test_arming_forgets_the_last_walk():
    used = make()
    drive(used, swinging(333))
    used.reset()
    again, fresh = drive(used, swinging(200)), drive(make(), swinging(200))
    assert all((again[name] == fresh[name]).all() for name in fresh)


def test_an_ankle_alone_refuses_an_imu_on_the_thigh():
    with pytest.raises(ValueError, match="shank"):
        make().configure(type("Thigh", (), {"joints": "ankle", "imu": "thigh"}))


def test_a_person_from_another_study_stands_walks_and_stands_again(data):
    walk = read_table(data / "recordings/walk/camargo_overground_r.csv", numbers=("time_s", "shank_deg", "ankle_deg"))
    time = np.arange(0, walk["time_s"][-1], DT)
    out = drive(make(), np.interp(time, walk["time_s"], walk["shank_deg"]))
    standing, walking = (time < 1.5) | (time > 12.5), (time > 3.5) & (time < 10)
    assert np.abs(out["angle"][standing]).max() < 0.01
    assert out["speed"][standing].max() < 0.1
    assert rms((out["angle"] - np.interp(time, walk["time_s"], walk["ankle_deg"]))[walking]) < 5.06
    # The shank reaches forward once a stride.
    strides = np.count_nonzero(np.diff((walk["shank_deg"] > 0).astype(int)) == 1)
    assert np.count_nonzero(np.diff(out["phase"]) < -0.9) == strides


@pytest.mark.parametrize("leg", [{}, {"joints": "ankle"}, {"imu": "thigh"}])
def test_the_whole_firmware_reports_the_networks_phase_and_speed(leg):
    walk = walker.steady(75, 1.75, speed_mps=1.3, seconds=3)
    run = play(Recording("walker", walk), {"mass_kg": 75, "controller": "mlp", **leg})
    late = run["time_s"] > 0.8
    truth = np.interp(run["time_s"], walk["time_s"], np.unwrap(walk["phase"], period=1))
    assert set(run["mode"]) == {"armed"}
    assert rms(phase_error(run["phase"], truth)[late]) < 4
    assert rms(run["speed_mps"][late] - 1.3) < 0.25
    assert rms((run["ankle_target_deg"] - run["ankle_deg"])[late]) < 5.06
