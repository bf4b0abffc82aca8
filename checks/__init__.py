"""Long measurements, each run as `python -m checks.NAME`."""
