"""A load for timing: a fixed number of passers-by round a robot that shuttles for ever."""

import math

import numpy as np

from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.simulation.mobile_base import SimulatedBase
from imsg_ros.simulation.occlusion import laser_scan
from imsg_ros.simulation.world import DT, Observation, People, WorldWithBase, named

LEAST_SIDE = 14.0  # m, of the square round the robot that the people are in
MOST_DENSITY = 0.5  # people a square metre; a larger crowd gets a larger square
LAP = 20.0  # m between the robot's two goals
NOISE = 0.03  # m
BEAMS = 720
LEG_RADIUS = 0.06  # m
STANCE = np.array([0.07, 0.07])  # m from a person's centre to one leg
CORNERS = np.array([(-3.0, -3.0), (LAP + 3, -3.0), (LAP + 3, 3.0), (-3.0, 3.0)])
ROOM = np.stack([CORNERS, np.roll(CORNERS, -1, axis=0)], axis=1)


class LoadWorld(WorldWithBase):
    """People walk straight. Whoever leaves the square comes back opposite, under an unused id."""

    time_limit = math.inf

    def __init__(
        self, people: int, settings: Settings, walls: bool = False, scan: bool = False
    ) -> None:
        """With `scan`, the obstacles are a laser's hits on a room's walls and on people's legs."""
        self.settings, self._scan = settings, scan
        self._random = np.random.default_rng(0)
        self._side = max(LEAST_SIDE, math.sqrt(people / MOST_DENSITY))
        self._positions = self._side * self._random.uniform(-0.5, 0.5, (people, 2))
        headings = self._random.uniform(0, math.tau, people)
        speeds = self._random.uniform(0.8, 1.4, (people, 1))
        self._velocities = speeds * np.column_stack([np.cos(headings), np.sin(headings)])
        self._ids = np.arange(people)
        self.goal = (LAP, 0.0)
        self._obstacles = None
        if walls:
            along = np.linspace(-2.0, LAP + 2.0, 360)
            self._obstacles = np.array([(x, y) for y in (-3.0, 3.0) for x in along])
        self.ids_used = people
        self.time = 0.0
        self.base = SimulatedBase(settings, RobotState(0.0, 0.0, 0.0, 0.0))

    @property
    def people(self) -> People:
        return named(self._ids.tolist(), self._positions)

    def observe(self) -> Observation:
        people = named(self._ids.tolist(), self._random.normal(self._positions, NOISE))
        obstacles = self._obstacles
        if self._scan:
            legs = np.vstack([self._positions + side for side in (-STANCE, STANCE)])
            obstacles = laser_scan(self.robot, BEAMS, ROOM, legs, LEG_RADIUS)
        return Observation(self.time, self.robot, people, self.goal, obstacles)

    def advance(self, linear: float, angular: float, lateral: float = 0.0) -> None:
        self.base.advance(linear, angular, lateral)
        self.time = round(self.time + DT, 9)
        if math.dist(self.robot[:2], self.goal) < 1.0:
            self.goal = (LAP - self.goal[0], 0.0)
        self._positions += DT * self._velocities
        laps = np.round((self._positions - self.robot[:2]) / self._side)
        self._positions -= self._side * laps
        newcomers = np.flatnonzero(laps.any(axis=1))
        self._ids[newcomers] = self.ids_used + np.arange(len(newcomers))
        self.ids_used += len(newcomers)
