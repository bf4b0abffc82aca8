"""A simulated board that walks, and the logs that it gives."""

from base64 import b64decode
from contextlib import contextmanager
from functools import cache

import numpy as np

from microstride import board
from microstride.able_bodied import walker
from microstride.logs.player.result import FRAME
from microstride.logs.reading import layout, parse
from microstride.logs.replay import replay
from microstride.recordings.recording import Recording
from microstride.recordings.world import World
from microstride.rig.link import Link
from microstride.rig.protocol import OUTPUT, WORLD

END = b"".join(layout.record(layout.END, None))


@cache
def _world():
    world = World(
        Recording("walk", walker.steady(80, 1.75, seconds=7)), board.load("firmware.settings.complete").Settings()
    )
    lead_in = world.lead_in()
    posing = lead_in[-1050:-450:4] * [4 if name.endswith("_rate") or "gyro" in name else 1 for name in WORLD]  # faster
    return np.vstack([posing, lead_in[-450:], world.rows(0, world.ticks)])


class Walk:
    def __init__(self, link):
        self.link = link
        self.call = link.call
        self.stream = b""
        self.streaming = False
        self.truth = {}  # the simulated board's own OUTPUT row, by tick
        self._world = _world()
        self._at = 0

    def walk(self, seconds, fetch=True):
        for _ in range(round(seconds * 10)):
            first = self.call("leg.log._tape.count()")
            rows = self.link.play(self._world[self._at : self._at + 50])
            self.truth.update(zip(range(first, first + 50), rows))
            self._at += 50
            if self.streaming and fetch:
                self.stream += self.fetch()

    def fetch(self):
        data = b""
        while text := self.call("leg.log.fetch()"):
            data += b64decode(text)
        return data

    def watch(self):
        self.call("leg.log.open('stream')")
        self.stream, self.streaming = self.fetch(), True

    def watched(self):
        return parse("stream", self.stream + END)

    def pull(self, source="recorder"):
        self.call(f"leg.log.open({source!r})")
        self.streaming = False
        return self.fetch()

    def output(self, log, name):
        """Give a column of the simulated board's output at the log's rows."""
        return np.array([self.truth[index][OUTPUT.index(name)] for index in log.index])


@contextmanager
def armed(faults=(), model=None, **settings):
    """Give a leg that is armed, 1.2 s before its first stride."""
    with Link({"mass_kg": 80} | settings, faults, model) as link:
        link.start()
        link.call("leg.arm()")
        yield Walk(link)


def wrong_frames(log, **changes):
    """Tell for each row whether the replay's frames are not the leg's."""
    columns = replay(log, changes).columns
    return np.any([log[f"{j}_{word}"] != columns[f"{j}_frame_{word}"] for j in log.joints for word in FRAME], axis=0)
