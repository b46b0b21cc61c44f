import math

import numpy as np
import pytest

from imsg_ros.data.recording import Recording, Track
from imsg_ros.interface.plan import RobotState
from imsg_ros.simulation.crowds.recorded import ROOM_FROM_ROBOT, RecordedWorld, ResampledRecording
from imsg_ros.support.errors import InputError


def recording(*walks, seconds=60.0):
    """People who stand round a large square, and `walks` of (from when, to when, from, to)."""
    edges = [(0, seconds, place, place) for place in ((-20, 0), (20, 0), (0, -20), (0, 20))]
    tracks = [
        Track("", 1e3 + np.array([begin, end]), np.array([here, there], float))
        for begin, end, here, there in (*walks, *edges)
    ]
    return ResampledRecording(Recording("square", tuple(tracks)))


def distances(walk):
    """How far the walker is from a robot at the origin, at each step that they are present."""
    world = RecordedWorld(recording(walk), np.random.default_rng(0))
    world.robot, found = RobotState(0, 0, 0, 0), {}
    for _ in range(100):
        world.advance(0.0, 0.0)
        assert world.observe().people.keys() == world.people.keys()
        if 0 in world.people:
            found[world.time] = math.hypot(*world.people[0])
    return found


def test_somebody_who_walks_up_stays_even_through_the_robot():
    found = distances((1.0, 9.0, (-4, 0), (4, 0)))
    assert (min(found), max(found), len(found)) == (1.0, 9.0, 81)
    assert (found[2.5], found[5.0]) == pytest.approx((2.5, 0))


def test_somebody_who_appears_on_the_robot_joins_once_clear_of_it():
    found = distances((1.0, 5.0, (0.05, 0), (4.05, 0)))
    assert min(found) == 2.5
    assert min(found.values()) >= ROOM_FROM_ROBOT


def test_drives_start_clear_and_end_where_nobody_camps():
    ring = [5.5 * np.array([math.cos(angle), math.sin(angle)]) for angle in range(6)]
    crowd = recording(*[(0, 60, place, place) for place in ring])
    for seed in range(20):
        world = RecordedWorld(crowd, np.random.default_rng(seed))
        assert min(math.dist(place, world.robot[:2]) for place in ring) >= ROOM_FROM_ROBOT
        assert min(math.dist(place, world.goal) for place in ring) >= 0.8


def test_a_short_recording_is_refused_by_name():
    with pytest.raises(InputError, match="square has no room"):
        RecordedWorld(recording(seconds=20.0), np.random.default_rng(0))
