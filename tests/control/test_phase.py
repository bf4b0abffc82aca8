"""The phase variable on scripted movements, and on the public gait data."""

from math import radians

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from checks.estimation import mean_curves, recorded, score
from control.activity import Activity
from control.phase import READY, S1, S2, S3, S4, S5, S6, Phase
from firmware.settings.complete import Settings
from sensing.estimate import Estimate

DT = 0.004
# Key frames: seconds since the last frame, thigh and knee in degrees, load in body weights.
STANDING = (0.0, 0, 4, 0.5)
LANDING = (0.0, 21, 4, 0)
STANCE = [(0.12, 20, 16, 1), (0.24, 1, 8, 0.8), (0.24, -15, 12, 1)]
SWING = [(0.12, -8, 40, 0), (0.14, 12, 62, 0), (0.16, 24, 30, 0), (0.14, 21, 4, 0)]
STRIDE = STANCE + SWING
WALK = [LANDING, *STRIDE * 6]
PUSH_OFF = 0.5  # able-bodied ankle power turns positive here, and the knee starts to fold


def play(frames, phase=None, **settings):
    """Give arrays of what the phase variable did, and the variable itself."""
    frames = np.array(frames, dtype=float)
    time = np.arange(DT, frames[:, 0].sum(), DT)
    curve = PchipInterpolator(np.cumsum(frames[:, 0]), frames[:, 1:])
    phase, now, rows = phase or Phase(Settings(mass_kg=75, **settings)), Estimate(), []
    activity = vars(phase).setdefault("activity", Activity(Settings(mass_kg=75)))  # for the next play of this wearer
    now.dt, now.contact = DT, S1 <= phase.state <= S3
    for (thigh, knee, load), (rate, knee_rate, _) in zip(curve(time).tolist(), curve(time, 1).tolist()):
        now.thigh, now.shank, now.thigh_rate, now.shank_rate = map(
            radians, (thigh, thigh - knee, rate, rate - knee_rate)
        )
        now.heel_strike, now.toe_off = load > 0.001 and not now.contact, load <= 0.001 and now.contact
        now.force, now.contact, now.load_valid, now.knee = load * 736, load > 0.001, True, radians(knee)
        activity.update(now, DT)
        phase.update(now)
        rows.append((phase.state, now.phase, now.phase_rate, now.stance_phase, now.contact, thigh, load))
    return np.rec.fromrecords(rows, names="state,phase,rate,stance,contact,thigh,load"), phase


def states(run):
    return run.state[np.r_[True, np.diff(run.state) != 0]].tolist()


def after_walking(frames):
    return play([LANDING, *frames], play(WALK)[1])[0]


def test_a_stride_passes_through_the_papers_states_in_order():
    assert states(after_walking(STRIDE))[:5] == [S1, S2, S3, S4, S5]


def test_mid_stance_follows_equation_22():
    run, _ = play([LANDING, (0.1, 21, 4, 1), (0.4, 3, 4, 1), (0.1, 3, 4, 1)])
    assert run.phase[-1] == pytest.approx((21 - 3) / (21 + 15) * 0.52)


def test_the_phase_does_not_pause_where_the_thigh_turns():
    run = after_walking(STRIDE)
    for turn in (run.thigh.argmin(), run.thigh.argmax()):
        assert run.rate[turn - 8 : turn + 8].min() > 0.2


def test_the_rate_integrates_to_the_phase():
    run = after_walking(STRIDE)
    assert run.rate[3:].sum() * DT == pytest.approx(run.phase[-1] - run.phase[3], abs=0.02)


@pytest.mark.parametrize("lean", [0, -6, -12])
@pytest.mark.parametrize("seconds", [0.4, 1.0, 3.0])
def test_sway_never_reaches_push_off(lean, seconds):
    sway = [(seconds, lean + 3.5, 4, 0.2), (seconds, lean - 3.5, 4, 1)]
    run, _ = play([(0, lean, 4, 0.5), (1, lean, 4, 0.5), *sway * 3])
    assert S3 not in run.state
    assert run.phase.max() < PUSH_OFF


@pytest.mark.parametrize("lean", [8, 0, -12])
def test_shifting_all_weight_off_the_leg_keeps_the_knee_straight(lean):
    shift = [(0.6, lean + 2, 4, 0), (0.8, lean - 2, 4, 0), (0.8, lean + 2, 4, 0), (0.6, lean, 4, 1)]
    run, _ = play([(0, lean, 4, 0.5), (1, lean, 4, 0.5), *shift * 2])
    assert set(run.phase[~run.contact]) == {1.0}
    assert run.phase[run.contact].max() < PUSH_OFF


def test_a_leg_armed_hanging_is_ready_to_land_from_the_first_sample():
    run, _ = play([(0, 0, 0, 0), (2, 0, 0, 0)])
    assert states(run) == [READY]
    assert set(run.phase) == {1.0}


def test_a_leg_armed_standing_starts_in_mid_stance_and_stays_there():
    run, _ = play([STANDING, (2, 0, 4, 0.5)])
    assert np.ptp(run.phase) == 0
    assert 0.25 < run.phase[0] < 0.35


def test_starting_with_the_other_leg_gives_a_push_off_and_a_swing():
    run, _ = play([STANDING, (2, 0, 4, 0.5), (0.3, 0, 4, 1), (0.6, -14, 10, 1), *SWING])
    assert states(run)[:4] == [S2, S3, S4, S5]
    assert run.phase[-1] > 0.95


def test_a_slow_first_step_ends_its_push_off_as_the_weight_leaves():
    run, _ = play([STANDING, (1, 0, 4, 0.5), (0.7, -14, 10, 1), (0.15, -12, 30, 0.05), (0.02, -12, 30, 0.05)])
    assert run.stance[-1] > 0.95


def test_a_small_first_step_pushes_off_and_a_squat_does_not():
    assert S3 in play([STANDING, (1, 0, 4, 0.5), (0.6, -6, 10, 1), (0.2, 0, 35, 0.2)])[0].state
    assert S3 not in play([STANDING, (1, 0, 4, 0.5), (0.8, 40, 70, 0.5), (0.8, 0, 4, 0.5)])[0].state


def test_starting_with_the_prosthesis_flexes_the_knee_then_straightens_it():
    run, _ = play([STANDING, (1, 0, 4, 0.5), (0.3, 0, 4, 0), (0.45, 22, 30, 0), (0.2, 20, 4, 0)])
    swing = run.phase[~run.contact]
    assert 0.7 < swing.min() < 0.82  # around peak knee flexion, and past the ankle's push-off
    assert swing[-1] > 0.97


def test_stopping_on_the_prosthesis_gives_no_push_off():
    run = after_walking([(0.12, 20, 16, 1), (0.5, -4, 5, 1), (0.4, 0, 4, 0.5), (2, 0, 4, 0.5)])
    assert S3 not in run.state
    assert run.phase.max() < PUSH_OFF


def test_a_closing_half_step_lands_on_a_straight_knee():
    run = after_walking([*STANCE, (0.12, -8, 40, 0), (0.3, 12, 40, 0), (0.25, 4, 4, 0)])
    assert run.phase[-1] > 0.97


def test_stopping_with_the_leg_behind_and_loaded_takes_the_push_off_back():
    run = after_walking([*STANCE, (2, -15, 12, 1)])
    assert S3 in run.state
    assert run.stance.max() < 0.9
    assert run.phase[-125:].max() < PUSH_OFF


def test_a_short_step_still_pushes_off_and_straightens_the_knee():
    short = [(0.12, 19, 16, 1), (0.4, -5, 10, 1), (0.15, 0, 35, 0), (0.25, 15, 40, 0), (0.2, 13, 4, 0)]
    run = after_walking(short)
    assert states(run)[:5] == [S1, S2, S3, S4, S5]
    assert run.phase[-1] > 0.95


def test_stepping_backwards_never_pushes_off():
    step = [(0.15, -10, 8, 1), (0.7, 15, 4, 1), (0.15, 18, 4, 0), (0.1, 18, 4, 0), (0.6, -12, 20, 0)]
    run, _ = play([(0, -12, 20, 0), *step * 3])
    assert S3 not in run.state
    assert run.phase[run.contact].max() < PUSH_OFF
    assert run.phase[run.state == S6].min() < 0.75  # the knee flexes to clear the ground


def test_a_kick_follows_the_thigh_back_and_forth():
    run = after_walking([*STRIDE, (0.15, 21, 4, 0), (0.4, -8, 50, 0), (0.3, 35, 4, 0)])
    kick = run[-175:]
    assert set(kick.state) == {S6}
    assert kick.phase[kick.thigh.argmin()] < 0.7
    assert kick.phase[-1] == 1.0


def test_a_thigh_that_creeps_up_to_its_peak_does_not_hold_the_knee_bent():
    creeping = [(0.12, -8, 40, 0), (0.18, 18, 62, 0), (0.26, 21, 4, 0), (0.001, 21.02, 4, 0)]
    assert after_walking([*STANCE, *creeping]).phase[-1] > 0.97


def test_a_leg_held_still_in_mid_swing_straightens():
    assert after_walking([*STANCE, (0.12, -8, 40, 0), (1.2, -8, 40, 0)]).phase[-1] == 1.0


def test_a_toe_catch_is_supported_and_not_learnt_from():
    phase = play([*WALK, (0.2, 20, 16, 1)])[1]
    before = phase.features.flexions
    caught = [(0, 20, 16, 1), *STANCE[1:], (0.12, -8, 40, 0), (0.1, 5, 60, 0), (0.2, 5, 30, 1)]
    run, _ = play(caught, phase)
    assert run.phase[-45:].max() < PUSH_OFF
    assert phase.features.flexions == before


def test_any_movement_gives_a_bounded_phase_that_jumps_only_with_contact():
    random = np.random.default_rng(1)
    frames = random.uniform([0.03, -50, 0, -1], [0.5, 100, 90, 1.5], (200, 4))
    run, _ = play([STANDING, *frames])
    assert set(run.state) == set(range(7))
    assert 0 <= run.phase.min() and run.phase.max() <= 1 and run.stance.max() <= 1
    assert np.abs(np.diff(run.phase))[run.contact[1:] == run.contact[:-1]].max() < 2.55 * DT


def test_phase_is_within_the_goal_on_the_treadmill_walks(data):
    errors = [score(gait, 45)["phase_%"] for gait in recorded(data, "arnold*_r.csv")]
    assert len(errors) == 2 and max(errors) < 4.5


def test_linearisation_lowers_the_error(data):
    gait = next(recorded(data, "dart_l.csv"))
    assert score(gait, 40)["phase_%"] < 0.7 * score(gait, 40, linearise_phase=False)["phase_%"]


def test_short_downhill_steps_beat_the_papers_error(data):
    gait = next(mean_curves(data, "koelewijn2019_speed_incline.csv"))
    assert score(gait, 50)["phase_%"] < 6.25


def test_an_ankle_only_leg_takes_its_phase_from_the_shank(data):
    assert score(next(recorded(data, "arnold_s01_125_l.csv")), 45, joints="ankle")["phase_%"] < 4.5
