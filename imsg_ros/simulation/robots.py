"""The robots of the crowd benchmark, by name."""

from dataclasses import replace
from typing import NamedTuple

from imsg_ros.interface.settings import Settings
from imsg_ros.support.errors import InputError


class Robot(NamedTuple):
    settings: Settings  # the truth about its base, and whether its only sensor is a lidar
    occlusion: bool  # whether people and walls hide the people behind them


_REALISTIC = Settings(
    robot_radius=0.3,
    person_radius=0.25,
    max_speed=1.0,
    max_acceleration=1.5,
    max_turn_rate=2.0,
    goal_tolerance=0.3,
    max_turn_acceleration=3.2,
    command_delay=0.2,
)
_IDEAL = replace(_REALISTIC, max_turn_acceleration=1000.0, command_delay=0.0)

ROBOTS = {
    "realistic": Robot(_REALISTIC, True),
    "ideal": Robot(_IDEAL, False),
    "omnidirectional": Robot(replace(_REALISTIC, max_lateral_speed=1.0), True),
    "ideal-omnidirectional": Robot(replace(_IDEAL, max_lateral_speed=1.0), False),
    # As near as the settings come to the robot of most crowd-navigation papers, which has no mass.
    "holonomic": Robot(replace(_IDEAL, max_lateral_speed=1.0, max_acceleration=20.0), False),
    "lidar": Robot(replace(_REALISTIC, people_source="scan"), True),
}


def robot_named(name: str) -> Robot:
    if name not in ROBOTS:
        raise InputError(f"{name!r} is not a robot: {', '.join(ROBOTS)}")
    return ROBOTS[name]
