"""An stm32 I2C bus that can be clocked free when a chip holds SDA low.

    bus = I2CBus(2, "B10", "B11", timingr=0xB032070E)
    bus.i2c.readfrom_into(address, buffer)
    bus.recover()                     # after ETIMEDOUT

`recover` allocates nothing and ends within nine clock pulses, so an interrupt may call it.
"""

from machine import I2C, Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Each wait is rounded up to the 1 ms system tick, so anything shorter fails at random on a healthy bus.
_TIMEOUT_US = const(2000)


class I2CBus:
    def __init__(self, number: int, scl: str, sda: str, timingr: int) -> None:
        self._number = number
        self._scl = Pin(scl)
        self._sda = Pin(sda)
        self._timingr = timingr  # freq=400000 alone gives an H7 up to 1 MHz
        self.i2c = self._open()  # stm32 keeps one object a bus, so this stays valid when the bus is opened again
        self.recover()  # a chip that a reset interrupted in mid-read may still hold SDA

    def _open(self) -> "Any":
        return I2C(self._number, timeout=_TIMEOUT_US, timingr=self._timingr)  # type: ignore[call-overload]

    def recover(self) -> bool:
        """Clock SDA free, send a STOP and open the bus again. Returns whether both lines are high."""
        scl = self._scl
        sda = self._sda
        scl.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        sda.init(Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        for _ in range(9):
            if sda.value():
                break
            scl.value(0)
            scl.value(0)  # written twice to last the 1.3 us that the chips need
            scl.value(1)
        sda.value(0)
        sda.value(1)
        free = sda.value() and scl.value()
        self._open()
        return bool(free)
