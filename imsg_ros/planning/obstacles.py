"""What does not move: walls, furniture and people who stand, as a fixed number of discs."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from imsg_ros.planning.motion import TIMES
from imsg_ros.planning.people import Crowd
from imsg_ros.planning.settings import Settings

SECTORS = 240
MAX_STANDING = 32
STRIDE = 0.15  # m that a leg reaches beyond the body
WALL_MARGIN = 0.04  # m
STANDING_MARGIN = 0.1  # m; a tracker places a person less well than a laser places a wall
FAR = 1e3  # m, where unused slots are put


class Discs(NamedTuple):
    """Places that the robot's centre must stay out of, relative to the robot."""

    slots: np.ndarray  # (SECTORS + MAX_STANDING, 3): x, y, radius
    used: np.ndarray  # (), how many of the slots are in use


def without_legs(points: np.ndarray, crowd: Crowd, settings: Settings) -> np.ndarray:
    """The points that belong to no tracked person."""
    if len(points) == 0 or len(crowd.positions) == 0:
        return points
    reach = settings.person_radius + STRIDE
    distances, _ = KDTree(crowd.positions).query(points, distance_upper_bound=reach)
    return points[distances > reach]


def keep_out(walls: np.ndarray, standing: np.ndarray, settings: Settings) -> Discs:
    """The nearest wall point in each direction, and the nearest people who stand."""
    walls = _nearest_in_each_direction(walls)
    standing = standing[np.argsort(np.linalg.norm(standing, axis=1))[:MAX_STANDING]]
    centres = np.concatenate([walls, standing])
    radii = np.repeat(clearances(settings), (len(walls), len(standing)))
    ranges = np.linalg.norm(centres, axis=1)
    # A robot that is already too near may still leave, or pass at the distance that it has.
    rows = np.column_stack([centres, np.minimum(radii, ranges - 1e-4)])
    rows = rows[ranges < radii + TIMES[-1] * settings.max_speed + 0.5]
    slots = np.zeros((SECTORS + MAX_STANDING, 3), dtype=np.float32)
    slots[:, :2] = FAR
    slots[: len(rows)] = rows
    return Discs(slots, np.asarray(len(rows), dtype=np.int32))


def clearances(settings: Settings) -> tuple[float, float]:
    """How far the robot's centre stays from a wall, and from the centre of someone who stands."""
    radius = settings.robot_radius
    return radius + WALL_MARGIN, radius + settings.person_radius + STANDING_MARGIN


def _nearest_in_each_direction(points: np.ndarray) -> np.ndarray:
    ranges = np.linalg.norm(points, axis=1)
    turns = np.arctan2(points[:, 1], points[:, 0]) / (2 * np.pi)
    sectors = np.floor(turns * SECTORS).astype(int) % SECTORS
    nearest = np.full(SECTORS, np.inf)
    np.minimum.at(nearest, sectors, ranges)
    visible = np.flatnonzero(ranges == nearest[sectors])
    return points[visible[np.unique(sectors[visible], return_index=True)[1]]]
