"""tf2 as a `frames.Tree`. Importing this fails where tf2 is not installed."""

import re

from rclpy.node import Node
from rclpy.time import Time
from tf2_ros import Buffer, TransformException, TransformListener

from imsg_ros.sensors.frame_tree import NoTransformError
from imsg_ros.sensors.transforms import Transform

_LINK = re.compile(r"^Frame (.+) exists with parent (.+)\.$", re.MULTILINE)


class Tf2Tree:
    def __init__(self, node: Node) -> None:
        self._buffer = Buffer()
        self._listener = TransformListener(self._buffer, node)

    def lookup(self, target: str, source: str, stamp: float) -> Transform:
        when = Time(nanoseconds=max(round(stamp * 1e9), 0))
        try:
            found = self._buffer.lookup_transform_core(target, source, when)
        except TransformException as error:
            raise NoTransformError(str(error)) from error
        return Transform.from_transform(found.transform)

    def ancestry(self, frame: str) -> list[str]:
        parents = dict(_LINK.findall(self._buffer.all_frames_as_string()))
        frames = [frame]
        while frames[-1] in parents:
            frames.append(parents.pop(frames[-1]))
        return frames

    def clear(self) -> None:
        self._buffer.clear()
