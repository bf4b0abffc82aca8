"""Works out a tick's load on the reference board from instruction counts. The assumptions are these constants."""

from typing import Any

CLOCK_MHZ = 480
CYCLES_PER_INSTRUCTION = 1.5
INSTRUCTIONS_PER_US = 1000  # of the emulator, under -icount shift=0
I2C_MEAN_US = 677  # at 400 kHz: two bare ADC reads, the IMU's 14 bytes and its ranges; an ADC read-back every 8 ticks
I2C_WORST_US = 825
TICK_US = 2000


def _on_board(emulated_us: float) -> float:
    return emulated_us * INSTRUCTIONS_PER_US * CYCLES_PER_INSTRUCTION / CLOCK_MHZ


def schedule(figures: dict[str, Any]) -> dict[str, float]:
    """Give the idle share and the oldest setpoint, at 500 Hz and with the servo alone at 1 kHz."""
    servo, gait = figures["servo"], figures["gait"]
    pause = _on_board(figures["collection_us"])
    collecting = pause * gait["alloc_bytes"] / figures["free_heap_bytes"]
    interrupt = _on_board(servo["mean_us"]) + I2C_MEAN_US
    rest = _on_board(gait["mean_us"]) + collecting
    # At worst a collection falls in the gait tier's longest sample. Both get only the time between interrupts. The
    # setpoint in use is then the previous sample's, and it is rendered until the tick after they end.
    longest = (pause + _on_board(gait["max_us"])) / (TICK_US - interrupt)
    return {
        "idle_percent": round(100 * (1 - (interrupt + rest) / TICK_US), 1),
        "oldest_setpoint_ms": (int(longest) + 1) * TICK_US / 1000,
        "worst_interrupt_us": round(_on_board(servo["max_us"]) + I2C_WORST_US),
        "idle_percent_at_1_khz": round(100 * (1 - (2 * interrupt + rest) / TICK_US), 1),
    }
