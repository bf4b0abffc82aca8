"""Cutting a recording into strides."""

import numpy as np
import pytest

from microstride.able_bodied import walker
from microstride.recordings import cycles


@pytest.mark.parametrize(("force", "within"), [(True, 0.02), (False, 0.05)])
def test_strides_begin_at_heel_strike_and_a_start_and_a_stop_are_left_out(force, within):
    columns = walker.tour(80, 1.75)
    found = cycles.cut({name: values for name, values in columns.items() if force or "grf" not in name})
    phases = np.interp([cycle.start_s for cycle in found], columns["time_s"], np.unwrap(columns["phase"], period=1))
    assert len(found) > 20 and 3 < found[0].start_s and found[-1].start_s < columns["time_s"][-1] - 4
    assert np.median(np.abs((phases + 0.5) % 1 - 0.5)) < within
    assert all((0.55 < cycle.toe_off < 0.7) == force for cycle in found)


def test_a_second_heel_strike_off_the_plate_is_where_the_authors_put_it(data):
    for path in sorted((data / "recordings/stride").glob("*.csv")):
        table = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
        (cycle,) = cycles.cut({name: table[name] for name in table.dtype.names})
        assert cycle.seconds == pytest.approx(np.ptp(table["time_s"][table["event"] == "HS"][:2]), abs=0.035)
