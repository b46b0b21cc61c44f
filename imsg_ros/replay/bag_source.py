"""A bag in the place of the node's subscriptions, clock and timer. It judges nothing itself.

A transform is known only once it has been recorded, and is never extrapolated. With paths and no
goals, each path is driven as if Nav2 had sent it to `follow_path`.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from imsg_ros.data.formats.bag.frames import ODOMETRY_TYPES, TF_TYPES
from imsg_ros.data.formats.bag.people import NoPeopleError, people_topic
from imsg_ros.data.formats.bag.poses import POSITION
from imsg_ros.data.formats.bag.reader import Bag, Entry
from imsg_ros.navigation.navigator import Navigator
from imsg_ros.navigation.settings import NodeSettings, choose_types
from imsg_ros.navigation.topics import LASER_SCAN, TOPICS, check_size
from imsg_ros.replay.base_report import COMMAND_TYPES
from imsg_ros.replay.recorded_route import RecordedRoute
from imsg_ros.sensors.frame_tree import FrameTree
from imsg_ros.sensors.messages import frame_and_stamp, frame_name, seconds
from imsg_ros.sensors.transforms import Transform
from imsg_ros.simulation.world import DT
from imsg_ros.support.errors import InputError

if TYPE_CHECKING:
    from imsg_ros.planner.planner import Planner

# Each option's topic in the node, and how a recorded topic ends that is taken without being named.
INPUTS = {
    "odom": ("odom", ""),
    "goal": ("goal_pose", "/goal|/goal_pose"),
    "path": ("path", "/plan"),
    "scan": ("scan", ""),
    "costmap": ("costmap", "(?<!global_costmap)/costmap"),
    "keepout": ("keepout", "/keepout|/keepout_filter_mask"),
    "speed_limit": ("speed_limit", "/speed_limit"),
}
CLOCK_TYPES = ("rosgraph_msgs/msg/Clock",)
OTHER_CLOCK = 1.0  # s between the odometry's stamps and the recorder's clock
PAUSE = 5.0  # s with no message, past which the rest of a silence is skipped


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def find_topics(bag: Bag, given: Mapping[str, Any], more_scans: str = "") -> dict[str, list[str]]:
    """The topics of each input that the bag has. `none` in `given` leaves one out.

    `more_scans` is the setting `more_scan_topics`, which counts unless the scans are given.
    """
    topics = {}
    if given.get("people") != "none":
        try:
            topics["people"] = [people_topic(bag, given.get("people"), "--people ")]
        except NoPeopleError as error:
            if not bag.topics([LASER_SCAN]) or given.get("scan") == ["none"]:
                advice = "To replay it all the same, give --people none"
                if poses := [t for t in bag.topics(POSITION) if bag.types[t] not in ODOMETRY_TYPES]:
                    advice = f"The node takes no single pose such as {bag.listing(poses)}. {advice}"
                raise InputError(f"{error}. {advice}") from None
    for name, (node_topic, usual) in INPUTS.items():
        types, named = TOPICS[node_topic], given.get(name)
        if name == "scan" and not named:
            named = _usual_scans(bag, more_scans)
        named = named if isinstance(named, list) else [named]
        chosen = [bag.choose(types, usual, flag(name), each) for each in named]
        if any(chosen):
            topics[name] = list(dict.fromkeys(filter(None, chosen)))
    if "odom" not in topics:
        raise InputError(
            f"a replay needs odometry ({TOPICS['odom'][0]}), "
            f"and {bag.source.name} has {bag.listing(bag.types)}"
        )
    return topics


def _usual_scans(bag: Bag, more_scans: str) -> list[str]:
    recorded = bag.topics(TOPICS["scan"])
    # A relative name was recorded under the node's namespace.
    ends = tuple("/" + name.strip().lstrip("/") for name in more_scans.split(",") if name.strip())
    more = [topic for topic in recorded if topic.endswith(ends)]
    # A camera's cloud is often recorded for other ends.
    lasers = [topic for topic in bag.topics([LASER_SCAN]) if topic not in more]
    first = ["/scan"] if "/scan" in recorded else lasers
    if len(first) > 1:
        raise InputError(f"{bag.source.name}: give --scan for each of {', '.join(first)} to take")
    return first + more


def find_commands(bag: Bag, given: str | None) -> str | None:
    """The topic of the commands that the base was given, from before Nav2's smoother if it can."""
    if given:
        return None if given == "none" else bag.checked(given, COMMAND_TYPES)
    named = [topic for topic in bag.topics(COMMAND_TYPES) if "cmd_vel" in topic]
    return min(named, key=lambda topic: (not topic.endswith("_nav"), len(topic)), default=None)


class RobotClock:
    """What the node's clock read when a message was recorded.

    That is the recorder's, unless the stamps are on another, as a simulation's are. Then it is the
    bag's /clock, or else it follows the odometry's stamps.
    """

    def __init__(self, bag: Bag, odometry: str) -> None:
        first = next(bag.entries([odometry]))
        self._stamp = seconds(first.message.header.stamp)
        self._offset, self._time = 0.0, -math.inf
        self.topic: str | None = None  # that sets it
        if self._stamp and abs(self._stamp - first.time) > OTHER_CLOCK:
            self._offset = self._stamp - first.time
            self.topic = min(bag.topics(CLOCK_TYPES), key=len, default=odometry)
        self.first_offset = self._offset
        self._is_published = self.topic not in (None, odometry)

    def read(self, entry: Entry) -> float:
        if self._is_published:
            if entry.topic == self.topic:
                self._time = seconds(entry.message.clock)
            return self._time if math.isfinite(self._time) else entry.time + self._offset
        if entry.topic == self.topic:
            stamp = seconds(entry.message.header.stamp)
            if stamp and stamp != self._stamp:
                self._stamp, self._offset = stamp, stamp - entry.time
        time = entry.time + self._offset
        # Between two stamps a slow simulation is overtaken, which is no jump back.
        if not self._time - OTHER_CLOCK < time < self._time:
            self._time = time
        return self._time


class BagPlayer:
    """Gives a `Navigator` each recorded message, and TF, when the node would have had it."""

    def __init__(
        self,
        bag: Bag,
        topics: Mapping[str, Sequence[str]],
        planner: "Planner",
        settings: NodeSettings,
    ) -> None:
        self.bag, self.topics = bag, topics
        self.expected_steps = math.ceil(bag.duration / DT) + 1
        self.clock = RobotClock(bag, topics["odom"][0])
        recorded = topics.keys() & {"goal", "path"}
        self.route = None if recorded else RecordedRoute(bag, topics["odom"][0])
        self.ignored_classes: set[str] = set()  # in the whole run
        self._now = -math.inf
        self._tree = FrameTree(strict=True)
        self.navigator = Navigator(planner, settings, lambda: self._now, self._tree)
        self._node_topics = {
            topic: INPUTS[name][0] if name in INPUTS else name
            for name, chosen in topics.items()
            for topic in chosen
        }
        heard = choose_types("people_type", settings.people_type, TOPICS["people"])
        for topic in topics.get("people", ()):
            if bag.types[topic] not in heard:
                problem = f"it carries {bag.types[topic]}, not {' or '.join(heard)}"
                self.navigator.unreadable_topics["people"] = problem
                del self._node_topics[topic]

    def ticks(self) -> Iterator[float]:
        """The time of each step from the first odometry on. The caller steps the navigator."""
        transforms = self.bag.topics(TF_TYPES)
        static = [topic for topic in transforms if topic.endswith("_static")]
        for entry in self.bag.entries(static):  # They are latched, so the node has them at once.
            self._add_transforms(entry, static=True)
        moving = set(transforms) - set(static)
        start, steps, heard_at = None, 0, -math.inf
        clock = [self.clock.topic] if self.clock.topic else []
        for entry in self.bag.entries({*self._node_topics, *moving, *clock}):
            time = self.clock.read(entry)
            if start is not None and time < heard_at:
                start, steps = time, 0
            while start is not None and (due := start + steps * DT) < time:
                yield self._tick(due)
                steps += 1
                if due > heard_at + PAUSE:
                    start, steps = time, 0
            self._now = heard_at = time
            if entry.topic in moving:
                self._add_transforms(entry, static=False)
            elif entry.topic in self._node_topics:
                self._deliver(self._node_topics[entry.topic], entry)
                if start is None and self._node_topics[entry.topic] == "odom":
                    start = time
        assert start is not None
        yield self._tick(start + steps * DT)

    def _tick(self, time: float) -> float:
        self._now = time
        self.ignored_classes |= self.navigator.ignored_classes
        if self.route is not None and (goal := self.route.goal()) is not None:
            self.navigator.receive("goal_pose", goal)
        return time

    def _deliver(self, topic: str, entry: Entry) -> None:
        type_name = self.bag.types[entry.topic]
        if topic == "odom" and self.route is not None:
            self.route.advance(entry.time)
        try:
            check_size(type_name, entry.size)
        except InputError as error:
            self.navigator.refuse(topic, error)
            return
        if topic != "path" or "goal" in self.topics:
            self.navigator.receive(topic, entry.message, type_name)
        elif len(entry.message.poses):  # Nav2's tree sends each plan to follow_path.
            self.navigator.follow(entry.message)
        else:
            self.navigator.cancel()

    def _add_transforms(self, entry: Entry, static: bool) -> None:
        for each in entry.message.transforms:
            (parent, stamp), child = frame_and_stamp(each.header), frame_name(each.child_frame_id)
            with suppress(InputError):  # tf2 ignores such a transform too.
                pose = Transform.from_transform(each.transform)
                self._tree.add(parent, child, None if static else stamp, pose)
