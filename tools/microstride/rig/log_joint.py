"""The firmware's own Joint and Limiter, with a log's rows in the place of the drive and the bus."""

from firmware import limiter
from firmware.feedback import ERROR, SILENT, WEAK
from firmware.joint import Joint
from firmware.samples import BLIND_SHIFT, FOUND_SHIFT, LAW_SHIFT, POSITION_BIAS, WEAKENING_SHIFT, ZEROED_SHIFT
from firmware.scale import Scale

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

_FOLLOW, _SUPPORT = 0, 1  # laws in a trace; the third is the fade
_WORDS = ("position", "speed", "torque", "target", "kp", "kd", "derating", "trace")


class _Drive:
    """Stands in for Feedback and the bus. It reaches the recorded verdicts, whatever frames the replay makes."""

    def __init__(self, counts_per_half: float) -> None:
        self.gain = round(counts_per_half)
        self.position = self.speed = self.torque = self.recorded_torque = self.trace = 0
        self.found = False

    def update(self, _lost_ticks: int) -> int:
        return self.trace & ERROR | (SILENT if self.trace >> BLIND_SHIFT & 1 else 0)

    def compare(self, _expected: int) -> int:
        return WEAK if self.trace & (WEAK | 1 << WEAKENING_SHIFT) else 0

    def reported(self) -> int:
        return self.recorded_torque * self.gain

    def celsius(self) -> None:
        return None

    def send(self, _can_id: int, _frame: bytes, slot: int) -> int:
        return slot


class _Winding:
    """Gives the recorded derating."""

    def __init__(self) -> None:
        self.squares = self.derating = 0

    def update(self, _celsius: int) -> int:
        self.squares = 0
        return self.derating

    def is_too_hot(self) -> bool:
        return False


def _joint(name: str, settings: "Any", drive: "Any", winding: "Any") -> "Any":
    joint = Joint(name, settings, drive, True)
    joint.feedback, joint.winding = drive, winding
    return joint


class LogJoint:
    def __init__(self, name: str, settings: "Any", columns: "list[str]") -> None:
        self.places = [columns.index(name + "_" + word) for word in _WORDS]
        self.drive = _Drive(Scale(settings, name).counts_per_half)
        self.joint = _joint(name, settings, self.drive, _Winding())
        self.settings = settings
        self.zero: "int | None" = None
        self.law = _SUPPORT

    def configure(self, settings: "Any", zero: "int | None") -> None:
        self.settings, self.zero = settings, zero
        if self.joint.is_zeroed() and zero is not None:
            self.joint.set_zero(zero, settings)
        self.joint.configure(settings)

    def restore(self, states: "tuple[array[int], ...]", row: tuple) -> None:
        """Take a keyframe's states of the joint and its limiter, which are those after the tick of `row`."""
        self.adopt(row)
        for part, state in zip((self.joint, self.joint.limiter), states):
            if len(state) == len(part.state):
                part.state[:] = state

    def adopt(self, row: tuple) -> None:
        """Take the row's own frame as the last one."""
        position, speed, _, target, kp, kd = (row[at] for at in self.places[:6])
        state = self.joint.limiter.state
        state[limiter.TARGET], state[limiter.KP], state[limiter.KD] = target + POSITION_BIAS, kp, kd
        state[limiter.GIVEN] = self.joint.limiter.torque(position + POSITION_BIAS, speed) + limiter.GIVEN_BIAS

    def frame(self) -> "tuple[int, int, int]":
        """Give the last frame, as a row has it."""
        state = self.joint.limiter.state
        return state[limiter.TARGET] - POSITION_BIAS, state[limiter.KP], state[limiter.KD]

    def tick(self, row: tuple, setpoint: "array[int]", at: int, stopped: bool) -> bool:
        """Make the row's frame. `stopped` is true as the leg leaves the armed mode. Tells if `setpoint` was used."""
        joint, drive, places = self.joint, self.drive, self.places
        trace = row[places[7]]
        law = trace >> LAW_SHIFT & 3
        if law != self.law or (stopped and law == _SUPPORT):  # on the last tick's position, as in the servo
            self.law = law
            (joint.follow, joint.support, joint.release)[law]()
        if not trace >> ZEROED_SHIFT & 1:
            joint.forget_zero()
        elif not joint.is_zeroed() and self.zero is not None:
            joint.set_zero(self.zero, self.settings)
        drive.position = row[places[0]] + POSITION_BIAS
        drive.speed = row[places[1]]
        drive.recorded_torque = row[places[2]]
        drive.found = bool(trace >> FOUND_SHIFT & 1)
        drive.trace = trace
        joint.limiter.state[limiter.DERATING] = joint.winding.derating = row[places[6]]
        joint.cool()
        joint.tick(setpoint, at, 0)
        return law == _FOLLOW
