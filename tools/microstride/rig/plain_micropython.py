"""The compile-time part of the `micropython` module, for running board code on CPython."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def const(value: "Any") -> "Any":
    """Leave a constant, or a decorated function, as it is."""
    return value


native = viper = const
