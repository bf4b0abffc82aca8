"""Gabert and Lenzi's 33 compressions (2019, Table II), run on the simulated adapter."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from microstride.rig.adapter import Adapter

TABLE_II = ((2500, 0.0), (2500, 0.0235), (2000, 0.052), (1500, 0.0775), (650, 0.1775), (310, 0.3775))  # N, m
REFERENCE_OFFSET_M = 0.04  # from the reference cell up to the adapter; the paper gives none

_SAMPLES = 200  # over the 100 s to full load
_UNLOADED = 10
_COUNT_V = 62.5e-6
_SHEAR_RATIO = 0.03  # friction at the machine's head, the reason for eq. 8
_NOISE_N, _NOISE_NM = 1.0, 0.05  # of the reference cell


def compressions(adapter: Adapter, seed: int = 0) -> Iterator[tuple[str, dict[str, NDArray[np.float64]]]]:
    """Yield each compression's name and the columns that a bench would log: each offset both ways, three times."""
    random = np.random.default_rng(seed)
    ramp = np.concatenate([np.zeros(_UNLOADED), np.linspace(0, 1, _SAMPLES)])
    for peak, distance in TABLE_II:
        for offset in (distance, -distance) if distance else (0.0,):
            for repeat in (1, 2, 3):
                force = peak * ramp
                shear = force * random.uniform(-_SHEAR_RATIO, _SHEAR_RATIO)
                volts = np.array([adapter.volts(each, each * offset) for each in force])
                volts = np.round(volts / _COUNT_V + random.normal(size=volts.shape)) * _COUNT_V
                side = "rear" if offset < 0 else "front" if offset else "centre"
                yield (
                    f"{side}_{distance * 1000:03.0f}mm_{repeat}",
                    {
                        "time_s": np.arange(len(ramp)) * 100 / _SAMPLES,
                        "v1_v": volts[:, 0],
                        "v2_v": volts[:, 1],
                        "force_n": force + random.normal(0, _NOISE_N, len(ramp)),
                        "moment_nm": force * offset
                        + shear * REFERENCE_OFFSET_M
                        + random.normal(0, _NOISE_NM, len(ramp)),
                        "shear_n": shear + random.normal(0, _NOISE_N, len(ramp)),
                        "reference_offset_m": np.full(len(ramp), REFERENCE_OFFSET_M),
                    },
                )
