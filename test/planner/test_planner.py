"""What the planner makes of bad settings and bad observations, and what it compiles."""

import math

import jax
import numpy as np
import pytest

from imsg_ros import Planner, Status
from imsg_ros.interface.limits import MAX_PEOPLE, MAX_POINTS

ROBOT, GOAL = (0, 0, 0, 0.5), (8, 0)
GOOD = {"time": 0.0, "robot": ROBOT, "people": {}, "goal": GOAL}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("max_speed", -1),
        ("max_speed", "1"),
        ("max_speed", True),
        ("caution", math.nan),
        ("samples", 20.5),
        ("device", "tpu"),
        ("game", 1),
        ("max_sped", 1.0),
    ],
)
def test_a_bad_setting_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        Planner.load("pedestrians", **{name: value})


def test_settings_change_all_or_none(planner):
    planner.configure(max_speed=2)
    with pytest.raises(ValueError, match="samples"):
        planner.configure(max_speed=0.5, samples=50)
    assert planner.settings.max_speed == 2.0


@pytest.mark.skipif(jax.default_backend() != "cpu", reason="needs a machine with no GPU")
def test_without_a_gpu_auto_takes_the_cpu_and_gpu_refuses(planner):
    assert planner.device.platform == "cpu"
    with pytest.raises(ValueError, match="device"):
        Planner.load("pedestrians", device="gpu")


@pytest.mark.parametrize(
    ("change", "status", "word"),
    [
        ({"time": math.nan}, Status.BAD_INPUT, "time"),
        ({"robot": (0, 0, math.inf, 0)}, Status.BAD_INPUT, "robot"),
        ({"robot": None}, Status.BAD_INPUT, "robot"),
        ({"goal": (math.nan, 0)}, Status.BAD_INPUT, "goal"),
        ({"goal": None}, Status.NO_GOAL, "goal"),
        ({"people": {1: (math.nan, 0)}}, Status.BAD_INPUT, "people"),
        ({"people": {1: "here"}}, Status.BAD_INPUT, "people"),
        ({"people": None}, Status.STALE_INPUT, "tracker"),
        ({"people": np.ones((MAX_PEOPLE + 1, 2))}, Status.OVERLOADED, str(MAX_PEOPLE)),
        ({"obstacles": np.ones((5, 3))}, Status.BAD_INPUT, "obstacle"),
        ({"obstacles": np.ones((MAX_POINTS + 1, 2))}, Status.OVERLOADED, "obstacle"),
        ({"path": [(0, 0), (math.nan, 1), (8, 0)]}, Status.BAD_INPUT, "path"),
    ],
)
def test_doubt_stops_the_robot_until_it_is_gone(planner, change, status, word):
    plan = planner.step(**GOOD | change)
    assert (plan.linear, plan.angular, plan.status) == (0, 0, status)
    assert word in plan.reason
    assert planner.step(**GOOD | {"time": 0.1}).linear > 0.5


def test_one_person_without_a_position_is_dropped_aloud(planner):
    plan = planner.step(0, ROBOT, {1: (math.nan, 0), 2: (5, 5)}, GOAL, [(math.inf, 0)])
    assert plan.status is Status.DRIVING
    assert plan.players.ids == (2,)
    assert "dropped 1" in plan.reason


@pytest.mark.parametrize("silent_when_empty", [False, True])
def test_a_silent_tracker_stops_it_within_half_a_second(planner, silent_when_empty):
    planner.configure(silent_when_empty=silent_when_empty)
    planner.observe(0.0, [(5, 5)])
    plans = [planner.step(step / 10, ROBOT, None, GOAL) for step in range(5)]
    assert plans[3].status is Status.DRIVING
    assert plans[4].status is (Status.DRIVING if silent_when_empty else Status.STALE_INPUT)


def test_people_from_long_ago_are_no_sign_of_life(planner):
    planner.observe(1.0, [(5, 5)])
    assert planner.step(5.0, ROBOT, None, GOAL).status is Status.STALE_INPUT


@pytest.mark.parametrize("period", [1, 6])
def test_nor_are_they_an_empty_room_if_the_tracker_may_be_silent(planner, period):
    planner.configure(silent_when_empty=True)
    for step in range(13):
        if step % period == 0:
            planner.observe(step / 10, [(1, 0)])
        plan = planner.step(5 + step / 10, ROBOT, None, GOAL)
        assert (plan.status, plan.linear) == (Status.STALE_INPUT, 0)
        assert "5.0 s old" in plan.reason
    assert planner.step(7.5, ROBOT, None, GOAL).status is Status.DRIVING


def test_when_the_clock_jumps_back_it_starts_afresh(planner):
    fresh = planner.step(3.0, ROBOT, {1: (3, 1)}, GOAL)
    for step in range(10):
        planner.step(100 + step / 10, ROBOT, {1: (3, step / 10)}, GOAL)
    assert planner.step(3.0, ROBOT, {1: (3, 1)}, GOAL) == fresh


@pytest.mark.parametrize("rate", [5, 15, 30])
def test_a_late_jittery_tracker_gives_the_forecast_of_a_punctual_one(planner, rate):
    def place(time):
        return {1: (5 - 1.2 * time, 3.0)}

    def forecast(plan):
        return plan.players.origin + plan.players.samples[0, :, 9].mean(axis=0)

    punctual = [planner.step(step / 10, ROBOT, place(step / 10), GOAL) for step in range(21)][-1]
    planner.reset()
    stamps = list(
        (np.arange(3 * rate) + np.random.default_rng(0).uniform(-0.3, 0.3, 3 * rate)) / rate
    )
    for step in range(3, 21):
        while stamps[0] + 0.2 <= step / 10:
            planner.observe(stamps[0], place(stamps.pop(0)))
        late = planner.step(step / 10, ROBOT, None, GOAL)
        assert late.status is Status.DRIVING
    np.testing.assert_allclose(forecast(late), forecast(punctual), atol=0.06)


def test_any_input_gives_a_finite_command_within_the_limits(planner):
    random = np.random.default_rng(0)
    odd = [math.nan, math.inf, -1e300, 1e30, 9e7, 1e5, 1e-300, 0.0]

    def numbers(*shape):
        values = random.normal(0, 3, shape)
        return np.where(random.random(shape) < 0.04, random.choice(odd, shape), values)

    time, statuses = 0.0, set()
    for _ in range(200):
        time += random.choice([0.1, 0.1, 0.1, 0.0, 1e-9, -1.0, 50.0])
        people, points, path = (numbers(random.choice([0, 1, 3, 20]), 2) for _ in range(3))
        plan = planner.step(time, numbers(4), dict(enumerate(people)), numbers(2), points, path)
        assert 0 <= plan.linear <= 1
        assert abs(plan.angular) <= 2
        assert plan.status is Status.DRIVING or plan.reason
        statuses.add(plan.status)
    assert {Status.DRIVING, Status.BAD_INPUT} <= statuses


def test_nothing_compiles_after_start_up(planner, caplog):
    random = np.random.default_rng(0)
    with jax.log_compiles():
        for step, count in enumerate([*range(61), 500, MAX_PEOPLE]):
            planner.configure(max_speed=1 + step % 2, caution=1 + step / 10, game=step % 3 > 0)
            scene = random.uniform(2, 30, (count, 2)), GOAL, random.uniform(2, 4, (step, 2))
            assert planner.step(step / 10, (0, 0, 0, step % 2), *scene).players is not None
        assert "Compiling" not in caplog.text
        jax.jit(lambda value: value + 1)(0)
    assert "Compiling" in caplog.text
