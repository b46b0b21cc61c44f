"""What the simulated and the recorded crowds share: the robot, its goal and its tracker."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.interface.plan import RobotState
from imsg_ros.simulation.lidar import Lidar
from imsg_ros.simulation.mobile_base import SimulatedBase
from imsg_ros.simulation.occlusion import behind_people, behind_walls
from imsg_ros.simulation.robots import ROBOTS, Robot
from imsg_ros.simulation.walls import NO_WALLS, wall_points
from imsg_ros.simulation.world import DT, Observation, WorldWithBase

START_TO_GOAL_M = 11.0  # m from start to goal


class Tracker(NamedTuple):
    noise: float = 0.03  # m, the standard deviation on each axis
    dropouts: float = 0.0  # the chance that a message misses a person


class CrowdWorld(WorldWithBase):
    """A `World` whose people are its subclass's to move."""

    settings = ROBOTS["ideal"].settings  # each world has those of its own robot
    time_limit = 60.0

    def __init__(
        self,
        start: np.ndarray,
        goal: np.ndarray,
        tracker: Tracker,
        random: np.random.Generator,
        walls: np.ndarray = NO_WALLS,
        robot: Robot = ROBOTS["ideal"],
    ) -> None:
        (x, y), (dx, dy) = start.tolist(), (goal - start).tolist()
        self.settings, self._occlusion = robot
        self.base = SimulatedBase(self.settings, RobotState(x, y, math.atan2(dy, dx), 0.0))
        self.goal = (x + dx, y + dy)
        self.walls = walls
        self.time = 0.0
        self._obstacles = wall_points(walls)
        self._tracker = tracker
        self._tracker_random = random.spawn(1)[0]
        self._lidar = Lidar(self._tracker_random) if self.settings.finds_people else None

    @property
    def gives_way(self) -> dict[Hashable, bool]:
        """Who truly makes room for the robot. It is for diagnosis: no method is told."""
        return dict.fromkeys(self.people, False)

    def scans(self) -> list[dict[str, Any]]:
        lidar = self._lidar
        return [lidar.scan(self.time, self.robot, self.walls, self.people)] if lidar else []

    def observe(self) -> Observation:
        if self._lidar:
            return Observation(self.time, self.robot, {}, self.goal)
        (names, exact), random = self._truth(), self._tracker_random
        places = random.normal(exact, self._tracker.noise)
        found = random.random(len(names)) >= self._tracker.dropouts
        if self._occlusion:
            eye = np.array(self.robot[:2])
            found &= ~behind_people(eye, exact, self.settings.person_radius)
            if len(self.walls):
                found &= ~behind_walls(eye, exact, self.walls)
        rows = zip(names, places.tolist(), found.tolist(), strict=True)
        seen = {person: (x, y) for person, (x, y), is_found in rows if is_found}
        return Observation(self.time, self.robot, seen, self.goal, self._obstacles)

    def advance(self, linear: float, angular: float, lateral: float = 0.0) -> None:
        self.base.advance(linear, angular, lateral)
        self.time = round(self.time + DT, 9)

    def _truth(self) -> tuple[list[Hashable], np.ndarray]:
        people = self.people
        return list(people), np.reshape(list(people.values()), (-1, 2))
