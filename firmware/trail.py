"""Collects garbage along a trail that keeps MicroPython's mark stack from overflowing.

That stack holds 64 objects, fewer than `sys.modules` alone. When it overflows, the collector goes over the whole heap
a second time, which doubles the pause. The trail is a chain of the program's modules and objects, each after those
that it refers to, so that few are ever waiting to be marked. A poor trail costs only time.
"""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKAGES = ("drivers", "sensing", "control", "firmware")
_MODULE = type(sys.modules[__name__])
_IS_MARKED = sys.implementation.name == "micropython"  # CPython counts references instead

_trail: "tuple | None" = None


def collect() -> None:
    """Marking begins at the globals of the function that is running, and so with the trail."""
    if _IS_MARKED:
        gc.collect()


def _visit(thing: "Any", seen: set, order: list) -> None:
    if type(thing) is type:
        thing = sys.modules.get(getattr(thing, "__module__", ""))
    kind = type(thing)
    name = thing.__name__ if kind is _MODULE else getattr(kind, "__module__", "")
    if name.split(".")[0] in _PACKAGES and id(thing) not in seen:
        seen.add(id(thing))
        _visit(kind, seen, order)
        for value in thing.__dict__.values():
            _visit(value, seen, order)
        order.append(thing)


def lay(*roots: "Any") -> None:
    """Lay it anew through `roots` and every module, with the motors off. It keeps alive all that it passes."""
    global _trail
    seen: "set[int]" = set()
    order: list = []
    for root in roots + tuple(sys.modules.values()) if _IS_MARKED else ():
        _visit(root, seen, order)
    _trail = None
    while order:
        _trail = (_trail, order.pop())  # the last of a tuple is marked first
