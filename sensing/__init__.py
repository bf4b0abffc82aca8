"""From a raw sample to force, angles and contact. No I/O and no clock."""
