"""Between a joint's SI values and its drive's codes: belt, direction, zero, and the series spring if there is one."""

from firmware.mailbox import KD, KP, PUSH, PUSH_BIAS, TARGET
from firmware.samples import POSITION_BIAS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from control.setpoint import Setpoint
    from firmware.scale import Scale

_STIFFEST_SHARE = 0.8  # of the spring's stiffness; nothing behind a spring can make the joint stiffer than it
_RATE_FILTER = 0.25

# Beyond these a setpoint is a mistake, not a wish to be limited.
_ABSURD_STIFFNESS = 50_000.0
_ABSURD_DAMPING = 2000.0
_ABSURD_ANGLE = 6.3
_ABSURD_TORQUE = 20_000.0


class Transmission:
    def __init__(self, scale: "Scale", zero: int) -> None:
        """`zero` is the position code in the reference pose."""
        self.zero = zero
        self.rad_per_code = scale.rad_per_code
        self.codes_per_rad = 1 / scale.rad_per_code
        self.rate_per_half = scale.rate_per_half
        self.nm_per_half = scale.nm_per_half
        self.kp_per_stiffness = scale.kp_per_stiffness
        self.kd_per_damping = scale.kd_per_damping
        self.counts_per_nm = scale.sign * scale.counts_per_nm
        self.compliance = scale.compliance
        self.deflection = 0.0
        self.deflection_rate = 0.0

    def read(self, position: int, speed: int, torque: int, dt: float) -> "tuple[float, float, float]":
        """Give the joint's angle, rate and torque from its words of a sample."""
        angle = (position + POSITION_BIAS - self.zero) * self.rad_per_code
        rate = speed * self.rate_per_half
        joint_torque = torque * self.nm_per_half
        if self.compliance:
            deflection = joint_torque * self.compliance
            self.deflection_rate += _RATE_FILTER * ((deflection - self.deflection) / dt - self.deflection_rate)
            self.deflection = deflection
            return angle - deflection, rate - self.deflection_rate, joint_torque
        return angle, rate, joint_torque

    def write(self, setpoint: "Setpoint", draft: "array[int]", at: int) -> bool:
        """Put a setpoint into the mailbox's draft. Returns False, writing nothing, if it is NaN or absurd."""
        stiffness = setpoint.stiffness
        damping = setpoint.damping
        angle = setpoint.angle
        push = setpoint.torque
        if setpoint.velocity:
            push += damping * setpoint.velocity
        if not (
            0.0 <= stiffness < _ABSURD_STIFFNESS
            and 0.0 <= damping < _ABSURD_DAMPING
            and abs(angle) < _ABSURD_ANGLE
            and abs(push) < _ABSURD_TORQUE
        ):
            return False
        if self.compliance:
            # The motor's spring is in series with the real one: 1 / wanted = 1 / motor's + 1 / real.
            share = stiffness * self.compliance
            if share > _STIFFEST_SHARE:
                stiffness *= _STIFFEST_SHARE / share
                share = _STIFFEST_SHARE
            factor = 1 / (1 - share)
            stiffness *= factor
            damping *= factor
            push *= factor
        kp = round(stiffness * self.kp_per_stiffness)
        kd = round(damping * self.kd_per_damping)
        target = self.zero + round(angle * self.codes_per_rad)
        counts = round(push * self.counts_per_nm) if push else 0
        draft[at + KP] = kp if kp < 0xFFF else 0xFFF
        draft[at + KD] = kd if kd < 0xFFF else 0xFFF
        draft[at + TARGET] = target if 0 <= target <= 0xFFFF else 0 if target < 0 else 0xFFFF
        draft[at + PUSH] = counts + PUSH_BIAS if abs(counts) < PUSH_BIAS else 0 if counts < 0 else 2 * PUSH_BIAS - 1
        return True
