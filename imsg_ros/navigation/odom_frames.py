"""Everything is planned in the odometry's frame, which never jumps. This brings it there.

The robot's pose is TF's where TF has one, since a filter may publish that while the topic has the
wheels' own. Nothing waits for a transform: a message that lacks one is tried again at the next
step. Without tf2, the odometry's two frames still work.
"""

from contextlib import suppress
from typing import Protocol

from imsg_ros.sensors.frame_tree import MEMORY, TOLERANCE, FrameTree, NoTransformError
from imsg_ros.sensors.messages import Odometry
from imsg_ros.sensors.transforms import IDENTITY, Transform

TF_DELAYS = (0.1, 0.0, 0.4)  # s before the last odometry, at which TF is asked for the same pose


class Tree(Protocol):
    """The robot's other frames. Nothing here may wait."""

    def lookup(self, target: str, source: str, stamp: float) -> Transform: ...

    def ancestry(self, frame: str) -> list[str]: ...

    def clear(self) -> None: ...


class Frames:
    """The odometry's two frames, and with a `tree` all the others."""

    def __init__(self, odometry: Odometry, tree: Tree | None) -> None:
        self.fixed, self.body = odometry.frame, odometry.child_frame
        self._tree, self._first = tree, odometry.stamp
        self._poses, self._drift = FrameTree(), IDENTITY
        self.add(odometry)

    def add(self, odometry: Odometry) -> None:
        self.odometry = odometry
        self._poses.add("fixed", "body", odometry.stamp, odometry.pose)

    def align(self) -> None:
        """Take the robot's pose from TF, by which all that it sees is placed.

        A filter may publish that, while the odometry's messages are the wheels' own and drift.
        """
        if self._tree is None:
            return
        with suppress(NoTransformError):
            self._tree.lookup(self.fixed, self.body, self.odometry.stamp + MEMORY)
            return  # Only a static transform reaches so far, and it says nothing of a robot.
        stamps = (self.odometry.stamp - delay for delay in TF_DELAYS)
        for stamp in (stamp for stamp in stamps if stamp >= self._first):
            with suppress(NoTransformError):
                in_tf = self._tree.lookup(self.fixed, self.body, stamp)
                self._drift = in_tf @ self._poses.lookup("fixed", "body", stamp).inverse()
                return

    def body_at(self, stamp: float) -> Transform:
        """The robot's pose, carried forward by its velocity past the last message."""
        return self._drift @ self._as_reported(stamp)

    def _as_reported(self, stamp: float) -> Transform:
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

    def mounting(self, frame: str) -> Transform:
        """The latest pose of one of the robot's own frames in the odometry's child."""
        if frame in ("", self.body):
            return IDENTITY
        if self._tree is None:
            raise self._missing(frame, "tf2_ros is not installed")
        return self._tree.lookup(self.body, frame, 0.0)

    def _missing(self, frame: str, why: str) -> NoTransformError:
        return NoTransformError(f"no transform from '{frame}' to '{self.fixed}': {why}")
