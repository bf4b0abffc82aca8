"""One joint in the servo: which law applies, and how the drive is switched on and off.

Units are the drive's: see `firmware.scale`.
"""

from array import array
from math import radians

import micropython
from micropython import const

from drivers import ak
from drivers.can_bus import NO_SLOT, CANBus
from drivers.viper import bind, ptr8, ptr16, ptr32
from firmware.feedback import ERROR, HOT, JUMP, SILENT, WEAK, Feedback
from firmware.limiter import DERATING, KD, Limiter, gain
from firmware.scale import Scale
from firmware.winding import Winding

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Laws.
_FOLLOW = const(0)  # the gait tier's setpoint
_SUPPORT = const(1)  # safe mode
_FADE = const(2)  # towards no torque, then off

# Stages. A drive may resume its last command on ENTER, so a limp frame stands on each side of that and before EXIT.
_INHERITED = const(0)  # since the program started; the drive may be on, and carrying someone
_ON = const(1)
_ENTERING = const(2)
_EXITING = const(6)
_OFF = const(9)
_SCRIPT = (ak.LIMP, ak.LIMP, ak.ENTER, ak.LIMP, ak.LIMP, ak.LIMP, ak.EXIT, ak.LIMP)  # the frames from _ENTERING on
_NEXT = b"\x00\x01\x03\x04\x05\x01\x07\x08\x09\x09"  # the stage that a reply leads to

# Places in `state`.
_STAGE = const(0)
_LAW = const(1)
_LAW_TICKS = const(2)
_HOLD = const(3)  # where the safe spring rests
_ZERO = const(4)  # position in the reference pose
_ZEROED = const(5)
_RATCHET = const(6)  # 0 for none, or 2 plus the sign of flexion
_SAFE_KP = const(7)
_SAFE_KD = const(8)
_FREE_KD = const(9)
_ASSIST = const(10)
_WEAK_TICKS = const(11)
_HOT = const(12)
_TRACE = const(13)
_DERATING = const(14)  # what the limiter's is to become, a 256th a tick

_GENTLE_TICKS = const(150)
_FADE_TICKS = const(250)
_REVIVE_TICKS = const(15)

# Safe mode, for each kilogram of the wearer: Nm/rad and Nm s/rad.
_SAFE_GAINS = {"knee": (5.0, 0.15), "ankle": (4.0, 0.1)}
_EXTENDING_NMS_PER_RAD = 1.5
_EXTENDING_NM = 3.0


class Joint:
    def __init__(self, name: str, settings: "Any", bus: CANBus, direction_known: bool) -> None:
        self.name = name
        self.can_id = getattr(settings, name + "_can_id")
        self.scale = scale = Scale(settings, name)
        self.feedback = Feedback(scale, getattr(settings, name + "_temperature_offset_c"))
        self.limiter = Limiter(scale, name)
        self.winding = Winding(scale, getattr(settings, name + "_winding_ohm"))
        self._bus = bus
        self._slot = NO_SLOT
        self.state = state = array("i", [0] * 15)
        state[_LAW] = _SUPPORT
        state[_DERATING] = 256
        state[_RATCHET] = 2 + scale.sign if name == "knee" and direction_known else 0
        state[_FREE_KD] = gain(_EXTENDING_NMS_PER_RAD * scale.kd_per_damping)
        state[_ASSIST] = int(_EXTENDING_NM * scale.counts_per_nm)
        self.configure(settings)
        self.limiter.state[KD] = state[_SAFE_KD]  # the first frame asks where the joint is, and can only damp
        bind(self, "tick", "record", "cool")

    def configure(self, settings: "Any") -> None:
        """Take up the wearer's mass and the limits."""
        name = self.name
        stiffness, damping = _SAFE_GAINS[name]
        self.state[_SAFE_KP] = gain(stiffness * settings.mass_kg * self.scale.kp_per_stiffness)
        self.state[_SAFE_KD] = gain(damping * settings.mass_kg * self.scale.kd_per_damping)
        self.limiter.set_limits(
            getattr(settings, name + "_max_torque_nm"), getattr(settings, name + "_max_torque_rate_nm_per_s")
        )
        if self.state[_ZEROED]:
            self.set_zero(self.state[_ZERO], settings)

    def check(self, settings: "Any") -> None:
        """Raise ValueError if `configure` would."""
        if self.state[_ZEROED]:
            self._ends(self.state[_ZERO], settings)

    def _ends(self, zero: int, settings: "Any") -> list:
        angles = (getattr(settings, self.name + end) for end in ("_min_deg", "_max_deg"))
        ends = sorted(zero + int(radians(angle) / self.scale.rad_per_code) for angle in angles)
        if ends[0] < 0 or ends[1] >= 0xFFFF:
            raise ValueError("the %s's travel passes the end of its drive's position range, which wraps" % self.name)
        return ends

    def set_zero(self, position: int, settings: "Any") -> None:
        """Take `position` as the reference pose. It stays in software: the drive's own zeroing silences it for 1 s."""
        self.limiter.set_range(*self._ends(position, settings))
        self.state[_ZERO] = position
        self.state[_ZEROED] = 1

    def forget_zero(self) -> None:
        self.state[_ZEROED] = 0
        self.limiter.set_range()

    def is_zeroed(self) -> bool:
        return self.state[_ZEROED] != 0

    def is_derated(self) -> bool:
        return self.state[_DERATING] < 256

    def is_inherited(self) -> bool:
        return self.state[_STAGE] == _INHERITED

    def is_off(self) -> bool:
        """Tell whether the drive is off, or out of reach and to be switched off when it is back."""
        stage = self.state[_STAGE]
        return stage == _OFF or (stage >= _EXITING and self.feedback.is_lost())

    def follow(self) -> None:
        """Switch the drive on, if need be, and follow the gait tier."""
        if self.state[_STAGE] != _ON:
            self.state[_STAGE] = _ENTERING
        self._begin(_FOLLOW)

    def support(self) -> None:
        """Go over to the safe law, keeping whatever torque holds the knee up now."""
        feedback = self.feedback
        position = feedback.position
        if self.state[_RATCHET]:
            carried = self.limiter.torque(position, 0) // self.state[_SAFE_KP]
            position = min(max(position + carried, 0), 0xFFFF)
        self.state[_HOLD] = position
        self._begin(_SUPPORT)

    def release(self) -> None:
        """Let the torque fade, then switch the drive off."""
        if self.state[_LAW] != _FADE:
            self._begin(_FADE)

    def _begin(self, law: int) -> None:
        self.state[_LAW] = law
        self.state[_LAW_TICKS] = 0

    @micropython.native
    def cool(self) -> None:
        """Step the temperature estimate, every `winding.TICKS` ticks."""
        celsius = self.feedback.celsius() or 0
        self.state[_DERATING] = self.winding.update(celsius if celsius < 100 else 0)
        self.state[_HOT] = HOT if self.winding.is_too_hot() else 0

    def _find(self) -> None:
        """Start again from a position that does not follow from the last: the drive may have lost power."""
        self.forget_zero()
        feedback = self.feedback
        self.limiter.resume(feedback.position, feedback.speed, feedback.reported(), self.state[_SAFE_KP])
        if self.state[_LAW] != _FADE:
            self.support()

    @micropython.viper
    def tick(self, setpoint: object, at: int, lost_ticks: int) -> int:
        """Send this tick's frame, given the joint's place `at` in a half of the mailbox. Returns the troubles."""
        s = ptr32(self.state)
        feedback = self.feedback
        limiter = self.limiter
        troubles = int(feedback.update(lost_ticks))
        found = int(feedback.found)
        blind = 0
        if found:
            self._find()
        elif troubles and troubles & (int(SILENT) | int(JUMP)):
            blind = 1
        stage = s[_STAGE]
        law = s[_LAW]
        if s[_LAW_TICKS] < _FADE_TICKS:
            s[_LAW_TICKS] += 1
        elif law == _FADE and stage < _EXITING:
            stage = _EXITING
        if stage > _ON and not blind:
            stage = ptr8(_NEXT)[stage]
        s[_STAGE] = stage
        position = int(feedback.position)
        speed = int(feedback.speed)

        frame: object = limiter.frame
        if stage > _ON:
            frame = _SCRIPT[stage - _ENTERING]
            feedback.torque = 0
            limiter.rest(position)
        elif blind:
            limiter.brace(0 if law == _FOLLOW else s[_SAFE_KD])
        else:
            disagreement = int(feedback.compare(limiter.torque(position, speed)))
            torque = int(feedback.torque)
            winding = self.winding
            winding.squares = int(winding.squares) + (torque * torque >> 5)
            limits = ptr32(limiter.state)
            derating = limits[int(DERATING)]
            if derating != s[_DERATING]:
                limits[int(DERATING)] = derating + 1 if derating < s[_DERATING] else derating - 1
            if stage == _ON:
                if disagreement != int(WEAK):
                    troubles |= disagreement
                    s[_WEAK_TICKS] = 0
                elif s[_WEAK_TICKS] <= _REVIVE_TICKS:
                    s[_WEAK_TICKS] += 1
                if s[_WEAK_TICKS] > 2:  # a reply is a frame behind, which looks weak as the torque changes sign
                    troubles |= int(WEAK)
                # A brown-out leaves the drive off.
                if s[_WEAK_TICKS] > _REVIVE_TICKS and law == _SUPPORT and not troubles & int(ERROR):
                    s[_WEAK_TICKS] = 0
                    s[_STAGE] = _ENTERING
                    self.forget_zero()
                if not s[_ZEROED]:
                    troubles |= int(JUMP)

            if law == _FOLLOW:
                # kp, kd, target, push: whatever the gait tier wrote is cut to width, which bounds every product.
                wanted = ptr32(setpoint)
                kp = wanted[at] & 0xFFF
                kd = wanted[at + 1] & 0xFFF
                spring = kp * ((wanted[at + 2] & 0xFFFF) - position) + (wanted[at + 3] & 0x1FFFFFF) - (1 << 24)
            elif law == _SUPPORT:
                kp = s[_SAFE_KP]
                kd = s[_SAFE_KD]
                spring = 0
                if s[_RATCHET]:  # the knee resists flexion and still extends
                    flexion = s[_RATCHET] - 2
                    if (s[_HOLD] - position) * flexion > 0:
                        s[_HOLD] = position
                    if speed * flexion < 0:
                        kd = s[_FREE_KD]
                    if s[_ZEROED] and (position - s[_ZERO]) * flexion > 0:
                        spring = 0 - flexion * s[_ASSIST]
                elif s[_ZEROED]:
                    s[_HOLD] = s[_ZERO]
                spring += kp * (s[_HOLD] - position)
            else:
                kp = 0
                kd = 0
                spring = 0
            limiter.render(position, speed, spring, kp, kd, law != _FOLLOW or s[_LAW_TICKS] < _GENTLE_TICKS)

        self._slot = self._bus.send(self.can_id, frame, self._slot)
        troubles |= s[_HOT]
        s[_TRACE] = troubles | blind << 7 | found << 8 | s[_ZEROED] << 9 | law << 10  # as in `firmware.samples`
        if s[_WEAK_TICKS]:
            s[_TRACE] |= 1 << 12
        return troubles

    @micropython.viper
    def record(self, ring: object, inputs: int, commands: int) -> object:
        """Write this joint's words of a row of `firmware.samples`."""
        row = ptr16(ring)
        feedback = self.feedback
        frame = ptr32(self.limiter.state)
        row[inputs] = int(feedback.position) - 0x8000
        row[inputs + 1] = int(feedback.speed)
        row[inputs + 2] = int(feedback.torque)
        row[commands] = frame[0] - 0x8000
        row[commands + 1] = frame[1]
        row[commands + 2] = frame[2]
        row[commands + 3] = frame[3]
        row[commands + 4] = ptr32(self.state)[_TRACE]
