"""The planner's subscriptions, which adapt to their publishers."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.validate_topic_name import validate_topic_name

from imsg_ros.navigation.sensor_monitor import BACKLOG
from imsg_ros.navigation.settings import NodeSettings, choose_types
from imsg_ros.navigation.topics import POINT_CLOUD, TOPICS, check_size
from imsg_ros.support.errors import InputError

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

Receive = Callable[[str, Any, str], None]  # takes the input's name, a message and its type's name
Refuse = Callable[[str, InputError], None]  # and the error of a message that could not be read

DEPTHS = {"odom": BACKLOG, "people": BACKLOG, "scan": BACKLOG}
CLOUD_DEPTH = 4  # enough for two cameras; a cloud may have tens of megabytes
# Never the goal, or a restarted node would drive off by itself.
LATCHED = ("costmap", "keepout", "path", "speed_limit", "hri_msgs/msg/IdsList")


class Inputs:
    """All of the node's input topics. Make this at the start, and `connect` it when ready."""

    def __init__(self, node: Node, settings: NodeSettings) -> None:
        self._node = node
        people = choose_types("people_type", settings.people_type, TOPICS["people"])
        self._types: dict[str, Sequence[str]] = {**TOPICS, "people": people}
        self._more_scans = _topic_list("more_scan_topics", settings.more_scan_topics)
        # Nav2 sends a speed limit once, which may be while the model loads. It waits in the queue.
        self._all = [self._subscribe("speed_limit", "speed_limit")]

    def connect(self, receive: Receive, refuse: Refuse) -> None:
        self._receive, self._refuse = receive, refuse
        self._all += [self._subscribe(name, name) for name in TOPICS if name != "speed_limit"]
        scans = {self._node.resolve_topic_name(name): name for name in self._more_scans}
        scans.pop(self._node.resolve_topic_name("scan"), None)
        self._all += [self._subscribe("scan", topic) for topic in scans.values()]

    def adapt(self) -> dict[str, str]:
        """Follow the publishers, and say why an input cannot be heard."""
        problems = {}
        for entry in self._all:
            entry.adapt()
            # A tracker may be silent, but not absent; nor may a laser that the user has named.
            if not entry.published and (entry.name == "people" or entry.topic != entry.name):
                entry.problem = "nobody publishes this topic"
            if entry.problem:
                which = "" if entry.topic == entry.name else f"{entry.topic}: "
                problems[entry.name] = which + entry.problem
        return problems

    def _subscribe(self, name: str, topic: str) -> "AdaptiveSubscription":
        return AdaptiveSubscription(
            self._node,
            name,
            topic,
            self._types[name],
            lambda *arguments: self._receive(*arguments),
            lambda *arguments: self._refuse(*arguments),
        )


class AdaptiveSubscription:
    """One input topic, with the type and the quality of service that its publishers offer.

    Args:
        name: the input that it feeds, one of `TOPICS`.
        types: those that may be on the topic, the preferred first.
    """

    def __init__(
        self,
        node: Node,
        name: str,
        topic: str,
        types: Sequence[str],
        receive: Receive,
        refuse: Refuse,
    ) -> None:
        self.name, self.topic = name, topic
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
            # Without Nav2, speed_limit may well be the name of something else.
            is_wrong = offered and self.name != "speed_limit"
            self.problem = f"it carries {min(offered)}, not {wanted}" if is_wrong else ""
            return
        profiles = [entry.qos_profile for entry in publishers if entry.topic_type == kind]
        reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in profiles)
        latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in profiles)
        self._subscribe(kind, reliable, latched and (self.name in LATCHED or kind in LATCHED))
        if self.name == "scan" and len(offered) > 1:  # A process can hear only one type on a topic.
            self.problem = (
                f"it carries {' and '.join(sorted(offered))}; "
                "give one of them a topic of its own, in more_scan_topics"
            )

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
                check_size(kind, len(content))
                message = _unpack(content, message_class)
            except InputError as error:
                self._refuse(self.name, error)
            else:
                self._receive(self.name, message, kind)

        qos = QoSProfile(
            depth=CLOUD_DEPTH if kind == POINT_CLOUD else DEPTHS.get(self.name, 1),
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        # rclpy would warn that a publisher cannot be heard, just before `adapt` mends that.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        self._subscription = self._node.create_subscription(
            message_class, self.topic, read, qos, raw=True, event_callbacks=quiet
        )


def _topic_list(setting: str, text: str) -> list[str]:
    topics = text.replace(",", " ").split()
    for topic in topics:
        try:
            validate_topic_name(topic)
        except InvalidTopicNameException:
            raise InputError(f"{setting} must list topics' names, and {topic!r} is none") from None
    return topics


def _unpack(content: bytes, message_class: type) -> Any:
    try:
        return deserialize_message(content, message_class)
    except Exception as error:  # Each middleware fails in its own way.
        raise InputError(
            f"a message cannot be read as {message_class.__name__}; "
            "its publisher may have been built with another version of that type"
        ) from error
