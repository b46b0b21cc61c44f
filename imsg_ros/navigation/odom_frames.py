"""Everything is planned in the odometry's frame, which never jumps. This brings it there."""

from contextlib import suppress
from typing import Protocol

from imsg_ros.sensors.frame_tree import TOLERANCE, FrameTree, NoTransformError
from imsg_ros.sensors.messages import Odometry
from imsg_ros.sensors.transforms import IDENTITY, Transform


class Tree(Protocol):
    """The robot's other frames. Nothing here may wait."""

    def lookup(self, target: str, source: str, stamp: float) -> Transform: ...

    def ancestry(self, frame: str) -> list[str]: ...

    def clear(self) -> None: ...


class Frames:
    """The odometry's two frames, and with a `tree` all the others."""

    def __init__(self, odometry: Odometry, tree: Tree | None) -> None:
        self.fixed, self.body = odometry.frame, odometry.child_frame
        self._tree = tree
        self._poses = FrameTree()
        self.add(odometry)

    def add(self, odometry: Odometry) -> None:
        self.odometry = odometry
        self._poses.add("fixed", "body", odometry.stamp, odometry.pose)

    def body_at(self, stamp: float) -> Transform:
        """The robot's pose, carried forward by its velocity past the last message."""
        last = self.odometry
        ahead = stamp - last.stamp
        if ahead == 0 or stamp == 0:
            return last.pose
        if 0 < ahead <= TOLERANCE:
            half_turn = Transform.from_planar(0.0, 0.0, last.turn_rate * ahead / 2)
            forward = Transform.from_planar(last.speed * ahead, last.lateral_speed * ahead, 0.0)
            return last.pose @ half_turn @ forward @ half_turn
        try:
            return self._poses.lookup("fixed", "body", stamp)
        except NoTransformError:
            raise self._missing(self.body, "the odometry does not cover its stamp") from None

    def moves_with_robot(self, frame: str) -> bool:
        """True of a sensor's frame, false of the map's."""
        ancestry = [frame] if self._tree is None else self._tree.ancestry(frame)
        return self.body in ancestry or self.fixed in ancestry[1:]

    def locate(self, frame: str, stamp: float) -> Transform:
        """A frame's pose in the fixed frame at a stamp, or with zero the latest."""
        if frame == self.fixed:
            return IDENTITY
        if not frame:
            raise self._missing(frame, "header.frame_id is empty")
        if frame == self.body:
            return self.body_at(stamp)
        if self._tree is None:
            raise self._missing(frame, "tf2_ros is not installed")
        with suppress(NoTransformError):
            return self._tree.lookup(self.fixed, frame, stamp)
        # TF often lags a sensor. The odometry can stand in for it, and a map barely moves.
        with suppress(NoTransformError):
            if self.moves_with_robot(frame):
                return self.body_at(stamp) @ self._tree.lookup(self.body, frame, stamp)
            return self._tree.lookup(self.fixed, frame, 0.0)
        raise self._missing(frame, "TF does not connect them at its stamp")

    def _missing(self, frame: str, why: str) -> NoTransformError:
        return NoTransformError(f"no transform from '{frame}' to '{self.fixed}': {why}")
