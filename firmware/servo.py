"""The servo tier: a hard interrupt at 500 Hz that allocates nothing and is the only way to the motors."""

from time import ticks_us

import micropython
from micropython import const, schedule

from drivers.can_bus import FOREIGN, CANBus
from drivers.viper import NOTHING, bind, ptr8, ptr32
from firmware import faults, winding
from firmware.faults import (
    ANKLE_SHIFT,
    BUS_OFF,
    GAIT_STALL,
    KNEE_SHIFT,
    SERVO_EXCEPTION,
    SERVO_STALL,
    SPOILS_IMU,
    SPOILS_LOAD,
)
from firmware.joint import Joint
from firmware.mailbox import PER_JOINT, STAMP, Mailbox
from firmware.meter import Meter
from firmware.modes import ARM, ARMED, CLEAR, IDLE, RELEASE, SAFE, STOP
from firmware.panel import Panel
from firmware.samples import Samples

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

RATE_HZ = const(500)

_TICK_US = const(2000)
_TICKS_MASK = const(0x3FFFFFFF)  # ticks_us wraps here
_STALL_US = const(20_000)
_OLDEST_SETPOINT = const(20)  # ticks; outlasts a 15 ms collection and the catching up after it
_CHORES = winding.TICKS // 4
_MOST_FRAMES = const(6)  # a tick, so that a babbling node cannot hold the interrupt


class Servo:
    def __init__(self, bus: CANBus, knee: "Joint | None", ankle: "Joint | None", panel: Panel) -> None:
        self.bus = bus
        self.knee = knee
        self.ankle = ankle
        self.joints = tuple(joint for joint in (knee, ankle) if joint)
        self.panel = panel
        self.faults = faults.Faults()
        self.mailbox = Mailbox()
        self.samples = Samples()
        self.mode = IDLE
        self.fault = 0  # the latched fault, or else this tick's glitch, as its place in FAULTS plus one
        self.request = 0  # set by others, and cleared here when it has been dealt with
        self.sensors: "Any" = None
        self.gait: "Any" = None  # scheduled after each sample
        self.tape: "Any" = None  # the log's copy of the samples
        self.watchdog: "Any" = None
        self.foreign_frames = False  # 29-bit frames were seen, so some drive is not in MIT mode
        self.overruns = 0
        self.meter = Meter()
        self._releasing = False
        self.raised = 0  # an exception's trouble bit, from either tier, for the next tick
        self._lost_ticks = 0
        self._knee_id, self._ankle_id = (joint.can_id if joint else -1 for joint in (knee, ankle))
        self.started = ticks_us()
        bind(self, "_run", "_drive", "_weigh", "_do_chore")

    @micropython.viper
    def tick(self, _timer: object) -> object:
        """Run one tick. An exception that left the interrupt would switch it off for good."""
        started = int(ticks_us())
        elapsed = (started - int(self.started)) & _TICKS_MASK
        self.started = started
        try:
            self._run(elapsed)
        except BaseException:  # Ctrl-C can land here too
            self.raised = SERVO_EXCEPTION
        gait = self.gait
        if gait is not NOTHING:
            try:
                schedule(gait, None)
            except BaseException:  # the queue is full of earlier calls, and the first of them will catch up
                pass
        self.meter.add(started, ticks_us())

    @micropython.viper
    def _run(self, elapsed: int) -> object:
        ring = self.samples
        number = int(ring.count)
        troubles = int(self.raised)

        # Missed ticks are skipped, not replayed. A reply is a tick old, so the gap shows in the next one too.
        lost_ticks = int(self._lost_ticks)
        if not _TICK_US // 2 < elapsed < 3 * _TICK_US // 2:
            self.overruns = (int(self.overruns) + 1) & 0xFFFFFFF
            if elapsed > _STALL_US:
                troubles |= int(SERVO_STALL)
                elapsed = 0x7FFF
            lost_ticks = 1 + elapsed // _TICK_US
            self._lost_ticks = lost_ticks
        elif lost_ticks:
            self._lost_ticks = 0

        if self.request:
            self._obey()
        mode = int(self.mode)
        mailbox = self.mailbox
        setpoint = mailbox.current
        age = (number - ptr32(setpoint)[int(STAMP)]) & 0x7FFF
        if age > _OLDEST_SETPOINT:
            age = _OLDEST_SETPOINT + 1
            if mode == int(ARMED):
                troubles |= int(GAIT_STALL)

        # The drives come first, so that their frames are on time whatever the I2C bus does.
        troubles |= int(self._drive(setpoint, lost_ticks))
        watchdog = self.watchdog
        if watchdog is not NOTHING:
            watchdog.feed()
        if self.raised:
            self._weigh(troubles, mode)  # what raised may raise again below
            self.raised = 0

        sensors = self.sensors
        fresh = 0
        if sensors is not NOTHING:
            sensed = int(sensors.read(number))
            troubles |= sensed
            fresh = 3  # LOAD_FRESH and IMU_FRESH
            if sensed:
                fresh = (0 if sensed & int(SPOILS_LOAD) else 1) | (0 if sensed & int(SPOILS_IMU) else 2)
        self._weigh(troubles | int(mailbox.troubles), mode)
        ring.write(elapsed, fresh, mode, age, self.fault, sensors, self.knee, self.ankle)
        tape = self.tape
        if tape is not NOTHING:
            tape.copy(number, self.faults.first)
        if not number & 3:
            self._do_chore(number >> 2)

    @micropython.viper
    def _drive(self, setpoint: object, lost_ticks: object) -> int:
        bus = self.bus
        knee = self.knee
        ankle = self.ankle
        data = bus.data
        reply = ptr8(data)
        for _ in range(_MOST_FRAMES):
            length = int(bus.receive())
            if length == 0:
                break
            if 6 <= length <= 8:
                # Firmware differs in a reply's CAN id, but not in its first byte.
                if reply[0] == int(self._knee_id):
                    knee.feedback.take(data, length)
                elif reply[0] == int(self._ankle_id):
                    ankle.feedback.take(data, length)
            elif length == int(FOREIGN):
                self.foreign_frames = True
        troubles = int(BUS_OFF) if bus.is_off() else 0
        if knee is not NOTHING:
            troubles |= int(knee.tick(setpoint, 0, lost_ticks)) << int(KNEE_SHIFT)
        if ankle is not NOTHING:
            troubles |= int(ankle.tick(setpoint, PER_JOINT, lost_ticks)) << int(ANKLE_SHIFT)
        return troubles

    @micropython.viper
    def _weigh(self, troubles: int, mode: int) -> object:
        fault = self.faults.update(troubles, mode)
        self.fault = fault
        if fault and self.faults.first and int(self.mode) == int(ARMED):
            self._stop()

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

    @micropython.native
    def _do_chore(self, turn: int) -> None:
        """Do one of the slow jobs, so that no tick has more than one."""
        chore = turn % _CHORES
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
