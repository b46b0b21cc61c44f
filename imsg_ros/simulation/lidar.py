"""A spinning lidar at the height of shins. It sees walls and swinging legs."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from imsg_ros.interface.plan import RobotState
from imsg_ros.simulation.mobile_base import DT
from imsg_ros.simulation.occlusion import beam_ranges

BEAMS, MIN_RANGE, MAX_RANGE = 720, 0.12, 12.0
RANGE_NOISE, MISSED_ECHOES = 0.01, 0.03  # m, and a share of the beams
LEG_RADII, HALF_STANCES = (0.05, 0.075), (0.08, 0.13)  # m
SHIN = 0.7  # how far it swings, beside the foot
_SHARES = (np.arange(BEAMS) + 0.5) / BEAMS


def step_length(speed: Any) -> Any:
    return 0.3 + 0.3 * speed


def leg_offset(phase: Any, speed: Any, half_stance: Any) -> Any:
    """Of the left leg, as a complex number, for a walker along x. The right one is opposite."""
    swing = SHIN * step_length(speed) / 2 * np.minimum(speed / 0.4, 1.0)
    return swing * np.sin(phase) + 1j * half_stance


class Lidar:
    """Each turn takes one step. It starts behind the robot, and is stamped then, as ROS asks."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._robot: RobotState | None = None
        # Each person's place, heading, phase, half stance and legs' radius.
        self._gaits: dict[Hashable, tuple[Any, ...]] = {}

    def scan(
        self, time: float, robot: RobotState, walls: np.ndarray, people: dict[Hashable, Any]
    ) -> dict[str, Any]:
        """The keywords of `Planner.observe_scan`, for the turn that ends at `time`."""
        start, self._robot, random = self._robot or robot, robot, self._random
        legs, radii = self._legs(start, people)
        bearings = start[2] + math.tau * (_SHARES - 0.5)
        angles = bearings + _SHARES * math.remainder(robot[2] - start[2], math.tau)
        eyes = start[:2] + _SHARES[:, None] * np.subtract(robot[:2], start[:2])
        ranges = beam_ranges(eyes, _units(angles), walls, legs, radii)
        ranges += random.normal(0, RANGE_NOISE, BEAMS)
        read = (ranges >= MIN_RANGE) & (ranges < MAX_RANGE) & (random.random(BEAMS) > MISSED_ECHOES)
        points = start[:2] + ranges[read, None] * _units(bearings[read])
        limits = {"min_range": MIN_RANGE, "max_range": MAX_RANGE, "sweep": DT}
        return {"time": time - DT, "points": points, "pose": start[:3], **limits}

    def _legs(self, start: RobotState, people: dict[Hashable, Any]) -> tuple[np.ndarray, Any]:
        """Where the legs are as the beam passes them, and their radii."""
        earlier, self._gaits, legs, uniform = self._gaits, {}, [], self._random.uniform
        for name, (x, y) in people.items():
            place = complex(x, y)
            before, heading, phase, stance, radius = earlier.get(name) or (
                (place, *uniform(0, math.tau, 2), uniform(*HALF_STANCES), uniform(*LEG_RADII))
            )
            move, speed = place - before, abs(place - before) / DT
            heading = math.atan2(move.imag, move.real) if speed > 0.2 else heading
            stride = math.pi * abs(move) / step_length(speed)
            self._gaits[name] = place, heading, phase + stride, stance, radius
            share = (np.angle(place - complex(*start[:2])) - start[2] + math.pi) / math.tau % 1
            offset = leg_offset(phase + share * stride, speed, stance) * np.exp(1j * heading)
            legs += [(before + share * move + side * offset, radius) for side in (-1, 1)]
        places, radii = np.reshape(legs, (-1, 2)).T
        return np.column_stack([places.real, places.imag]), radii.real


def _units(angles: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(angles), np.sin(angles)])
