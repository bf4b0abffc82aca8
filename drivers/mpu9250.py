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

# Places in `_work`, after the sample being read.
_RANGES = const(14)
_STEP = const(16)
_REPEATS = const(17)


class MPU9250:
    def __init__(self, i2c: "Any", address: int) -> None:
        self.i2c = i2c
        self.address = address
        self.data = bytearray(14)  # the last good sample
        self.identity = bytearray(1)
        self._work = bytearray(18)
        view = memoryview(self._work)
        self._parts = (self._work, self.data, i2c.readfrom_mem_into, address, view[:_RANGES], view[_RANGES:_STEP])
        bind(self, "poll")

    @micropython.viper
    def poll(self) -> int:
        """Read the newest sample into `data`. Returns a status."""
        scratch, last, read, address, sample, ranges = self._parts
        work = ptr8(scratch)
        if work[_STEP] < _READY:
            self._set_up()
            return RESET
        work[_RANGES] = 0xFF  # a refused register byte leaves the buffer as it was, and raises nothing
        read(address, _DATA, sample)
        # A reset is silent and makes every reading 8 times too large, so the ranges are read after every sample.
        read(address, _GYRO_CONFIG, ranges)
        if work[_RANGES] == 0xFF:
            return SILENT
        if work[_RANGES] != _FULL_RANGE or work[_RANGES + 1] != _FULL_RANGE:
            work[_STEP] = 0
            return RESET
        data = ptr8(last)
        changed = 0
        for i in range(14):
            byte = work[i]
            changed |= data[i] ^ byte
            data[i] = byte
        if changed:
            work[_REPEATS] = 0
        elif work[_REPEATS] < _FROZEN_POLLS:
            work[_REPEATS] += 1
        else:
            self.i2c.writeto_mem(address, _PWR_MGMT_1, _AWAKE)
            return FROZEN
        return OK

    def is_set_up(self) -> bool:
        """Tell whether `identity` has been read and the chip has had time to start."""
        return self._work[_STEP] >= _READY

    def _set_up(self) -> None:
        step = self._work[_STEP]
        if step == 0:
            self.i2c.writeto_mem(self.address, _PWR_MGMT_1, _AWAKE)
        elif step == 2:
            self.i2c.writeto_mem(self.address, _SMPLRT_DIV, _SETUP)
        elif step == 3:
            self.i2c.readfrom_mem_into(self.address, _WHO_AM_I, self.identity)
        self._work[_STEP] = step + 1
