"""InvenSense MPU9250 and its relatives: accelerometer at +-16 g and gyro at +-2000 deg/s, filtered at 92 Hz.

    imu = MPU9250(i2c, 0x68)
    if imu.poll() == OK:              # every 2 ms
        ax, ay, az, temperature, gx, gy, gz = struct.unpack(">7h", imu.data)

`poll` allocates nothing and waits only for the bus. It sets the chip up, a step a poll, at first and after any reset,
and lets the bus's OSError through. The magnetometer is never used: clones lack it, and the leg's magnets swamp it.
"""

import micropython
from micropython import const

from drivers.viper import bind, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

OK = const(0)
SILENT = const(1)  # acknowledges its address and nothing else
RESET = const(2)  # being set up
FROZEN = const(4)

ACC_SCALE = 9.80665 / 2048  # m/s2 a count
GYRO_SCALE = 0.017453292519943295 / 16.4  # rad/s a count
KNOWN = {0x70: "MPU6500", 0x71: "MPU9250", 0x73: "MPU9255"}
CLONES = (0x75, 0x78)  # reported in the field, with scales that nobody has published

_SMPLRT_DIV = const(0x19)
_GYRO_CONFIG = const(0x1B)
_DATA = const(0x3B)
_PWR_MGMT_1 = const(0x6B)
_WHO_AM_I = const(0x75)

_AWAKE = b"\x01\x00"  # PLL clock, all six axes
_SETUP = b"\x00\x02\x18\x18\x02"  # 1 kHz, gyro filter, gyro range, accelerometer range, accelerometer filter
_FULL_RANGE = const(0x18)
_READY = const(18)  # polls from waking: the gyro needs 35 ms
_FROZEN_POLLS = const(3)


class MPU9250:
    def __init__(self, i2c: "Any", address: int) -> None:
        self.i2c = i2c
        self.address = address
        self.data = bytearray(14)  # the last good sample
        self.identity = bytearray(1)
        self._fresh = bytearray(14)
        self._ranges = bytearray(2)
        self._step = 0
        self._repeats = 0
        bind(self, "poll")

    @micropython.viper
    def poll(self) -> int:
        """Read the newest sample into `data`. Returns a status."""
        if int(self._step) < _READY:
            self._set_up()
            return RESET
        i2c = self.i2c
        ranges = ptr8(self._ranges)
        ranges[0] = 0xFF  # a refused register byte leaves the buffer as it was, and raises nothing
        i2c.readfrom_mem_into(self.address, _DATA, self._fresh)
        # A reset is silent and makes every reading 8 times too large, so the ranges are read after every sample.
        i2c.readfrom_mem_into(self.address, _GYRO_CONFIG, self._ranges)
        if ranges[0] == 0xFF:
            return SILENT
        if ranges[0] != _FULL_RANGE or ranges[1] != _FULL_RANGE:
            self._step = 0
            return RESET
        fresh = ptr8(self._fresh)
        data = ptr8(self.data)
        changed = 0
        for i in range(14):
            changed |= data[i] ^ fresh[i]
            data[i] = fresh[i]
        if changed:
            self._repeats = 0
        elif int(self._repeats) < _FROZEN_POLLS:
            self._repeats = int(self._repeats) + 1
        else:
            i2c.writeto_mem(self.address, _PWR_MGMT_1, _AWAKE)
            return FROZEN
        return OK

    def is_set_up(self) -> bool:
        """Tell whether `identity` has been read and the chip has had time to start."""
        return self._step >= _READY

    def _set_up(self) -> None:
        step = self._step
        if step == 0:
            self.i2c.writeto_mem(self.address, _PWR_MGMT_1, _AWAKE)
        elif step == 2:
            self.i2c.writeto_mem(self.address, _SMPLRT_DIV, _SETUP)
        elif step == 3:
            self.i2c.readfrom_mem_into(self.address, _WHO_AM_I, self.identity)
        self._step = step + 1
