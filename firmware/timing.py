"""Measures a running leg as `microstride bench` measures a prepared one."""

import gc
from time import sleep_ms, ticks_diff, ticks_us

from firmware.samples import NUMBER_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.servo import Servo

_ALLOCATION_MS = 60  # too short for the heap to fill


def measure(servo: "Servo", gait: "Any", seconds: float) -> dict:
    """Watch both tiers for a while. The times are on the clock: they include the buses, interrupts and collections."""
    if not (type(seconds) in (int, float) and 0 < seconds <= 600):
        raise ValueError("seconds must be above 0 and at most 600")
    servo.meter.take()
    gait.meter.take()
    sleep_ms(int(1000 * seconds))
    figures: "dict[str, Any]" = {"servo": servo.meter.take(), "gait": gait.meter.take()}

    started = ticks_us()
    gc.collect()
    figures["collection_us"] = ticks_diff(ticks_us(), started)
    count = servo.samples.count
    figures["live_heap_bytes"] = live = gc.mem_alloc()
    sleep_ms(_ALLOCATION_MS)
    ticks = (servo.samples.count - count) & NUMBER_MASK
    figures["gait"]["alloc_bytes"] = max(gc.mem_alloc() - live, 0) // max(ticks, 1)
    figures["servo"]["alloc_bytes"] = 0  # the heap is locked in a hard interrupt: an attempt would be a servo-exception
    figures["overruns"] = servo.overruns
    figures["lost_samples"] = gait.reader.lost
    return figures
