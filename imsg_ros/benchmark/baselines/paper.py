"""The paper's baselines. GT, Oracle and Blind are privileged: they read the world itself."""

from typing import Any

import jax
import numpy as np
from jax import Array

from imsg_ros.benchmark.baselines.trajectory_tracker import track
from imsg_ros.interface.plan import Plan, RobotState, Status
from imsg_ros.interface.settings import Settings
from imsg_ros.model.model import Model
from imsg_ros.planning.jit.resampling import resample_at
from imsg_ros.robot.motion_model import TIMES, BaseState, KinematicLimits, Twist
from imsg_ros.simulation.circle.ilqgames import RecedingGame, Solution
from imsg_ros.simulation.circle.world import AGENTS, SELFISHNESS, CircleWorld, commands_of


class GroundTruth:
    """The robot is the fifth iLQGames agent, with the very cost that the others assume."""

    def __init__(self, world: CircleWorld) -> None:
        self._world = world

    def reset(self) -> None:
        """The world keeps the game."""

    def step(self, time: float, robot: Any, people: Any, goal: Any, obstacles: Any = None) -> Plan:
        return _plan_of(self._world.solution)


class OwnGame:
    """The robot solves iLQGames for the first agents, with a λ of its own choice for each."""

    def __init__(self, world: CircleWorld, selfishness: np.ndarray) -> None:
        self._world = world
        self._selfishness = selfishness
        self._players = slice(len(selfishness))
        self.reset()

    def reset(self) -> None:
        world = self._world
        self._game = RecedingGame(world.goals[self._players], self._selfishness, world.weights)

    def step(self, time: float, robot: Any, people: Any, goal: Any, obstacles: Any = None) -> Plan:
        world, players = self._world, self._players
        return _plan_of(self._game.step(world.states[players], world.walking[players]))


def oracle(world: CircleWorld) -> OwnGame:
    """Knows the game and the goals, and draws everybody's λ from its true distribution."""
    return OwnGame(world, np.random.default_rng([world.seed, 2]).uniform(*SELFISHNESS, AGENTS))


def blind(world: CircleWorld) -> OwnGame:
    """With λ = 1 the others do not enter the robot's cost, so it can play alone."""
    return OwnGame(world, np.ones(1))


def _plan_of(solution: Solution) -> Plan:
    return Plan(
        *commands_of(solution)[0], Status.DRIVING, "", np.asarray(solution.states[:, 0, :2])
    )


class NominalFollower:
    """The paper's CVAE: tracks the mean of the robot's nominal strategy, and sees nobody."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self._model = model
        self._settings = settings
        self.reset()

    def reset(self) -> None:
        self._visits: list[tuple[float, float, float]] = []  # time, x, y
        self._turn_rate = 0.0

    def step(self, time: float, robot: Any, people: Any, goal: Any, obstacles: Any = None) -> Plan:
        state, shape = RobotState(*robot), self._model.settings
        position = np.array(state[:2])
        if not self._visits:  # It came in a straight line at its present speed.
            before = shape.dt * shape.history
            x, y = position - before * state.speed * np.array(
                [np.cos(state.yaw), np.sin(state.yaw)]
            )
            self._visits.append((time - before, x, y))
        self._visits.append((time, state.x, state.y))
        times, *axes = np.transpose(self._visits)
        rows = time + shape.dt * np.arange(1 - shape.history, 1)
        history = np.column_stack([np.interp(rows, times, axis) for axis in axes])
        mean = self._model.predict([history], [goal], self._settings.samples).mean - position
        start = BaseState(0.0, 0.0, state.yaw, Twist(state.speed, self._turn_rate))
        motion = jax.device_get(_follow(mean, shape.dt, start, KinematicLimits.of(self._settings)))
        speed, self._turn_rate = (float(part[0]) for part in motion.twist[:2])
        return Plan(speed, self._turn_rate, Status.DRIVING, "", position + np.transpose(motion[:2]))


@jax.jit
def _follow(mean: Array, dt: float, start: BaseState, limits: KinematicLimits) -> BaseState:
    return track(resample_at(mean[0], dt, TIMES), start, limits)
