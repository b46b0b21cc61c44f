"""A baseline that perceives as `Planner` does: for our shield, or to find people in a laser."""

import math
from typing import Any

import numpy as np

from imsg_ros.benchmark.baselines.constant_velocity import People, PredictivePlanner
from imsg_ros.interface.checked_inputs import NO_POINTS, CheckedInputs
from imsg_ros.interface.plan import Plan, RobotState
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planner.inputs import read_people, read_scan
from imsg_ros.planner.state import State
from imsg_ros.safety import last_word
from imsg_ros.simulation.world import named


class Shielded:
    def __init__(self, baseline: PredictivePlanner, shield: bool = True) -> None:
        self._baseline, self._shield = baseline, shield
        self.reset()

    @property
    def tuning(self) -> Any:
        return self._baseline.tuning

    @tuning.setter
    def tuning(self, value: Any) -> None:
        self._baseline.tuning = value

    def reset(self) -> None:
        self._baseline.reset()
        self._state, self._trajectory = State(ModelSettings()), NO_POINTS

    def observe(self, time: float, people: People) -> None:
        self._baseline.observe(time, people)
        self._state.place.track(time, read_people(people))

    def observe_scan(self, time: float, points: np.ndarray, pose: Any, **lidar: float) -> None:
        fan = math.tau, lidar["min_range"], lidar["max_range"]
        self._state.place.world.add_scan("", read_scan(time, points, pose, fan, lidar["sweep"], ()))

    def step(
        self,
        time: float,
        robot: RobotState,
        people: People | None,
        goal: tuple[float, float],
        obstacles: np.ndarray | None = None,
        **odometry: Any,
    ) -> Plan:
        place, commands = self._state.place, self._state.motion.commands
        settings = self._baseline.settings
        place.trail.add(time, robot)
        if people is not None and settings.needs_tracker:
            self.observe(time, people)
        given = CheckedInputs(time, robot, obstacles, **odometry)
        ego, around = place.sense(given, commands, self._trajectory, settings)
        found, crowd = None, around.people
        if settings.finds_people:
            found, obstacles = named(crowd.track_ids.tolist(), crowd.positions), around.walls
        plan = self._baseline.step(time, robot, found, goal, obstacles, **odometry)
        if self._shield:
            plan = last_word.release(plan, ego, around, place.base, commands, settings)
            self._baseline.overrule(plan)
        self._trajectory = plan.trajectory
        return plan
