"""Predicts the features of the next stride's thigh trajectory from the last few (Best 2023, Appendix A2)."""

from math import radians

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    Range = tuple[float, float, float]


def _degrees(usual: float, low: float, high: float) -> "Range":
    return radians(usual), radians(low), radians(high)


# Angles at heel strike, full extension and full flexion: the able-bodied value on the level, then the bounds.
THIGH = (_degrees(21, 5, 50), _degrees(-15, -32, 5), _degrees(24, 8, 55))
# A leg with no knee and its IMU on the shank has only that angle. Its "extension" is the angle as push-off begins.
SHANK = (_degrees(18, 5, 35), _degrees(-24, -40, -10), _degrees(20, 8, 40))
# How the thigh's three change with the slope in the able-bodied curves, uphill and downhill.
BY_SLOPE = ((1.7, 0.6), (0.0, -1.2), (1.6, 0.3))
EXTENSION_PHASE = (0.52, 0.42, 0.62)
FLEXION_PHASE = (0.86, 0.8, 0.9)
TOE_OFF_PHASE = (0.62, 0.55, 0.72)

LEAST_SWEEP = radians(15)
PHASE_GAIN = 0.25  # of the low-pass filter on eq. 27, per stride


def _bounded(value: float, bounds: "Range") -> float:
    return max(bounds[1], min(bounds[2], value))


def _mean_of_three(window: "tuple[float, ...]", skip: int) -> float:
    """Average three of the values in rising order: the least with skip 0, the middle of five with skip 1."""
    return sum(sorted(window)[skip : skip + 3]) / 3


class Features:
    """The predicted angles (heel_strike, extension, flexion) and phases of a stride."""

    def __init__(self, angles: "tuple[Range, Range, Range]") -> None:
        self.angles = angles
        self.heel_strike, self.extension, self.flexion = (usual for usual, _, _ in angles)
        self.extension_phase = EXTENSION_PHASE[0]
        self.flexion_phase = FLEXION_PHASE[0]
        self.toe_off_phase = TOE_OFF_PHASE[0]
        self.toe_offs = (self.toe_off_phase,) * 9
        self.slope = 0.0  # that the angles are for
        self.expect(0.0)

    def expect(self, slope: float) -> None:
        """Move the angles as people's move with the slope, so that a walk which begins on one need not learn it."""
        up, down = max(slope, 0.0) - max(self.slope, 0.0), min(slope, 0.0) - min(self.slope, 0.0)
        self.slope = slope
        self.heel_strike, self.extension, self.flexion = (
            _bounded(angle + up * rates[0] + down * rates[1], bounds) if self.angles is THIGH else angle
            for angle, rates, bounds in zip((self.heel_strike, self.extension, self.flexion), BY_SLOPE, self.angles)
        )
        self.extension = min(self.extension, self.heel_strike - LEAST_SWEEP)
        self.heel_strikes = (self.heel_strike,) * 5
        self.extensions = (self.extension,) * 5
        self.flexions = (self.flexion,) * 5

    def learn_angles(self, heel_strike: float, extension: float, flexion: float) -> "Iterator[None]":
        """Take in one stride's angles. A plain mean would lead the wearer into ever longer strides."""
        self.heel_strikes = self.heel_strikes[1:] + (_bounded(heel_strike, self.angles[0]),)
        self.heel_strike = _mean_of_three(self.heel_strikes, 1)
        yield
        self.extensions = self.extensions[1:] + (_bounded(extension, self.angles[1]),)
        self.extension = min(_mean_of_three(self.extensions, 0), self.heel_strike - LEAST_SWEEP)
        yield
        self.flexions = self.flexions[1:] + (_bounded(flexion, self.angles[2]),)
        self.flexion = _mean_of_three(self.flexions, 0)

    def learn_phases(self, extended_at: float, flexed_at: float, saturated_at: float, duration: float) -> None:
        """Take in one stride's times from heel strike. Eq. 27 errs towards a knee that is straight early."""
        per_second = 0.5 * (1.0 / duration + 1.0 / saturated_at)
        extension = _bounded(extended_at * per_second, EXTENSION_PHASE)
        flexion = _bounded(flexed_at * per_second, FLEXION_PHASE)
        self.extension_phase += PHASE_GAIN * (extension - self.extension_phase)
        self.flexion_phase += PHASE_GAIN * (flexion - self.flexion_phase)

    def learn_toe_off(self, phase: float) -> None:
        self.toe_offs = self.toe_offs[1:] + (_bounded(phase, TOE_OFF_PHASE),)
        self.toe_off_phase = _mean_of_three(self.toe_offs, 0)
