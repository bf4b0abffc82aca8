"""From estimates to phase, task and setpoints. No I/O and no clock."""
