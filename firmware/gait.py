"""The gait tier's loop: scheduled by the servo after each sample, it catches up with the ring and publishes."""

from struct import unpack_from
from time import ticks_diff, ticks_us

from micropython import const

from firmware.faults import BAD_SETPOINT, GAIT_EXCEPTION
from firmware.samples import INPUT_FORMAT, Reader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.pipeline import Pipeline
    from firmware.servo import Servo

_MOST_SAMPLES = const(32)  # in one call, so that a controller that is too slow cannot shut the REPL out
_CHORE_EVERY = const(8)  # samples


class Gait:
    def __init__(self, servo: "Servo") -> None:
        self.servo = servo
        self.reader = Reader(servo.samples)
        self.pipeline: "Pipeline | None" = None  # there is none until the leg is zeroed
        self.error: "BaseException | None" = None  # the first since the faults were cleared
        self.observer: "Any" = None  # called before each sample, with its number
        self.chore: "Any" = None  # called every 16 ms
        self.busy_us = 0

    def run(self, _argument: object) -> None:
        """Work through the waiting samples. An exception becomes a fault; nothing is printed."""
        mailbox = self.servo.mailbox
        reader = self.reader
        for _ in range(_MOST_SAMPLES):
            started = ticks_us()
            offset = reader.take()
            if offset < 0:
                return
            pipeline = self.pipeline
            try:
                if self.observer:
                    self.observer(reader.number)
                troubles = 0
                if pipeline:
                    troubles = pipeline.step(unpack_from(INPUT_FORMAT, self.servo.samples.ring, offset), mailbox.draft)
                    if not troubles & BAD_SETPOINT:
                        mailbox.publish(reader.number)
                mailbox.troubles = troubles
                if self.chore and reader.number % _CHORE_EVERY == 0:
                    self.chore()
            except KeyboardInterrupt as error:
                # Ctrl-C meant for the REPL can land here. One sample can be spared, but not one that holds an event.
                if pipeline and (pipeline.now.heel_strike or pipeline.now.toe_off):
                    self._fail(error)
            except BaseException as error:
                self._fail(error)
            self.busy_us = ticks_diff(ticks_us(), started)

    def _fail(self, error: BaseException) -> None:
        self.servo.raised = GAIT_EXCEPTION  # straight to the servo, or the next good sample might hide it
        if self.error is None:
            self.error = error
