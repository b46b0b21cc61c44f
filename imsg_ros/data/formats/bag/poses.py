"""Bags with a pose topic for each person, as motion capture and simulators record them.

Topics of motion capture, and those named like `/person_1/pose`, are found. Others must be named, as
in `BAG@/tag/a,/tag/b`.
"""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from imsg_ros.data.formats.bag.reader import Bag
from imsg_ros.data.kinds import Kind, kind_of, matches
from imsg_ros.data.source import listed

# Where a body has several topics, the first type is taken.
POSITION: dict[str, Callable[[Any], Any]] = {
    "geometry_msgs/msg/PoseStamped": lambda message: message.pose.position,
    "geometry_msgs/msg/TransformStamped": lambda message: message.transform.translation,
    "geometry_msgs/msg/PoseWithCovarianceStamped": lambda message: message.pose.pose.position,
    "nav_msgs/msg/Odometry": lambda message: message.pose.pose.position,
    "geometry_msgs/msg/PointStamped": lambda message: message.point,
}
_CAPTURE = re.compile(r"vrpn|vicon|mocap|qualisys|optitrack|natnet|rigid_?bod")
_NO_BODY = re.compile(
    r"goal|initial|clicked|waypoint|setpoint|target|predict|amcl|slam|gnss|gps|ndt|ekf|mavros|zed"
)
_ENDING = re.compile(r"([/_](pose|position|point|odom|odometry|transform|stamped|with_cov\w*))+$")


def body_name(topic: str) -> str:
    """`/vrpn_client_node/ada/pose` is ada's."""
    parts = _ENDING.sub("", topic).strip("/").split("/")
    return "/".join(dict.fromkeys(p for p in parts if not _CAPTURE.search(p.lower()))) or topic[1:]


def pose_topics(bag: Bag, warnings: list[str]) -> dict[str, str]:
    """The topics that the user names, or else those of likely people and of robots beside them."""
    source = bag.source
    suitable = [topic for kind in POSITION for topic in bag.topics([kind])]
    if source.topics:
        chosen = []
        for pattern in source.topics:
            chosen += [t for t in suitable if matches(t, pattern)] or [
                bag.checked(pattern, POSITION)
            ]
        names = Counter(map(body_name, set(chosen)))
        return {t if names[body_name(t)] > 1 else body_name(t): t for t in chosen}
    bodies: dict[str, str] = {}
    for topic in suitable:
        if not _NO_BODY.search(topic.lower()):
            bodies.setdefault(body_name(topic), topic)
    kinds = {name: kind_of(name, is_name=True) for name in bodies}
    given = [*source.keep, *source.robot]
    sure = {
        name
        for name, topic in bodies.items()
        if kinds[name] is Kind.PERSON
        or _CAPTURE.search(topic.lower())
        or any(matches(name, pattern) for pattern in given)
    }
    # Names such as /ada/pose and /ben/pose say nothing, but several of one form are a crowd.
    unknown = [n for n in bodies if n not in sure and not kinds[n] and bodies[n].endswith("/pose")]
    if not sure and len(unknown) > 1:
        sure = set(unknown)
        warnings.append(
            f"{listed(unknown)} are all read as people; if some are not, give --keep or --robot"
        )
    robots = {name for name in bodies if kinds[name] is Kind.ROBOT}
    # Odometry is in a frame of its own, so a captured robot is taken in its place.
    robots = set() if robots & sure else {n for n in robots if not bodies[n].endswith("odom")}
    return {name: topic for name, topic in bodies.items() if sure and name in sure | robots}
