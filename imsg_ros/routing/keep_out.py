"""Walls and people who stand, as a fixed number of discs that the robot's body must not enter."""

from typing import NamedTuple

import numpy as np

from imsg_ros.interface.footprint import Body
from imsg_ros.robot.motion_model import TIMES, BaseState
from imsg_ros.routing.obstacles import STANDING_MARGIN
from imsg_ros.support.polyline import norms

LEAST_WALL_GAP = 0.025  # m to the nearest hit, which noise has already brought nearer
SECTORS = 240
MAX_STANDING = 32
FAR = 1e3  # m, where unused slots are put
_NO_DISCS = np.full((SECTORS + MAX_STANDING, 3), (FAR, FAR, 0.0), dtype=np.float32)


class Discs(NamedTuple):
    slots: np.ndarray  # (SECTORS + MAX_STANDING, 3): x, y, radius
    used: int  # how many of the slots are in use
    cramped: bool = False  # the body has little or no room to turn round where it is


def keep_out(
    walls: np.ndarray, standing: np.ndarray, start: BaseState, body: Body, speed: float
) -> Discs:
    """The nearest wall point in each direction, and the nearest people (n, 3) who stand."""
    if len(walls) == len(standing) == 0:
        return Discs(_NO_DISCS, 0)
    reach = body.circumscribed + np.hypot(start.x, start.y) + TIMES[-1] * speed + 0.5
    walls = _nearest_in_each_direction(walls, reach)
    ranges = norms(standing[:, :2]) - standing[:, 2]
    standing = standing[ranges.argsort()[: min((ranges < reach).sum(), MAX_STANDING)]]
    centres = np.concatenate([walls, standing[:, :2]])
    radii = np.concatenate([np.full(len(walls), LEAST_WALL_GAP), standing[:, 2] + STANDING_MARGIN])
    offsets = in_body_frame(centres, start)
    turning_room = (norms(offsets) - radii).min(initial=np.inf) - body.circumscribed
    # A robot that is already too near may still leave, or pass at the distance that it has.
    radii = np.minimum(radii, body.gaps(offsets) - 1e-4)
    # A wall is many points, and those ahead are no farther from its side than the nearest is.
    radii[: len(walls)] = radii[: len(walls)].min(initial=LEAST_WALL_GAP)
    slots = _NO_DISCS.copy()
    slots[: len(radii), :2], slots[: len(radii), 2] = centres, radii
    return Discs(slots, len(radii), bool(turning_room < (body.circumscribed - body.inscribed) / 2))


def in_body_frame(points: np.ndarray, pose: BaseState) -> np.ndarray:
    cos, sin = np.cos(pose.yaw), np.sin(pose.yaw)
    return (points - (pose.x, pose.y)) @ np.array([(cos, -sin), (sin, cos)])


def _nearest_in_each_direction(points: np.ndarray, reach: float) -> np.ndarray:
    ranges = norms(points)
    points, ranges = points[ranges < reach], ranges[ranges < reach]
    turns = np.arctan2(points[:, 1], points[:, 0]) / (2 * np.pi)
    sectors = np.floor(turns * SECTORS).astype(int) % SECTORS
    nearest = np.full(SECTORS, np.inf)
    np.minimum.at(nearest, sectors, ranges)
    visible = np.flatnonzero(ranges == nearest[sectors])
    return points[visible[np.unique(sectors[visible], return_index=True)[1]]]
