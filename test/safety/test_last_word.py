from dataclasses import replace

import numpy as np
import pytest

from imsg_ros import Plan, RobotState, Settings, Status
from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.perception.person_tracker import PersonTracker
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.robot.command_history import CommandHistory
from imsg_ros.robot.ego import predict_ego
from imsg_ros.robot.monitor import BaseMonitor
from imsg_ros.robot.trail import Trail
from imsg_ros.safety import last_word


def released(plan, speed):
    given, settings = CheckedInputs(0.0, RobotState(0.0, 0.0, 0.0, speed)), Settings()
    base, trail, commands = BaseMonitor(), Trail(0.1, 10), CommandHistory()
    trail.add(given.time, given.robot)
    ego = predict_ego(given, base, trail, commands, settings)
    around = Surroundings(PersonTracker(0.1, 10).crowd(0.0), given.costmap)
    return last_word.release(plan, ego, around, base, commands, settings)


def test_a_command_is_cut_to_what_the_base_can_reach_in_a_step():
    plan = released(Plan(9.0, -9.0, Status.DRIVING, lateral=9.0), speed=0.5)
    assert (plan.linear, plan.angular, plan.lateral) == pytest.approx((0.65, -0.32, 0.0))


@pytest.mark.parametrize("status", [Status.WAITING, Status.ARRIVED])
def test_a_robot_that_is_still_braking_is_driving(status):
    assert released(Plan(0.0, 0.0, status), speed=0.5).status is Status.DRIVING
    assert released(Plan(0.0, 0.0, status), speed=0.0).status is status


def test_every_command_of_a_drive_passes_it(travel, monkeypatch):
    release = last_word.release
    monkeypatch.setattr(last_word, "release", lambda *given: replace(release(*given), residual=-1))
    trip = travel((2, 0, np.pi / 2))
    assert {"", "turning to the goal's heading", "at the goal"} <= {p.reason for p in trip.plans}
    assert {plan.residual for plan in trip.plans} == {-1}
