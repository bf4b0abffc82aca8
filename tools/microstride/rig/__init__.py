"""A simulated board: chip models behind `machine`. Runs on MicroPython and on CPython."""
