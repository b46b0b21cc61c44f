"""What does not move: walls, furniture and people who stand, as a fixed number of discs."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from imsg_ros.planning.motion_model import TIMES
from imsg_ros.planning.scene.person_tracker import TrackedPeople
from imsg_ros.planning.scene.polyline import norms
from imsg_ros.planning.settings import Settings

SECTORS = 240
MAX_STANDING = 32
STRIDE = 0.15  # m that a leg reaches beyond the body
WALL_MARGIN = 0.04  # m
STANDING_MARGIN = 0.1  # m; a tracker places a person less well than a laser places a wall
FAR = 1e3  # m, where unused slots are put
_NO_DISCS = np.full((SECTORS + MAX_STANDING, 3), (FAR, FAR, 0.0), dtype=np.float32)


class Discs(NamedTuple):
    """Places that the robot's centre must stay out of, relative to the robot."""

    slots: np.ndarray  # (SECTORS + MAX_STANDING, 3): x, y, radius
    used: np.ndarray  # (), how many of the slots are in use


def without_legs(points: np.ndarray, crowd: TrackedPeople, settings: Settings) -> np.ndarray:
    """The points that belong to no tracked person."""
    if len(points) == 0 or len(crowd.positions) == 0:
        return points
    reach = settings.person_radius + STRIDE
    distances, _ = KDTree(crowd.positions).query(points, distance_upper_bound=reach)
    return points[distances > reach]


def keep_out(walls: np.ndarray, standing: np.ndarray, settings: Settings) -> Discs:
    """The nearest wall point in each direction, and the nearest people who stand."""
    slots = _NO_DISCS.copy()
    if len(walls) == len(standing) == 0:
        return Discs(slots, np.asarray(0, dtype=np.int32))
    walls = _nearest_in_each_direction(walls) if len(walls) else walls
    standing = standing[norms(standing).argsort()[:MAX_STANDING]]
    centres = np.concatenate([walls, standing])
    radii = np.array(clearances(settings)).repeat((len(walls), len(standing)))
    ranges = norms(centres)
    # A robot that is already too near may still leave, or pass at the distance that it has.
    rows = np.column_stack([centres, np.minimum(radii, ranges - 1e-4)])
    rows = rows[ranges < radii + TIMES[-1] * settings.max_speed + 0.5]
    slots[: len(rows)] = rows
    return Discs(slots, np.asarray(len(rows), dtype=np.int32))


def clearances(settings: Settings) -> tuple[float, float]:
    """How far the robot's centre stays from a wall, and from the centre of someone who stands."""
    radius = settings.robot_radius
    return radius + WALL_MARGIN, radius + settings.person_radius + STANDING_MARGIN


def _nearest_in_each_direction(points: np.ndarray) -> np.ndarray:
    ranges = norms(points)
    turns = np.arctan2(points[:, 1], points[:, 0]) / (2 * np.pi)
    sectors = np.floor(turns * SECTORS).astype(int) % SECTORS
    nearest = np.full(SECTORS, np.inf)
    np.minimum.at(nearest, sectors, ranges)
    visible = np.flatnonzero(ranges == nearest[sectors])
    return points[visible[np.unique(sectors[visible], return_index=True)[1]]]
