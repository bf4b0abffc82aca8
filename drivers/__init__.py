"""Chips and buses: registers and frames in integers, with the bus passed in."""
