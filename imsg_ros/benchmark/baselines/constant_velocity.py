"""What the predict-then-plan baselines share: filtered velocities, and a way round obstacles."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.planning.plan import Plan, RobotState, Status
from imsg_ros.planning.scene import polyline
from imsg_ros.planning.scene.grid_search import find_detour
from imsg_ros.planning.settings import Settings

MEMORY = 0.6  # s for which a person who is not reported is carried on
STANDING_SPEED = 0.2  # m/s
REPLAN = 1.0  # s
LOOKAHEAD = 1.0  # m along a detour
ROUTE_MARGIN = 0.05  # m


@dataclass
class _Track:
    place: complex
    time: float
    covariance: tuple[float, float, float]  # the covariance of place and velocity, on either axis
    velocity: complex = 0j


class VelocityFilter:
    """A constant-velocity Kalman filter for each id, which learns the tracker's noise."""

    def __init__(self, process_noise: float) -> None:
        self._process_noise = process_noise  # m²/s³, the density of people's random accelerations
        self._noise = 0.05**2
        self._tracks: dict[Hashable, _Track] = {}

    def update(self, time: float, people: Mapping[Hashable, tuple[float, float]]) -> np.ndarray:
        """(people, 5): everybody's position, velocity and the variance of that velocity."""
        self._tracks = {k: t for k, t in self._tracks.items() if 0 < time - t.time <= MEMORY}
        for person, place in people.items():
            if person in self._tracks:
                self._correct(self._tracks[person], time, complex(*place))
            else:
                self._tracks[person] = _Track(complex(*place), time, (self._noise, 0.0, 1.0))
        rows = []
        for track in self._tracks.values():
            now, velocity = track.place + track.velocity * (time - track.time), track.velocity
            rows.append((now.real, now.imag, velocity.real, velocity.imag, track.covariance[2]))
        return np.array(rows).reshape(-1, 5)

    def _correct(self, track: _Track, time: float, seen: complex) -> None:
        dt, (pp, pv, vv) = time - track.time, track.covariance
        pp += 2 * dt * pv + dt**2 * vv + self._process_noise * dt**3 / 3
        pv += dt * vv + self._process_noise * dt**2 / 2
        vv += self._process_noise * dt
        expected, variance = track.place + track.velocity * dt, pp + self._noise
        innovation = seen - expected
        track.place = expected + pp / variance * innovation
        track.velocity += pv / variance * innovation
        track.covariance = (
            pp - pp * pp / variance,
            pv - pp * pv / variance,
            vv - pv * pv / variance,
        )
        track.time = time
        misfit = min(
            abs(innovation) ** 2 / (2 * variance), 6.0
        )  # 1 on average if the noise is right
        self._noise = max(self._noise * (1 + 0.02 * (misfit - 1)), 0.01**2)


class PredictivePlanner(ABC):
    """A baseline with `Planner`'s step, for people with ids. It gets our planner's detours."""

    def __init__(self, settings: Settings, process_noise: float) -> None:
        self.settings = settings
        self._process_noise = process_noise
        self.reset()

    def configure(self, **settings: Any) -> None:
        self.settings = self.settings.changed(settings)

    def reset(self) -> None:
        self._filter = VelocityFilter(self._process_noise)
        self._detour: np.ndarray | None = None
        self._detour_time = -math.inf

    def step(
        self,
        time: float,
        robot: RobotState,
        people: Mapping[Hashable, tuple[float, float]],
        goal: tuple[float, float],
        obstacles: np.ndarray | None = None,
    ) -> Plan:
        crowd = self._filter.update(time, people)
        here = np.array(robot[:2])
        if math.dist(here, goal) <= self.settings.goal_tolerance:
            return Plan(0.0, 0.0, Status.ARRIVED)
        crowd[:, :2] -= here
        walls = np.empty((0, 2)) if obstacles is None else obstacles - here
        aim = self._aim(time, here, np.subtract(goal, here), crowd, walls)
        linear, angular, trajectory = self.choose(robot.yaw, robot.speed, aim, crowd[:, :4], walls)
        return Plan(linear, angular, Status.DRIVING, trajectory=trajectory + here)

    @abstractmethod
    def choose(
        self, yaw: float, speed: float, aim: np.ndarray, people: np.ndarray, walls: np.ndarray
    ) -> tuple[float, float, np.ndarray]:
        """The command and the trajectory that it begins. Places are relative to the robot."""

    def _aim(
        self, time: float, here: np.ndarray, goal: np.ndarray, crowd: np.ndarray, walls: np.ndarray
    ) -> np.ndarray:
        """The goal; on a detour, a point in its direction that is as far as the way is long."""
        if time - self._detour_time >= REPLAN:
            stands = np.hypot(*crowd[:, 2:4].T) < STANDING_SPEED
            standing = crowd[stands & (crowd[:, 4] < 0.5), :2]  # a newcomer's speed is unknown
            reach = self.settings.robot_radius + ROUTE_MARGIN
            obstacles = [(walls, reach), (standing, reach + self.settings.person_radius)]
            line = polyline.evenly(np.stack([np.zeros(2), goal]), 0.1, 20.0)
            blocked = any((cdist(line, points) < radius).any() for points, radius in obstacles)
            self._detour = find_detour(goal, obstacles)[0] + here if blocked else None
            self._detour_time = time
        if self._detour is None:
            return goal
        way = polyline.after(self._detour, polyline.project(self._detour, here, 0.0, math.inf))
        ahead = polyline.at_lengths(way, np.array([LOOKAHEAD]))[0] - here
        return ahead * max(polyline.arc_lengths(way)[-1] / max(np.hypot(*ahead), 1e-6), 1.0)
