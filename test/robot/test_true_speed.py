"""The planner starts from the speed that the base has, whatever the settings allow."""

import pytest

from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.robot.command_history import CommandHistory
from imsg_ros.robot.ego import predict_ego
from imsg_ros.robot.monitor import BaseMonitor
from imsg_ros.robot.motion_model import Twist
from imsg_ros.robot.trail import Trail
from imsg_ros.simulation.mobile_base import SimulatedBase


def ego_after_cruising(speed, reported, settings):
    monitor, trail, commands = BaseMonitor(), Trail(0.1, 10), CommandHistory()
    for step in range(9):
        robot = RobotState(speed * step / 10, 0, 0, speed if step < 8 else reported)
        trail.add(step / 10, robot)
        now = settings if step == 8 else settings.changed({"max_speed": 1})
        ego = predict_ego(CheckedInputs(step / 10, robot), monitor, trail, commands, now)
        commands.add(step / 10, Twist(speed))
    return ego


@pytest.mark.parametrize("delay", [0, 0.1, 0.5])
def test_a_lowered_limit_slows_neither_the_base_nor_the_commands_in_flight(delay):
    ego = ego_after_cruising(1.0, 1.0, Settings(max_speed=0.2, command_delay=delay))
    assert (ego.carried.twist.speed, ego.start.twist.speed) == pytest.approx((1, 1))
    assert ego.start.x == pytest.approx(delay)


@pytest.mark.parametrize("reported", [50.0, -1e6])
def test_an_absurd_speed_is_not_believed(reported):
    ego = ego_after_cruising(0.2, reported, Settings())
    assert abs(ego.carried.twist.speed) <= 1


@pytest.mark.parametrize("acceleration", [0.4, 1.5])
def test_in_a_slow_zone_it_plans_its_braking_and_commands_the_limit(planner, acceleration):
    planner.configure(max_acceleration=acceleration)
    base, plans, places = SimulatedBase(planner.settings, RobotState(0, 0, 0, 1)), [], []
    for step in range(16):
        planner.configure(max_speed=1 if step < 5 else 0.2)
        plans.append(planner.step(step / 10, base.state, {}, (20, 0)))
        places.append(base.advance(plans[-1].linear, plans[-1].angular).x)
    assert plans[5].trajectory[9, 0] == pytest.approx(places[14], abs=0.06)
    assert max(plan.linear for plan in plans[5:]) <= 0.2
