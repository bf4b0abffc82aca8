"""The limiter alone, on seeded random wishes and motion. Frames are decoded here by the manual's formulas."""

import random

import pytest

from firmware.hardware import Hardware
from firmware.limiter import DERATING, Limiter
from firmware.scale import Scale

RATIO = 2.5
RAD = 25 / 65535 / RATIO  # at the joint, a code
RATE = 50 / 4095 / RATIO
LIMIT, STEP = 100.0, 3.0


def law(frame):
    kp, kd = (frame[3] & 15) << 8 | frame[4], frame[5] << 4 | frame[6] >> 4
    return kp * 500 / 4095 * RATIO**2, kd * 5 / 4095 * RATIO**2, frame[0] << 8 | frame[1]


def torque(frame, position, speed):
    stiffness, damping, target = law(frame)
    return stiffness * (target - position) * RAD - damping * speed * RATE


@pytest.fixture
def limiter():
    limiter = Limiter(Scale(Hardware(), "knee"), "knee")
    limiter.set_limits(LIMIT, STEP / 0.002)
    return limiter


@pytest.mark.parametrize(("ends", "start"), [((), 200), ((), 65300), ((30000, 36000), 30100), ((30000, 36000), 35900)])
@pytest.mark.parametrize("derating", [256, 128])
def test_no_wish_and_no_motion_gets_a_frame_past_a_limit(limiter, ends, start, derating):
    chance = random.Random(start)
    limiter.set_range(*ends)
    limiter.state[DERATING] = derating
    limit = LIMIT * derating / 256
    position, speed, given, reached = start, 0, 0.0, 0.0
    limiter.rest(position)
    for tick in range(3000):
        if tick % 60 == 0:
            spring = chance.choice([-1, 1]) * chance.randrange(1 << chance.randrange(12, 29))
            kp, kd = (chance.randrange(1 << chance.randrange(13)) for _ in range(2))
            speed = chance.choice([0, 0, chance.randint(-2500, 2500)])
        position = min(max(position + chance.randint(-6, 6), 0), 65535)
        last = torque(limiter.frame, position, speed)
        limiter.render(position, speed, spring, kp, kd, False)
        now, at_rest = torque(limiter.frame, position, speed), torque(limiter.frame, position, 0)
        assert max(abs(now), abs(at_rest)) <= limit
        assert abs(law(limiter.frame)[2] - position) * RAD <= 0.35
        assert 0 < law(limiter.frame)[0] and 0.19 < law(limiter.frame)[1] or tick == 0 or speed
        if tick % 60 and 3000 < position < 62000:  # a jump in speed, or the end of the codes, comes before the rate
            assert min(last, given) - STEP <= now <= max(last, given) + STEP
        given, reached = now, max(reached, abs(now))
    assert reached > 0.97 * limit


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("position", "carried_nm"), [(32000, 30), (32000, 900), (100, 900), (65400, 900)])
def test_resuming_keeps_the_torque_and_stays_nearby(limiter, sign, position, carried_nm):
    limiter.brace(4095)
    counts = int(sign * carried_nm * limiter.scale.counts_per_nm)
    limiter.resume(position, 800, counts, 500)
    limiter.brace(0)
    assert abs(law(limiter.frame)[2] - position) * RAD <= 0.35
    if carried_nm == 30:
        assert torque(limiter.frame, position, 800) == pytest.approx(sign * 30, abs=0.1)
        assert limiter.torque(position, 800) == pytest.approx(counts, abs=600)
        limiter.render(position, 800, 0, 0, 0, False)
        assert torque(limiter.frame, position, 800) == pytest.approx(sign * (30 - STEP), abs=0.6)


def test_after_a_limp_frame_the_torque_starts_from_nothing(limiter):
    for _ in range(50):
        limiter.render(32000, 1000, 1 << 24, 2000, 2000, False)
    for sign in (1, -1):
        limiter.rest(30000)
        assert limiter.torque(29000, 1000) == 0
        limiter.brace(0)
        assert law(limiter.frame) == (0, 0, 30000)
        limiter.render(30000, 0, sign << 24, 2000, 0, False)
        assert 2 < sign * torque(limiter.frame, 30000, 0) <= STEP
