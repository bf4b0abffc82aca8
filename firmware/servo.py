"""The servo tier: a hard interrupt at 500 Hz that allocates nothing and is the only way to the motors."""

from time import ticks_diff, ticks_us

import micropython
from micropython import const

from drivers.can_bus import FOREIGN, CANBus
from drivers.viper import ptr8, ptr32
from firmware import faults, mailbox, samples, winding
from firmware.joint import Joint
from firmware.modes import ARM, ARMED, CLEAR, IDLE, RELEASE, SAFE, STOP
from firmware.panel import Panel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

RATE_HZ = const(500)

_TICK_US = const(2000)
_STALL_US = const(20_000)
_OLDEST_SETPOINT = const(20)  # ticks; outlasts a 15 ms collection and the catching up after it
_MOST_FRAMES = const(6)  # a tick, so that a babbling node cannot hold the interrupt


class Servo:
    def __init__(self, bus: CANBus, knee: "Joint | None", ankle: "Joint | None", panel: Panel) -> None:
        self.bus = bus
        self.knee = knee
        self.ankle = ankle
        self.joints = tuple(joint for joint in (knee, ankle) if joint)
        self.panel = panel
        self.faults = faults.Faults()
        self.mailbox = mailbox.Mailbox()
        self.samples = samples.Samples()
        self.mode = IDLE
        self.fault = 0  # the latched fault, or else this tick's glitch, as its place in FAULTS plus one
        self.request = 0  # set by others, and cleared here when it has been dealt with
        self.sensors: "Any" = None
        self.gait: "Any" = None  # scheduled after each sample
        self.tape: "Any" = None  # the log's copy of the samples
        self.watchdog: "Any" = None
        self.foreign_frames = False  # 29-bit frames were seen, so some drive is not in MIT mode
        self.overruns = 0
        self.busy_us = 0
        self._releasing = False
        self.raised = 0  # an exception's trouble bit, from either tier, for the next tick
        self._lost_ticks = 0
        self._started = ticks_us()

    def tick(self, _timer: object) -> None:
        """Run one tick. An exception that left the interrupt would switch it off for good."""
        started = ticks_us()
        elapsed = ticks_diff(started, self._started)
        self._started = started
        try:
            self._run(elapsed)
        except BaseException:  # Ctrl-C can land here too
            self.raised = faults.SERVO_EXCEPTION
        if self.gait:
            try:
                micropython.schedule(self.gait, None)
            except BaseException:  # the queue is full of earlier calls, and the first of them will catch up
                pass
        self.busy_us = ticks_diff(ticks_us(), started)

    @micropython.viper
    def _run(self, elapsed: int) -> object:
        ring = self.samples
        number = int(ring.count)
        troubles = int(self.raised)

        # Missed ticks are skipped, not replayed. A reply is a tick old, so the gap shows in the next one too.
        lost_ticks = int(self._lost_ticks)
        self._lost_ticks = 0
        if not _TICK_US // 2 < elapsed < 3 * _TICK_US // 2:
            self.overruns = (int(self.overruns) + 1) & 0xFFFFFFF
            if not 0 <= elapsed <= _STALL_US:
                troubles |= int(faults.SERVO_STALL)
                elapsed = 0x7FFF
            lost_ticks = 1 + elapsed // _TICK_US
            self._lost_ticks = lost_ticks

        if self.request:
            self._obey()
        setpoint = self.mailbox.current
        age = (number - ptr32(setpoint)[int(mailbox.STAMP)]) & 0x7FFF
        if age > _OLDEST_SETPOINT:
            age = _OLDEST_SETPOINT + 1
            if int(self.mode) == int(ARMED):
                troubles |= int(faults.GAIT_STALL)

        # The drives come first, so that their frames are on time whatever the I2C bus does.
        troubles |= int(self._drive(setpoint, lost_ticks))
        if self.watchdog:
            self.watchdog.feed()
        if troubles & int(faults.SERVO_EXCEPTION):
            self._weigh(troubles)  # what raised may raise again below

        flags = int(self.mode) << int(samples.MODE_SHIFT) | age << int(samples.AGE_SHIFT)
        if self.sensors:
            sensed = int(self.sensors.read(number))
            troubles |= sensed
            if not sensed & int(faults.SPOILS_LOAD):
                flags |= int(samples.LOAD_FRESH)
            if not sensed & int(faults.SPOILS_IMU):
                flags |= int(samples.IMU_FRESH)
        fault = self._weigh(troubles | int(self.mailbox.troubles))
        ring.write(elapsed, flags, fault, self.sensors, self.knee, self.ankle)
        if self.tape:
            self.tape.copy(number, self.faults.first)
        if not number & 3:
            self._do_chore(number >> 2)
        self.raised = 0

    @micropython.viper
    def _drive(self, setpoint: object, lost_ticks: int) -> int:
        bus = self.bus
        knee = self.knee
        ankle = self.ankle
        data = bus.data
        for _ in range(_MOST_FRAMES):
            length = int(bus.receive())
            if length == 0:
                break
            if 6 <= length <= 8:
                sender = ptr8(data)[0]  # firmware differs in a reply's CAN id, but not in its first byte
                if knee and sender == int(knee.can_id):
                    knee.feedback.take(data, length)
                elif ankle and sender == int(ankle.can_id):
                    ankle.feedback.take(data, length)
            elif length == int(FOREIGN):
                self.foreign_frames = True
        troubles = int(faults.BUS_OFF) if bus.is_off() else 0
        if knee:
            troubles |= int(knee.tick(setpoint, 0, lost_ticks)) << int(faults.KNEE_SHIFT)
        if ankle:
            troubles |= int(ankle.tick(setpoint, mailbox.PER_JOINT, lost_ticks)) << int(faults.ANKLE_SHIFT)
        return troubles

    def _weigh(self, troubles: int) -> int:
        self.fault = self.faults.update(troubles, self.mode)
        if self.mode == ARMED and self.faults.first:
            self._stop()
        return self.fault

    def _stop(self) -> None:
        self.mode = SAFE
        for joint in self.joints:
            joint.support()

    def _obey(self) -> None:
        request = self.request
        self.request = 0
        if request == CLEAR:
            self.faults.clear()
        elif request == STOP and self.mode == ARMED:
            self._stop()
        elif request == RELEASE:
            if self.mode == ARMED:
                self.mode = SAFE
            self._releasing = True
            for joint in self.joints:
                joint.release()
        elif request == ARM and self.mode != ARMED and self.is_zeroed() and not self.faults.first:
            self.mode = ARMED
            self._releasing = False
            for joint in self.joints:
                joint.follow()

    def is_zeroed(self) -> bool:
        for joint in self.joints:
            if not joint.is_zeroed():
                return False
        return True

    def is_off(self) -> bool:
        for joint in self.joints:
            if not joint.is_off():
                return False
        return True

    def _do_chore(self, turn: int) -> None:
        """Do one of the slow jobs, so that no tick has more than one."""
        chore = turn % (winding.TICKS // 4)
        if chore < len(self.joints):
            self.joints[chore].cool()
        elif chore == 3 and turn & 8:
            self.panel.show(self.mode == ARMED, self.mode == SAFE, self.faults.first)
        elif chore == 3:
            self.panel.read_battery()
        elif self._releasing:
            if self.is_off():
                self._releasing = False
                self.mode = IDLE
        elif self.mode == IDLE:
            for joint in self.joints:
                if joint.is_inherited() and joint.feedback.is_pushing():
                    self.mode = SAFE
                    self.faults.update(faults.RESTART, SAFE)
