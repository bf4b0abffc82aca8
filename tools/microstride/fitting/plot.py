"""Draw a model: stiffness, damping and equilibrium angle in stance, and the joint's path."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from microstride.fitting.impedance import STANCE
from microstride.fitting.strides import PHASE

_TITLES = ("stiffness K (Nm/rad/kg)", "damping B (Nm s/rad/kg)", "equilibrium angle (deg)", "swing target (deg)")
_SWING = PHASE[PHASE >= 0.55]


def draw(model: Any) -> Figure:
    """Give a row of plots a joint: a colour for each incline, at the slowest and the fastest speed."""
    figure = Figure(figsize=(13, 3 * len(model.joints) + 0.8), layout="constrained")
    rows = figure.subplots(len(model.joints), len(_TITLES), squeeze=False)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(model.inclines)))
    styles = {model.speeds[0]: "--", model.speeds[-1]: "-"}
    for axes, joint in zip(rows, model.joints):
        for incline, colour in zip(model.inclines, colours):
            for speed, style in styles.items():
                stiffness, damping, angle = np.transpose([model.impedance(joint, s, speed, incline) for s in STANCE])
                target = [model.angle(joint, phase, speed, incline) for phase in _SWING]
                curves = (stiffness, damping, np.degrees(angle), np.degrees(target))
                label = f"{np.degrees(incline):.3g} deg, {speed:.3g} m/s"
                for plot, phase, curve in zip(axes, (STANCE, STANCE, STANCE, _SWING), curves):
                    plot.plot(phase, curve, style, color=colour, label=label)
        for plot, title in zip(axes, _TITLES):
            plot.set(title=f"{joint} {title}", xlabel="phase" if plot is axes[-1] else "stance phase")
            plot.grid(alpha=0.3)
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return figure
