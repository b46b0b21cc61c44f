"""A body that is given in another frame than the odometry's child, about which the base turns."""

import math

import numpy as np

from imsg_ros.interface.footprint import SIDES, footprint_text, parse_footprint
from imsg_ros.interface.settings import Settings
from imsg_ros.sensors.transforms import Transform

Offset = tuple[float, float, float]  # that frame's x, y and yaw in the child
NO_OFFSET = (0.0, 0.0, 0.0)


def offset_of(pose: Transform) -> Offset:
    """Rounded, so that noise in TF does not change the settings at every step."""
    x, y, yaw = (round(part, 4) for part in pose.planar())
    return x, y, yaw


def moved_footprint(own: Settings, offset: Offset) -> str:
    """The setting `footprint` in the child frame. A disc that is off centre becomes an octagon."""
    corners = parse_footprint(own.footprint)
    if offset == NO_OFFSET or not (len(corners) or any(offset[:2])):
        return own.footprint
    if not len(corners):
        angles = (np.arange(SIDES) + 0.5) * math.tau / SIDES
        reach = own.robot_radius / math.cos(math.pi / SIDES)
        corners = reach * np.column_stack([np.cos(angles), np.sin(angles)])
    return footprint_text(Transform.from_planar(*offset).to_ground(corners).round(3))
