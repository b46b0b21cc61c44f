"""Telling the user what the planner is doing, and why: `/diagnostics` and the log."""

import math
import re
import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

PERIOD = 0.5  # s, while nothing changes
LOG_PERIOD = 1.0
FAULTS = {"stale_input", "bad_input", "overloaded", "failed"}


class Diagnostics:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._published = self._logged = ("", -math.inf)

    def report(self, status: str, reason: str, values: Mapping[str, str]) -> None:
        """Publish a change at once, and all else now and then."""
        text = f"{status}: {reason}" if reason else status
        gist, now = re.sub(r"[\d.,]+", "", text), time.monotonic()
        if gist != self._published[0] or now - self._published[1] >= PERIOD:
            self._published = (gist, now)
            self._publish(status, reason, text, values)
        if gist != self._logged[0] and now - self._logged[1] >= LOG_PERIOD:
            self._logged = (gist, now)
            if status in FAULTS:
                self._node.get_logger().warning(text)
            else:
                self._node.get_logger().info(text)

    def _publish(self, status: str, reason: str, text: str, values: Mapping[str, str]) -> None:
        level = DiagnosticStatus.WARN if reason else DiagnosticStatus.OK
        pairs = {"status": status, "reason": reason, **values}
        entry = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if status in FAULTS else level,
            name=f"{self._node.get_name()}: planner",
            message=text,
            hardware_id=self._node.get_fully_qualified_name(),
            values=[KeyValue(key=key, value=value) for key, value in pairs.items()],
        )
        message = DiagnosticArray(status=[entry])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
