"""Seeded noise that is the same on every runtime."""

from math import cos, log, pi, sqrt


def _table(count: int) -> list:
    state = 12345
    uniform = []
    for _ in range(2 * count):
        state = state * 16807 % 2147483647
        uniform.append(state / 2147483647)
    return [sqrt(-2 * log(uniform[i])) * cos(2 * pi * uniform[count + i]) for i in range(count)]


_SIZE = 1021
_NORMAL = _table(_SIZE)
_MEAN = sum(_NORMAL) / _SIZE
_NORMAL = [value - _MEAN for value in _NORMAL]
_NORMAL += _NORMAL[:6]


class Noise:
    """Draws from a table of normal deviates, by a congruential generator that stays within 30 bits."""

    def __init__(self, seed: int) -> None:
        self._state = seed

    def draw(self, count: int) -> list:
        """Give up to six values of unit variance."""
        self._state = self._state * 171 % 30269
        at = self._state % _SIZE
        return _NORMAL[at : at + count]
