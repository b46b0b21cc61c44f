"""Hits inside the robot's outline: its own parts are dropped, and anything else stops it."""

import numpy as np
import pytest

from imsg_ros import RobotState, Status
from imsg_ros.simulation.mobile_base import SimulatedBase

BOX = [[0.3, 0.3], [0.3, -0.3], [-0.3, -0.3], [-0.3, 0.3]]
POSTS = np.array([0.2 + 0.1j, -0.2 + 0.1j])[:, None] + np.linspace(0, 0.03j, 4)


def on_robot(places, robot):
    hits = complex(*robot[:2]) + np.ravel(places) * np.exp(1j * robot[2])
    return np.column_stack([hits.real, hits.imag])


def steps(planner, goal, sense, count, speed=0.0):
    base = SimulatedBase(planner.settings, RobotState(0, 0, 0, speed))
    plans, states = [], []
    for step in range(count):
        plans.append(planner.step(step / 10, base.state, {}, goal, sense(step, base.state)))
        states.append(base.advance(plans[-1].linear, plans[-1].angular))
    return plans, np.array(states)


@pytest.mark.parametrize("footprint", ["", BOX])
@pytest.mark.parametrize("side", [1j, -1j, 1])
def test_a_leg_that_comes_inside_stops_it_at_once(planner, laser, footprint, side):
    planner.configure(footprint=footprint)

    def sense(step, robot):
        leg = on_robot(side * (0.35 if step == 4 else 3), robot)[0]
        return np.vstack([laser(np.array(robot), discs=[(*leg, 0.08)]), on_robot(POSTS, robot)])

    plans, _ = steps(planner, (8, 0), sense, 5, speed=0.7)
    assert plans[3].linear > 0.6
    assert (plans[4].linear, plans[4].angular, plans[4].status) == (0, 0, Status.WAITING)
    assert "inside the robot's outline" in plans[4].reason


@pytest.mark.parametrize("radius", [0.01, 0.2])
@pytest.mark.parametrize("side", [1, -1])
def test_it_comes_no_nearer_to_what_is_inside_but_may_leave(planner, laser, radius, side):
    def sense(step, robot):
        return laser(
            np.array(robot), discs=[(side * (max(0.44 - step / 20, 0.24) + radius), 0, radius)]
        )

    planner.configure(max_acceleration=3)
    for step in range(6):
        planner.step(step / 10 - 0.6, (0, 0, 0, 0), {}, None, sense(step, (0, 0, 0, 0)))
    plans, states = steps(planner, (5, 0), lambda _, robot: sense(9, robot), 40)
    assert plans[0].linear == 0
    assert np.hypot(states[:, 0] - side * 0.24, states[:, 1]).min() > 0.235
    assert side == 1 or states[-1, 0] > 1.5


@pytest.mark.parametrize("speed", [0.0, 1.0])
@pytest.mark.parametrize("shown", [range(50), range(1, 50), range(3, 50, 7)], ids=str)
def test_its_own_parts_are_dropped_even_if_they_show_late_or_seldom(planner, shown, speed):
    random = np.random.default_rng(0)

    def sense(step, robot):
        return random.normal(on_robot(POSTS if step in shown else [], robot), 0.01)

    plans, states = steps(planner, (20, 0), sense, 46, speed)
    assert states[-8:, 3].min() > 0.9
    assert "dropped 8" in plans[45].reason
    assert shown[0] or all(plan.status is Status.DRIVING for plan in plans)


def test_stray_hits_inside_do_not_slow_it(planner):
    random = np.random.default_rng(0)
    _, states = steps(
        planner, (20, 0), lambda _, robot: robot[:2] + random.uniform(-0.2, 0.2, (1, 2)), 30, 1.0
    )
    assert states[:, 3].mean() > 0.9
