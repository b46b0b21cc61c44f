import numpy as np
import pytest

from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.robot.command_history import CommandHistory
from imsg_ros.robot.ego import predict_ego
from imsg_ros.robot.monitor import BaseMonitor
from imsg_ros.robot.motion_model import Twist, reachable
from imsg_ros.robot.trail import Trail
from imsg_ros.simulation.mobile_base import SimulatedBase


@pytest.mark.parametrize("with_rates", [True, False])
@pytest.mark.parametrize("delay_steps", [0, 2, 5])
def test_the_predicted_start_is_where_the_base_is_when_the_command_acts(delay_steps, with_rates):
    settings = Settings(command_delay=delay_steps / 10, max_lateral_speed=0.5)
    base, history = SimulatedBase(settings, RobotState(0, 0, 0, 0)), CommandHistory()
    monitor, trail = BaseMonitor(), Trail(0.1, 10)
    wishes = np.random.default_rng(0).uniform((0, -2, -0.5), (0.8, 2, 0.5), (8, 3)).repeat(5, 0)
    predicted, reached = [], []
    for step, wish in enumerate(wishes.tolist()):
        robot, *rates = base.odometry()
        given = CheckedInputs(step / 10, robot)
        if with_rates:
            given = given._replace(turn_rate=rates[0], lateral_speed=rates[1])
        trail.add(given.time, robot)
        ahead = predict_ego(given, monitor, trail, history, settings)
        predicted.append((robot.x + ahead.start.x, robot.y + ahead.start.y, *ahead.start.twist))
        reached.append((*robot[:2], robot.speed, *rates))
        wanted = reachable(ahead.start.twist, Twist(*wish), ahead.limits)
        history.add(given.time, wanted)
        base.advance(*monitor.send(wanted))
    np.testing.assert_allclose(predicted[: 40 - delay_steps], reached[delay_steps:], atol=1e-3)
