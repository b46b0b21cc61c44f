"""What a simulated robot senses, as ROS messages."""

import math
from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from imsg_ros.ros.io.conversions import to_pose
from imsg_ros.sensors.messages import LETHAL
from imsg_ros.simulation.lidar import BEAMS
from imsg_ros.simulation.walls import POINT_SPACING, wall_points
from imsg_ros.simulation.world import World

OPEN_MARGIN = 5.0  # m of map round the start and the goal
WALL_MARGIN = 0.25  # m; too little for a route round the far end of a wall


def to_laser_scan(header: Header, scan: Mapping[str, Any]) -> LaserScan:
    """From `Lidar.scan`. A beam with no echo is infinite."""
    x, y, yaw = scan["pose"]
    sights = (scan["points"] - (x, y)) @ (1, 1j) * np.exp(-1j * yaw)
    sights, step = sights[np.isfinite(sights)], math.tau / BEAMS
    ranges = np.full(BEAMS, np.inf, np.float32)
    ranges[((np.angle(sights) + math.pi) // step).astype(int) % BEAMS] = np.abs(sights)
    return LaserScan(
        header=header,
        angle_min=step / 2 - math.pi,
        angle_max=math.pi - step / 2,
        angle_increment=step,
        time_increment=scan["sweep"] / BEAMS,
        scan_time=scan["sweep"],
        range_min=scan["min_range"],
        range_max=scan["max_range"],
        ranges=array("f", ranges.tobytes()),
    )


def to_map(header: Header, world: World) -> OccupancyGrid:
    """The walls and the furniture. All else is free."""
    ends, points = np.array([world.robot[:2], world.goal]), wall_points(world.walls)
    points = np.empty((0, 2)) if points is None else points
    low = np.vstack([ends - OPEN_MARGIN, points - WALL_MARGIN]).min(axis=0)
    high = np.vstack([ends + OPEN_MARGIN, points + WALL_MARGIN]).max(axis=0)
    low -= POINT_SPACING / 2  # so that a wall along an axis runs through the middles of its cells
    width, height = np.ceil((high - low) / POINT_SPACING).astype(int).tolist()
    cells = np.zeros((height, width), np.int8)
    columns, rows = ((points - low) // POINT_SPACING).astype(int).T
    cells[rows, columns] = LETHAL
    grid = OccupancyGrid(header=header, data=array("b", cells.tobytes()))
    grid.info.resolution, grid.info.width, grid.info.height = POINT_SPACING, width, height
    grid.info.origin = to_pose(low)
    return grid


def to_link(header: Header, child: str, pose: Any) -> TransformStamped:
    link = TransformStamped(header=header, child_frame_id=child)
    place, at = link.transform.translation, pose.position
    place.x, place.y, place.z = at.x, at.y, at.z
    link.transform.rotation = pose.orientation
    return link
