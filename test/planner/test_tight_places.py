"""The planner in closed loop with a noisy laser, where there is little room."""

import math
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros import RobotState, Settings, Status
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.interface.footprint import footprint_text
from imsg_ros.simulation.crowds.scenarios import make_world
from imsg_ros.simulation.rooms import RoomWorld, box
from imsg_ros.simulation.walls import body_to_walls


def body(nose, tail, half):
    return footprint_text([(nose, half), (nose, -half), (-tail, -half), (-tail, half)])


def corridor(half, start, end, shut_at):
    sides = [[(start, y), (end, y)] for y in (-half, half)]
    return np.array([*sides, [(shut_at, -half), (shut_at, half)]])


LONG, DEAD_END = body(0.5, 0.5, 0.3), corridor(0.5, -1.2, 2, shut_at=2)


def beside_a_wall(y):
    return box((0, 2 - y), (5, 2))


@pytest.fixture
def drive(planner):
    def drive(walls, goal, seconds, path=lambda time, robot: None, people=(), **changes):
        settings, random = Settings(**changes), np.random.default_rng(0)
        planner.configure(**asdict(settings))
        world = RoomWorld(settings, walls, RobotState(0, 0, 0, 0), goal, random)
        world.time_limit, states, plans = seconds, [], []
        while not world.finished:
            time, robot, _, _, hits = world.observe()
            x, y = (hits - robot[:2]).T
            hits = hits[np.cos(np.arctan2(y, x) - robot.yaw) >= math.cos(settings.obstacle_fov / 2)]
            seen = {name: random.normal(place, 0.03) for name, place in enumerate(people)}
            plans.append(planner.step(time, robot, seen, goal, hits, path(time, robot)))
            world.advance(plans[-1].linear, plans[-1].angular)
            states.append(world.robot)
        states = np.array(states)
        assert body_to_walls(states, settings.footprint, settings.robot_radius, walls) > 0
        return SimpleNamespace(
            arrived=math.dist(states[-1, :2], goal) <= settings.goal_tolerance,
            states=states,
            plans=plans,
            speeds=np.array([plan.linear for plan in plans]),
            turned=np.abs(np.diff(np.unwrap(states[:, 2]))).sum(),
        )

    return drive


def stands_waiting(trip, seconds):
    last = trip.plans[-10 * seconds :]
    return all((p.status, p.linear, p.angular) == (Status.WAITING, 0, 0) for p in last)


def test_it_backs_out_of_a_dead_end(drive):
    trip = drive(DEAD_END, (-3, 0.5), 20, footprint=LONG, max_reverse_speed=0.3)
    assert trip.arrived
    assert trip.speeds.min() == pytest.approx(-0.3)


@pytest.mark.parametrize(
    "changes",
    [{}, {"max_reverse_speed": 0.3, "obstacle_fov": math.pi}],
    ids=["may not reverse", "has not looked behind"],
)
def test_in_a_dead_end_that_it_cannot_leave_it_stands_and_says_why(drive, changes):
    trip = drive(DEAD_END, (-3, 0), 3, footprint=LONG, **changes)
    assert trip.speeds.min() == 0
    assert np.abs(trip.states[:, :3]).max() < 0.3
    assert stands_waiting(trip, 1)
    assert "too little room" in trip.plans[-1].reason


def test_it_backs_out_from_between_two_people(drive):
    people, wall = np.array([(0, -0.68), (0, 0.68)]), np.array([[(0.8, -3), (0.8, 3)]])
    trip = drive(wall, (-2.5, 0), 15, people=people, footprint=LONG, max_reverse_speed=0.3)
    assert trip.arrived
    assert body_to_walls(trip.states, LONG, 0, people[:, None].repeat(2, axis=1)) > 0.25


@pytest.mark.parametrize(
    ("tail", "changes"),
    [
        (0.45, {}),
        (0.6, {"max_speed": 0.5}),
        (0.45, {"max_reverse_speed": 0.3, "obstacle_fov": 1.5 * math.pi}),
    ],
    ids=["quick", "room beyond the horizon", "blind behind"],
)
def test_a_long_tail_eases_off_its_wall_and_turns(drive, tail, changes):
    footprint = body(0.15, tail, 0.22)
    assert drive(beside_a_wall(0.32), (-1, 1), 25, footprint=footprint, **changes).arrived


def test_it_drives_off_from_six_centimetres_beside_a_wall(drive):
    assert drive(beside_a_wall(0.28), (3, 0.3), 12, footprint=body(0.25, 0.25, 0.22)).arrived


def test_it_waits_before_a_shut_door_on_its_path(drive):
    walls, path = corridor(0.29, -12, 12, shut_at=3), [(0, 0), (6, 0)]
    trip = drive(walls, (6, 0), 11, lambda *_: path, footprint=body(0.25, 0.25, 0.22))
    assert 1.7 < trip.states[-1, 0] < 2.6
    assert stands_waiting(trip, 2)
    assert "blocked" in trip.plans[-1].reason


def test_it_waits_beside_a_box_that_holds_its_goal(drive):
    trip = drive(box((2.5, 0), (1.0, 0.6), 1.5), (2.5, 0.3), 40)
    assert np.ptp(trip.states[-150:, :2], axis=0).max() < 0.2
    assert math.dist(trip.states[-1, :2], (2.5, 0.3)) < 1.4
    assert trip.plans[-1].status is Status.WAITING
    assert "blocked" in trip.plans[-1].reason


def test_it_commits_when_its_path_flips_round_an_island(drive):
    def path(time, robot):
        side = np.sign(robot.y) if abs(robot.y) > 0.8 else (-1) ** int(time)
        ahead = [(x, 1.6 * side) for x in (2.3, 4.8) if x > robot.x + 0.3]
        return [robot[:2], *ahead, (7, 0)]

    trip = drive(box((3.55, 0), (0.9, 0.9)), (7, 0), 18, path)
    assert trip.arrived
    assert trip.turned < math.radians(600)


@pytest.mark.parametrize("seed", [0, 41])
def test_it_crosses_furnished_rooms(planner, seed):
    world = make_world("rooms", seed, tuning=True)
    planner.configure(**asdict(world.settings))
    scores = run_trial(world, planner, "ours", "rooms", seed).scores
    assert scores["time"] < 30
    assert not scores["wall_contact"]
