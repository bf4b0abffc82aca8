"""Logs from the leg: reading, replaying, fetching and exporting them."""
