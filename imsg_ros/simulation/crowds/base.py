"""What the simulated and the recorded crowds share: the robot, its goal and its tracker."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from imsg_ros.planning.plan import RobotState
from imsg_ros.planning.settings import Settings
from imsg_ros.simulation.walls import NO_WALLS, wall_points
from imsg_ros.simulation.world import DT, Observation, drive

START_TO_GOAL_M = 11.0  # m from start to goal


class Tracker(NamedTuple):
    noise: float = 0.03  # m, the standard deviation on each axis
    dropouts: float = 0.0  # the chance that a message misses a person


class CrowdWorld(ABC):
    """A `World` whose people are its subclass's to move."""

    settings = Settings(
        robot_radius=0.3,
        person_radius=0.25,
        max_speed=1.0,
        max_acceleration=1.5,
        max_turn_rate=2.0,
        goal_tolerance=0.3,
    )
    time_limit = 60.0

    def __init__(
        self,
        start: np.ndarray,
        goal: np.ndarray,
        tracker: Tracker,
        random: np.random.Generator,
        walls: np.ndarray = NO_WALLS,
    ) -> None:
        (x, y), (dx, dy) = start.tolist(), (goal - start).tolist()
        self.robot = RobotState(x, y, math.atan2(dy, dx), 0.0)
        self.goal = (x + dx, y + dy)
        self.walls = walls
        self.time = 0.0
        self._obstacles = wall_points(walls)
        self._tracker = tracker
        self._tracker_random = random.spawn(1)[0]

    @property
    @abstractmethod
    def people(self) -> dict[Hashable, tuple[float, float]]:
        """Where everybody truly is."""

    @property
    def gives_way(self) -> dict[Hashable, bool]:
        """Who truly makes room for the robot. It is for diagnosis: no method is told."""
        return dict.fromkeys(self.people, False)

    def observe(self) -> Observation:
        truth, random = self.people, self._tracker_random
        places = random.normal(np.reshape(list(truth.values()), (-1, 2)), self._tracker.noise)
        found = random.random(len(truth)) >= self._tracker.dropouts
        rows = zip(truth, places.tolist(), found, strict=True)
        seen = {person: (x, y) for person, (x, y), is_found in rows if is_found}
        return Observation(self.time, self.robot, seen, self.goal, self._obstacles)

    def advance(self, linear: float, angular: float) -> None:
        self.robot = drive(self.robot, linear, angular, self.settings)
        self.time = round(self.time + DT, 9)
