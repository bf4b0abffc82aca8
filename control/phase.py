"""The task-invariant phase variable: gait phase from the thigh's angle (Best 2023, Appendix A).

    S1, S2  stance   follow the thigh as it extends (eq. 22)
    S3      stance   run on at S2's rate through push-off (eq. 23)
    S4      swing    follow the thigh as it flexes (eq. 24)
    S5      swing    run on at S4's rate until the knee is straight (eq. 25)
    S6      swing    follow the thigh again, for a kick or a step backwards (eq. 26)
    READY   swing    not in the paper: lifted from standing, or held still in the air. The phase is 1, the knee straight

The wearer cannot stop S3, so it begins only on the evidence of a step, and gives up if no toe-off follows.
"""

from control.features import SHANK, THIGH, Features
from control.linearisation import LEVELS, Linearisation

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from sensing.estimate import Estimate

SETTINGS = (("linearise_phase", True, (False, True), "straighten the phase variable from the wearer's steady strides"),)

READY, S1, S2, S3, S4, S5, S6 = range(7)

S2_PHASE = 0.1
S3_SHARE = 0.9  # of the phase at full extension
SHORT_SHARE = 0.5  # the same, for a short step
STEP_TRAVEL = 0.12  # the least phase, covered without a stall, that counts as a step
SLOWEST, FASTEST = 0.25, 2.5  # phase per second
SLOWEST_SWING = 0.6
LOAD_SHARE = 0.13  # of stance, which is held back under full body weight
LAST_STANCE_PHASE = 0.75
PUSH_OFF_S = 0.3  # how long after the expected toe-off S3 gives up
LIFT_PHASE = 0.72  # where a step from standing joins the swing: the knee flexed, the ankle past its push-off

# Of the thigh, in rad, rad/s and s.
STILL, MOVING = 0.1, 0.4
STALL_S = 0.2
LEADING = 0.17
TRAILING = -0.2  # of the shank, at the end of a step but not in standing
SLACK = 0.09  # movement that means nothing: sway, or the retraction before a landing


class Phase:
    """Fills in phase, phase_rate and stance_phase."""

    PARTS = ("features", "linearisation")

    def __init__(self, settings: "Any") -> None:
        self.on_shank: bool | None = None
        self.configure(settings)
        self.reset()

    def configure(self, settings: "Any") -> None:
        self.linearise = settings.linearise_phase
        self.weight = settings.mass_kg * 9.81
        on_shank = settings.joints == "ankle" and settings.imu == "shank"
        if on_shank != self.on_shank:
            self.on_shank = on_shank
            self.features = Features(SHANK if on_shank else THIGH)
            self.linearisation = Linearisation()

    def reset(self) -> None:
        """Start from standing. What has been learnt of the wearer stays."""
        self.job: Iterator[None] | None = None
        self.raw = self.phase = self.rate = 0.0  # before linearisation; as published; its rate
        self.period = 0.0  # of the last stride; 0 unless it was a whole one
        self._begin_stride(self.features.heel_strike)
        self.whole = False

    def update(self, now: "Estimate") -> None:
        thigh = now.thigh
        if self.job is not None and next(self.job, True):
            self.job = None
        if now.contact != (S1 <= self.state <= S3):
            if now.contact:
                self._land(thigh)
            else:
                self._lift(thigh, now.shank)
        self.time += now.dt
        if now.contact:
            self._stance(thigh, now.thigh_rate, now.shank, now.dt)
        else:
            self._swing(thigh, now.thigh_rate, now.dt)
        if self.whole:
            self._observe(thigh, now.contact)
        self._publish(now)

    def _begin_stride(self, thigh: float) -> None:
        self.state = S1
        self.time = 0.0  # since heel strike
        self.stalled = 0.0  # how long the thigh has not moved as the state expects
        self.whole = True  # this stride has been plain walking so far, and can be learnt from
        self.pace = 0.0  # the rate of S3 and S5
        self.mark = self.marked_at = 0.0  # the phase and time from which that rate is measured
        usual = self.features.heel_strike
        self.anchor = max(usual - SLACK, min(usual + SLACK, thigh))  # the angle from which the state scales the thigh
        self.extension = self.flexion = thigh
        self.extended_at = self.flexed_at = self.toe_off_phase = 0.0
        self.passed_at: tuple[float, ...] = ()
        self.next_level = 1 / LEVELS

    def _land(self, thigh: float) -> None:
        whole = self.whole and self.state >= S4 and self.time > 0.5
        if whole:
            steady = abs(self.time - self.period) < 0.15 * self.time
            angles, times = (thigh, self.extension, self.flexion), (self.extended_at, self.flexed_at, self.time)
            self.job = self._learn(angles, times, self.toe_off_phase, self.passed_at, steady)
        self.period = self.time if whole else 0.0
        self.raw = self.phase = 0.0
        self._begin_stride(thigh)

    def _lift(self, thigh: float, shank: float) -> None:
        if self.state == S3 or (self.state == S2 and shank < TRAILING and (self.whole or self._stepping())):
            self.toe_off_phase = self._linear()
            self.raw = max(self.raw, self.features.extension_phase)
            self._begin_swing(thigh)
        else:
            self._hold(thigh)
            self.phase = 1.0

    def _begin_swing(self, thigh: float) -> None:
        self.state = S4
        self.anchor = self.flexion = thigh
        self.mark, self.marked_at, self.stalled = self.raw, self.time, 0.0

    def _hold(self, thigh: float) -> None:
        self.state, self.raw, self.anchor, self.whole = READY, 1.0, thigh, False

    def _stepping(self) -> bool:
        """Whether the thigh has been extending as it does in a step, for longer and faster than in sway."""
        return self.raw - self.mark > max(STEP_TRAVEL, SLOWEST * (self.time - self.marked_at))

    def _run_on(self, state: int, slowest: float) -> None:
        """Enter S3 or S5, at the mean rate of the state before."""
        pace = (self.raw - self.mark) / max(self.time - self.marked_at, 0.01)
        if self.whole and self.period:
            pace = max(0.9 / self.period, min(1.2 / self.period, pace))
        self.state, self.pace, self.stalled = state, max(slowest, min(FASTEST, pace)), 0.0

    def _stance(self, thigh: float, rate: float, shank: float, dt: float) -> None:
        features = self.features
        if self.state == S3:
            self.raw = min(self.raw + self.pace * dt, LAST_STANCE_PHASE)  # eq. 23
            if self.raw > features.toe_off_phase:
                self.stalled += dt
                if self.stalled > PUSH_OFF_S:
                    self.state, self.whole = S2, False
            return

        raw = (self.anchor - thigh) / (self.anchor - features.extension) * features.extension_phase  # eq. 22
        self.raw = max(raw, 0.0)
        if self.state == S1:
            if raw >= S2_PHASE:
                self.state, self.mark, self.marked_at = S2, raw, self.time
            elif self.time > 1.0:
                self.whole = False
            return

        self.stalled = self.stalled + dt if rate > -STILL else 0.0
        if self.stalled > STALL_S or raw < self.mark:
            self.mark, self.marked_at = raw, self.time
            if self.stalled > 2 * STALL_S:
                self.whole = False
        last = S3_SHARE * features.extension_phase
        if raw >= last or (rate > STILL and shank < TRAILING and raw > SHORT_SHARE * features.extension_phase):
            if self._stepping():
                self._run_on(S3, SLOWEST)
            self.raw = min(self.raw, last)

    def _swing(self, thigh: float, rate: float, dt: float) -> None:
        features = self.features
        if self.state == S4:
            if thigh < self.anchor:  # still extending, as a shank does after toe-off
                self.anchor = thigh
                self.raw = self.mark = min(self.raw + self.pace * dt, max(self.raw, LIFT_PHASE))
                self.marked_at = self.time
            sweep = max(features.flexion - self.anchor, 2 * SLACK)
            raw = (thigh - self.anchor) / sweep * (features.flexion_phase - self.mark) + self.mark  # eq. 24
            self.raw = max(self.raw, min(raw, features.flexion_phase))
            self.stalled = self.stalled + dt if rate < STILL else 0.0
            # A thigh that stops short of the predicted angle must not leave the knee bent.
            if 2.0 * thigh >= features.heel_strike + features.flexion or (
                self.stalled > (0.01 if thigh - self.anchor > SLACK else STALL_S)
            ):
                self._run_on(S5, SLOWEST_SWING)
        elif self.state == S5:
            self.raw += self.pace * dt  # eq. 25
            if self.raw >= 1.0:
                self.state, self.raw, self.anchor = S6, 1.0, min(thigh, features.heel_strike)
        elif self.state == S6:
            top = self.anchor - 2 * SLACK
            share = (thigh - features.extension) / max(top - features.extension, 2 * SLACK)
            share = 1.0 if thigh >= top else max(share, 0.0)
            self.raw = share * (1.0 - features.extension_phase) + features.extension_phase  # eq. 26
            self.stalled = self.stalled + dt if abs(rate) < STILL else 0.0
            if share < 1.0:
                self.whole = False
            if self.stalled > 1.5 * STALL_S:
                self._hold(thigh)
        elif abs(rate) < STILL:
            self.anchor = thigh
        elif rate > MOVING and self.anchor + 0.5 * SLACK < thigh < features.heel_strike - SLACK:
            self.raw, self.pace = LIFT_PHASE, 0.0
            self._begin_swing(thigh)
        elif rate < -MOVING and self.anchor > LEADING:
            self.state, self.stalled = S6, 0.0

    def _observe(self, thigh: float, contact: bool) -> None:
        """Note this stride's features, and when its phase passed each level."""
        if not contact:
            if thigh > self.flexion:
                self.flexion, self.flexed_at = thigh, self.time
        elif thigh < self.extension and not (self.on_shank and self.period and self.time > 0.52 * self.period):
            self.extension, self.extended_at = thigh, self.time
        if self.raw >= self.next_level:
            self.passed_at += (self.time,)
            self.next_level = (len(self.passed_at) + 1) / LEVELS

    def _learn(
        self,
        angles: "tuple[float, float, float]",
        times: "tuple[float, float, float]",
        toe_off_phase: float,
        passed_at: "tuple[float, ...]",
        steady: bool,
    ) -> "Iterator[None]":
        features = self.features
        extended_at, flexed_at, duration = times
        saturated_at = passed_at[-1] if len(passed_at) == LEVELS else duration
        converged = abs(angles[0] - features.heel_strike) < SLACK and abs(angles[1] - features.extension) < SLACK
        yield from features.learn_angles(*angles)
        yield
        features.learn_phases(extended_at, flexed_at, saturated_at, duration)
        yield
        features.learn_toe_off(toe_off_phase)
        if steady and converged:
            yield from self.linearisation.learn(passed_at, duration)

    def _linear(self) -> float:
        return self.linearisation.apply(self.raw) if self.linearise else self.raw

    def _publish(self, now: "Estimate") -> None:
        phase, dt = self._linear(), now.dt
        toe_off = self.features.toe_off_phase
        if self.state == S3:
            # Late stance folds the knee, which must wait until the weight is leaving it.
            if now.force > 0.1 * self.weight:
                phase = min(phase, max(self.phase, toe_off * (1.0 - LOAD_SHARE * now.force / self.weight)))
        elif self.state <= S2 and self.period and phase < S2_PHASE:
            # The thigh dwells while the leg takes weight, and says nothing of the phase.
            phase = max(phase, min(self.time / self.period, S2_PHASE))
        rate = (phase - self.phase) / dt
        if abs(rate) > FASTEST:
            rate = FASTEST if rate > 0.0 else -FASTEST
            phase = self.phase + rate * dt
        now.phase = self.phase = phase
        now.phase_rate = self.rate = self.rate + 0.2 * (rate - self.rate)
        now.stance_phase = phase / toe_off if phase < toe_off else 1.0  # eq. 17
