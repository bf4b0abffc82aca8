"""`machine.CAN` on an STM32H7, for a loop that must not block, allocate or deliver a stale frame.

bus = CANBus(machine.CAN(1, 1_000_000))
slot = bus.send(motor_id, frame, slot)
while bus.receive():
    handle(bus.data)
"""

import micropython
from micropython import const

from drivers.viper import NOTHING, bind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NO_SLOT = None
FOREIGN = const(64)  # from `receive`: a 29-bit or remote frame

_BUS_OFF = const(4)
_RESTART_EVERY = const(25)  # checks
_length = len  # a global is found sooner than a builtin


class CANBus:
    def __init__(self, can: "Any") -> None:
        can.set_filters(None)  # nothing is received until filters are set
        self.can = can
        self.data = bytearray(64)  # `recv` does not check the size, and an H7 can receive 64 bytes
        self._message = [0, memoryview(self.data), 0, 0]
        self._checks = 0
        bind(self, "receive", "send", "is_off")

    @micropython.viper
    def receive(self) -> int:
        """Take one frame into `data`. Returns its length, FOREIGN, or 0 when none is waiting."""
        message = self.can.recv(self._message)
        if message is NOTHING:
            return 0
        length = int(_length(message[1]))
        return FOREIGN if message[2] or length == 0 else length

    @micropython.viper
    def send(self, can_id: object, frame: object, slot: object) -> object:
        """Queue a frame. `slot` is what the last call for this id returned, or None."""
        try:
            queued = self.can.send(can_id, frame)
            if queued is NOTHING and slot is not NOTHING:
                # The last frame is still waiting. It would be retried for ever and arrive stale.
                self.can.cancel_send(slot)
                queued = self.can.send(can_id, frame)
        except OSError:
            queued = NOTHING
        return queued

    @micropython.viper
    def is_off(self) -> bool:
        """Tell whether the controller is bus-off, and restart it now and then while it is."""
        if int(self.can.state()) != _BUS_OFF:
            self._checks = 0
            return False
        if not self._checks:
            self.can.restart()
        self._checks = (int(self._checks) + 1) % _RESTART_EVERY
        return True
