"""What every simulated scene offers, and the robot's body in it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.simulation.mobile_base import DT as DT
from imsg_ros.simulation.mobile_base import SimulatedBase
from imsg_ros.simulation.walls import NO_WALLS

People = dict[Hashable, tuple[float, float]]


class Observation(NamedTuple):
    """The arguments of `Planner.step`, in order."""

    time: float
    robot: RobotState
    people: People | None  # None where the world has `messages()`, at a rate of their own
    goal: tuple[float, float]
    obstacles: np.ndarray | None = None  # (points, 2)


class World(ABC):
    """One seeded episode. It holds all of its state, so `copy.deepcopy` keeps a moment."""

    settings: Settings  # the radii, the robot's limits and the goal's tolerance
    goal: tuple[float, float]
    walls: np.ndarray = NO_WALLS  # (segments, 2, 2)
    time_limit: float
    time: float
    last_report: People  # the newest of `messages()`, in a world that has any

    @property
    @abstractmethod
    def robot(self) -> RobotState: ...

    @property
    @abstractmethod
    def turn_rate(self) -> float: ...

    @property
    def lateral_speed(self) -> float:
        return 0.0

    @property
    @abstractmethod
    def people(self) -> People:
        """Where everybody truly is."""

    @property
    def finished(self) -> bool:
        """Whether the robot has arrived or its time is up."""
        arrived = math.dist(self.robot[:2], self.goal) <= self.settings.goal_tolerance
        return arrived or self.time >= self.time_limit - DT / 2

    @abstractmethod
    def observe(self) -> Observation:
        """What the sensors report. Call it once a step: it draws the noise."""

    def messages(self) -> list[tuple[float, People]]:
        """The arguments of `Planner.observe`, for each report since the last call."""
        return []

    def scans(self) -> list[dict[str, Any]]:
        """The keywords of `Planner.observe_scan`, for each scan since the last call."""
        return []

    @abstractmethod
    def advance(self, linear: float, angular: float, lateral: float = 0.0) -> None:
        """Move everything on by `DT`."""

    def scores(self) -> dict[str, float]:
        """Any of its own, which are added to the usual ones or replace them."""
        return {}

    def next_goal(self) -> bool:
        """Give the robot another goal, if there is one."""
        return False


class WorldWithBase(World):
    """A world whose robot is a `SimulatedBase`."""

    base: SimulatedBase

    @property
    def robot(self) -> RobotState:
        return self.base.state

    @robot.setter
    def robot(self, state: RobotState) -> None:
        self.base.state = state

    @property
    def turn_rate(self) -> float:
        return self.base.turn_rate

    @property
    def lateral_speed(self) -> float:
        return self.base.lateral_speed


def named(ids: Iterable[Hashable], positions: np.ndarray) -> People:
    return {person: (x, y) for person, (x, y) in zip(ids, positions.tolist(), strict=True)}


def drive(robot: RobotState, linear: float, angular: float, limits: Settings) -> RobotState:
    """One step of an ideal differential drive: it has no delay, and turns at once."""
    change = limits.max_acceleration * DT
    wanted = min(max(linear, -limits.max_speed), limits.max_speed)
    speed = min(max(wanted, robot.speed - change), robot.speed + change)
    turn = min(max(angular, -limits.max_turn_rate), limits.max_turn_rate) * DT
    heading = robot.yaw + turn / 2
    return RobotState(
        robot.x + speed * DT * math.cos(heading),
        robot.y + speed * DT * math.sin(heading),
        math.remainder(robot.yaw + turn, math.tau),
        speed,
    )
