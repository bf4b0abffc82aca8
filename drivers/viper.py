"""Viper's pointer casts, for runtimes and type checkers that have no viper.

Inside a `@micropython.viper` function the compiler takes these names as casts and never calls them. A 64-bit viper
does not sign-extend what it loads, so arrays read through them hold no negative number.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def ptr8(buffer: "Any") -> "Any":
    """Index a buffer as it is."""
    return buffer


ptr16 = ptr32 = ptr8
