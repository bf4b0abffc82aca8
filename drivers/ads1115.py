"""TI ADS1115: AIN0 - AIN1, +-2.048 V (62.5 uV a count), converting continuously at 860 samples a second.

    adc = ADS1115(i2c, 0x48)
    if adc.poll(verify=0) == OK:      # every 2 ms or slower
        counts = adc.counts

`poll` allocates nothing and waits only for the bus. It configures the chip whenever it finds it unconfigured, and
lets the bus's OSError through.
"""

from array import array

import micropython
from micropython import const

from drivers.viper import bind, ptr8, ptr32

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

# Places in `_state`.
_LAST = const(0)
_LOW_BITS = const(1)
_REPEATS = const(2)
_SETTLING = const(3)
_VERIFIED = const(4)


class ADS1115:
    def __init__(self, i2c: "Any", address: int) -> None:
        self.i2c = i2c
        self.address = address
        self.counts = 0
        self._word = bytearray(2)
        self._state = array("i", [0] * 5)
        self._parts = (self._state, self._word, i2c.readfrom_into, address)
        self._checking = (self._state, self._word, i2c.readfrom_mem_into, i2c.writeto, address)
        bind(self, "poll", "_verify")

    @micropython.viper
    def poll(self, verify: int) -> int:
        """Read the newest result into `counts`; with `verify`, read the configuration back too. Returns a status."""
        state, buffer, read, address = self._parts
        s = ptr32(state)
        if s[_SETTLING]:
            s[_SETTLING] -= 1
            return RESET
        read(address, buffer)
        word = ptr8(buffer)
        raw = word[0] << 8 | word[1]
        # A reset ADS1115 still answers and reads 0 V, and a released SDA line reads -1: both look like a small load.
        # The configuration word itself is read where the pointer was left on it.
        is_config = (raw & 0x7FFF) == _CONFIG
        if verify or raw == 0 or raw == 0xFFFF or is_config or not s[_VERIFIED]:
            status = int(self._verify())
            if status != OK:
                return status
            if is_config:
                return SILENT
        if raw == 0x7FFF or raw == 0x8000:
            return CLIPPED
        if raw != s[_LAST]:
            self.counts = (raw ^ 0x8000) - 0x8000
            s[_LAST] = raw
            s[_LOW_BITS] |= raw & 0xF
            s[_REPEATS] = 0
        elif s[_REPEATS] < _FROZEN_POLLS:
            s[_REPEATS] += 1
        else:
            return FROZEN
        return OK

    @micropython.viper
    def _verify(self) -> int:
        state, buffer, read_register, write, address = self._checking
        s = ptr32(state)
        word = ptr8(buffer)
        word[0] = 0xFF  # a refused register byte leaves the buffer as it was, and raises nothing
        word[1] = 0xFF
        s[_VERIFIED] = 0
        read_register(address, _CONFIG_REGISTER, buffer)
        config = word[0] << 8 | word[1]
        status = OK
        if config == 0xFFFF:
            status = SILENT
        elif config & 0x7FFF != _CONFIG:
            self.i2c.writeto_mem(address, _CONFIG_REGISTER, b"\x04\xe3")
            s[_SETTLING] = _SETTLING_POLLS
            status = RESET
        if int(write(address, b"\x00")) != 1:  # point back at the result
            return SILENT
        s[_VERIFIED] = 1 if status == OK else 0
        return status

    def seems_12_bit(self) -> bool:
        """Tell whether every result so far was a multiple of 16, as those of a relabelled ADS1015 are."""
        return self._state[_LAST] != 0 and self._state[_LOW_BITS] == 0
