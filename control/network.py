"""The one-IMU gait network: shank motion in, speed and phase from the middle, the ankle's motion at the end.

network = Network(json.load(open("models/network.json")))
for _ in network.step(now):  # every PERIOD_S; each yield is a place to wait for the next tick
    pass
print(network.speed, network.phase, network.angle)
"""

from array import array
from math import atan2, pi, sqrt

from control.continuity import Continuity
from control.dense import MIDDLE, ONE, TOP, Dense, ulab

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from sensing.estimate import Estimate

FORMAT = "microstride-network"
VERSION = 1
PERIOD_S = 0.01

# The names of the network's values, and what each is multiplied by, from SI units, to come to about 1.
INPUTS = (
    ("shank", 2.0),
    ("shank_rate", 0.25),
    ("frontal", 2.0),
    ("frontal_rate", 0.25),
    ("axial", 2.0),
    ("axial_rate", 0.25),
)
MIDDLES = (("speed", 0.5), ("cosine", 1.0), ("sine", 1.0), ("cadence", 0.7), ("running", 0.5))
OUTPUTS = (("angle", 5.0), ("velocity", 0.1))
# No heading can be sensed. The axial angle is its rate, summed with this much kept each period.
AXIAL_MEMORY = 0.98
LONGEST_LAG = 100

# A step has five ticks, and this many products in one. Reading and filtering count as _BOOKKEEPING products each.
TICKS = 5
TICK_PRODUCTS = 1000
_BOOKKEEPING = 400

_COUNTS = tuple(scale * ONE for _, scale in INPUTS)
_SPEED, _, _, _CADENCE, _ = (1 / (scale * ONE) for _, scale in MIDDLES)
_ANGLE, _VELOCITY = (1 / (scale * ONE) for _, scale in OUTPUTS)
# The phase's circle shrinks to its centre as the wearer comes to stand.
_STANDING_RADIUS = 0.2 * ONE
_MOVING_RADIUS = 0.5 * ONE


def schedule(trunk: "list[int]", head: "list[int]") -> "list[bool]":
    """Say whether to wait for a new tick before each layer of the trunk, the filters, each of the head, and the end."""
    waits = []
    spent = _BOOKKEEPING
    for products in trunk + [_BOOKKEEPING] + head + [_BOOKKEEPING]:
        if products > TICK_PRODUCTS:
            raise ValueError(f"a layer has {products} weights, and a tick has time for {TICK_PRODUCTS}")
        waits.append(spent + products > TICK_PRODUCTS)
        spent = products if waits[-1] else spent + products
    if sum(waits) >= TICKS:
        raise ValueError(f"the layers need {sum(waits) + 1} ticks, and 100 Hz leaves {TICKS}")
    return waits


def _chain(layers: "list[dict[str, Any]]", inputs: int, outputs: int, numpy: "Any") -> "list[Dense]":
    chain = []
    for layer in layers:
        chain.append(Dense(layer, inputs, numpy))
        inputs = chain[-1].outputs
    if not chain or inputs != outputs:
        raise ValueError("the layers do not end in the right outputs")
    return chain


class Network:
    """A network file's layers, with the inputs' history and the outputs' filters."""

    PARTS = ("speed_filter", "phase_filter", "angle_filter")
    PERIOD_S = PERIOD_S

    def __init__(self, document: "dict[str, Any]", numpy: "Any" = ulab) -> None:
        if not isinstance(document, dict) or document.get("format") != FORMAT or document.get("version") != VERSION:
            raise ValueError(f"not a {FORMAT} file of version {VERSION}: make one with microstride train")
        try:
            names = [name for name, _ in INPUTS]
            taps = [(names.index(name), lag) for name, lags in document["inputs"] for lag in lags]
            if not all(0 <= lag <= LONGEST_LAG for _, lag in taps):
                raise ValueError("an input's lag is out of range")
            self.taps = array("H", [lag * len(INPUTS) + channel for channel, lag in taps])
            self.depth = max(lag for _, lag in taps) + 1
            self.shortcut = bool(document["shortcut"])  # the head also sees the inputs
            self.trunk = _chain(document["trunk"], len(taps), len(MIDDLES), numpy)
            self.head = _chain(document["head"], len(MIDDLES) + self.shortcut * len(taps), len(OUTPUTS), numpy)
            self.waits = schedule([layer.products for layer in self.trunk], [layer.products for layer in self.head])
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"the network file is damaged ({error}): make it again with microstride train") from None
        self.speed_filter = Continuity(gate=0.8, patience=2, span=50)
        self.phase_filter = Continuity(gate=0.1, patience=2, span=5, wraps=True)
        self.angle_filter = Continuity(gate=0.2, patience=2, span=2)
        self.reset()

    def reset(self) -> None:
        """Forget the past."""
        self.past = array("H")  # rows of INPUTS, newest first
        self.axial = 0.0
        self.moving = 0.0  # 0 when standing, 1 in gait
        self.speed = self.phase = self.cadence = self.angle = self.velocity = 0.0
        for part in self.PARTS:
            getattr(self, part).reset()

    def step(self, now: "Estimate") -> "Iterator[None]":
        """Take one sample and work out the answers for that moment, yielding wherever a tick's time is spent."""
        waits = iter(self.waits)
        values = inputs = self._read(now)
        for layer in self.trunk:
            if next(waits):
                yield None
            values = layer.apply(values)
        if next(waits):
            yield None
        self._take_middle(values)
        if self.shortcut:
            values = values + inputs
        for layer in self.head:
            if next(waits):
                yield None
            values = layer.apply(values)
        if next(waits):
            yield None
        velocity = (values[1] - MIDDLE) * _VELOCITY
        self.angle = self.angle_filter.update(
            (values[0] - MIDDLE) * _ANGLE, (self.velocity + velocity) * (PERIOD_S / 2)
        )
        self.velocity = velocity

    def _read(self, now: "Estimate") -> "array[int]":
        self.axial = self.axial * AXIAL_MEMORY + now.shank_axial_rate * PERIOD_S
        row = array("H")
        sample = (
            now.shank,
            now.shank_rate,
            now.shank_frontal,
            now.shank_frontal_rate,
            self.axial,
            now.shank_axial_rate,
        )
        for value, counts in zip(sample, _COUNTS):
            count = int(value * counts) + MIDDLE
            row.append(0 if count < 0 else TOP if count > TOP else count)
        if not self.past:  # as if the leg had been at rest here
            self.past = array("H", [row[0], MIDDLE, row[2], MIDDLE, MIDDLE, MIDDLE] * self.depth)
        past = self.past = row + self.past[: -len(row)]
        return array("H", [past[tap] for tap in self.taps])

    def _take_middle(self, values: "array[int]") -> None:
        cosine, sine = values[1] - MIDDLE, values[2] - MIDDLE
        radius = sqrt(cosine * cosine + sine * sine)
        self.moving = min(max((radius - _STANDING_RADIUS) / (_MOVING_RADIUS - _STANDING_RADIUS), 0.0), 1.0)
        self.speed = self.speed_filter.update(max(values[0] - MIDDLE, 0) * _SPEED if self.moving else 0.0)
        if self.moving:
            self.cadence = max(values[3] - MIDDLE, 0) * _CADENCE
            self.phase = self.phase_filter.update(atan2(sine, cosine) / (2 * pi), self.cadence * PERIOD_S)
        else:
            self.cadence = 0.0
            self.phase_filter.reset()
