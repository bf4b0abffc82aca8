"""The wiring: boards, servo, gait loop, safety, settings, log and the `leg` object."""
