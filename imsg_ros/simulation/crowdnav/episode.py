"""CrowdNav++'s randomised world of 20 humans who cannot see the robot, and its scores.

The draws come in the original's order, so that a seed gives the published episode.

The published 500 episodes are 250, each run twice. Navigation time is the mean over the successes.
The intrusion ratio is the share of steps at which the robot's centre is within 0.6 m of where a
sensed human will be at one of the next five steps.
"""

import math
from typing import NamedTuple

import numpy as np

from imsg_ros.simulation.walkers.agents import Agents
from imsg_ros.simulation.walkers.orca import Orca
from imsg_ros.simulation.walls import NO_WALLS

EPISODES = 250  # the published 500 are these, twice
FIRST_SEED = 1425
STEP = 0.25  # s
TIME_LIMIT = 49.0  # s
HUMANS = 20
ROBOT_RADIUS = 0.3  # m, which is also the goal's tolerance
ARENA = 6.0  # m from the origin, on each axis, to the robot's start and goal
LEAST_DRIVE = 8.0  # m
RING = ARENA * math.sqrt(2)  # m, round which the humans start
ROOM = 0.25  # m between a new place or goal and all the others
SENSOR_RANGE = 5.0  # m between edges
MARGIN = 0.16  # m that ORCA adds to every radius
HORIZON = 5.0  # s
GOAL_PERIOD = 5.0  # s between two chances of a new goal
INTRUSION_DISTANCE = 0.6  # m between centres
INTRUSION_STEPS = 5


class Motion(NamedTuple):
    positions: np.ndarray  # (HUMANS, 2)
    velocities: np.ndarray  # (HUMANS, 2), those that led there


class Sensed(NamedTuple):
    """All the humans, of whom the robot may use those in range."""

    in_range: np.ndarray  # (HUMANS,) bool
    ids: np.ndarray
    motion: Motion


def towards(goals: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The preferred velocities: the way to the goal, cut to 1 m/s whatever the top speed."""
    ways = goals - positions
    return ways / np.maximum(np.linalg.norm(ways, axis=-1, keepdims=True), 1.0)


class Episode:
    """The humans and the judge. The caller moves the robot, until there is an `outcome`."""

    def __init__(self, number: int) -> None:
        self._random = random = np.random.RandomState(FIRST_SEED + 2 * (number % EPISODES))
        self.robot = self.goal = np.zeros(2)
        while math.dist(self.robot, self.goal) < LEAST_DRIVE:
            self.robot, self.goal = random.uniform(-ARENA, ARENA, (2, 2))
        self.time = 0.0
        self.outcome = ""  # then "success", "collision" or "timeout"
        self.ids = np.arange(HUMANS)
        self.radii, self._speeds = np.zeros((2, HUMANS))
        self.now = Motion(np.full((HUMANS, 2), np.inf), np.zeros((HUMANS, 2)))
        self._goals = self.now.positions.copy()
        self._orca = Orca(NO_WALLS, HUMANS - 1, STEP)
        # Each human keeps the sight, and everybody's radii, of their own first step.
        self._views: dict[int, tuple[float, ...]] = {}
        self._future: list[Motion] = []
        self._intrusions = 0
        for human in range(HUMANS):
            self._create(human)
        self.sensed = self._sense()
        self._judge()

    def future(self, steps: int) -> list[Motion]:
        """The coming steps, if no goal changes and nobody is replaced."""
        while len(self._future) < steps:
            self._future.append(self._walk(self._future[-1] if self._future else self.now))
        return self._future[:steps]

    def advance(self, robot: np.ndarray) -> None:
        """Move on by `STEP`, after which the robot is at `robot`."""
        self.now, self.robot = self.future(1)[0], robot
        del self._future[0]
        self.time += STEP
        self.sensed = self._sense()
        if self.time % GOAL_PERIOD == 0:
            for human in range(HUMANS):
                if self._random.random_sample() <= 0.5:
                    self._change_goal(human)
        left = np.linalg.norm(self._goals - self.now.positions, axis=1)
        for human in np.flatnonzero(left < self.radii).tolist():
            self._create(human)
            self.ids[human] = self.ids.max() + 1
        self._judge()

    def scores(self) -> dict[str, float]:
        """Only a success has a `navigation_time`. `intrusion` is a share of the steps."""
        success = self.outcome == "success"
        scores = {
            "success": float(success),
            "arrived": float(success),
            "contact": float(self.outcome == "collision"),
            "time": self.time if success else TIME_LIMIT,
            "intrusion": self._intrusions / (self.time / STEP + 1),
        }
        return scores | ({"navigation_time": self.time} if success else {})

    def _gaps(self) -> np.ndarray:
        return np.linalg.norm(self.now.positions - self.robot, axis=1) - self.radii - ROBOT_RADIUS

    def _sense(self) -> Sensed:
        motion = Motion(self.now.positions.copy(), self.now.velocities.copy())
        return Sensed(self._gaps() <= SENSOR_RANGE, self.ids.copy(), motion)

    def _judge(self) -> None:
        if self.time >= TIME_LIMIT:
            self.outcome = "timeout"
        elif self._gaps().min() < 0:
            self.outcome = "collision"
        elif math.dist(self.robot, self.goal) < ROBOT_RADIUS:
            self.outcome = "success"
        else:
            coming = np.array([motion.positions for motion in self.future(INTRUSION_STEPS)])
            distances = np.linalg.norm(coming[:, self.sensed.in_range] - self.robot, axis=-1)
            self._intrusions += bool((distances < INTRUSION_DISTANCE).any())

    def _walk(self, now: Motion) -> Motion:
        sharing: dict[tuple[float, ...], list[int]] = {}
        for human in range(HUMANS):
            if human not in self._views:
                self._views[human] = (self.sight, *(self.radii + MARGIN).tolist())
            sharing.setdefault(self._views[human], []).append(human)
        preferred, horizons = towards(self._goals, now.positions), np.full(HUMANS, HORIZON)
        velocities = np.empty((HUMANS, 2))
        for (sight, *radii), who in sharing.items():
            agents = Agents(*now, preferred, np.array(radii), self._speeds, horizons)
            velocities[who] = self._orca(agents, np.array(who), sight)
        return Motion(now.positions + STEP * velocities, velocities)

    def _create(self, human: int) -> None:
        random = self._random
        self.sight = random.uniform(5, 10)  # one value for all, as in the original
        speed, radius = random.uniform(0.5, 1.5), random.uniform(0.3, 0.5)
        place = self._draw_place(radius, 0.0, 2.0, np.ones(HUMANS, bool))
        self._speeds[human], self.radii[human], self._goals[human] = speed, radius, -place
        self.now.positions[human], self.now.velocities[human] = place, 0.0
        self._views.pop(human, None)
        self._future.clear()

    def _change_goal(self, human: int) -> None:
        reach, others = self._speeds[human] / 2, np.arange(HUMANS) != human
        self._goals[human] = self._draw_place(self.radii[human], -reach, reach, others)
        self._future.clear()

    def _draw_place(self, radius: float, low: float, high: float, others: np.ndarray) -> np.ndarray:
        """A place on the ring, offset on each axis, and clear of all places and goals."""
        taken = np.vstack([self.robot, self.now.positions[others], self.goal, self._goals[others]])
        needed = radius + ROOM + np.tile(np.append(ROBOT_RADIUS, self.radii[others]), 2)
        while True:
            angle = self._random.uniform(0, math.tau)
            place = self._random.uniform(low, high, 2)
            place += (RING * math.cos(angle), RING * math.sin(angle))
            if (np.linalg.norm(taken - place, axis=1) >= needed).all():
                return place
