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
    """Give the idle share and the oldest setpoint at 500 Hz, and the idle share with the servo alone at 1 kHz."""
    interrupt = _on_board(figures["servo"]["mean_us"]) + I2C_MEAN_US
    rest = _on_board(figures["gait"]["mean_us"] + figures["collecting_us"])
    # The gait tier gets only the time between interrupts. One sample's setpoint is in use until the next sample has
    # been worked through, so it is last rendered at the start of the tick in which that ends.
    ticks = _on_board(figures["longest_wait_us"]) / (TICK_US - interrupt)
    return {
        "idle_percent": round(100 * (1 - (interrupt + rest) / TICK_US), 1),
        "oldest_setpoint_ms": max(int(ticks), 1) * TICK_US / 1000,
        "worst_interrupt_us": round(_on_board(figures["servo"]["max_us"]) + I2C_WORST_US),
        "idle_percent_at_1_khz": round(100 * (1 - (2 * interrupt + rest) / TICK_US), 1),
    }
