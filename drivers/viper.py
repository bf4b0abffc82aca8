"""Aids for code that runs in the interrupt.

The pointer casts are for runtimes and type checkers that have no viper: inside a `@micropython.viper` function the
compiler takes these names as casts and never calls them. A 64-bit viper does not sign-extend what it loads, so arrays
read through them hold no negative number.

An attribute costs 150 instructions to read, so a function that runs every tick takes what it needs from one tuple,
`self._parts`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def ptr8(buffer: "Any") -> "Any":
    """Index a buffer as it is."""
    return buffer


ptr16 = ptr32 = ptr8

# For `x is not NOTHING`. Viper cannot compare with None, and `if x` costs an instance 500 instructions.
NOTHING: "Any" = None


def bind(instance: object, *methods: str) -> None:
    """Keep these methods on the instance. Finding one on its class costs MicroPython 400 instructions a call."""
    for name in methods:
        setattr(instance, name, getattr(instance, name))
