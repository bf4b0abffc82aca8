"""Calibrating the adapter from bench data, and the IMU on a board."""
