"""Two furnished rooms and a tight door, seen through a laser. Nobody else is there."""

import math
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from imsg_ros.interface.footprint import footprint_text
from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.simulation.mobile_base import SimulatedBase
from imsg_ros.simulation.occlusion import laser_scan
from imsg_ros.simulation.walls import body_to_walls, outline
from imsg_ros.simulation.world import DT, Observation, People, WorldWithBase

BEAMS, RANGE_NOISE = 360, 0.01  # m
LEAST_GAP = 0.055  # m that the known way leaves to the walls,
FURNITURE_GAP = 0.1  # and to the furniture
EASING_RADIUS, EASING_TURN = 3.0, 0.45  # m and rad, of the arc that leaves a wall


class RoomWorld(WorldWithBase):
    time_limit = 40.0

    def __init__(
        self,
        settings: Settings,
        walls: np.ndarray,
        start: RobotState,
        goal: tuple[float, float],
        random: np.random.Generator,
    ) -> None:
        self.settings, self.walls, self.goal, self._random = settings, walls, goal, random
        self.base, self.time = SimulatedBase(settings, start), 0.0

    @property
    def people(self) -> People:
        return {}

    def observe(self) -> Observation:
        sights = laser_scan(self.robot, BEAMS, self.walls, np.empty((0, 2)), 0.0) - self.robot[:2]
        errors = self._random.normal(0, RANGE_NOISE, len(sights)) / np.hypot(*sights.T)
        hits = self.robot[:2] + sights * (1 + errors[:, None])
        return Observation(self.time, self.robot, {}, self.goal, hits)

    def advance(self, linear: float, angular: float, lateral: float = 0.0) -> None:
        self.base.advance(linear, angular, lateral)
        self.time = round(self.time + DT, 9)


def draw_rooms(random: np.random.Generator, base: Settings) -> tuple[RoomWorld, np.ndarray]:
    """An episode, and the poses (n, 3) of a way to its goal that never reverses.

    The way is drawn first and the furniture keeps off it, so no planner says what can be reached.
    """
    for attempt in count():
        # Each body gets many flats, or small ones would be favoured. Some fit none.
        if attempt % 100 == 0:
            settings, half_width = _draw_body(random, base)
            door = half_width + random.uniform(0.07, 0.15)
            beside_wall = half_width + random.uniform(0.06, 0.15) if random.random() < 0.5 else None
        size = random.uniform((3.0, 1.8), (4.0, 2.5))  # from the middle of the flat to a corner
        door_y, thickness = random.uniform(-1, 1) * (size[1] - 0.9), random.uniform(0.02, 0.2)
        parts = [box((0, 0), size)]
        for side in (-1, 1):
            jamb, end = door_y + side * door, side * size[1]
            parts.append(box((0, (jamb + end) / 2), (thickness / 2, abs(end - jamb) / 2)))
        way = _draw_way(random, size, door_y, beside_wall, settings.body.circumscribed)
        if _gap(way, settings, np.concatenate(parts)) > LEAST_GAP:
            break
    for _ in range(12):
        centre, halves = random.uniform(-size, size), random.uniform(0.15, 0.6, 2)
        piece = box(centre, halves, random.choice([0.0, random.uniform(0, math.pi)]))
        if _gap(way, settings, piece) > FURNITURE_GAP:
            parts.append(piece)
    start, goal = RobotState._make([*way[0].tolist(), 0.0]), tuple(way[-1, :2].tolist())
    return RoomWorld(settings, np.concatenate(parts), start, goal, random), way


def box(centre: np.ndarray | tuple, halves: np.ndarray | tuple, yaw: float = 0.0) -> np.ndarray:
    """Its four sides (4, 2, 2)."""
    corners = np.multiply(halves, [(1, 1), (-1, 1), (-1, -1), (1, -1)])
    return outline(corners, np.array([(*centre, yaw)]))[0]


def _draw_body(random: np.random.Generator, base: Settings) -> tuple[Settings, float]:
    """A disc, a box or a box with a tapered nose, and its half width."""
    half, kind = random.uniform(0.18, 0.33), random.integers(3)
    settings = replace(base, robot_radius=half, command_delay=random.uniform(0.1, 0.2))
    if kind == 0:
        return settings, half
    length, share = 2 * half * random.uniform(1.0, 1.6), random.uniform(0.25, 0.7)
    nose, tail = share * length, (share - 1) * length
    left = [(nose, half)] if kind == 1 else [(nose, half / 2), (nose / 2, half)]
    left.append((tail, half))
    corners = np.array([*left, *((x, -y) for x, y in reversed(left))])
    radius = float(np.hypot(*corners.T).max())
    return replace(settings, footprint=footprint_text(corners), robot_radius=radius), half


def _draw_way(
    random: np.random.Generator,
    size: np.ndarray,
    door_y: float,
    beside_wall: float | None,
    reach: float,
) -> np.ndarray:
    """It eases off its wall, if it has one. Then it turns on the spot and drives straight."""
    start, via, goal = random.uniform((0.6, 0.5 - size[1]), size - 0.5, (3, 2))
    poses = np.array([(-start[0], start[1], random.uniform(-math.pi, math.pi))])
    if beside_wall is not None:
        turns, facing = np.linspace(0, EASING_TURN, 40), random.choice([-1, 1])
        x = facing * EASING_RADIUS * np.sin(turns) - start[0]
        y = beside_wall - size[1] + EASING_RADIUS * (1 - np.cos(turns))
        poses = np.column_stack([x, y, turns if facing > 0 else math.pi - turns])
    either_side = [(side * (reach + 0.25), door_y) for side in (-1, 1)]
    stops = np.array([poses[-1, :2], (-via[0], via[1]), *either_side, goal])
    for here, there in pairwise(stops):
        yaw = poses[-1, 2]
        heading = yaw + math.remainder(math.atan2(*(there - here)[::-1]) - yaw, math.tau)
        turn = np.linspace((*here, yaw), (*here, heading), 40)
        poses = np.concatenate([poses, turn, np.linspace(turn[-1], (*there, heading), 40)])
    return poses


def _gap(way: np.ndarray, settings: Settings, walls: np.ndarray) -> float:
    return body_to_walls(way, settings.footprint, settings.robot_radius, walls)
