import numpy as np
import pytest

from imsg_ros.planning.base.command_history import CommandHistory
from imsg_ros.planning.motion_model import Twist
from imsg_ros.planning.plan import RobotState
from imsg_ros.planning.settings import Settings
from imsg_ros.simulation.mobile_base import SimulatedBase


@pytest.mark.parametrize("with_rates", [True, False])
@pytest.mark.parametrize("delay_steps", [0, 2, 5])
def test_the_predicted_start_is_where_the_base_is_when_the_command_acts(delay_steps, with_rates):
    settings = Settings(command_delay=delay_steps / 10, max_lateral_speed=0.5)
    base, history = SimulatedBase(settings, RobotState(0, 0, 0, 0)), CommandHistory()
    wishes = np.random.default_rng(0).uniform((0, -2, -0.5), (0.8, 2, 0.5), (8, 3)).repeat(5, 0)
    predicted, reached = [], []
    for step, wish in enumerate(wishes.tolist()):
        robot, *rates = base.odometry()
        ahead = history.predict(step / 10, robot, rates if with_rates else (None, None), settings)
        predicted.append((robot.x + ahead.start.x, robot.y + ahead.start.y, *ahead.start.twist))
        reached.append((*robot[:2], robot.speed, *rates))
        base.advance(*history.send(step / 10, Twist(*wish), ahead))
    np.testing.assert_allclose(predicted[: 40 - delay_steps], reached[delay_steps:], atol=1e-3)
