"""The paper's baselines. They are privileged, and read the world itself."""

from typing import Any

import numpy as np

from imsg_ros.interface.plan import Plan, Status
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
