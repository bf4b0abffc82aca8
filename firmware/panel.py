"""The LED and the battery input, served by the servo so that they work whatever else has stopped."""

from micropython import const

from firmware.faults import FAULTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# One bit for each 128 ms, lowest first.
_IDLE = const(0b1)
_ARMED = const(0xFFFFFF)
_LOW_BATTERY = const(0xFFF3CF)
_SAFE = const(0x03F03F)
_MAINTENANCE = const(0x555555)
_STEPS = const(24)


class Panel:
    def __init__(self, led: "Any", led_on: int, battery: "Any", settings: "Any") -> None:
        self.maintenance = False
        self.battery_counts = 0
        self.battery_low = False
        self.volts_per_count = 3.3 / 65535 * settings.battery_divider_ratio
        self._low_counts = int(min(settings.battery_low_v / self.volts_per_count, 65536))
        self._led = led
        self._led_off = 1 - led_on
        self._battery = battery
        self._step = 0

    def show(self, armed: bool, safe: bool, fault: int) -> None:
        """Move the LED's pattern on. A latched fault shows as a count of flashes."""
        if fault:
            pattern = _MAINTENANCE >> (_STEPS - 2 * FAULTS[fault - 1][2])
        elif safe:
            pattern = _SAFE
        elif self.maintenance:
            pattern = _MAINTENANCE
        elif self.battery_low:
            pattern = _LOW_BATTERY if armed else _LOW_BATTERY ^ _ARMED
        else:
            pattern = _ARMED if armed else _IDLE
        self._step = (self._step + 1) % _STEPS
        self._led.value((pattern >> self._step & 1) ^ self._led_off)

    def read_battery(self) -> None:
        """Average over about two seconds, since the voltage sags at each push-off."""
        if self._battery:
            counts = self._battery.read_u16()
            mean = self.battery_counts or counts
            self.battery_counts = mean + ((counts - mean) >> 4)
            self.battery_low = self.battery_counts < self._low_counts
