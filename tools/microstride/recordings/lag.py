"""How far a shank's raw gyro runs behind the knee angle, when the two come from different instruments."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from microstride.recordings.leg import DT
from microstride.recordings.recording import Recording

_SMOOTHING_TICKS = 10
_EDGE_TICKS = 100
_LEAST_SWING_DEG = 15
_LAGS_MS = range(51)


def shank_lag_ms(recording: Recording) -> int:
    """Find the lag at which shank plus knee gives the smoothest thigh. 0 if it is unclear.

    The knee's quick motions are the shank's, so they cancel in the sum when the two are aligned. The recorded thigh
    is not used, which leaves it as a reference for the result. Smoothed curves, which lack those motions, read up to
    12 ms too early, so a lead is never reported.
    """
    known, columns = recording.time, recording.columns
    time = np.arange(known[0], known[-1], DT)
    if "knee_deg" not in columns or np.ptp(columns["knee_deg"]) < _LEAST_SWING_DEG or len(time) < 5 * _EDGE_TICKS:
        return 0
    rates = CubicSpline(known, columns["knee_deg"])(time, 1), CubicSpline(known, columns["gyro_y_dps"])(time)
    knee, shank = (gaussian_filter1d(rate, _SMOOTHING_TICKS, order=2) for rate in rates)
    inner = slice(_EDGE_TICKS, -_EDGE_TICKS)

    def advanced(ms: int) -> np.ndarray:
        return np.interp(time[inner] + ms / 1000, time, shank)

    lag = min(_LAGS_MS, key=lambda ms: np.var(knee[inner] + advanced(ms)))
    return lag if lag and np.corrcoef(knee[inner], advanced(lag))[0, 1] < -0.4 else 0
