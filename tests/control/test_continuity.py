import pytest

from control.continuity import Continuity


def test_a_lone_outlier_is_replaced_by_the_expected_value():
    ramp = Continuity(gate=0.5, patience=2, span=4)
    samples = [0.0, 0.1, 0.2, 9.0, 0.4, -9.0, -9.0, 0.7]
    assert [ramp.update(sample, 0.1) for sample in samples] == pytest.approx([i / 10 for i in range(8)])


def test_a_lasting_jump_is_believed_after_the_patience_runs_out():
    level = Continuity(gate=0.5, patience=2, span=50)
    assert [level.update(sample) for sample in (1, 1, 4, 4, 4, 4.2)] == pytest.approx([1, 1, 1, 1, 4, 4.1])


def test_samples_inside_the_gate_are_averaged_and_old_ones_forgotten():
    level = Continuity(gate=10, patience=2, span=3)
    assert [level.update(sample) for sample in (3, 6, 9, 0)] == pytest.approx([3, 4.5, 6, 4])


def test_a_phase_is_averaged_the_short_way_round():
    phase = Continuity(gate=0.1, patience=2, span=2, wraps=True)
    assert [phase.update(sample) for sample in (0.98, 0.04)] == pytest.approx([0.98, 0.01])
