"""What `microstride watch` shows."""

import math
from collections import deque
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from microstride.logs.reading import Log, Records, assemble, layout
from microstride.rig.link import STATES
from microstride.runs import from_log as runs
from microstride.runs.strides import WARNINGS, trouble

# Name, label, unit, decimals, the range of the trace, colour.
_SIGNALS = (
    ("phase", "Phase", "", 2, (0, 1), "magenta"),
    ("force_n", "Force", "N", 0, (0, 1000), "green"),
    ("cop_m", "Pressure centre", "m", 2, (-0.08, 0.2), "green"),
    ("thigh_deg", "Thigh", "deg", 1, (-25, 35), "cyan"),
    ("knee_deg", "Knee", "deg", 1, (0, 70), "cyan"),
    ("ankle_deg", "Ankle", "deg", 1, (-20, 20), "cyan"),
    ("knee_torque_nm", "Knee torque", "Nm", 1, (-50, 30), "yellow"),
    ("ankle_torque_nm", "Ankle torque", "Nm", 1, (-130, 20), "yellow"),
    ("speed_mps", "Speed", "m/s", 2, (0, 2), "blue"),
    ("incline_deg", "Incline", "deg", 1, (-10, 10), "blue"),
)
_BARS = "▁▂▃▄▅▆▇█"
_MODE_STYLES = {"armed": "bold black on green", "safe": "bold white on red"}
_LABELS_WIDTH = 30


def _bar(value: float, low: float, high: float) -> str:
    if not math.isfinite(value):
        return " "
    return _BARS[min(max(int((value - low) / (high - low) * len(_BARS)), 0), len(_BARS) - 1)]


class View:
    """Follows a stream, and keeps its latest values."""

    def __init__(self) -> None:
        self.records = Records()
        self.samples = self.dropped = 0
        self.seconds = 0.0  # on the leg's clock
        self._header: dict[str, Any] = {}
        self._settings: dict[str, Any] = {}
        self._keyframes: list[tuple[int, Any]] = []  # the last
        self._history: deque[dict[str, float]] = deque([{}], maxlen=400)
        self._mode = self._fault = ""

    def feed(self, data: bytes, estimates: dict[str, float]) -> None:
        blocks = []
        for kind, value in self.records.feed(data):
            if kind == layout.HEADER:
                self._header = value
            elif kind == layout.ROWS:
                blocks.append(value)
            elif kind in (layout.KEYFRAME, layout.CHANGE):
                self._settings = value["settings"]
                self._keyframes = [(kind, value)] if kind == layout.KEYFRAME else self._keyframes
        if blocks and self._header:
            self.dropped = blocks[-1][1]
            self._take(assemble("", self._header, blocks, self._keyframes), estimates)

    def _take(self, log: Log, values: dict[str, float]) -> None:
        self.samples += len(log.rows)
        self.seconds = (self.samples + self.dropped) / log.header["rate_hz"]
        self._mode = runs.modes(log)[-1]
        self._fault = next((name for name in runs.faults(log)[::-1] if name), "")
        reference = log.marks[0][1]["reference"] if log.marks else None
        for joint in log.joints:
            values[f"{joint}_torque_nm"] = runs.torque(log, joint)[-1]
            if reference:
                values[f"{joint}_deg"] = runs.degrees(log, joint, reference)[-1]
        self._history.append(values)

    def _state(self) -> Text:
        latest = self._history[-1]
        text = Text.assemble((f" {self._mode or 'connecting'} ", _MODE_STYLES.get(self._mode, "reverse")))
        text.append(f" {self.seconds:.1f} s")
        if self._settings:
            text.append(f"  {self._settings['controller']}, {self._settings['mass_kg']:g} kg")
            text.append("  not zeroed" if "contact" not in latest else "  stance" if latest["contact"] else "  swing")
            text.append(f", {STATES[int(latest['state'])]}" if "state" in latest else "")
        if self._fault:
            text.append(f"  {trouble(self._fault)}", "bold yellow" if self._fault in WARNINGS else "bold red")
        if latest.get("frozen"):
            text.append("  flight recorder frozen", "yellow")
        return text

    def line(self) -> str:
        """Give the state in one line, for output that is no terminal."""
        latest = self._history[-1]
        values = [f"{name} {latest[name]:z.{decimals}f}" for name, _, _, decimals, _, _ in _SIGNALS if name in latest]
        return "  ".join([self._state().plain.strip(), *values, f"dropped {self.dropped}"])

    def render(self, width: int, footer: str) -> RenderableType:
        """Draw each signal's value, and its last seconds."""
        history = list(self._history)[-max(width - _LABELS_WIDTH, 1) :]
        table = Table.grid(padding=(0, 1))
        table.add_column(width=15, no_wrap=True)
        table.add_column(width=7, justify="right", style="bold")
        table.add_column(width=3, style="dim")
        table.add_column(no_wrap=True)
        for name, label, unit, decimals, limits, colour in _SIGNALS:
            if name in history[-1]:
                trace = "".join(_bar(values.get(name, math.nan), *limits) for values in history)
                table.add_row(label, f"{history[-1][name]:z.{decimals}f}", unit, Text(trace, colour))
        counts = Text(f"{self.samples:,} samples, ")
        counts.append(f"{self.dropped:,} dropped", "bold red" if self.dropped else "")
        counts.append(f", {history[-1].get('overruns', 0):.0f} late ticks")
        return Group(self._state(), "", table, "", counts, Text(footer, "dim"))
