"""The field's standard encounters, each timed to conflict with a robot that drives straight on."""

import math
from collections.abc import Callable

import numpy as np

from imsg_ros.simulation.crowds.base import START_TO_GOAL_M
from imsg_ros.simulation.crowds.crowd import SPEEDS, Gait, Random, Scene
from imsg_ros.simulation.crowds.layouts import on_circle
from imsg_ros.simulation.walls import NO_WALLS

AT_THE_ORIGIN = START_TO_GOAL_M / 2 + 0.5  # s after its start, for a robot that nothing holds up
BEYOND = 100.0  # m that a walker goes on, so that nobody replaces them


def _walker(
    random: Random,
    heading: float,
    speeds: tuple[float, float] = SPEEDS,
    walls: np.ndarray = NO_WALLS,
    late: float = 0.0,
) -> Scene:
    """They pass within 0.2 m of the origin, `late` seconds after the robot would, give or take."""
    speed, (ahead, left) = (
        random.uniform(*speeds),
        on_circle(heading + np.array([0, math.pi / 2]), 1),
    )
    lead = speed * (AT_THE_ORIGIN + late + random.uniform(-0.2, 0.2))
    route = random.uniform(-0.2, 0.2) * left + np.outer([-lead, BEYOND], ahead)
    return Scene(lambda _: route, (1,), 0.0, walls, draw_gait=lambda _: Gait(speed), staged=True)


def _crossing(random: Random) -> Scene:
    return _walker(random, random.choice([-1, 1]) * random.uniform(1.1, 2.0))


def _blind_corner(random: Random) -> Scene:
    """A passage 1.4 m wide crosses the robot's corridor, which is 2.4 m wide."""
    corner = np.array([[(8, 1.2), (0.7, 1.2)], [(0.7, 1.2), (0.7, 12)]])
    walls = np.concatenate([corner * (x, y) for x in (-1, 1) for y in (-1, 1)])
    return _walker(random, random.choice([-1, 1]) * math.pi / 2, walls=walls, late=0.3)


def _door(random: Random) -> Scene:
    """It is 1.1 m wide, so one of the two has to wait."""
    walls = np.array([[(0, 0.55 * side), (0, 9 * side)] for side in (-1, 1)])
    return _walker(random, math.pi, walls=walls, late=random.uniform(-1, 1))


def _conversation(random: Random) -> Scene:
    across = math.pi / 2 + random.uniform(-0.6, 0.6) + np.array([0, math.pi])
    places = on_circle(across, random.uniform(0.65, 0.95)) + random.uniform(-0.2, 0.2, 2)
    return Scene(lambda _: places, (), 0.0, standing=places)


ENCOUNTERS: dict[str, Callable[[Random], Scene]] = {
    "head-on": lambda random: _walker(random, math.pi),
    "overtaking": lambda random: _walker(random, 0.0, (0.3, 0.45)),
    "overtaken": lambda random: _walker(random, 0.0, (1.5, 1.8)),
    "crossing": _crossing,
    "blind-corner": _blind_corner,
    "door": _door,
    "conversation": _conversation,
}
