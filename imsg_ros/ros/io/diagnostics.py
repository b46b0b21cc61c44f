"""Telling the user what the planner is doing, and why: `/diagnostics` and the log."""

import logging
import math
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

PERIOD = 0.5  # s, while nothing changes
LOG_PERIOD = 1.0
FAULTS = {"stale_input", "bad_input", "overloaded", "failed"}


def cost_shares(costs: Mapping[str, float]) -> dict[str, str]:
    """Each term's share of what the chosen plan costs, the largest first. A reward is negative."""
    total = sum(map(abs, costs.values())) or 1.0
    ranked = sorted(costs.items(), key=lambda term: -abs(term[1]))
    return {f"cost_share_{name}": f"{cost / total:.3f}" for name, cost in ranked}


class Diagnostics:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._published = self._logged = ("", -math.inf)

    def report(self, status: str, reason: str, values: Mapping[str, str]) -> None:
        """Publish a change at once, and all else now and then. A value `warning` is one."""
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

    def warn(self, text: str) -> None:
        self._node.get_logger().warning(text)

    def _publish(self, status: str, reason: str, text: str, values: Mapping[str, str]) -> None:
        warning = values.get("warning")
        level = DiagnosticStatus.WARN if reason or warning else DiagnosticStatus.OK
        pairs = {"status": status, "reason": reason, **values}
        entry = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if status in FAULTS else level,
            name=f"{self._node.get_name()}: planner",
            message=f"{text} ({warning})" if warning and status not in FAULTS else text,
            hardware_id=self._node.get_fully_qualified_name(),
            values=[KeyValue(key=key, value=value) for key, value in pairs.items()],
        )
        message = DiagnosticArray(status=[entry])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)


class StartupReport(logging.Handler):
    """The status `starting`, with the last thing that the loading planner has logged."""

    def __init__(self, diagnostics: Diagnostics, doing: str) -> None:
        super().__init__()
        self._diagnostics, self._doing = diagnostics, doing
        self._since = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        self._doing = record.getMessage()
        if record.levelno >= logging.WARNING:
            self._diagnostics.warn(self._doing)

    def report(self) -> None:
        elapsed = f"{time.monotonic() - self._since:.0f}"
        self._diagnostics.report("starting", self._doing, {"starting_for_s": elapsed})

    @contextmanager
    def listening(self) -> Iterator[None]:
        logger = logging.getLogger("imsg_ros")
        logger.setLevel(logging.INFO)
        logger.addHandler(self)
        try:
            yield
        finally:
            logger.removeHandler(self)
