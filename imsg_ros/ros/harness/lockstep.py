"""Planning by a simulator's steps instead of a timer, so that a slow machine changes nothing."""

from collections.abc import Callable, Sequence
from typing import Any

from imsg_ros.interface.settings import Settings
from imsg_ros.sensors.messages import seconds

TOPICS = ("odom", "people", "goal_pose")


def topics_for(limits: Settings, require_scan: bool) -> tuple[str, ...]:
    """Those without which the planner would not drive."""
    topics = [topic for topic in TOPICS if topic != "people" or limits.needs_tracker]
    return (*topics, "scan") if require_scan or limits.finds_people else tuple(topics)


class Lockstep:
    """Holds a step's messages until all have come with one stamp, which is then the time.

    Args:
        receive: takes each message of a new step.
        answer: is told whether the step is new. A simulator repeats one if it hears no command.
        topics: those of a whole step.
    """

    def __init__(
        self,
        receive: Callable[[str, Any, str], None],
        answer: Callable[[bool], None],
        topics: Sequence[str] = TOPICS,
    ) -> None:
        self.time: float | None = None
        self._receive, self._answer, self._topics = receive, answer, topics
        self._held: dict[str, tuple[float, Any, str]] = {}

    def receive(self, topic: str, message: Any, type_name: str) -> None:
        if topic not in self._topics:
            self._receive(topic, message, type_name)
            return
        stamped = message if hasattr(message, "header") else next(iter(message.markers), None)
        if stamped is None:
            return
        # A scan is stamped at its start, and belongs to the step at its end.
        stamp = round(seconds(stamped.header.stamp) + getattr(message, "scan_time", 0.0), 6)
        self._held[topic] = (stamp, message, type_name)
        if [held[0] for held in self._held.values()] != [stamp] * len(self._topics):
            return
        held, self._held = self._held, {}
        is_new, self.time = stamp != self.time, stamp
        if is_new:
            for name, (_, content, kind) in held.items():
                self._receive(name, content, kind)
        self._answer(is_new)
