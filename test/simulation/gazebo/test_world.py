"""The walkers' commands, with a plain integrator in Gazebo's place."""

import cmath

import numpy as np
import pytest

from imsg_ros.interface.plan import RobotState
from imsg_ros.simulation.gazebo.world import ROBOT, GazeboLobby
from imsg_ros.simulation.walls import distance_to_segments
from imsg_ros.simulation.world import DT

PARTS = 10  # of a step, as in the world's physics


def moved(body, stride):
    place, yaw = complex(*body[:2]), body.yaw
    for _ in range(PARTS):
        yaw += stride.turn_rate * DT / PARTS / 2
        place += complex(stride.forward, stride.left) * cmath.exp(1j * yaw) * DT / PARTS
        yaw += stride.turn_rate * DT / PARTS / 2
    return RobotState(place.real, place.imag, yaw, 0.0)


def walks(lobby, steps):
    """Each step's bodies, after the walkers have chosen and moved."""
    places = lobby.crowd.people["position"]
    bodies = {name: RobotState(*places[row], 0.0, 0.0) for name, row in lobby.walkers.items()}
    for step in range(steps):
        lobby.place(step * DT, bodies | {ROBOT: lobby.robot})
        bodies = {name: moved(bodies[name], stride) for name, stride in lobby.walk().items()}
        yield np.array(list(bodies.values()))


def test_a_stride_takes_a_body_where_its_walker_meant_to_go_and_turns_it_that_way():
    lobby, facing = GazeboLobby(0), []
    for bodies in walks(lobby, 200):
        meant = lobby.crowd.people[list(lobby.walkers.values())]
        np.testing.assert_allclose(bodies[:, :2], meant["position"], atol=2e-3)
        facing += list(np.cos(np.angle(meant["velocity"] @ (1, 1j)) - bodies[:, 2]))
    assert np.median(facing) > 0.99


@pytest.mark.parametrize("seed", [0, 3, 5])
def test_the_same_six_walk_for_minutes_and_none_sticks_at_the_furniture(seed):
    lobby = GazeboLobby(seed)
    everybody = list(lobby.people)
    places = np.array(list(walks(lobby, 2000)))[..., :2]
    assert list(lobby.people) == everybody
    assert places.shape[1] == 6
    assert np.ptp(places.reshape(-1, 400, 6, 2), axis=1).max(axis=-1).min() > 2
    gaps = distance_to_segments(places[::5, :, None], lobby.walls[:, 0], lobby.walls[:, 1])
    assert gaps.min() > 0.2


def test_those_who_give_way_avoid_the_robot_where_gazebo_has_it():
    lobby = GazeboLobby(1)
    lobby.robot = RobotState(0.0, 0.0, 0.0, 0.0)
    gaps = np.hypot(*np.array(list(walks(lobby, 3000)))[30:, :, :2].T).min(
        axis=1
    )  # once they have seen it
    gives_way = lobby.crowd.people["gives_way"][list(lobby.walkers.values())]
    assert gaps[gives_way].min() > 0.55 > gaps[~gives_way].min()


def test_each_trip_has_its_whole_time_however_late_the_planner_starts():
    lobby = GazeboLobby(0, trips=2)
    lobby.time = 500.0
    lobby.start_clock()
    assert not lobby.finished
    lobby.time = 560.0
    assert lobby.finished
    assert lobby.next_goal()
    assert not lobby.finished
    assert not lobby.next_goal()
