"""A lobby whose bodies Gazebo moves. The walkers decide here, from where it says that they are."""

import cmath
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from imsg_ros.interface.plan import RobotState
from imsg_ros.simulation.crowds.base import Tracker
from imsg_ros.simulation.crowds.crowd import Crowd, Random, Scene
from imsg_ros.simulation.crowds.lobby import PASSING, furnish, lobby_with
from imsg_ros.simulation.crowds.simulated import SimulatedWorld
from imsg_ros.simulation.lidar import SHIN, leg_offset, step_length
from imsg_ros.simulation.mobile_base import DT, SimulatedBase
from imsg_ros.simulation.robots import ROBOTS
from imsg_ros.simulation.walls import distance_to_segments, wall_points
from imsg_ros.support.polyline import norms

ROBOT = "robot"  # its model's name
HIP = 0.9  # m above the floor
TURN_RATE = 4.0  # rad/s, the fastest at which a walker turns to face their way
FACING_SPEED = 0.2  # m/s; somebody slower shuffles, and does not turn
STUCK_SPEED = 0.1  # m/s
DRAWS = 20  # of a new target, in one step


class Stride(NamedTuple):
    """A walker's command for one step."""

    forward: float  # m/s, in their own frame
    left: float
    turn_rate: float
    swing: float  # rad of the left leg; the right one is opposite


class Strollers(Crowd):
    """Nobody leaves, since a body in Gazebo cannot vanish. Whoever has arrived walks on."""

    def __init__(self, scene: Scene, random: Random, base: SimulatedBase) -> None:
        super().__init__(scene, random, base)
        walls = wall_points(scene.walls)
        self._avoided = scene.standing if walls is None else np.vstack([walls, scene.standing])

    def step(self) -> None:
        super().step()
        # RVO2 finds no way round furniture, so somebody who is stuck at it goes elsewhere.
        table = self._table
        stuck = (table["party"] >= 0) & (norms(table["velocity"]) < STUCK_SPEED)
        self._send_on(np.flatnonzero(stuck))

    def _send_on(self, arrived: np.ndarray) -> None:
        for person in (self._table[row] for row in arrived):
            here = person["position"]
            room = min(PASSING, norms(self._avoided - here).min() - 0.01)
            for _ in range(DRAWS):
                target = self.scene.draw_route(self._draws[person["party"]])[-1]
                if distance_to_segments(self._avoided, here, target).min() > room:
                    person["target"] = target
                    break


class GazeboLobby(SimulatedWorld):
    """The same for a seed in every process, so the launch file and the node agree on it."""

    def __init__(self, seed: int, trips: int = 1) -> None:
        random = np.random.default_rng(seed)
        self.pieces, standing = furnish(random)
        scene = lobby_with(self.pieces, standing)
        super().__init__(scene, Tracker(), random, ROBOTS["lidar"], max(trips, 1))
        self.robot = self.robot._replace(yaw=0.0)
        self.crowd = Strollers(scene, np.random.default_rng([seed, 1]), self.base)
        rows = np.flatnonzero(self.crowd.people["party"] >= 0)
        self.walkers = {f"walker_{number}": int(row) for number, row in enumerate(rows)}
        self._phases = dict.fromkeys(self.walkers, 0.0)
        self._yaws = dict.fromkeys(self.walkers, 0.0)

    def start_clock(self) -> None:
        """The first trip begins now."""
        self.time_limit, self.crowd.pushed = self.time + SimulatedWorld.time_limit, 0.0

    def place(self, time: float, bodies: Mapping[str, RobotState]) -> None:
        """Take Gazebo's word for where the robot and each of `walkers` are."""
        self.time, self.robot = time, bodies[ROBOT]
        for name, row in self.walkers.items():
            self.crowd.people["position"][row] = bodies[name][:2]
            self._yaws[name] = bodies[name].yaw

    def walk(self) -> dict[str, Stride]:
        self.crowd.step()
        velocities = self.crowd.people["velocity"] @ (1, 1j)
        return {name: self._stride(name, velocities[row]) for name, row in self.walkers.items()}

    def _stride(self, name: str, velocity: complex) -> Stride:
        speed, yaw = abs(velocity), self._yaws[name]
        turn = math.remainder(cmath.phase(velocity) - yaw, math.tau) * (speed > FACING_SPEED)
        turn = min(max(turn, -TURN_RATE * DT), TURN_RATE * DT)
        own = velocity * cmath.exp(-1j * (yaw + turn / 2))  # Their frame turns during the step.
        self._phases[name] += math.pi * speed * DT / step_length(speed)
        foot = leg_offset(self._phases[name], speed, 0.0).real / SHIN
        return Stride(own.real, own.imag, turn / DT, float(foot / HIP))
