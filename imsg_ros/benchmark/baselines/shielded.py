"""A baseline behind our planner's shield, which perceives for itself as it does in `Planner`."""

from typing import Any

import numpy as np

from imsg_ros.benchmark.baselines.constant_velocity import People, PredictivePlanner
from imsg_ros.interface.checked_inputs import NO_POINTS, CheckedInputs
from imsg_ros.interface.plan import Plan, RobotState
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planner.inputs import read_people
from imsg_ros.planner.state import State
from imsg_ros.robot.ego import predict_ego
from imsg_ros.safety import last_word


class Shielded:
    def __init__(self, baseline: PredictivePlanner) -> None:
        self._baseline, self.tuning = baseline, baseline.tuning
        self.reset()

    def reset(self) -> None:
        self._baseline.reset()
        self._state, self._trajectory = State(ModelSettings()), NO_POINTS

    def observe(self, time: float, people: People) -> None:
        self._baseline.observe(time, people)
        place, seen = self._state.place, read_people(people, None)
        place.world.tracker.update(time, seen.ids, seen.positions, place.trail.position, seen.radii)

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
        if people is not None:
            self.observe(time, people)
        given = CheckedInputs(time, robot, obstacles, **odometry)
        ego = predict_ego(given, place.base, place.trail, commands, settings)
        around = place.world.perceive(given, place.trail, self._trajectory, settings)
        plan = self._baseline.step(time, robot, None, goal, obstacles, **odometry)
        plan = last_word.release(plan, ego, around, place.base, commands, settings)
        self._baseline.overrule(plan)
        self._trajectory = plan.trajectory
        return plan
