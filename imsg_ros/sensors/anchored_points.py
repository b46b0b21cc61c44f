"""Places that are given once, in any frame, and are needed in the odometry's at every step."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from imsg_ros.sensors.messages import Locate
from imsg_ros.sensors.transforms import IDENTITY, Transform


class Locator(Protocol):
    """The frames of a live robot, or of a bag at one moment."""

    @property
    def fixed(self) -> str: ...

    def locate(self, frame: str, stamp: float) -> Transform: ...

    def moves_with_robot(self, frame: str) -> bool: ...


class AnchoredPoints:
    """Points that stay put: a goal, a path or a costmap.

    Given on the map, they follow the map's corrections. Given relative to the robot, they stay
    where that was at their stamp.
    """

    def __init__(self, read: Callable[[Locate], object]) -> None:
        self._read = read
        self._anchored: tuple[str, np.ndarray] | None = None

    def points(self, frames: Locator) -> np.ndarray:
        """(n, 2) in the fixed frame."""
        frame, points = self._anchored = self._anchored or self._anchor(frames)
        return frames.locate(frame, 0.0).to_ground(points)

    def _anchor(self, frames: Locator) -> tuple[str, np.ndarray]:
        anchor = frames.fixed

        def locate(frame: str, stamp: float) -> Transform:
            nonlocal anchor
            pose = frames.locate(frame, stamp)
            if frames.moves_with_robot(frame):
                return pose
            anchor = frame
            return IDENTITY

        points = np.asarray(self._read(locate), np.float64).reshape(-1, 2)
        return anchor, points
