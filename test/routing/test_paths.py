"""The planner in closed loop, on paths that meet themselves."""

import numpy as np
import pytest

from imsg_ros import Status
from imsg_ros.support import polyline

SQUARE = [(0, 0), (3, 0), (3, 3), (0, 3), (0, 0)]


def visits_in_order(places, corners, within=0.6):
    for corner in corners:
        near = (polyline.norms(places - corner) < within).nonzero()[0]
        if len(near) == 0:
            return False
        places = places[near[0] :]
    return True


@pytest.mark.parametrize(
    "path",
    [SQUARE, [(0, 0), (4, 0), (0, 0)], [(0, 0), (3, 0), (3, 1.5), (1.5, 1.5), (1.5, -1.5)]],
    ids=["loop", "out and back", "crossing"],
)
def test_a_path_is_driven_whole(travel, path):
    trip = travel(path[-1], start=(0, 0.03, 0, 0), path=path)
    assert trip.arrived
    assert visits_in_order(trip.places, path)


def test_a_loop_is_driven_whole_past_an_obstacle_on_it(travel):
    post = np.array([(3 + 0.2 * np.cos(turn), 1.5 + 0.2 * np.sin(turn)) for turn in range(30)])
    trip = travel((0, 0), path=SQUARE, obstacles=post)
    assert trip.arrived
    assert visits_in_order(trip.places, SQUARE, within=0.9)


def test_a_loop_that_is_sent_again_after_a_pause_is_a_new_lap(planner):
    places = polyline.evenly(np.array(SQUARE, float), 0.5, 12)
    for step, place in enumerate([*places, *[places[-1]] * 5]):
        plan = planner.step(step, (*place, 0, 0), {}, (0, 0), path=SQUARE)
    assert plan.status is Status.ARRIVED
    planner.step(40, (0, 0, 0, 0), {}, None)
    assert planner.step(41, (0, 0, 0, 0), {}, (0, 0), path=SQUARE).linear > 0
