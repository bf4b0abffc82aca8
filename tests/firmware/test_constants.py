import sys

import pytest

REPEATED = {
    "joint": {
        "feedback": "POSITION SPEED TORQUE BIAS BLIND FOUND",
        "limiter": "TARGET KP KD DERATING",
        "winding": "FLOOR",
    },
    "pipeline": {"samples": "LOAD_FRESH IMU_FRESH MODE_SHIFT", "mailbox": "PER_JOINT"},
    "servo": {"samples": "ROWS WORDS", "mailbox": "STAMP"},
}


@pytest.mark.parametrize("module", REPEATED)
def test_constants_that_a_module_repeats_for_speed_equal_their_originals(stand, module):
    __import__(f"firmware.{module}")
    for source, names in REPEATED[module].items():
        for name in names.split():
            assert getattr(sys.modules[f"firmware.{module}"], f"_{name}") == getattr(
                sys.modules[f"firmware.{source}"], name
            )
