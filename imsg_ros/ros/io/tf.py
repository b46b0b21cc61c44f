"""tf2 as a `odom_frames.Tree`. Importing this fails where tf2 is not installed."""

import re

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from tf2_ros import Buffer, TransformException, TransformListener

from imsg_ros.sensors.frame_tree import NoTransformError
from imsg_ros.sensors.transforms import Transform

DEPTH = 100  # as tf2's own listener
_LINK = re.compile(r"^Frame (.+) exists with parent (.+)\.$", re.MULTILINE)


class Tf2Tree:
    def __init__(self, node: Node) -> None:
        self._buffer = Buffer()
        self._listener = TransformListener(self._buffer, node)
        self._node = node
        # A user who has remapped /tf has chosen.
        self._may_move = node.resolve_topic_name("/tf") == "/tf" != node.resolve_topic_name("tf")

    def adapt(self) -> None:
        """Leave /tf for good once the node's namespace has a `tf`, as each robot's does in Nav2."""
        node = self._node
        if not (self._may_move and node.get_publishers_info_by_topic("tf")):
            return
        self._may_move = False
        listener = self._listener
        listener.unregister()
        self._buffer = listener.buffer = Buffer()  # The frames so far were another robot's.
        latched = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, "tf", listener.callback, DEPTH)
        node.create_subscription(TFMessage, "tf_static", listener.static_callback, latched)
        node.get_logger().info(f"transforms now come from {node.resolve_topic_name('tf')}")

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
