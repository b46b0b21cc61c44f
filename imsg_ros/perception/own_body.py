"""Which of a sensor's hits inside the robot's outline are the robot, and which have come in.

Hits in a sensor's first scan are the robot at once. A later one is when it has ridden along, or
after `PROBATION` if it did not come in from outside.
"""

import math

import numpy as np
from scipy.spatial import KDTree

from imsg_ros.interface.checked_inputs import NO_POINTS
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.points import cell_keys
from imsg_ros.perception.view import BREAK, Scan, View
from imsg_ros.support.polyline import norms

ON_THE_BODY = 0.005  # m outside the robot's outline
SAME_PLACE = 0.05  # m between two hits on one thing
STRAYS = 2  # hits in a scan that may be noise
PROBATION = 2.0  # s for which something that came from nowhere is not taken for the robot
MEMORY = 30.0  # s for which a part of the robot that gives no hit is still known


class OwnBody:
    """The robot's parts keep their place on it. The first scan shows them, and more may come."""

    def __init__(self) -> None:
        self._parts = np.empty((0, 3))  # x and y on the robot, and when each was last hit
        self._outside: np.ndarray | None = None  # the last scan's other hits
        self._new = NO_POINTS  # and those inside that were no known part
        self._first = (0.0, NO_POINTS, NO_POINTS)  # when such hits began: there, and on the robot
        self._came_in = False

    def intruders(
        self, stamp: float, outside: np.ndarray, inside: np.ndarray, on_robot: np.ndarray
    ) -> np.ndarray:
        """Those of a scan's hits `inside` that are not the robot. `on_robot` is in its frame."""
        earlier, self._outside = self._outside, outside
        parts = self._parts = self._parts[stamp - self._parts[:, 2] < MEMORY]
        parts[_near(parts[:, :2], on_robot), 2] = stamp
        is_new = ~_near(on_robot, parts[:, :2])
        last, self._new, on_robot = self._new, inside[is_new], on_robot[is_new]
        new = self._new
        if not len(new):
            return NO_POINTS
        if not len(last):
            self._came_in = earlier is not None and any(_near(new, earlier, 2 * SAME_PLACE))
            if self._came_in or not _near(on_robot, self._first[2]).all():  # A part may flicker.
                self._first = stamp, new, on_robot
        since, there, there_on_robot = self._first
        sticks_out = _near(new, outside).any()
        rides_along = _near(on_robot, there_on_robot).all() and not _near(there, new).any()
        has_waited = stamp - since > PROBATION and not self._came_in
        if earlier is None or (not sticks_out and (rides_along or has_waited)):
            rows = np.unique(cell_keys(on_robot, SAME_PLACE / 4), return_index=True)[1]
            self._parts = np.vstack([parts, np.insert(on_robot[rows], 2, stamp, axis=1)])
            self._new = NO_POINTS
            return NO_POINTS
        is_real = sticks_out or self._came_in or len(new) > STRAYS or _near(new, last).any()
        return new if is_real else NO_POINTS


def maybe_own(scan: Scan, pose: tuple[float, ...], settings: Settings) -> np.ndarray:
    """Which of a scan's hits may be on the robot."""
    own, fan = on_the_body(scan.points, pose, settings, -ON_THE_BODY), scan.fan
    beyond = norms(scan.points - fan.origin) - fan.min_range if fan.min_range else np.empty(0)
    if (beyond < 1e-6).any():
        (rows,) = (beyond < BREAK).nonzero()
        # A hit at the least range is anywhere on its beam, which may run mostly through the robot.
        # But a wall that reaches in from outside is measured on the beams beside it.
        view = View(fan, scan.points[rows])
        rows = rows[view.beams.rows]
        segments = view.beams.starts.cumsum()
        is_measured = np.bincount(segments, beyond[rows] > 1e-6)[segments] > 0
        own[rows] |= ~is_measured & on_the_body(
            (scan.points[rows] + fan.origin) / 2, pose, settings
        )
    return own


def on_the_body(
    points: np.ndarray, pose: tuple[float, ...], settings: Settings, depth: float = 0.0
) -> np.ndarray:
    """Which points are more than `depth` inside the robot."""
    x, y = points[:, 0] - pose[0], points[:, 1] - pose[1]
    inside = x * x + y * y < max(settings.body.circumscribed - depth, 0.0) ** 2
    if settings.body.is_polygon and inside.any():
        cos, sin, x, y = math.cos(pose[2]), math.sin(pose[2]), x[inside], y[inside]
        own_frame = np.column_stack([x * cos + y * sin, y * cos - x * sin])
        inside[inside] = settings.body.gaps(own_frame) < -depth
    return inside


def _near(points: np.ndarray, others: np.ndarray, reach: float = SAME_PLACE) -> np.ndarray:
    if not len(points) or not len(others):
        return np.zeros(len(points), bool)
    tree = KDTree(others, balanced_tree=False, compact_nodes=False)
    return np.isfinite(tree.query(points, distance_upper_bound=reach)[0])
