"""What the robot cannot see: where no sensor has looked, and what is behind a corner.

If there is a sensor for obstacles, its coverage is what counts, because a tracker sees no walls.
"""

import math
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.view import BIN, BINS, Fan, View
from imsg_ros.robot.motion_model import stopping_speed
from imsg_ros.support import polyline

CREEP = 0.25  # m/s, which is always allowed: the robot must move to see more
TRACKING_DELAY = 0.35  # s until a newcomer's velocity is known
FACED_SECONDS = 2.0  # space counts as covered if a sensor has faced it this lately,
SEEN_SECONDS = 20.0  # and it was within that sensor's ranges this lately
WALKING_SPEED = 1.4  # m/s, of somebody who steps out
WALL_HIT_RADIUS = 0.15  # m; nobody comes through a gap of less than twice this
OPENING = 0.6  # m by which the view must deepen past a corner
COVER = 0.6  # m, the narrowest thing that hides somebody
CORNER_REACH = 2.8  # m beyond the course, within which corners are looked for
ABEAM = 0.15  # the cosine of a bearing from which the robot sees far enough round a corner
PROBES = np.array([0.4, 0.7])  # m past a corner, along the line of sight
GRAZING = 0.2  # m; if a wall is this near to all of them, it goes on
MAX_FANS = 400
COURSE_POINTS = 24
_SHARES = np.linspace(0, 1, COURSE_POINTS)


def _speed_within(room: float, delay: float, settings: Settings) -> float:
    """At which the robot can stop, if it takes `delay` to notice."""
    return stopping_speed(max(room, 0.0), settings.max_acceleration, delay + settings.command_delay)


def stopping_distance(speed: float, delay: float, settings: Settings) -> float:
    return speed * (delay + settings.command_delay + speed / (2 * settings.max_acceleration))


class Course:
    """Where the robot is about to go: along its last plan, and then straight on."""

    def __init__(self, robot: RobotState, trajectory: np.ndarray, length: float) -> None:
        self._robot, self._trajectory = robot, trajectory
        self.lengths = length * _SHARES

    @cached_property
    def points(self) -> np.ndarray:
        robot, length = self._robot, self.lengths[-1]
        way = np.concatenate([[robot[:2]], self._trajectory[2::3]])
        last = way[-1] - way[max(len(way) - 4, 0)]
        size = math.hypot(*last)
        ahead = last / size if size > 0.05 else np.array([math.cos(robot.yaw), math.sin(robot.yaw)])
        return polyline.at_lengths(np.vstack([way, way[-1] + length * ahead]), self.lengths)


class Coverage:
    """Where some sensors have lately looked."""

    def __init__(self) -> None:
        self._fans = np.empty((0, 8))
        self._unlimited_at = -np.inf

    def add(self, time: float, fan: Fan) -> None:
        if fan.is_unlimited:
            self._unlimited_at = time
            return
        # Rounding must open no crack between two fans that meet.
        edge = -2.0 if fan.is_all_round else math.cos(fan.fov / 2) - 1e-9
        facing = math.cos(fan.yaw), math.sin(fan.yaw)
        row = (time, fan.x, fan.y, *facing, edge, fan.min_range, fan.max_range)
        kept = self._fans[self._fans[:, 0] > time - SEEN_SECONDS][-MAX_FANS:]
        self._fans = np.concatenate([kept, [row]])

    def is_complete(self, time: float) -> bool:
        return time - self._unlimited_at < FACED_SECONDS

    def covers(self, time: float, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which points count as covered, and which have at least been seen before."""
        times, xs, ys, cos, sin, edges, nearest, farthest = self._fans.T
        x, y = points[:, :1] - xs, points[:, 1:] - ys
        ranges = np.sqrt(x * x + y * y)
        faced = (x * cos + y * sin >= edges * ranges) & (ranges <= farthest)
        lately = faced[:, times > time - FACED_SECONDS].any(axis=1)
        seen = (faced & (ranges >= nearest)).any(axis=1)
        return lately & seen, seen


def blind_corners(walls: View, course: Course, settings: Settings) -> tuple[np.ndarray, float]:
    """The corners (n, 2) from behind which somebody could step, and the speed that allows for it.

    At that speed the robot can stop short of their way, or before they have reached its own.
    """
    corners, opens_left = _corners(walls, course.lengths[-1] + CORNER_REACH)
    if len(corners) == 0:
        return corners, math.inf
    distances = cdist(corners, course.points[:-1])
    body, limit, ahead = settings.body, math.inf, []
    heading = (course.points[1] - course.points[0]) / course.lengths[1]
    for row, nearest in enumerate(distances.argmin(axis=1).tolist()):
        x, y = corners[row] - course.points[nearest]
        ahead_x, ahead_y = course.points[nearest + 1] - course.points[nearest]
        is_left = ahead_x * y > ahead_y * x
        # Round a corner that opens away from the course, they come into view in good time.
        if nearest == 0 or is_left == opens_left[row]:
            continue
        sight = (corners[row] - course.points[0]) / (distances[row, 0] + 1e-9)
        probes = corners[row] + PROBES[:, None] * sight
        if cdist(probes, walls.hits, "sqeuclidean").min(axis=1).max() < GRAZING**2:
            continue
        ahead.append(row)
        # A course that bends round the corner meets their way before it comes nearest.
        straight_on = (corners[row] - course.points[0]) @ heading
        if straight_on < ABEAM * distances[row, 0]:
            continue
        room = min(course.lengths[nearest], straight_on) - body.circumscribed
        seconds = (distances[row, nearest] - body.inscribed) / WALKING_SPEED
        in_time = settings.max_acceleration * (seconds - TRACKING_DELAY - settings.command_delay)
        limit = min(limit, max(_speed_within(room, TRACKING_DELAY, settings), in_time, CREEP))
    return corners[ahead], limit


def _corners(walls: View, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the shadows of walls, and whether the open side of each is on its left."""
    depths = np.minimum(walls.depths, 2 * reach)
    following = np.append(depths[1:], depths[0])
    jumps = (np.abs(following - depths) > OPENING).nonzero()[0]
    jumps_in_reach = np.minimum(depths, following)[jumps] < reach
    if not jumps_in_reach.any():
        return np.empty((0, 2)), np.empty(0, dtype=bool)
    opens_left = following[jumps] > depths[jumps]
    ranges = np.minimum(depths, following)[jumps]
    spans = (jumps - np.roll(jumps, 1) - 1) % BINS + 1
    widths = np.where(opens_left, spans, np.roll(spans, -1)) * BIN * ranges - 2 * WALL_HIT_RADIUS
    # The view made the wall wider than it is.
    inwards = np.where(opens_left, -1, 1) * WALL_HIT_RADIUS / np.maximum(ranges, WALL_HIT_RADIUS)
    bearings = (jumps + 1) * BIN - math.pi + inwards
    corners = walls.fan.origin + (ranges * [np.cos(bearings), np.sin(bearings)]).T
    hides = jumps_in_reach & (widths > COVER)
    return corners[hides], opens_left[hides]
