"""Manners, in closed loop. Each test also shows that the robot lacks them without its term."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from imsg_ros import Status


@pytest.fixture
def without(planner):
    tuning = planner.tuning
    yield lambda name: setattr(planner, "tuning", tuning._replace(**{name: 0}))
    planner.tuning = tuning


def corridor(width):
    return np.array([(x / 20, side * width / 2) for x in range(-100, 300) for side in (-1, 1)])


def side_kept(trip, walker):
    """1 if the robot was on the right of its way as they met."""
    offsets = np.array([walker(step / 10)["a"] for step in range(len(trip.places))]) - trip.places
    return np.sign(offsets[np.abs(offsets[:, 0]).argmin(), 1])


@pytest.mark.parametrize(("side", "sign"), [("right", 1), ("left", -1), ("none", 0)])
@pytest.mark.parametrize(("aside", "speed"), [(-0.2, 1.3), (0.15, 0.7)])
def test_it_keeps_to_its_side(planner, travel, side, sign, aside, speed):
    def walker(time):
        return {"a": (4.5 + speed * (5 - time), aside)}

    planner.configure(passing_side=side)
    trip = travel((8, 0), walker, noise=0.03)
    assert trip.arrived
    assert trip.gap > 0.1
    assert side_kept(trip, walker) == (sign or np.sign(aside))


def test_it_does_not_cross_the_way_of_somebody_who_is_well_to_its_right(travel):
    trip = travel((8, 0), lambda time: {"a": (10 - time, -1.4)}, noise=0.03)
    assert np.abs(trip.places[:, 1]).max() < 0.35


@pytest.mark.parametrize(
    ("width", "aside", "side"), [(2.0, -0.15, -1), (2.4, -0.7, -1), (3, -0.1, 1)]
)
def test_it_takes_the_other_side_if_only_that_has_room(travel, width, aside, side):
    def walker(time):
        return {"a": (8 - 0.6 * time, aside)}

    trip = travel((9, 0), walker, obstacles=corridor(width), noise=0.03)
    assert trip.arrived
    assert trip.gap > 0.05
    assert side_kept(trip, walker) == side


def talkers(apart, turn=0.0, speed=0.0):
    across = apart / 2 * np.array([-math.sin(turn), math.cos(turn)])
    return lambda time: {s: np.array([4.5 + speed * time, 0]) + s * across for s in (-1, 1)}


@pytest.mark.parametrize("path", [None, [(0, 0), (9, 0)]], ids=["goal", "path"])
@pytest.mark.parametrize(("apart", "turn"), [(1.4, 0.0), (1.9, 0.5)])
def test_it_goes_round_a_conversation(travel, apart, turn, path):
    trip = travel((9, 0), talkers(apart, turn), noise=0.03, path=path)
    assert trip.arrived
    assert trip.seconds < 13.5
    assert cdist(trip.places, [(4.5, 0)]).min() > apart / 2


def test_without_the_term_it_cuts_through(travel, without):
    without("intrusion")
    assert cdist(travel((9, 0), talkers(1.9), noise=0.03).places, [(4.5, 0)]).min() < 0.3


@pytest.mark.parametrize(("speed", "earlier"), [(-0.6, 5), (0.35, 4)])
def test_it_goes_round_two_who_walk_together(travel, speed, earlier):
    trip = travel((12, 0), lambda time: talkers(1.5, speed=speed)(time - earlier), noise=0.03)
    assert trip.arrived
    assert np.abs(trip.places[:, 1]).max() > 1.2


def test_with_no_way_round_it_passes_between_them_slowly(travel):
    trip = travel((9, 0), talkers(1.5), obstacles=corridor(2.3), noise=0.03)
    assert trip.arrived
    assert trip.seconds < 14
    assert trip.commands[np.abs(trip.places[:-1, 0] - 4.5).argmin(), 0] < 0.6


def test_without_the_term_it_brushes_past(travel, without):
    without("close_pass")
    trip = travel((9, 0), talkers(1.5), obstacles=corridor(2.3), noise=0.03)
    assert trip.commands[np.abs(trip.places[:-1, 0] - 4.5).argmin(), 0] > 0.6


@pytest.mark.parametrize(("speed", "hurries"), [(0.9, True), (0.0, False)])
def test_only_a_throng_that_walks_excuses_brushing_past(travel, speed, hurries):
    def people(time):
        lanes = [(0.6 * n + speed * time, y) for n in range(-8, 16) for y in (-2.0, 2.0)]
        return talkers(1.5)(time) | {f"lane {n}": place for n, place in enumerate(lanes)}

    trip = travel((9, 0), people, obstacles=corridor(2.3), noise=0.03)
    assert trip.arrived
    assert trip.gap > 0.05
    assert (trip.commands[np.abs(trip.places[:-1, 0] - 4.5).argmin(), 0] > 0.6) == hurries


@pytest.mark.parametrize(
    ("tolerance", "recipient", "goal"),
    [(1.0, (4, 0), (4, 0)), (0.8, (4.1, 0), (4, 0, 2.0)), (2.0, (3, 3.2), (3, 3))],
)
def test_it_delivers_to_somebody_on_the_goal(planner, travel, tolerance, recipient, goal):
    planner.configure(occupied_goal_tolerance=tolerance)
    trip = travel(goal, lambda time: {"a": recipient}, noise=0.03)
    assert trip.arrived
    assert trip.gap > 0.08
    assert math.dist(trip.places[-1], goal[:2]) <= tolerance
    x, y = recipient - trip.places[-1]
    assert abs(math.atan2(y, x) - trip.yaws[-1]) <= planner.settings.yaw_tolerance
    assert Status.WAITING not in {plan.status for plan in trip.plans}
    pose = (*trip.places[-1], trip.yaws[-1], 0)
    for step in range(1, 30):  # The recipient has left.
        assert planner.step(trip.seconds + step / 10, pose, {}, goal).status is Status.ARRIVED


def test_a_free_goal_is_still_reached_exactly(planner, travel):
    planner.configure(occupied_goal_tolerance=1.5)
    trip = travel((4, 0), lambda time: {"a": (4, 1.2)}, noise=0.03)
    assert trip.arrived
    assert math.dist(trip.places[-1], (4, 0)) <= 0.3


def test_it_does_not_deliver_through_a_wall(planner, travel):
    planner.configure(occupied_goal_tolerance=1.5)
    wall = np.linspace((3.3, -1), (3.3, 1), 41)
    trip = travel((4, 0), lambda time: {"a": (4, 0)}, obstacles=wall, noise=0.03)
    assert trip.arrived
    assert abs(trip.places[-1, 1]) > 0.8 or trip.places[-1, 0] > 3.3


def test_a_tolerance_that_would_touch_them_waits(planner, travel):
    planner.configure(occupied_goal_tolerance=0.5)
    trip = travel((3, 0), lambda time: {"a": (3, 0)}, noise=0.03, seconds=6)
    assert trip.plans[-1].reason == "a person is standing on the goal"
