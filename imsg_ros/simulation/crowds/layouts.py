"""The places of the crowd benchmark. The robot crosses each along the x axis."""

import math
from dataclasses import replace

import numpy as np

from imsg_ros.simulation.crowds.crowd import ABREAST, Gait, Random, Scene
from imsg_ros.simulation.walls import distance_to_segments

SQUARE_RADIUS = 7.0
EXIT_SPREAD = 0.8  # rad to either side of straight across
DOOR_WIDTH = 1.4


def on_circle(angles: np.ndarray, radius: float) -> np.ndarray:
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _across_square(random: Random) -> np.ndarray:
    turns = np.array([0.0, math.pi + random.uniform(-EXIT_SPREAD, EXIT_SPREAD)])
    return on_circle(random.uniform(0, math.tau) + turns, SQUARE_RADIUS)


def square(people: int, attentive: float) -> Scene:
    return Scene(_across_square, (1,) * people, attentive)


def hall(width: float, people: int, attentive: float, one_way: bool = False) -> Scene:
    """People walk both ways between two walls, or only the robot's way. Some overtake it."""
    side = width / 2

    def along(random: Random) -> np.ndarray:
        ends = [-9.0, 9.0] if one_way else random.permutation([-9.0, 9.0])
        return np.column_stack([ends, random.uniform(0.4 - side, side - 0.4, 2)])

    walls = np.array([[(-10, y), (10, y)] for y in (-side, side)])
    return Scene(along, (1,) * people, attentive, walls)


def slow_flow(_: Random) -> Scene:
    """Everybody goes the robot's way, some more slowly than it can and some faster."""
    return replace(
        hall(5.0, 45, 1.0, one_way=True), draw_gait=lambda random: Gait(random.uniform(0.5, 1.3))
    )


def standing_crowd(layout: Random) -> Scene:
    """Four rows from wall to wall. No gap is as wide as the robot until somebody steps aside."""
    rows, seats = np.mgrid[:4, :5].reshape(2, -1)
    stagger = layout.choice([-0.2, 0.2]) * (-1) ** rows
    places = np.column_stack([1.3 * (rows - 1.5), 0.95 * (seats - 2) + stagger])
    places += np.array([0.15, 0.04]) * layout.uniform(-1, 1, places.shape)
    return replace(hall(5.0, 0, 1.0), standing=places, stepping_aside=len(places))


def doorway(layout: Random) -> Scene:
    """A wall across the robot's line, with one door 2 to 3 m aside that everybody uses."""
    door = layout.choice([-1, 1]) * layout.uniform(2, 3)

    def through(random: Random) -> np.ndarray:
        way, (entrance, leaving) = random.choice([-1, 1]), random.uniform(-5, 5, 2)
        lane = door - way * DOOR_WIDTH / 4  # they keep to the right
        return np.array([(-7 * way, entrance), (-way, lane), (way, lane), (7 * way, leaving)])

    walls = np.array([[(0, door + side * DOOR_WIDTH / 2), (0, side * 9)] for side in (-1, 1)])
    return Scene(through, (1,) * 4, 0.5, walls)


def group(layout: Random) -> Scene:
    """A row and a ring of standing people on the robot's line, and parties who walk abreast."""
    row_x, ring_x = layout.permutation([-2.0, 2.0])
    slant = math.pi / 2 + layout.uniform(-0.4, 0.4)
    row = np.outer(np.arange(-2, 3), (math.cos(slant), math.sin(slant))) * 0.8
    ring = on_circle(layout.uniform(0, math.tau) + np.arange(4) * math.tau / 4, 0.6)
    row_y, ring_y = layout.uniform(-0.8, 0.8, 2)
    standing = np.vstack([np.add(row, (row_x, row_y)), np.add(ring, (ring_x, ring_y))])

    def past_them(random: Random) -> np.ndarray:
        # RVO2 finds no way round a row, so its walkers are sent past it.
        while True:
            route = _across_square(random)
            if distance_to_segments(standing, *route).min() > ABREAST + 0.5:
                return route

    return Scene(past_them, (2, 3, 1, 2, 3, 1), 0.5, standing=standing)
