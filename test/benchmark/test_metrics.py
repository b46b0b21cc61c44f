import math

import numpy as np
import pytest

from imsg_ros.benchmark.metrics import score
from imsg_ros.benchmark.runner import Recorder
from imsg_ros.interface.settings import Settings


def scores(robot, people=lambda time: {}, walls=None, goal=(4, 0), times=None):
    recorder = Recorder("method", "scenario", 0, Settings(), walls)
    for time in np.arange(41) / 10 if times is None else times:
        recorder.add(time, robot(time), people(time), goal, step_seconds=0.002)
    return score(recorder.trial(), goal_tolerance=0.3)


def straight(time):
    return (time, 0, 0, 1)


def parked(time):
    return (0, 0, 0, 0)


def test_a_clean_pass():
    found = scores(straight, lambda time: {"a": (2, 1)}, np.array([[(0, -1), (4, -1)]]))
    assert found == pytest.approx(
        {
            "success": 1,
            "arrived": 1,
            "time": 4,
            "contact": 0,
            "people_touched": 0,
            "moving_contact": 0,
            "approach_contact": 0,
            "fast_contact": 0,
            "approach_speed": math.nan,
            "standing_contact": 0,
            "wall_contact": 0,
            "shielded": 0,
            "min_distance": 1,
            "clearance": 0.45,
            "path_length": 4,
            "steering": 0,
            "acceleration": 0,
            "step_ms": 2,
            "personal_space": 0.8,
            "time_to_collision": 10,
            "jerk": 0,
            "standing_time": 0,
            "turning": 0,
            "close_passes": 0,
            "fast_close_passes": 0,
            "meetings": 0,
            "kept_left": 0,
            "cut_through": 0,
        },
        nan_ok=True,
        abs=1e-9,
    )


@pytest.mark.parametrize(("aside", "kept_left"), [(0.8, 0), (-0.8, 1)])
def test_a_close_meeting_has_a_side_and_a_speed(aside, kept_left):
    found = scores(straight, lambda time: {"a": (4 - time, aside), "far": (2, 3)})
    names = "meetings", "kept_left", "close_passes", "fast_close_passes"
    assert [found[name] for name in names] == [1, kept_left, 1, 1]
    assert scores(parked, lambda time: {"a": (2 - time, aside)})["fast_close_passes"] == 0


def test_the_time_to_collision_is_the_least_if_both_had_gone_straight_on():
    found = scores(parked, lambda time: {"a": (3.55 - 2 * min(time, 1), 0)})
    assert found["time_to_collision"] == pytest.approx(0.5)
    assert found["standing_time"] == pytest.approx(4)


def test_jerk_and_turning_of_a_circle():
    found = scores(lambda time: (math.sin(2 * time) / 2, -math.cos(2 * time) / 2, 2 * time, 1))
    assert (found["jerk"], found["turning"]) == pytest.approx((4, 8), rel=0.01)


@pytest.mark.parametrize(("middle", "apart", "cuts"), [(0, 1.4, 1), (1.5, 1.4, 0), (0, 3, 0)])
def test_only_passing_between_two_who_stand_together_cuts_through(middle, apart, cuts):
    pair = {side: (2.05, middle + side * apart / 2) for side in (-1, 1)}
    assert scores(straight, lambda time: pair)["cut_through"] == cuts


def test_a_contact_between_two_steps_counts():
    found = scores(straight, lambda time: {"a": (4 - time, 0.5)}, times=[0, 4])
    assert (found["contact"], found["success"], found["standing_contact"]) == (1, 0, 0)
    assert found["clearance"] == pytest.approx(-0.05)


def test_each_person_touched_counts_once_and_standing_is_told_apart():
    found = scores(straight, lambda time: {"a": (2, 0.3), "b": (3, -0.3)})
    assert (found["people_touched"], found["standing_contact"], found["moving_contact"]) == (
        2,
        1,
        1,
    )


def test_being_walked_into_is_a_contact_but_not_a_moving_one():
    found = scores(parked, lambda time: {"a": (3 - time, 0)})
    assert (found["contact"], found["moving_contact"], found["standing_contact"]) == (1, 0, 0)


@pytest.mark.parametrize(
    ("robot", "person", "towards"),
    [
        (straight, lambda time: (4 - time, 0.2), 1),
        (straight, lambda time: (2 * time - 2, 0.2), 0),
        (lambda time: (0, time, 0, 0), lambda time: (0.1, 2), 1),
        (lambda time: (0, time, 0, 0), lambda time: (2 - time, time), 0),
    ],
    ids=["head-on", "run into from behind", "stepping sideways into", "run into from the side"],
)
def test_a_contact_that_the_robot_moved_towards_is_told_apart(robot, person, towards):
    found = scores(robot, lambda time: {"a": person(time)})
    assert (found["moving_contact"], found["approach_contact"]) == (1, towards)


@pytest.mark.parametrize(
    ("speed", "people", "approach", "fast"),
    [
        (0.25, lambda time: {"a": (1, 0)}, 0.25, 0),
        (0.8, lambda time: {"a": (4 - time, 0)}, 0.8, 1),
        (0.5, lambda time: {"a": (2 * time - 2, 0)}, 0.0, 0),
        (0.35, lambda time: {"a": (1, 0.44)}, 0.22, 0),
        (0.5, lambda time: {"a": (2 * time - 2, 0), "b": (2, 0)}, 0.5, 1),
    ],
    ids=["slow", "head-on", "run into from behind", "a graze", "the worse of two"],
)
def test_a_contact_has_the_robots_own_speed_towards_the_person(speed, people, approach, fast):
    found = scores(lambda time: (speed * time, 0, 0, speed), people)
    assert found["approach_speed"] == pytest.approx(approach, abs=0.015)
    assert found["fast_contact"] == fast


def test_nobody_is_swept_across_their_absence():
    found = scores(parked, lambda time: {} if 1 < time < 3 else {"a": (2 - time, 0)})
    assert found["min_distance"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("wall", "touched"),
    [
        ([(2, -5), (2, 5)], 1),
        ([(2, 0.29), (2, 5)], 1),
        ([(2, 5), (2, 0.29)], 1),
        ([(2, 0.31), (2, 5)], 0),
        ([(2, 0.1), (2, 0.1)], 1),
        ([(4.2, -5), (4.2, 5)], 1),
        ([(5, 0), (9, 0)], 0),
    ],
)
def test_walls_are_felt_between_steps(wall, touched):
    found = scores(straight, walls=np.array([wall]), times=[0, 4])
    assert found["wall_contact"] == found["contact"] == touched


def test_standing_still_earns_nothing():
    found = scores(parked, lambda time: {"a": (9, 9)})
    assert (found["success"], found["arrived"], found["time"]) == (0, 0, 4)
    assert all(math.isnan(found[name]) for name in ("clearance", "steering", "acceleration"))


def test_roughness_is_the_acceleration_even_where_the_yaw_wraps():
    found = scores(lambda t: (t, 0, math.remainder(0.75 * t**2, math.tau), 0.2 * t))
    assert (found["steering"], found["acceleration"]) == pytest.approx((1.5, 0.2))


def test_a_trial_of_one_moment_and_no_goal_has_scores():
    found = scores(parked, goal=None, times=[0])
    assert (found["arrived"], found["time"], found["contact"]) == (0, 0, 0)
