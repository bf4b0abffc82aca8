"""The flight recorder and the stream, on the simulated board."""

import numpy as np
import pytest

from microstride.errors import BoardError
from microstride.logs.reading import parse
from microstride.runs import from_log as runs
from tests.tools.logs.walk import armed, wrong_frames


@pytest.mark.parametrize("fault", ["adc-silent", "gait-stall", "gait-exception"])
def test_the_recorder_freezes_half_a_second_after_a_fault_and_keeps_what_led_to_it(fault):
    with armed([(fault, 1.8)], recorder_s=1.5) as leg:
        leg.walk(3.6)
        status = leg.call("leg.log.status()")
        log = parse("log", leg.pull())
        assert any("recorder is frozen" in line for line in leg.call("leg.status()['warnings']"))
    assert (status["frozen"], status["cause"]) == (True, fault)
    mode = runs.modes(log)
    assert log.notes == [] and set(np.diff(log.index)) == {1}
    assert (mode == "safe").sum() in (249, 250) and (mode == "armed").sum() > 300
    assert runs.faults(log)[-1] == fault
    assert wrong_frames(log).sum() == 0 or fault == "gait-exception"  # the injected one is not in the firmware's code


def test_a_glitch_does_not_freeze_the_recorder():
    with armed([("adc-reset", 1.0)]) as leg:
        leg.walk(2)
        assert not leg.call("leg.log.status()['frozen']")
        assert "adc-reset" in runs.faults(parse("log", leg.pull()))


def test_the_stream_runs_on_while_the_recorder_is_frozen_and_the_recorder_can_start_again():
    with armed(recorder_s=1, hold_task=True) as leg:
        leg.walk(1.5)
        leg.call("leg.log.freeze()")
        frozen = leg.pull()
        leg.watch()
        leg.walk(1.5)
        assert len(leg.watched().rows) > 600 and not wrong_frames(leg.watched()).any()
        assert leg.pull() == frozen
        leg.call("leg.log.resume()")
        leg.walk(0.6)
        later = parse("log", leg.pull())
    assert later.index[0] >= parse("log", frozen).index[-1] + 750
    assert later.notes == [] and not wrong_frames(later).any()


def test_a_host_that_stops_fetching_loses_counted_samples_and_does_not_touch_the_leg():
    with armed(hold_task=True) as leg:
        leg.watch()
        leg.walk(0.5)
        leg.walk(1.4, fetch=False)
        leg.walk(3)
        log = leg.watched()
        assert leg.call("leg.log.status()['dropped']") == 750
    assert set(runs.modes(log)) == {"armed"} and not log["fault"].any()
    assert np.ptp(log.index) + 1 - len(log.rows) == 750
    assert "dropped 750 samples" in log.notes[0]
    run = runs.as_recorded(log)
    assert np.diff(run["time_s"]).max() == pytest.approx(1.502)
    exact = run["from_keyframe"] == 1
    assert exact[0] and exact[-1] and not exact.all()
    assert not wrong_frames(log)[exact][-100:].any()


def test_disarming_saves_a_frozen_recorder_which_outlives_a_reset():
    with armed([("imu-frozen", 1.5)], recorder_s=1) as leg:
        leg.walk(2.2)
        with pytest.raises(BoardError, match="leg.disarm"):
            leg.call("leg.log.save()")
        assert not (leg.link.folder / "flight.mslog").exists()
        frozen = leg.pull()
        leg.call("leg.disarm(force=True)")
        leg.call("rig.boot()")
        assert leg.pull("saved") == frozen


def test_arming_starts_the_recorder_again_only_once_it_is_saved():
    with armed(recorder_s=1) as leg:
        leg.call("leg.log.freeze()")
        leg.call("leg.stop()")
        leg.call("leg.arm()")
        assert leg.call("leg.log.status()['frozen']")
        leg.call("leg.disarm(force=True)")
        leg.call("leg.arm()")
        assert not leg.call("leg.log.status()['frozen']")


def test_a_keyframe_that_fails_is_counted_and_the_leg_walks_on():
    with armed() as leg:
        leg.call("def full(*_): raise MemoryError")
        leg.call("leg.log._marks.outline = full")
        leg.walk(2.5)
        assert leg.call("leg.status()['mode']") == "armed"
        assert 1 <= leg.call("leg.log.status()['failed_keyframes']") <= 3


def test_a_script_that_keeps_changing_settings_does_not_fill_the_heap():
    with armed() as leg:
        leg.walk(1.2)
        used = []
        for _ in range(2):
            leg.call("for i in range(40): leg.set(push_off_ratio=1 + i / 100); rig.sleep(0.004)")
            used.append(leg.call("rig.live_bytes()"))
    assert abs(used[1] - used[0]) < 30_000  # forty sets of settings are over 200 kB here


def test_the_servos_copy_allocates_nothing():
    with armed() as leg:
        leg.call("import micropython; tape = leg.log._tape; row = rig.servo.samples.row")
        leg.call("number = rig.servo.samples.count - 1")
        leg.call("def copy(): micropython.heap_lock(); tape.copy(row, number + 1, 3); return micropython.heap_unlock()")
        before = leg.call("tape.count()")
        leg.call("copy()")
        assert leg.call("tape.count()") == before + 1


def test_a_small_flash_takes_the_recorders_last_seconds_again_and_again():
    disk = "(512, 512, 0, 0, (120_000 - sum(os.stat(n)[6] for n in os.listdir() if 'flight' in n)) // 512)"
    with armed([("imu-frozen", 3.5)]) as leg:
        leg.walk(4.2)
        leg.call(f"import os; os.statvfs = lambda _: {disk}")
        whole = parse("log", leg.pull())
        leg.call("leg.disarm(force=True)")
        for _ in range(2):
            leg.call("leg.log.save()")
        content = leg.pull("saved")
    saved = parse("log", content)
    assert 80_000 < len(content) < 100_000 and saved.notes == []
    assert saved.index[-1] == whole.index[-1] and 750 < len(saved.rows) < len(whole.rows)
    assert runs.faults(saved)[-1] == "imu-frozen" and not wrong_frames(saved)[-250:].any()
