"""The ORCA baseline: RVO2 picks a velocity, and the base steers towards it."""

import math
from typing import NamedTuple

import numpy as np

from imsg_ros.benchmark.baselines.constant_velocity import PredictivePlanner, clip
from imsg_ros.interface.settings import Settings
from imsg_ros.simulation.crowds.rvo import NEIGHBOURS, avoiding_velocities
from imsg_ros.simulation.mobile_base import Twist
from imsg_ros.simulation.walls import nearest_points

WALL_POINTS = 24
WALL_MARGIN = 0.08  # m


class OrcaTuning(NamedTuple):
    margin: float = 0.401  # m to keep from people, times the root of `caution`
    horizon: float = 2.03  # s
    turn_gain: float = 8.48  # rad/s for each radian off the chosen velocity
    alignment: float = 0.332  # the speed falls with this power of the cosine of that angle
    persistence: float = 0.739  # how far ORCA starts from its last choice, not the true velocity
    process_noise: float = 0.165  # see `VelocityFilter`
    memory: float = 0.654  # s, likewise


class Orca(PredictivePlanner):
    def __init__(self, settings: Settings, tuning: OrcaTuning | None = None) -> None:
        super().__init__(settings, tuning or OrcaTuning())

    def reset(self) -> None:
        super().reset()
        self._chosen = np.zeros(2)

    def choose(
        self, yaw: float, twist: Twist, aim: np.ndarray, people: np.ndarray, walls: np.ndarray
    ) -> tuple[Twist, np.ndarray]:
        settings, tuning = self.settings, self.tuning
        forward = np.array([math.cos(yaw), math.sin(yaw)])
        left = forward[::-1] * (-1, 1)
        velocity = twist.linear * forward + twist.lateral * left
        velocity += min(tuning.persistence, 1.0) * (self._chosen - velocity)
        preferred_velocity = aim / max(np.hypot(*aim), 1e-9) * settings.max_speed
        radius = settings.robot_radius + WALL_MARGIN
        theirs = settings.person_radius + tuning.margin * math.sqrt(settings.caution) - WALL_MARGIN
        agents = [(0, 0, *velocity, *preferred_velocity, radius, settings.max_speed)]
        nearest = np.argsort(np.hypot(*people[:, :2].T))[:NEIGHBOURS]  # RVO2 heeds no others
        for x, y, vx, vy in people[nearest].tolist():
            agents.append((x, y, vx, vy, vx, vy, theirs, math.hypot(vx, vy)))
        # RVO2 takes segments, so each point becomes a short one.
        near = nearest_points(walls, WALL_POINTS) if len(walls) else walls
        segments = near[:, None] + 0.01 * np.array([(-1, -1), (1, 1)])
        self._chosen = avoiding_velocities(np.array(agents), segments, tuning.horizon)[0]

        error = math.remainder(math.atan2(*self._chosen[::-1]) - yaw, math.tau)
        stoppable = math.sqrt(settings.max_turn_acceleration * abs(error))  # at half the limit
        angular = clip(tuning.turn_gain * error, min(settings.max_turn_rate, stoppable))
        alignment = 1.0 if settings.max_lateral_speed else tuning.alignment
        linear = math.hypot(*self._chosen) * max(math.cos(error), 0.0) ** alignment
        linear = min(linear, settings.max_speed, _braking_speed(near, forward, settings))
        lateral = clip(float(self._chosen @ left), settings.max_lateral_speed)
        return Twist(linear, angular, lateral), np.empty((0, 2))


def _braking_speed(walls: np.ndarray, forward: np.ndarray, settings: Settings) -> float:
    """ORCA assumes a body that can move sideways; this one must brake for the wall it faces."""
    reach = settings.robot_radius + WALL_MARGIN / 2
    ahead, aside = walls @ forward, walls @ (forward[::-1] * (1, -1))
    facing = (ahead > 0) & (np.abs(aside) < reach)
    room = (ahead[facing] - np.sqrt(reach**2 - aside[facing] ** 2)).min(initial=math.inf)
    return math.sqrt(settings.max_acceleration * max(room, 0.0))
