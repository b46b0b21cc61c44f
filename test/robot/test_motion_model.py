import numpy as np
import pytest

from imsg_ros import RobotState, Settings
from imsg_ros.planning.jit import fast_trig
from imsg_ros.robot.motion_model import (
    BRAKING_SHARE,
    SETTLING_TIME,
    BaseState,
    KinematicLimits,
    Twist,
    advance,
    stopping_speed,
    turn_rate_towards,
)
from imsg_ros.simulation.mobile_base import SimulatedBase

AT_REST = BaseState(0.0, 0.0, 0.0, Twist())


@pytest.mark.parametrize("arithmetic", [{}, {"xp": np}, {"xp": fast_trig}])
def test_it_moves_as_the_simulators_own_base_does(arithmetic):
    settings = Settings(max_lateral_speed=0.4, command_delay=0)
    base, state = SimulatedBase(settings, RobotState(0, 0, 0, 0)), AT_REST
    commands = np.random.default_rng(0).uniform((0, -3, -0.4), (0.9, 3, 0.4), (10, 3))
    for command in commands.repeat(4, axis=0).tolist():
        state = advance(state, Twist(*command), KinematicLimits.of(settings), **arithmetic)
        true = base.advance(*command)
    assert np.array(state[:2]) == pytest.approx(true[:2], abs=1e-4)
    assert np.array(state.twist) == pytest.approx(
        (true.speed, base.turn_rate, base.lateral_speed), abs=1e-5
    )


@pytest.mark.parametrize("turn_acceleration", [0.1, 1, 3.2, 20])
@pytest.mark.parametrize("heading", [0.3, -3.0])
def test_a_turn_ends_at_its_heading_without_overshoot(turn_acceleration, heading):
    limits = KinematicLimits.of(Settings(max_turn_acceleration=turn_acceleration))
    state, yaws = AT_REST, []
    for _ in range(150):
        turning = Twist(turn_rate=turn_rate_towards(heading - state.yaw, limits))
        state = advance(state, turning, limits)
        yaws.append(abs(state.yaw))
    assert state.yaw == pytest.approx(heading, abs=1e-3)
    assert max(yaws) < abs(heading) + 0.01


@pytest.mark.parametrize("acceleration", [0.3, 1.5, 20])
def test_from_the_stopping_speed_it_stops_in_time(acceleration):
    limits = KinematicLimits.of(Settings(max_acceleration=acceleration, max_speed=3))
    speed = stopping_speed(0.5, BRAKING_SHARE * limits.acceleration, SETTLING_TIME)
    state = AT_REST._replace(twist=Twist(speed))
    for _ in range(50):
        state = advance(state, Twist(), limits)
    assert 0 <= state.x < 0.5
    assert state.twist.speed == 0
