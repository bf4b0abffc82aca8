"""`machine.CAN` on an STM32H7, for a loop that must not block, allocate or deliver a stale frame.

    bus = CANBus(machine.CAN(1, 1_000_000))
    bus.listen(ak.unpack, (1, knee_codes, 2, ankle_codes))
    slot = bus.send(motor_id, frame, slot)
    bus.receive()

Replies are taken to be an AK drive's: 6 to 8 bytes, the first of which names the sender.
"""

import micropython
from micropython import const

from drivers.viper import NOTHING, bind, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BUS_OFF = const(4)
_RESTART_EVERY = const(25)  # checks
_MOST_FRAMES = const(6)  # a call, so that a babbling node cannot hold the loop


class CANBus:
    def __init__(self, can: "Any") -> None:
        can.set_filters(None)  # nothing is received until filters are set
        self.can = can
        self.data = bytearray(64)  # `recv` does not check the size, and an H7 can receive 64 bytes
        self._message = [0, memoryview(self.data), 0, 0]
        self._checks = 0
        self._send = can.send
        self.listen(None, (-1, None, -1, None))
        bind(self, "receive", "send", "is_off")

    def listen(self, unpack: "Any", inboxes: tuple) -> None:
        """Have `receive` call `unpack(data, length, inbox)` for each reply of 6 to 8 bytes.

        `inboxes` is (id, inbox, id, inbox). A sender is known by its first byte, since firmware differs in the CAN id.
        """
        self._parts: "Any" = (self.can.recv, self._message, self.data, len, None, unpack) + inboxes

    @micropython.viper
    def receive(self) -> int:
        """Deliver the waiting replies. Returns 1 if a 29-bit frame came."""
        recv, message, data, length_of, nothing, unpack, first_id, first, second_id, second = self._parts
        sender = ptr8(data)
        foreign = 0
        for _ in range(_MOST_FRAMES):
            if recv(message) is nothing:
                break
            length = int(length_of(message[1]))
            if message[2]:
                foreign = 1
            elif 6 <= length <= 8:
                if sender[0] == int(first_id):
                    unpack(data, length, first)
                elif sender[0] == int(second_id):
                    unpack(data, length, second)
        return foreign

    @micropython.viper
    def send(self, can_id: object, frame: object, slot: object) -> object:
        """Queue a frame. `slot` is what the last call for this id returned, or None."""
        nothing = NOTHING
        try:
            queued = self._send(can_id, frame)
            if queued is nothing and slot is not nothing:
                # The last frame is still waiting. It would be retried for ever and arrive stale.
                self.can.cancel_send(slot)
                queued = self._send(can_id, frame)
            if queued is nothing:
                # If two frames go out while its interrupt is masked, as during any flash access, MicroPython frees
                # one slot and holds the other for ever.
                self.can.restart()
                queued = self._send(can_id, frame)
        except OSError:
            queued = nothing
        return queued

    @micropython.viper
    def is_off(self) -> bool:
        """Tell whether the controller is bus-off, and restart it now and then while it is."""
        if int(self.can.state()) != _BUS_OFF:
            return False
        if not self._checks:
            self.can.restart()
        self._checks = (int(self._checks) + 1) % _RESTART_EVERY
        return True
