"""The paper's benchmark: the robot and four iLQGames agents swap sides of a circle."""

import math

import numpy as np
from scipy.spatial.distance import pdist

from imsg_ros.data.formats.demonstrations import Demonstration
from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.simulation.circle.ilqgames import (
    MAX_SPEED,
    MAX_TURN_RATE,
    PAPER,
    RADIUS,
    RecedingGame,
    Solution,
    Weights,
)
from imsg_ros.simulation.circle.runtime_cost import runtime_cost
from imsg_ros.simulation.world import DT, Observation, People, World, drive, named

AGENTS = 5  # the first is the robot
CIRCLE_RADIUS = 4.0
START_SPACING = 1.75
SELFISHNESS = (0.1, 0.9)

# Commands take seeds below 2**31, so no trial that they report falls in these ranges.
DEMONSTRATION_SEEDS = 2**32
TUNING_SEEDS = 2**33


class CircleWorld(World):
    """All five have the same body. The agents play as if the robot were one of them."""

    settings = Settings(
        robot_radius=RADIUS,
        person_radius=RADIUS,
        max_speed=MAX_SPEED,
        max_acceleration=2.0,
        max_turn_rate=MAX_TURN_RATE,
        goal_tolerance=0.5,
        max_turn_acceleration=1000.0,
        command_delay=0.0,
    )
    time_limit = 30.0

    def __init__(
        self,
        seed: int,
        noise: float = 0.0,
        weights: Weights = PAPER,
        assumed_selfishness: float | None = None,
    ) -> None:
        """`assumed_selfishness` is the λ that the agents take the robot to have, if not its own."""
        self.weights = weights
        self.seed = seed
        self.noise = noise
        self._random = np.random.default_rng(seed)
        angles, starts = _draw_starts(self._random)
        yaws = np.remainder(angles, math.tau) - math.pi
        self.states = np.column_stack([starts, yaws, np.full(AGENTS, MAX_SPEED)])
        self.goals = -starts
        self.selfishness = self._random.uniform(*SELFISHNESS, AGENTS)
        self.walking = np.ones(AGENTS, bool)
        self.goal = (float(self.goals[0, 0]), float(self.goals[0, 1]))
        self.time = 0.0
        self._turn_rate = 0.0
        self.history = [self.states]
        assumed = self.selfishness.copy()
        if assumed_selfishness is not None:
            assumed[0] = assumed_selfishness
        self._game = RecedingGame(self.goals, assumed, weights)
        self._solution: Solution | None = None

    @property
    def robot(self) -> RobotState:
        return RobotState(*self.states[0].tolist())

    @property
    def turn_rate(self) -> float:
        return self._turn_rate

    @property
    def people(self) -> People:
        return _named(self.states[1:, :2])

    @property
    def solution(self) -> Solution:
        """This step's equilibrium. The agents know the same things, so one solve serves all."""
        if self._solution is None:
            self._solution = self._game.step(self.states, self.walking)
        return self._solution

    def observe(self) -> Observation:
        seen = self._random.normal(self.states[1:, :2], self.noise)
        return Observation(self.time, self.robot, _named(seen), self.goal)

    def advance(self, linear: float, angular: float, lateral: float = 0.0) -> None:
        commands = [(linear, angular), *commands_of(self.solution)[1:]]
        self.states = np.array(
            [
                drive(RobotState(*state), *command, self.settings)
                for state, command in zip(self.states.tolist(), commands, strict=True)
            ]
        )
        away = np.linalg.norm(self.goals - self.states[:, :2], axis=1)
        self.walking = self.walking & (away > self.settings.goal_tolerance)
        self._turn_rate = min(max(angular, -MAX_TURN_RATE), MAX_TURN_RATE)
        self.time = round(self.time + DT, 9)
        self.history.append(self.states)
        self._solution = None

    def scores(self) -> dict[str, float]:
        """The robot's runtime cost with its two parts, and how near the other four have come."""
        positions = np.array(self.history)[..., :2]
        navigation, safety = runtime_cost(
            positions, self.goals[0], self.selfishness[0], self.weights
        ).tolist()
        return {
            "runtime_cost": navigation + safety,
            "navigation_cost": navigation,
            "safety_cost": safety,
            "agents_distance": float(min(pdist(agents).min() for agents in positions[:, 1:])),
        }


def commands_of(solution: Solution) -> list[tuple[float, float]]:
    """Each agent's linear and angular velocity for the coming step."""
    speeds, turn_rates = solution.states[0, :, 3], solution.controls[0, :, 0]
    return list(zip(speeds.tolist(), turn_rates.tolist(), strict=True))


def play_out(world: CircleWorld) -> np.ndarray:
    """(steps, agents, 4): the states when all five play the game, until all have stopped."""
    while (world.walking.any() or world.states[:, 3].any()) and world.time < world.time_limit:
        world.advance(*commands_of(world.solution)[0])
    return np.array(world.history)


def demonstrate(seed: int, noise: float = 0.0) -> Demonstration:
    """A trial to learn from, which no benchmark runs. Noise changes the record, not the motion."""
    world = CircleWorld(DEMONSTRATION_SEEDS + seed)
    positions = np.random.default_rng([seed, 1]).normal(play_out(world)[..., :2], noise)
    return Demonstration(seed, DT, noise, world.goals, positions)


def _draw_starts(random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    while True:
        angles = random.uniform(0, math.tau, AGENTS)
        starts = CIRCLE_RADIUS * np.column_stack([np.cos(angles), np.sin(angles)])
        if pdist(starts).min() > START_SPACING:
            return angles, starts


def _named(positions: np.ndarray) -> People:
    return named(range(1, AGENTS), positions)
