"""Measured gait: reading it, checking it, and turning it into what the leg's sensors would feel."""
