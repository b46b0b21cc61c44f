"""A furnished lobby, whose pillars and thin legs a laser could take for people."""

import math

import numpy as np

from imsg_ros.simulation.crowds.crowd import Random, Scene
from imsg_ros.simulation.crowds.layouts import on_circle
from imsg_ros.simulation.rooms import box
from imsg_ros.simulation.walls import distance_to_segments, outline

HALVES = np.array([7.5, 5.0])  # m from the middle to a corner
APART = 2.1  # m between the middles of two pieces, so that the robot fits between them
PASSING = 0.45  # m that a walker's route leaves to furniture; RVO2 finds no way round it
STANDING, WALKING = 2, 6


def lobby(layout: Random) -> Scene:
    """Three pillars, two tables, two chairs and a counter. Two people stand and six walk."""
    places = [np.array([side * 5.5, 0.0]) for side in (-1, 1)]  # the robot's start and goal
    while len(places) < 10 + STANDING:
        place = layout.uniform(1 - HALVES, HALVES - 1)
        if min(math.dist(place, other) for other in places) > APART:
            places.append(place)
    poses = np.column_stack([places[2:10], layout.uniform(0, math.pi, 8)])
    pieces = [box(poses[0, :2], (0.6, 0.25), poses[0, 2])]
    for pose in poses[1:4]:
        corners = on_circle(np.arange(12) * math.tau / 12, layout.uniform(0.15, 0.35))
        pieces.append(outline(corners, pose[None])[0])
    for pose, halves in zip(poses[4:], [(0.5, 0.3)] * 2 + [(0.21, 0.21)] * 2, strict=True):
        half = layout.uniform(0.012, 0.03)
        pieces += [box(leg, (half, half), pose[2]) for leg in box(pose[:2], halves, pose[2])[:, 0]]
    furniture, standing = np.concatenate(pieces), np.array(places[10:])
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
