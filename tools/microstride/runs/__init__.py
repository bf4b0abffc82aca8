"""What the firmware did in a replay or a simulation: its options, columns, summary, plot and report."""
