"""The physical leg and the wearer, with no firmware."""

from math import degrees, radians

import numpy as np
import pytest

from firmware.settings.complete import Settings
from microstride.rig.ak import Drive
from microstride.rig.protocol import HANGING, WORLD
from microstride.sim import plan
from microstride.sim.body import Body
from microstride.sim.curves import Curves
from microstride.sim.leg import Law, Leg
from microstride.sim.simulation import Simulation

G = 9.80665
LIMP = Law()


def spring(stiffness, angle_deg=0.0, damping=10.0, limit=200.0):
    return Law(stiffness, damping, stiffness * radians(angle_deg), limit)


def in_the_air(**settings):
    """A weightless leg, far from the ground, whose thigh is held."""
    leg = Leg(Body(Settings(**settings)))
    leg.model.opt.gravity[:] = 0
    leg.data.qpos[1] = 5
    leg.drive("thigh", spring(1e5, damping=1e3, limit=1e4))
    return leg


def hold(leg, seconds, **laws):
    states = []
    for _ in range(round(seconds * 500)):
        for joint, law in laws.items():
            leg.drive(joint, law)
        leg.step()
        states.append(leg.state)
    return states


def standing(incline_deg=0.0, **settings):
    simulation = Simulation(Settings(mass_kg=80, **settings), incline_deg=incline_deg)
    simulation.stand()
    for _ in range(1500):
        simulation.step(spring(400, 3), spring(400, incline_deg))
    return simulation, dict(zip(WORLD, simulation.world))


def test_masses_and_inertias_are_those_of_kellers_table_i():
    model = Leg(Body(Settings(mass_kg=80.1))).model
    assert model.body("hip").subtreemass[0] == pytest.approx(80.1)
    assert (model.body("shank").mass[0], model.body("foot").mass[0]) == pytest.approx((5.609, 1.140))
    assert (model.body("shank").inertia[1], model.body("foot").inertia[1]) == pytest.approx((0.043, 0.001))
    assert model.joint("knee").armature[0] == model.joint("ankle").armature[0] == pytest.approx(0.056)


def test_a_hanging_leg_stays_in_the_reference_pose_whatever_the_drives_do():
    simulation = Simulation(Settings())
    assert simulation.step(spring(400, 40), spring(400, 20)) == HANGING


@pytest.mark.parametrize("incline_deg", [0, 5])
def test_a_standing_wearer_leans_about_half_the_weight_on_the_adapter(incline_deg):
    simulation, world = standing(incline_deg)
    along, out = simulation.leg.ground_force()
    assert np.hypot(along, out) == pytest.approx(40 * G, rel=0.25)
    assert world["force"] == pytest.approx(np.hypot(along, out), rel=0.02)
    assert degrees(simulation.leg.state.thigh) + incline_deg == pytest.approx(0, abs=1.5)


def test_the_adapters_moment_and_the_imu_have_the_documented_signs():
    simulation, world = standing(adapter_height_m=0.0)
    state = simulation.leg.state
    shank = state.thigh - state.knee
    # With the adapter at the ankle, its moment is what the drive resists, give or take friction and the foot's weight.
    assert world["moment"] == pytest.approx(-state.ankle_torque, abs=2)
    assert world["moment"] > 5
    assert (world["acc_x"], world["acc_z"]) == pytest.approx((G * np.sin(shank), -G * np.cos(shank)), abs=0.05)


@pytest.mark.parametrize(("imu", "share"), [("shank", -1), ("thigh", 0)])
def test_knee_flexion_turns_a_shank_gyro_backwards_and_leaves_a_thigh_gyro_still(imu, share):
    state = hold(in_the_air(imu=imu), 0.2, knee=Law(0, 10, 21, 100))[-1]
    assert state.knee_rate > 1.5
    assert state.gyro_y == pytest.approx(share * state.knee_rate, abs=0.02)


@pytest.mark.parametrize(
    ("joint", "torque", "stop_deg"), [("knee", -50, -5), ("knee", 50, 112), ("ankle", -50, -37), ("ankle", 50, 32)]
)
def test_the_end_stops_hold_just_outside_the_servos(joint, torque, stop_deg):
    state = hold(in_the_air(), 1.0, **{joint: Law(0, 10, torque, 100)})[-1]
    assert degrees(getattr(state, joint)) == pytest.approx(stop_deg, abs=0.3)


@pytest.mark.parametrize(("supply_v", "top_speed"), [(48, 28), (24, 14), (21, 12.25)])
def test_a_drive_gives_no_more_than_its_torque_and_the_speed_of_its_supply(supply_v, top_speed):
    back_emf = Drive("ankle", Settings(supply_v=supply_v).as_dict()).back_emf()
    states = hold(in_the_air(), 0.08, ankle=Law(0, 0, -1000, 30, *back_emf))
    assert min(state.ankle_torque for state in states) == pytest.approx(-30)
    assert -states[-1].ankle_rate == pytest.approx(top_speed * 18 / 83, rel=0.05)


def test_a_series_spring_deflects_by_the_torque_over_its_stiffness():
    leg = in_the_air(ankle_spring_nm_per_deg=20)
    state = hold(leg, 1.0, ankle=Law(0, 20, 100, 200))[-1]  # against the end stop
    assert degrees(state.ankle_rotor - state.ankle) == pytest.approx(100 / 20, abs=0.1)


def test_a_walking_wearer_puts_no_torque_on_the_prosthetic_joints():
    simulation = Simulation(Settings())
    simulation.walk(1.0, 0.0)
    data = simulation.leg.data
    for _ in range(1500):
        simulation.step(LIMP, LIMP)
        assert not (data.qfrc_applied[3:].any() or data.qfrc_actuator[3:].any() or data.xfrc_applied.any())
    assert simulation.wearer.strides >= 1


@pytest.mark.parametrize("incline_deg", [-5, 0, 5])
@pytest.mark.parametrize("speed", [0.8, 1.2])
def test_the_wearers_plan_suits_an_able_bodied_leg(speed, incline_deg):
    body, reference = Body(Settings()), Curves()
    cadence, _, other_leg, _, height, thigh, knee = plan.stride(body, reference, speed, incline_deg)
    ankle = np.radians(reference.mean("ankle_deg", plan.PHASE, speed, incline_deg))
    clearance = height + body.points(thigh, knee, ankle)[2:].imag.min(axis=0) - body.rounding
    assert 1 / cadence[0] == pytest.approx(reference.stride_time(speed, incline_deg), rel=0.07)
    assert not other_leg[(plan.PHASE > 0.18) & (plan.PHASE < 0.5)].any()
    assert 0.01 < clearance[(plan.PHASE > 0.72) & (plan.PHASE < 0.86)].min() < 0.05
    assert clearance[-1] == pytest.approx(0, abs=0.001)
