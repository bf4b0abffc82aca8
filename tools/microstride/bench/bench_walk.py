"""Walks the real servo and gait tier on prepared replies, and times them. Runs on the board that is being timed."""

import gc
import json
import sys
from struct import unpack_from
from time import ticks_add, ticks_diff, ticks_us  # type: ignore[attr-defined]

import micropython
from bench_parts import ROW, Parts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

sys.modules["firmware.watchdog"] = Parts  # type: ignore[assignment]  # importing the real one needs machine.WDT

_ARMED = 1
_ARM = 1


class Meter:
    def __init__(self) -> None:
        self.count = self.total = self.most = 0

    def add(self, value: int) -> None:
        self.count += 1
        self.total += value
        self.most = max(self.most, value)

    def mean(self) -> float:
        return self.total / max(self.count, 1)


class Walk:
    """A leg that is armed, with the flight recorder, the watchdog, the button and the battery input all in use."""

    def __init__(self, stride: bytes, values: dict, feed: "Any") -> None:
        from drivers.can_bus import CANBus
        from firmware import button, joint, models, panel, sensors, servo, session, settings, tuning

        self.stride, self.ticks, self.tick, self.feed = stride, len(stride) // ROW - 1, 0, feed
        self.parts = parts = Parts()
        chosen = tuning.Tuning()
        chosen.settings = wearer = settings.Settings(**values)
        chosen.calibration = models.read("adapter.json")
        bus = CANBus(parts)
        parts.data = bus.data
        bus._message[1] = bus._message[1][:8]
        knee, ankle = (joint.Joint(name, wearer, bus, True) for name in ("knee", "ankle"))
        self.servo = leg = servo.Servo(bus, knee, ankle, panel.Panel(parts, 1, parts, wearer))
        leg.sensors, leg.watchdog = sensors.Sensors(parts, wearer), parts
        leg.gait = id  # scheduled as the gait tier is, but it does nothing: the gait tier is timed apart
        self.session = session.Session(leg, chosen)
        self.gait = self.session.gait
        self.gait.chore = button.Button(parts, self.session).poll

        self.skip(self.ticks)
        names = ("adc1", "adc2", "acc_x", "acc_y", "acc_z", "temperature", "gyro_x", "gyro_y", "gyro_z")
        reference = dict(zip(names, unpack_from(">9h", stride)))
        for name, at in (("knee", 19), ("ankle", 27)):
            reference[name + "_position"] = unpack_from(">H", stride, at)[0]
        self.session.take_reference(reference)
        self.skip(self.ticks)
        leg.request = _ARM
        self.skip(self.ticks)

    def prepare(self) -> None:
        """Load the next tick's replies, with the torque that each drive's last frame gives."""
        parts = self.parts
        parts.load(self.stride, 1 + self.tick % self.ticks)
        self.tick += 1
        for number in range(2 if self.servo.mode else 0):
            joint = self.servo.joints[number]
            torque = joint.limiter.torque(*joint.feedback.motion()[:2])
            parts.obey(number, torque // round(joint.scale.counts_per_half))
        self.feed()

    def run_servo(self) -> int:
        leg = self.servo
        tick = leg.tick
        leg.started = ticks_add(ticks_us(), -2000)
        micropython.heap_lock()  # as in a hard interrupt
        started = ticks_us()
        tick(None)
        ended = ticks_us()
        micropython.heap_unlock()
        return ticks_diff(ended, started)

    def run_gait(self) -> int:
        started = ticks_us()
        self.gait.run(None)
        return ticks_diff(ticks_us(), started)

    def skip(self, ticks: int) -> None:
        for _ in range(ticks):
            self.prepare()
            self.run_servo()
            self.run_gait()

    def allocation(self) -> "tuple[Meter, Meter]":
        """Count the bytes that each tier allocates in each tick of a stride."""
        servo, gait = Meter(), Meter()
        for tick in range(self.ticks):
            if tick % 32 == 0:
                gc.collect()
            self.prepare()
            first = gc.mem_alloc()  # type: ignore[attr-defined]
            self.run_servo()
            second = gc.mem_alloc()  # type: ignore[attr-defined]
            self.run_gait()
            gait.add(gc.mem_alloc() - second)  # type: ignore[attr-defined]
            servo.add(second - first)
        return servo, gait

    def time(self, strides: int, between: int) -> "tuple[Meter, Meter, Meter]":
        """Time both tiers, and the collection that is made every `between` ticks so that none falls inside them."""
        servo, gait, pause = Meter(), Meter(), Meter()
        gc.collect()
        for tick in range(1, strides * self.ticks + 1):
            self.prepare()
            servo.add(self.run_servo())
            gait.add(self.run_gait())
            if tick % between == 0 or tick == strides * self.ticks:
                started = ticks_us()
                gc.collect()
                pause.add(ticks_diff(ticks_us(), started))
        return servo, gait, pause

    def stages(self, between: int) -> dict:
        """Give the mean time a tick of each stage, less that of the stopwatch."""
        pipeline, leg = self.gait.pipeline, self.servo
        names = ("load", "attitude", "ground", "contact", "proprioception", "phase", "task", "controller")
        places = [(name, getattr(pipeline, name), "update") for name in names]
        places += [("log keyframes", self.gait, "observer"), ("sensors", leg.sensors, "read")]
        places += [("log tape", leg.tape, "copy")] + [("joints", joint, "tick") for joint in leg.joints]
        for drive in (pipeline.knee_drive, pipeline.ankle_drive):
            places += [("units", drive, "read"), ("units", drive, "write")]
        meters: "dict[str, Meter]" = {}
        for name, part, method in places:
            if part:
                setattr(part, method, _timed(getattr(part, method), meters.setdefault(name, Meter())))
        idle = Meter()
        nothing = _timed(id, idle)
        for _ in range(200):
            nothing(0)
        self.time(1, between // 2 + 1)
        return {
            name: round((meter.total - meter.count * idle.mean()) / self.ticks, 1) for name, meter in meters.items()
        }


def _timed(function: "Any", meter: Meter) -> "Any":
    def call(*arguments: "Any") -> "Any":
        started = ticks_us()
        result = function(*arguments)
        meter.add(ticks_diff(ticks_us(), started))
        return result

    return call


def _figures(time: Meter, allocation: Meter) -> dict:
    return {"mean_us": round(time.mean(), 1), "max_us": time.most, "alloc_bytes": round(allocation.mean(), 1)}


def measure(folder: str, values: dict, strides: int, feed: "Any") -> None:
    """Print one configuration's figures as JSON."""
    gc.collect()
    with open(folder + "/stride.bin", "rb") as file:
        # ROMFS lends its bytes where they lie, which keeps them off the heap that is being measured.
        try:
            stride: "Any" = memoryview(file)  # type: ignore[arg-type]
            borrowed = len(stride)
        except TypeError:
            stride, borrowed = file.read(), 0
    walk = Walk(stride, values, feed)
    servo_bytes, gait_bytes = walk.allocation()
    gc.collect()
    free = gc.mem_free()  # type: ignore[attr-defined]
    between = max(int(0.7 * free / (gait_bytes.mean() + 100)), 1)
    servo, gait, pause = walk.time(strides, between)
    live = gc.mem_alloc() - len(stride) + borrowed  # type: ignore[attr-defined]
    if walk.servo.mode != _ARMED:
        latched = sys.modules["firmware.faults"].names(walk.servo.faults.latched)
        raise RuntimeError("the benchmark's leg did not stay armed: %s, %r" % (latched, walk.gait.error))
    figures = {"servo": _figures(servo, servo_bytes), "gait": _figures(gait, gait_bytes), "collection_us": pause.most}
    figures.update(live_heap_bytes=live, free_heap_bytes=free, stages_us=walk.stages(between))
    print(json.dumps(figures))
