"""The host's half of the virtual board: its serial port, its clock and its wearer."""
