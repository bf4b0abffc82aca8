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

_WAITING = 10
_PACKAGES = ("drivers", "sensing", "control", "firmware")
_MODULE = type(sys.modules[__name__])
_IS_MARKED = sys.implementation.name == "micropython"  # CPython counts references instead

_trail: "tuple | None" = None


def collect() -> None:
    """Marking begins at the globals of the function that is running, and so with the trail."""
    if _IS_MARKED:
        gc.collect()


def _depth(thing: "Any", found: dict) -> int:
    """Give the length of the longest path from `thing` through the program, noting each on the way in `found`."""
    if type(thing) is type:
        thing = sys.modules.get(getattr(thing, "__module__", ""))
    kind = type(thing)
    name = thing.__name__ if kind is _MODULE else getattr(kind, "__module__", "")
    if name.split(".")[0] not in _PACKAGES:
        return 0
    if id(thing) not in found:
        found[id(thing)] = (0, thing)  # a cycle ends here
        deepest = _depth(kind, found)
        for value in thing.__dict__.values():
            deepest = max(deepest, _depth(value, found))
        found[id(thing)] = (deepest + 1, thing)
    return found[id(thing)][0]


def lay(*roots: "Any") -> None:
    """Lay it anew through `roots` and every module, with the motors off. It keeps alive all that it passes."""
    global _trail
    found: dict = {}
    for root in roots + tuple(sys.modules.values()) if _IS_MARKED else ():
        _depth(root, found)
    things = [thing for _, thing in sorted(found.values(), key=lambda entry: -entry[0])]
    chain: "Any" = None
    for thing in things[_WAITING:]:
        chain = (chain, thing)  # the last of a tuple is marked first
    # A number can look like an address. It cannot lead through the deepest things while they wait on the stack.
    _trail = tuple(things[:_WAITING]) + (chain,)
