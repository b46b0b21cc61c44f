"""The end of a drive on a base that pivots behind the odometry's frame."""

import math
import re

import pytest

from imsg_ros import RobotState, Status
from imsg_ros.simulation.mobile_base import SimulatedBase


@pytest.mark.parametrize(("ahead", "yaw"), [(0.05, 3.0), (0.05, -2.0), (0.15, 2.5), (0.0, 3.0)])
def test_it_arrives_within_the_tolerance_or_says_how_far_off(planner, ahead, yaw):
    planner.configure(goal_tolerance=0.05)
    base = SimulatedBase(planner.settings, RobotState(0, 0, 0, 0))
    for step in range(80):
        x, y, heading, speed = base.state
        robot = (x + ahead * math.cos(heading), y + ahead * math.sin(heading), heading, speed)
        plan = planner.step(step / 10, robot, {}, (1, 0, yaw), turn_rate=base.turn_rate)
        if plan.status is Status.ARRIVED:
            break
        base.advance(plan.linear, plan.angular)
    assert plan.status is Status.ARRIVED
    distance, said = math.dist(robot[:2], (1, 0)), re.search(r"([\d.]+) m from", plan.reason)
    assert float(said[1]) == pytest.approx(distance, abs=0.006) if said else distance <= 0.05
    assert bool(said) == bool(ahead)
