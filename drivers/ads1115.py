"""TI ADS1115: AIN0 - AIN1, +-2.048 V (62.5 uV a count), converting continuously at 860 samples a second.

    adc = ADS1115(i2c, 0x48)
    if adc.poll(verify=0) == OK:      # every 2 ms or slower
        counts = adc.counts

`poll` allocates nothing and waits only for the bus. It configures the chip whenever it finds it unconfigured, and
lets the bus's OSError through.
"""

import micropython
from micropython import const

from drivers.viper import ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

OK = const(0)
SILENT = const(1)  # acknowledges its address and nothing else
RESET = const(2)  # lost its configuration, and is being given it again
FROZEN = const(4)
CLIPPED = const(8)

_CONFIG = const(0x04E3)
_CONFIG_REGISTER = const(1)
_SETTLING_POLLS = const(2)  # the conversion under way ends with the old settings: 2.6 ms in all
_FROZEN_POLLS = const(18)  # noise alone is a count RMS


class ADS1115:
    def __init__(self, i2c: "Any", address: int) -> None:
        self.i2c = i2c
        self.address = address
        self.counts = 0
        self.low_bits = 0  # every low bit ever seen; a relabelled 12-bit ADS1015 has none
        self._word = bytearray(2)
        self._repeats = 0
        self._settling = 0
        self._verified = False

    @micropython.viper
    def poll(self, verify: int) -> int:
        """Read the newest result into `counts`; with `verify`, read the configuration back too. Returns a status."""
        if self._settling:
            self._settling = int(self._settling) - 1
            return RESET
        self.i2c.readfrom_into(self.address, self._word)
        word = ptr8(self._word)
        raw = word[0] << 8 | word[1]
        # A reset ADS1115 still answers and reads 0 V, and a released SDA line reads -1: both look like a small load.
        # The configuration word itself is read where the pointer was left on it.
        is_config = (raw & 0x7FFF) == _CONFIG
        if verify or raw == 0 or raw == 0xFFFF or is_config or not self._verified:
            status = int(self._verify())
            if status != OK:
                return status
            if is_config:
                return SILENT
        counts = (raw ^ 0x8000) - 0x8000
        if raw == 0x7FFF or raw == 0x8000:
            return CLIPPED
        if counts != int(self.counts):
            self.counts = counts
            self.low_bits = int(self.low_bits) | (raw & 0xF)
            self._repeats = 0
        elif int(self._repeats) < _FROZEN_POLLS:
            self._repeats = int(self._repeats) + 1
        else:
            return FROZEN
        return OK

    def _verify(self) -> int:
        word = self._word
        word[0] = word[1] = 0xFF  # a refused register byte leaves the buffer as it was, and raises nothing
        self._verified = False
        self.i2c.readfrom_mem_into(self.address, _CONFIG_REGISTER, word)
        config = word[0] << 8 | word[1]
        status = OK
        if config == 0xFFFF:
            status = SILENT
        elif config & 0x7FFF != _CONFIG:
            self.i2c.writeto_mem(self.address, _CONFIG_REGISTER, b"\x04\xe3")
            self._settling = _SETTLING_POLLS
            status = RESET
        if self.i2c.writeto(self.address, b"\x00") != 1:  # point back at the result
            return SILENT
        self._verified = status == OK
        return status
