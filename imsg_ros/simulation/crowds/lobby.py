"""A furnished lobby, whose pillars and thin legs a laser could take for people."""

import math
from typing import NamedTuple

import numpy as np

from imsg_ros.simulation.crowds.crowd import Random, Scene
from imsg_ros.simulation.crowds.layouts import on_circle
from imsg_ros.simulation.rooms import box
from imsg_ros.simulation.walls import distance_to_segments, outline

HALVES = np.array([7.5, 5.0])  # m from the middle to a corner
APART = 2.1  # m between the middles of two pieces, so that the robot fits between them
PASSING = 0.45  # m that a walker's route leaves to furniture; RVO2 finds no way round it
STANDING, WALKING = 2, 6
TABLE, STOOL = ((0.5, 0.3), 0.7), ((0.21, 0.21), 0.45)  # m: the halves, and the legs' height


class Piece(NamedTuple):
    """An upright box, or a cylinder."""

    pose: np.ndarray  # x, y and yaw
    halves: tuple[float, float]  # m
    top: float  # m
    bottom: float = 0.0  # m; a laser sees only what stands on the floor
    is_round: bool = False

    @property
    def sides(self) -> np.ndarray:
        if not self.is_round:
            return box(self.pose[:2], self.halves, self.pose[2])
        return outline(on_circle(np.arange(12) * math.tau / 12, self.halves[0]), self.pose[None])[0]


def furnish(layout: Random) -> tuple[list[Piece], np.ndarray]:
    """A counter, three pillars, two tables and two stools, and the places of those who stand."""
    places = [np.array([side * 5.5, 0.0]) for side in (-1, 1)]  # the robot's start and goal
    while len(places) < 10 + STANDING:
        place = layout.uniform(1 - HALVES, HALVES - 1)
        if min(math.dist(place, other) for other in places) > APART:
            places.append(place)
    poses = np.column_stack([places[2:10], layout.uniform(0, math.pi, 8)])
    pieces = [Piece(poses[0], (0.6, 0.25), 1.1)]
    for pose in poses[1:4]:
        radius = layout.uniform(0.15, 0.35)
        pieces.append(Piece(pose, (radius, radius), 2.5, is_round=True))
    for pose, (halves, height) in zip(poses[4:], [TABLE] * 2 + [STOOL] * 2, strict=True):
        half, legs = layout.uniform(0.012, 0.03), box(pose[:2], halves, pose[2])[:, 0]
        pieces += [Piece(np.append(leg, pose[2]), (half, half), height) for leg in legs]
        pieces.append(Piece(pose, (halves[0] + half, halves[1] + half), height + 0.04, height))
    return pieces, np.array(places[10:])


def lobby(layout: Random) -> Scene:
    return lobby_with(*furnish(layout))


def lobby_with(pieces: list[Piece], standing: np.ndarray) -> Scene:
    """Six people cross it from wall to wall."""
    furniture = np.concatenate([piece.sides for piece in pieces if not piece.bottom])
    avoided = np.concatenate([furniture[:, 0], furniture.mean(axis=1), standing])

    def across(random: Random) -> np.ndarray:
        while True:
            route = random.uniform(0.5 - HALVES, HALVES - 0.5, (2, 2))
            axis = random.integers(2)
            route[:, axis] = random.permutation([-1, 1]) * (HALVES[axis] - 0.5)
            if distance_to_segments(avoided, *route).min() > PASSING:
                return route

    walls = np.concatenate([box((0, 0), HALVES), furniture])
    return Scene(across, (1,) * WALKING, 0.5, walls, standing)
