"""Finds the interpreter that runs the simulated board."""

import os
import platform
import shutil
import sys
import sysconfig
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def micropython() -> str | None:
    """Give MicroPython's unix port, or None where there is none or MICROSTRIDE_RUNTIME is "cpython"."""
    # MicroPython has no viper for 64-bit ARM, so it cannot compile the servo there.
    if os.environ.get("MICROSTRIDE_RUNTIME") == "cpython" or platform.machine().lower() in ("arm64", "aarch64"):
        return None
    beside = os.pathsep.join([sysconfig.get_path("scripts"), str(Path(sys.executable).parent)])
    return shutil.which("micropython", path=beside) or shutil.which("micropython")


def command(module: str, *arguments: str) -> list[str]:
    """Make the command line that calls `main` of a module of the rig, such as "runner"."""
    # Only this package's own folder joins the path: the one above it may hold python-control.
    start = f"import sys; sys.path.append({str(PACKAGE)!r}); from rig.{module} import main; main()"
    found = micropython()
    return [*([found, "-X", "heapsize=8M"] if found else [sys.executable]), "-c", start, *arguments]
