"""The closed-loop simulator: a leg in MuJoCo, a wearer on it, and the firmware in between. See docs/simulator.md."""
