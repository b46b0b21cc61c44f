import math
from dataclasses import replace

import numpy as np
import pytest

from imsg_ros.interface.plan import RobotState
from imsg_ros.simulation.mobile_base import Faults, SimulatedBase
from imsg_ros.simulation.robots import ROBOTS
from imsg_ros.simulation.world import drive

IDEAL = ROBOTS["ideal"].settings
REST = RobotState(0.0, 0.0, 0.0, 0.0)


def after(steps, command, faults=None, **settings):
    base = SimulatedBase(replace(IDEAL, **settings), REST, Faults(**faults or {}))
    for _ in range(steps):
        base.advance(*command)
    return base


def test_the_ideal_base_is_the_papers_unicycle():
    base, state = SimulatedBase(IDEAL, REST), REST
    for command in np.random.default_rng(0).uniform(-3, 3, (200, 2)).tolist():
        state = drive(state, *command, IDEAL)
        assert base.advance(*command) == state


@pytest.mark.parametrize("delay", [0.0, 0.03, 0.1, 0.25, 0.3])
@pytest.mark.parametrize("known", [True, False])
def test_the_twist_ramps_up_from_the_end_of_the_delay(delay, known):
    faults = {"extra_delay": 0 if known else delay}
    base = after(5, (1, 2), faults, command_delay=delay * known, max_turn_acceleration=3.2)
    assert (base.state.speed, base.turn_rate) == pytest.approx(
        (1.5 * (0.5 - delay), 3.2 * (0.5 - delay))
    )


def test_a_base_that_starts_moving_coasts_until_the_first_command_arrives():
    base = SimulatedBase(replace(IDEAL, command_delay=0.2), REST._replace(speed=1.0))
    assert [base.advance(0, 0).speed for _ in range(3)] == pytest.approx([1, 1, 0.85])


def test_only_an_omnidirectional_base_moves_sideways_and_no_faster_on_a_diagonal():
    assert after(10, (0, 0, 1)).state == REST
    base = after(10, (0, 0, 1), max_lateral_speed=0.5, max_acceleration=20)
    assert base.state == pytest.approx((0, 0.5, 0, 0))
    assert after(10, (1, 0, 1), max_lateral_speed=1).velocity == pytest.approx((0.5**0.5,) * 2)


@pytest.mark.parametrize(
    ("faults", "command", "twist"),
    [
        ({"speed_cap": 0.5, "turn_rate_cap": 1}, (1, -2), (0.5, -1)),
        ({"dead_band": 0.2, "turn_dead_band": 0.3}, (0.19, 0.29), (0, 0)),
        ({"dead_band": 0.2, "turn_dead_band": 0.3}, (0.2, -0.3), (0.2, -0.3)),
        ({"lag": 1.0}, (1, 1), (1 - 1 / math.e,) * 2),
    ],
)
def test_faults_change_the_twist(faults, command, twist):
    state, turn_rate, _ = after(10, command, faults).odometry()
    assert (state.speed, turn_rate) == pytest.approx(twist)


def test_odometry_without_a_twist_keeps_the_pose():
    state = after(10, (1, 1)).state
    assert after(10, (1, 1), {"zero_twist": True}).odometry() == ((*state[:3], 0), 0, 0)
