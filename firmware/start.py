"""What `main.py` runs: adds the sensors, the gait tier and the button to the servo, and returns."""

from time import sleep_ms

from machine import Pin

from drivers.i2c_bus import I2CBus
from firmware import boards, early
from firmware.button import Button
from firmware.leg import Leg
from firmware.sensors import Sensors
from firmware.session import Session
from firmware.tuning import Tuning

_leg: "Leg | None" = None


def start() -> "Leg | None":
    """Give the `leg` object, or None if the button is held: maintenance, with no gait tier and no way to arm."""
    global _leg
    if _leg:
        return _leg
    servo = early.servo
    if not servo:
        raise RuntimeError("boot.py has not started the servo: see what it printed, or run microstride deploy")
    board = boards.detect()
    pin = Pin(board.button, Pin.IN, Pin.PULL_UP)
    sleep_ms(1)  # for the pull-up to charge the cable
    if not pin.value():
        servo.panel.maintenance = True
        print("microstride: maintenance mode")
        return None
    tuning = Tuning(early.settings)
    session = Session(servo, tuning, board.spare)
    button = Button(pin, session)
    session.gait.chore = button.poll
    servo.sensors = Sensors(I2CBus(board.i2c, board.scl, board.sda, board.timingr), tuning.settings)
    servo.gait = session.gait.run
    _leg = Leg(session, button)
    return _leg
