"""The `cmd_vel` topic, in the type that the robot's base listens for."""

import os
import threading
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node

from imsg_ros.navigation.settings import choose_types
from imsg_ros.ros.io.conversions import to_header, to_twist

TOPIC = "cmd_vel"
PLAIN, STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
TYPES = {PLAIN: Twist, STAMPED: TwistStamped}
# Tools subscribe with the publisher's type, right or wrong.
INTROSPECTION_NODES = ("_ros2cli", "rosbag2", "rqt", "foxglove")


class CmdVelPublisher:
    """Publishes commands, from any thread."""

    def __init__(self, node: Node, cmd_vel_type: str) -> None:
        self.problem = ""
        self._node = node
        allowed = choose_types("cmd_vel_type", cmd_vel_type, TYPES)
        self._automatic = len(allowed) > 1
        self._type = allowed[-1 if os.environ.get("ROS_DISTRO", "") >= "kilted" else 0]
        self._lock = threading.Lock()
        self._publisher: Any = node.create_publisher(TYPES[self._type], TOPIC, 10)

    def adapt(self) -> None:
        """Change to the type that the subscribers want, if they agree on one."""
        wanted = TYPES.keys() & {
            subscriber.topic_type
            for subscriber in self._node.get_subscriptions_info_by_topic(TOPIC)
            if not subscriber.node_name.startswith(INTROSPECTION_NODES)
        }
        if self._automatic and len(wanted) == 1 and self._type not in wanted:
            with self._lock:
                # Fast DDS allows a process only one type on a topic.
                self._node.destroy_publisher(self._publisher)
                (self._type,) = wanted
                self._publisher = self._node.create_publisher(TYPES[self._type], TOPIC, 10)
        self.problem = ""
        if wanted and (self._type not in wanted or (self._automatic and len(wanted) > 1)):
            self.problem = f"a subscriber of {TOPIC} cannot hear {self._type}; set cmd_vel_type"

    def send(self, linear: float, angular: float, lateral: float, time: float, frame: str) -> None:
        twist = to_twist(linear, angular, lateral)
        with self._lock:
            stamped = self._type == STAMPED
            self._publisher.publish(
                TwistStamped(header=to_header(time, frame), twist=twist) if stamped else twist
            )

    def flush(self) -> None:
        """Give the last command time to arrive before the process ends."""
        with self._lock:
            self._publisher.wait_for_all_acked(Duration(seconds=0.3))
