"""What the `leg` object owes to MicroPython's own rules for objects, on MicroPython."""

import numpy as np
import pytest

from microstride.logs.reading import layout
from tests.tools.logs.walk import armed, wrong_frames

ASSIGN = """
try:
    leg.push_off_ratio = 1.2
except AttributeError as error:
    print(error)
"""


@pytest.mark.parametrize("main", [True, False])
def test_an_assignment_raises(main):
    with armed() as leg:
        leg.call(f"rig.boot(main={main})")
        leg.call(ASSIGN)
        assert leg.link.printed[-1].endswith("use leg.set(push_off_ratio=1.2)")


@pytest.mark.parametrize("stopped", [False, True])
def test_a_walk_through_a_large_change_replays_exactly(stopped):
    with armed(hold_task=True) as leg:
        leg.walk(1.5)
        leg.watch()
        leg.walk(0.2)
        leg.call("leg.set(mass_kg=105)")
        leg.walk(0.9)
        if stopped:
            leg.call("leg.stop()")
        leg.walk(3.5)
        log = leg.watched()
        assert leg.call("leg.faults()['latched']") == []
    masses = [content["settings"]["mass_kg"] for kind, content in log.marks if kind == layout.CHANGE]
    assert np.unique(masses) == pytest.approx([87.6, 95.9] if stopped else [87.6, 95.9, 105], abs=0.1)
    assert np.flatnonzero(wrong_frames(log)).tolist() == []
