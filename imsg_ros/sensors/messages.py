"""ROS messages as plain values in one fixed frame, without ROS.

The messages of rclpy and of rosbags have the same attributes, so the node and the bag reader share
these conversions. Each raises `InputError` for a message that cannot be used.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.sensors.transforms import Transform, xyz, xyzw
from imsg_ros.support.errors import InputError

# Gives a frame's pose in the fixed frame at a stamp. A stamp of zero asks for the latest.
Locate = Callable[[str, float], Transform]

MAX_PATH_POSES = 50_000
MAX_CLOUD_BYTES = 64_000_000
MAX_CELLS = 25_000_000
COSTMAP_RANGE = 15.0  # m
PATH_END = 1.0  # m between a path's end and the goal, past which it leads somewhere else
LETHAL = 100  # Nav2 inflates obstacles with lower costs, and the planner keeps its own distance.


class TooLargeError(InputError):
    """A message is past a stated limit. It was refused by its length alone."""


class Odometry(NamedTuple):
    stamp: float
    frame: str
    child_frame: str
    pose: Transform
    speed: float  # m/s, forwards
    turn_rate: float  # rad/s
    lateral_speed: float  # m/s, to the left


def seconds(time: Any) -> float:
    return (int(time.sec) * 10**9 + int(time.nanosec)) / 10**9


def frame_name(frame_id: str) -> str:
    return frame_id.lstrip("/")


def frame_and_stamp(header: Any) -> tuple[str, float]:
    return frame_name(header.frame_id), seconds(header.stamp)


def check_length(length: int, limit: int, what: str) -> None:
    if length > limit:
        raise TooLargeError(f"a message has {length} {what}, and the limit is {limit}")


def odometry(message: Any) -> Odometry:
    """From `nav_msgs/Odometry`."""
    twist = message.twist.twist
    if not (math.isfinite(twist.linear.x) and math.isfinite(twist.angular.z)):
        raise InputError("the odometry's velocity is not finite")
    frame, stamp = frame_and_stamp(message.header)
    pose = Transform.from_pose(message.pose.pose)
    child = frame_name(message.child_frame_id)
    lateral = float(twist.linear.y) if math.isfinite(twist.linear.y) else 0.0
    speed, turn_rate = float(twist.linear.x), float(twist.angular.z)
    return Odometry(stamp, frame, child, pose, speed, turn_rate, lateral)


def goal_points(message: Any, locate: Locate) -> np.ndarray:
    """A `geometry_msgs/PoseStamped` as `pose_points`."""
    return locate(*frame_and_stamp(message.header)).to_ground(pose_points(message.pose))


def path_end_points(message: Any, locate: Locate) -> np.ndarray:
    """The last pose of a `nav_msgs/Path`, as `pose_points`."""
    if not len(message.poses):
        raise InputError("the path is empty")
    return _path_frame(message, locate).to_ground(pose_points(message.poses[-1].pose))


def pose_points(pose: Any) -> np.ndarray:
    """Its position and a point 1 m ahead, which carry the heading through any transform.

    An all-zero quaternion gives no second point, and one that is not finite gives NaN.
    """
    position, quaternion = np.array(xyz(pose.position)), xyzw(pose.orientation)
    if math.hypot(*quaternion) < 1e-6:
        return position[None]
    try:
        ahead = Transform.of((0.0, 0.0, 0.0), quaternion).rotation[:, 0]
    except InputError:
        ahead = np.full(3, np.nan)
    return np.array([position, position + ahead])


def _path_frame(message: Any, locate: Locate) -> Transform:
    header = message.header if message.header.frame_id else message.poses[0].header
    return locate(*frame_and_stamp(header))


def path_points(message: Any, locate: Locate) -> np.ndarray:
    """The (n, 2) positions of a `nav_msgs/Path`."""
    check_length(len(message.poses), MAX_PATH_POSES, "poses")
    if not message.poses:
        return np.empty((0, 2))
    positions = np.array([xyz(stamped.pose.position) for stamped in message.poses])
    return _path_frame(message, locate).to_ground(positions)


def leads_to(path: np.ndarray, goal: Any) -> bool:
    """A path that was planned for another goal must not be followed."""
    return len(path) > 0 and math.dist(path[-1], goal) <= PATH_END


def costmap_points(message: Any, locate: Locate, unknown_is_lethal: bool = False) -> np.ndarray:
    """The (n, 2) centres of a `nav_msgs/OccupancyGrid`'s lethal cells, but for enclosed ones."""
    info = message.info
    check_length(len(message.data), MAX_CELLS, "cells")
    if len(message.data) != info.width * info.height or not 0 < info.resolution < math.inf:
        raise InputError(
            f"the costmap has {len(message.data)} cells, "
            f"but says {info.width} by {info.height} of {info.resolution:g} m"
        )
    costs = np.asarray(message.data).reshape(info.height, info.width)
    lethal = (costs >= LETHAL) | (costs < 0) if unknown_is_lethal else costs >= LETHAL
    lethal[1:-1, 1:-1] &= ~(
        lethal[:-2, 1:-1] & lethal[2:, 1:-1] & lethal[1:-1, :-2] & lethal[1:-1, 2:]
    )
    centres = (np.argwhere(lethal)[:, ::-1] + 0.5) * info.resolution
    grid = locate(*frame_and_stamp(message.header)) @ Transform.from_pose(info.origin)
    return grid.to_ground(centres)


def cells_near(cells: np.ndarray, position: Any) -> np.ndarray:
    """Those of `costmap_points` that matter: a whole building's are too many for a step."""
    return cells[(np.abs(cells - position) < COSTMAP_RANGE).all(axis=1)]
