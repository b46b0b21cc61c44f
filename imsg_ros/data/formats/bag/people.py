"""The people in a bag, in a fixed frame."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache, partial

import numpy as np

from imsg_ros.data.cleaning import MAX_COORDINATE
from imsg_ros.data.formats.bag.frames import ODOMETRY_TYPES, SCAN_TYPES, BagFrames
from imsg_ros.data.formats.bag.poses import POSITION, body_name, pose_topics
from imsg_ros.data.formats.bag.reader import Bag, Entry, open_bag
from imsg_ros.data.formats.text import MAX_LINES
from imsg_ros.data.kinds import FIXED_FRAME, Kind, kind_of, matches, sort_out
from imsg_ros.data.linking import ids_follow_people, link
from imsg_ros.data.recording import Recording
from imsg_ros.data.rows import Rows
from imsg_ros.data.source import Source, UnknownFormatError, listed
from imsg_ros.sensors import detections
from imsg_ros.sensors.messages import frame_and_stamp
from imsg_ros.sensors.transforms import Transform, xyz
from imsg_ros.support.console import progress
from imsg_ros.support.errors import InputError

_GENERIC_TYPES = ("geometry_msgs/msg/PoseArray", "visualization_msgs/msg/MarkerArray")
_PEOPLE = re.compile(r"people|person|pedestrian|human|crowd|agent|track|detect|(?<![a-z])peds?\b")
_NOT_PEOPLE = re.compile(r"particle|waypoint|traject|constraint|submap|slam|costmap|planner|graph")


class NoPeopleError(UnknownFormatError):
    """A bag has no tracker's topic."""


def people_topic(bag: Bag, given: str | None, how_to_choose: str) -> str:
    """The topic that the user named, or the only likely one."""
    if given:
        return bag.checked(given, detections.TYPES)
    suitable, candidates = bag.topics(detections.TYPES), _candidates(bag)
    if not candidates:
        raise NoPeopleError(
            f"{bag.source.name} has no people: no topic is a tracker's. "
            f"It has {bag.listing(bag.types)}. The types that are read are "
            f"{', '.join(name.replace('/msg/', '/') for name in detections.TYPES)}"
        )
    if len(candidates) > 1:
        raise InputError(
            f"{bag.source.name} has several topics that may be people: {bag.listing(suitable)}. "
            f"Choose one with {how_to_choose}{candidates[0]}"
        )
    return candidates[0]


def _candidates(bag: Bag) -> list[str]:
    suitable = bag.topics(detections.TYPES)
    specific = [topic for topic in suitable if bag.types[topic] not in _GENERIC_TYPES]
    generic = [topic for topic in suitable if not _NOT_PEOPLE.search(topic.lower())]
    named = [topic for topic in generic if _PEOPLE.search(topic.lower())]
    return [topic for topic in suitable if topic == "/people"] or specific or named or generic


class BagPeople:
    """Converts people's messages, and keeps what the user should be told about them."""

    def __init__(self, frames: BagFrames, topics: list[str]) -> None:
        self.frames, self.topics = frames, topics
        self.fixed: str | None = None
        self._one_by_one = frames.bag.types[topics[0]].endswith("/Person")
        self.unstamped = 0  # messages whose header has no time
        self._seen_in: set[str] = set()
        self._other_classes: set[str] = set()
        self._headerless = cache(frames.frame_for_headerless)

    def convert(self, entry: Entry) -> detections.People:
        """A tracker's message, or one body's pose with its topic as the id."""
        bag, message = self.frames.bag, entry.message
        type_name, locate = bag.types[entry.topic], partial(self._locate, entry)
        if type_name in POSITION:
            frame, stamp = frame_and_stamp(message.header)
            point = locate(frame, stamp).to_ground(np.array([xyz(POSITION[type_name](message))]))
            people = detections.People(stamp, (entry.topic,), point, frozenset())
        else:
            classes = bag.source.keep or detections.PERSON_CLASSES
            people = detections.people(type_name, message, locate, classes)
        self._other_classes |= people.other_classes
        self.unstamped += not (people.stamp or people.undated or self._one_by_one)
        made = entry.time - (detections.UNDATED_DELAY if people.undated else 0.0)
        return people._replace(stamp=people.stamp or self.frames.stamp_at(made))

    def _locate(self, entry: Entry, frame: str, stamp: float) -> Transform:
        frames = self.frames
        if self._one_by_one and not frame and (frames.has_scans or frames.knows_motion):
            frame = self._headerless()
        self._seen_in.add(frame)
        fixed = self.fixed or self._fixed_frame(frame)
        pose = frames.locate(fixed, frame or fixed, stamp, entry.time)
        self.fixed = fixed
        return pose

    def _fixed_frame(self, frame: str) -> str:
        """A map will do for the people alone, if nothing links it to the odometry."""
        fixed, tree = self.frames.fixed_frame(frame), self.frames.tree
        root = tree.ancestry(frame)[-1]
        return root if root not in tree.ancestry(fixed) and FIXED_FRAME.search(root) else fixed

    def describe(self) -> str:
        text = f"people are from {listed(self.topics)}"
        if self._seen_in - {""}:
            text += f", in the frame {listed(sorted(self._seen_in))}"
        if self._headerless.cache_info().currsize:
            text += " (the laser's, since the messages name none)"
        if self.fixed and self._seen_in != {self.fixed}:
            text += f", moved to {self.fixed}"
        if self._other_classes:
            text += f"; left out are the classes {listed(sorted(self._other_classes), 20)}"
        return text

    def doubts(self) -> list[str]:
        """What may make the tracks move with the robot."""
        if "" in self._seen_in:
            return ["the messages name no frame, so the tracks are right only if it is a fixed one"]
        odometry_frame = (self.frames.odometry_frames or [None])[0]
        if self.fixed in (odometry_frame, None) or FIXED_FRAME.search(self.fixed or ""):
            return []
        return [
            f"no odometry or TF leads from {self.fixed} to a fixed frame, so the tracks are right "
            "only if it stood still. If it moved, record /tf, /tf_static and the odometry too"
        ]


def read_bag(source: Source) -> Recording:
    with open_bag(source) as bag:
        warnings = list(bag.warnings)
        lasers = [t for t in bag.topics(SCAN_TYPES) if any(matches(t, g) for g in source.topics)]
        bodies = {} if lasers and source.find_people else _bodies(bag, warnings)
        own = [topic for topic in bag.topics(ODOMETRY_TYPES) if not _is_somebodys(topic, bodies)]
        frames = BagFrames(bag, min(own, key=len, default=None))
        if not (source.topics or bodies or _candidates(bag)):
            lasers = ["/scan"] if "/scan" in bag.topics(SCAN_TYPES) else bag.topics(SCAN_TYPES)
        if lasers and source.find_people:
            reports, robot = _read_scans(frames, lasers, warnings)
        else:
            converter = BagPeople(frames, list(bodies) or [_tracker_topic(bag)])
            reports, robot = _read_reports(converter, warnings)
            source.note(converter.describe())
            warnings += converter.doubts()
    keep_ids = bool(bodies) or ids_follow_people(reports)
    if not keep_ids:
        source.note("the messages have no lasting ids, so people are followed by their positions")
    names, times, positions = link(reports, keep_ids)
    usable = (np.abs(positions) < MAX_COORDINATE).all(axis=1)
    if not usable.all():
        warnings.append(f"{(~usable).sum()} positions that are not finite are left out")
    names = [bodies.get(name, name) for name in names]

    # A tracker's classes are already sorted out, and its ids are no names.
    members = [(name, "") for name in dict.fromkeys(names)]
    chosen = bodies or source.drop or source.robot
    kinds = (
        sort_out(source if bodies else replace(source, keep=()), members, warnings)
        if chosen
        else {}
    )
    kind = np.array([kinds.get((name, "")) for name in names], object)
    rows = Rows(
        np.arange(len(names)), np.array(names, object), times, positions, kind == Kind.ROBOT
    )
    rows = rows.take(usable & (kind != Kind.OTHER))
    if robot and len(rows.names) and not rows.is_robot.any():
        rows = _with_robot(rows, np.array(robot))
        source.note("the robot that recorded it takes part, and is not learned as a person")
    return rows.to_recording(source.name, warnings)


def _bodies(bag: Bag, warnings: list[str]) -> dict[str, str]:
    """The name of each pose topic's body. Empty where a tracker's topic is to be read."""
    given = bag.source.topics
    trackers = bag.topics(detections.TYPES)
    if len(given) == 1 and not any(matches(t, given[0]) for t in bag.topics(POSITION)):
        bag.checked(given[0], [*detections.TYPES, *POSITION])
        return {}
    is_sure = (bag.types[t] not in _GENERIC_TYPES or _PEOPLE.search(t.lower()) for t in trackers)
    if not given and any(is_sure):
        return {}
    return {topic: name for name, topic in pose_topics(bag, warnings).items()}


def _tracker_topic(bag: Bag) -> str:
    source = bag.source
    try:
        return people_topic(bag, next(iter(source.topics), None), f"{source.name}@")
    except NoPeopleError as error:
        poses = [topic for topic in bag.topics(POSITION) if not topic.endswith("odom")]
        advice = f". If a topic is one person's pose, name it, as in {source.name}@"
        raise NoPeopleError(f"{error}{advice}{poses[0]}" if poses else str(error)) from None


def _is_somebodys(odometry: str, bodies: dict[str, str]) -> bool:
    return body_name(odometry) in bodies.values() or kind_of(odometry) is Kind.PERSON


def _read_reports(
    converter: BagPeople, warnings: list[str]
) -> tuple[list[detections.People], list[tuple[float, float, float]]]:
    """The people in order of time, and the robot's time and position whenever it saw any."""
    frames, topics, source = converter.frames, converter.topics, converter.frames.bag.source
    reports, robot, rows = [], [], 0
    problems: Counter[str] = Counter()
    total = sum(frames.bag.counts[topic] for topic in topics)
    for entry in progress(frames.entries(topics), "Reading the bag", total):
        try:
            people = converter.convert(entry)
        except InputError as error:
            problems[str(error)] += 1
            continue
        reports.append(people)
        rows += len(people.positions)
        if rows > MAX_LINES:
            raise InputError(f"{source.name} is over the limit of {MAX_LINES:,} positions")
        if len(people.positions) and (
            place := frames.robot_at(converter.fixed or "", people.stamp)
        ):
            robot.append((people.stamp, *place))
    if not rows and problems:
        raise InputError(
            f"{source.name}: {listed(topics)} cannot be used: {problems.most_common(1)[0][0]}. "
            "Record /tf, /tf_static and the odometry with the people"
        )
    if not rows:
        raise NoPeopleError(f"{source.name} has no people: {converter.describe()}, and none came")
    if converter.unstamped:
        warnings.append(
            f"the stamps of {converter.unstamped} messages are zero, so the times of their "
            "recording stand in, which are wrong if the bag was not recorded live"
        )
    warnings += [f"{count} messages are left out: {why}" for why, count in problems.most_common(3)]
    return sorted(reports, key=lambda people: people.stamp), robot


def _read_scans(
    frames: BagFrames, topics: list[str], warnings: list[str]
) -> tuple[list[detections.People], list[tuple[float, float, float]]]:
    """The same, of the people who are found in laser scans."""
    source = frames.bag.source
    assert source.find_people
    reports = [each for each in source.find_people(frames, topics, warnings) if each.ids]
    if not reports:
        why = "".join(f"; {warning}" for warning in warnings)
        raise NoPeopleError(f"{source.name} has no people: nobody walks in {listed(topics)}{why}")
    source.note(f"people are found in {listed(topics)}; those who never walk are left out")
    if not frames.odometry_frames:
        warnings.append(
            "with no odometry, the tracks are right only if the laser stood or TF has it"
        )
    fixed = (frames.odometry_frames or [""])[0]
    places = ((each.stamp, frames.robot_at(fixed, each.stamp)) for each in reports)
    robot = [(stamp, *place) for stamp, place in places if place]
    return sorted(reports, key=lambda people: people.stamp), robot


def _with_robot(rows: Rows, robot: np.ndarray) -> Rows:
    count = len(robot)
    names = np.array(["robot"] * count, object)
    own = Rows(np.arange(count), names, robot[:, 0], robot[:, 1:], np.ones(count, bool))
    return Rows(*map(np.concatenate, zip(rows, own, strict=True)))
