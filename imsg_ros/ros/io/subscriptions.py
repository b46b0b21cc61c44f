"""The planner's subscriptions, which adapt to their publishers."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from imsg_ros.navigation.sensor_monitor import BACKLOG
from imsg_ros.sensors.messages import MAX_CELLS, TooLargeError
from imsg_ros.support.errors import InputError

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

# Turning a megabyte of poses into Python objects takes a good part of a step; cells are cheap.
MAX_BYTES = 1_000_000
MAX_BYTES_OF = {"geometry_msgs/msg/PoseArray": 100_000, "nav_msgs/msg/OccupancyGrid": MAX_CELLS}
TYPES = {
    "odom": "nav_msgs/msg/Odometry",
    "scan": "sensor_msgs/msg/LaserScan",
    "costmap": "nav_msgs/msg/OccupancyGrid",
    "path": "nav_msgs/msg/Path",
    "goal_pose": "geometry_msgs/msg/PoseStamped",
}
DEPTHS = {"odom": BACKLOG, "people": BACKLOG, "scan": 2}
LATCHED = ("costmap", "path")  # never the goal, or a restarted node would drive off by itself


class AdaptiveSubscription:
    """One input topic, with the type and the quality of service that its publishers offer.

    Args:
        types: those that may be on the topic, the preferred first.
        receive: takes the topic, a message and the name of its type.
        refuse: takes the topic and the error of a message that could not be read.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        types: Sequence[str],
        receive: Callable[[str, Any, str], None],
        refuse: Callable[[str, InputError], None],
    ) -> None:
        self.topic = topic
        self.published = False
        self.problem = ""  # why a publisher cannot be heard
        self._node, self._types = node, types
        self._receive, self._refuse = receive, refuse
        self._subscription: Any = None
        self._terms: tuple[str, bool, bool] | None = None
        if len(types) == 1:
            self._subscribe(types[0], reliable=True, latched=False)

    def adapt(self) -> None:
        """Subscribe anew if the publishers have changed."""
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        self.published = bool(publishers)
        offered = {publisher.topic_type for publisher in publishers}
        kind = next((kind for kind in self._types if kind in offered), None)
        if kind is None:
            wanted = " or ".join(self._types)
            self.problem = f"it carries {min(offered)}, not {wanted}" if offered else ""
            return
        profiles = [entry.qos_profile for entry in publishers if entry.topic_type == kind]
        reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in profiles)
        latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in profiles)
        self._subscribe(kind, reliable, latched and self.topic in LATCHED)

    def _subscribe(self, kind: str, reliable: bool, latched: bool) -> None:
        package, _, name = kind.split("/")
        try:
            message_class = getattr(import_module(f"{package}.msg"), name)
        except ImportError:
            self.problem = f"it carries {kind}; install {package} and restart this node"
            return
        self.problem = ""
        if self._terms == (kind, reliable, latched):
            return
        self._terms = (kind, reliable, latched)
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)

        def read(content: bytes) -> None:
            try:
                message = _unpack(content, message_class, MAX_BYTES_OF.get(kind, MAX_BYTES))
            except InputError as error:
                self._refuse(self.topic, error)
            else:
                self._receive(self.topic, message, kind)

        qos = QoSProfile(
            depth=DEPTHS.get(self.topic, 1),
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        # rclpy would warn that a publisher cannot be heard, just before `adapt` mends that.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        self._subscription = self._node.create_subscription(
            message_class, self.topic, read, qos, raw=True, event_callbacks=quiet
        )


def _unpack(content: bytes, message_class: type, limit: int) -> Any:
    if len(content) > limit:
        raise TooLargeError(
            f"a message is too large: {len(content):,} bytes; the limit is {limit:,}"
        )
    try:
        return deserialize_message(content, message_class)
    except Exception as error:  # Each middleware fails in its own way.
        raise InputError(
            f"a message cannot be read as {message_class.__name__}; "
            "its publisher may have been built with another version of that type"
        ) from error
