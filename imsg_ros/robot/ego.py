"""The first stage: the robot as a new command will find it."""

from typing import NamedTuple

import numpy as np

from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.interface.limits import FASTEST, FASTEST_TURN
from imsg_ros.interface.settings import Settings
from imsg_ros.robot.command_history import CommandHistory
from imsg_ros.robot.monitor import BaseMonitor
from imsg_ros.robot.motion_model import BaseState, KinematicLimits, Twist
from imsg_ros.robot.trail import Trail


class Ego(NamedTuple):
    """The robot itself. Places after `position` are relative to it, and not turned."""

    time: float
    position: np.ndarray  # (2,), now, in the inputs' frame
    history: np.ndarray  # (history, 2), the model's rows
    velocity: np.ndarray  # (2,), of late
    start: BaseState  # when a new command takes effect
    delay: float  # s until then
    limits: KinematicLimits  # the settings', lowered to what the base does
    note: str  # for `Plan.reason`, if the base is not what the settings say
    carried: BaseState  # as `start`, but with the twist of a base that trails its commands


def predict_ego(
    given: CheckedInputs,
    base: BaseMonitor,
    trail: Trail,
    commands: CommandHistory,
    settings: Settings,
) -> Ego:
    """Judge the base by its odometry, and carry its state through the commands in flight."""
    time, robot = given.time, given.robot
    base.configure(settings)
    reported = Twist(robot.speed, given.turn_rate, given.lateral_speed)
    measured = Twist(*base.observe(time, robot[:3], reported))
    measured = commands.believe(measured, KinematicLimits.of(settings))
    limits, delay = KinematicLimits.of(base.limits), base.limits.command_delay
    # A top speed that has just been lowered holds neither the base nor the commands in flight.
    free = limits._replace(
        speed=FASTEST, turn_rate=FASTEST_TURN, lateral_speed=FASTEST, reverse_speed=FASTEST
    )
    carried = commands.carry(time, BaseState(0.0, 0.0, robot.yaw, measured), free, delay)
    start = carried._replace(twist=commands.follow_on(carried.twist, free))
    history, velocity = trail.history_and_velocity(measured.speed)
    return Ego(time, trail.position, history, velocity, start, delay, limits, base.note, carried)
