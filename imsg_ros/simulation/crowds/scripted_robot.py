"""A robot for people to react to in the training crowds. It drives well and badly by turns."""

import cmath
import math
from dataclasses import replace

import numpy as np

from imsg_ros.interface.plan import RobotState
from imsg_ros.simulation.crowds.crowd import Random
from imsg_ros.simulation.mobile_base import SimulatedBase
from imsg_ros.simulation.robots import ROBOTS
from imsg_ros.simulation.world import DT

TOP_SPEED = 1.2  # m/s
MANNERS = {  # and the share of the time for each
    "dodge": 0.3,  # steers round people, and brakes for them
    "brake": 0.17,  # keeps its line, and stops short of people
    "straight": 0.15,
    "approach": 0.1,  # heads for whoever is nearest ahead
    "swerve": 0.1,
    "creep": 0.1,
    "stop": 0.08,
}
SPELL = (1.0, 5.0)  # s for which it keeps a manner
DODGES = np.radians([0, -15, 15, -35, 35, -60, 60, -90, 90])
LOOKAHEAD = np.array([0.5, 1.0, 1.6])  # s
STEERING = 2.5  # rad/s for each radian off


class ScriptedRobot:
    """It shuttles between random goals within `extent` of the origin. Places are complex here."""

    def __init__(self, extent: np.ndarray, standing: np.ndarray, random: Random) -> None:
        self._extent, self._random = extent, random
        settings = replace(
            ROBOTS["realistic"].settings,
            robot_radius=random.uniform(0.25, 0.4),
            max_speed=TOP_SPEED,
            max_acceleration=random.uniform(0.8, 2.5),
            max_turn_acceleration=random.uniform(2, 10),
            command_delay=0.0,
        )
        starts = random.uniform(-1, 1, (20, 2)) * extent
        room = np.linalg.norm(starts[:, None] - standing, axis=-1).min(axis=1, initial=1.0)
        x, y = starts[room.argmax()].tolist()
        self._goal = self._draw_goal(complex(x, y))
        yaw = cmath.phase(self._goal - complex(x, y))
        self.base = SimulatedBase(settings, RobotState(x, y, yaw, 0.0))
        self._draw_manner()

    def step(self, people: np.ndarray) -> None:
        """Drive for `DT` among the rows of a `Crowd`."""
        x, y, yaw, _ = self.base.state
        here = complex(x, y)
        if abs(self._goal - here) < 0.7:
            self._goal = self._draw_goal(here)
        self._left -= DT
        if self._left <= 0:
            self._draw_manner()
        heading, speed, manner = cmath.phase(self._goal - here), self._speed, self._manner
        if manner == "swerve":
            heading += self._swerve * math.cos(2 * self._left)
        elif manner in ("dodge", "brake", "approach") and len(people):
            offsets = people["position"] @ (1, 1j) - here
            if manner == "approach":
                heading = _nearest_ahead(offsets, heading)
            else:
                if manner == "dodge":
                    heading = _clearest(offsets, people["velocity"] @ (1, 1j), heading, speed)
                speed = min(speed, self._stopping_speed(offsets * cmath.exp(-1j * yaw)))
        error = math.remainder(heading - yaw, math.tau)
        self.base.advance(speed * max(math.cos(error), 0), STEERING * error * (manner != "stop"))

    def _stopping_speed(self, offsets: np.ndarray) -> float:
        contact = self.base.settings.robot_radius + self.base.settings.person_radius
        in_the_way = (offsets.real > 0) & (np.abs(offsets.imag) < contact)
        return max(float(np.abs(offsets[in_the_way]).min(initial=9.0)) - contact - 0.03, 0) / 0.6

    def _draw_goal(self, here: complex) -> complex:
        places = (self._random.uniform(-1, 1, (4, 2)) * self._extent) @ (1, 1j)
        return complex(places[np.abs(places - here).argmax()])

    def _draw_manner(self) -> None:
        random = self._random
        self._manner = random.choice(list(MANNERS), p=list(MANNERS.values()))
        self._left = random.uniform(*SPELL)
        self._swerve = random.uniform(-1.2, 1.2)
        speeds = {"stop": (0.0, 0.0), "creep": (0.05, 0.4)}.get(self._manner, (0.5, TOP_SPEED))
        self._speed = random.uniform(*speeds)


def _nearest_ahead(offsets: np.ndarray, heading: float) -> float:
    ahead = offsets[np.abs(np.angle(offsets * cmath.exp(-1j * heading))) < 0.8]
    return cmath.phase(ahead[np.abs(ahead).argmin()]) if len(ahead) else heading


def _clearest(offsets: np.ndarray, velocities: np.ndarray, heading: float, speed: float) -> float:
    own = speed * np.exp(1j * (heading + DODGES))
    later = offsets + (velocities - own[:, None, None]) * LOOKAHEAD[:, None]
    crowding = np.maximum(0.9 - np.abs(later), 0).sum(axis=(1, 2))
    return heading + float(DODGES[(crowding + 0.3 * DODGES**2).argmin()])
