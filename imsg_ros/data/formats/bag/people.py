"""The people in a bag, in a fixed frame."""

import re
from collections import Counter
from functools import cache

import numpy as np

from imsg_ros.data.cleaning import MAX_COORDINATE, build_recording
from imsg_ros.data.formats.bag.frames import ODOMETRY_TYPES, BagFrames
from imsg_ros.data.formats.bag.reader import Bag, Entry, open_bag
from imsg_ros.data.formats.text import MAX_LINES
from imsg_ros.data.linking import ids_follow_people, link
from imsg_ros.data.recording import Recording
from imsg_ros.data.source import Source, UnknownFormatError
from imsg_ros.sensors import detections
from imsg_ros.sensors.transforms import Transform
from imsg_ros.support.console import progress
from imsg_ros.support.errors import InputError

_GENERIC_TYPES = ("geometry_msgs/msg/PoseArray", "visualization_msgs/msg/MarkerArray")
_PEOPLE = re.compile(r"people|person|pedestrian|human|crowd|agent|track|detect|(?<![a-z])peds?\b")
_NOT_PEOPLE = re.compile(r"particle|waypoint|traject|constraint|submap|slam|costmap|planner|graph")
_FIXED = re.compile(r"^$|odom|map|world|earth|utm|mocap|global")


class NoPeopleError(UnknownFormatError):
    """A bag has no tracker's topic."""


def people_topic(bag: Bag, given: str | None, how_to_choose: str) -> str:
    """The topic that the user named, or the only likely one."""
    if given:
        return bag.checked(given, detections.TYPES)
    suitable = bag.topics(detections.TYPES)
    specific = [topic for topic in suitable if bag.types[topic] not in _GENERIC_TYPES]
    generic = [topic for topic in suitable if not _NOT_PEOPLE.search(topic.lower())]
    named = [topic for topic in generic if _PEOPLE.search(topic.lower())]
    candidates = [topic for topic in suitable if topic == "/people"] or specific or named or generic
    if not candidates:
        raise NoPeopleError(
            f"{bag.source.name} has no people: no topic is a tracker's. "
            f"It has {bag.listing(bag.types)}"
        )
    if len(candidates) > 1:
        raise InputError(
            f"{bag.source.name} has several topics that may be people: {bag.listing(suitable)}. "
            f"Choose one with {how_to_choose}{candidates[0]}"
        )
    return candidates[0]


class BagPeople:
    """Converts one topic's messages, and keeps what the user should be told about them."""

    def __init__(self, frames: BagFrames, topic: str, fixed: str | None = None) -> None:
        self.frames, self.topic, self.fixed = frames, topic, fixed
        self.one_by_one = frames.bag.types[topic].endswith("/Person")
        self._seen_in: set[str] = set()
        self._other_classes: set[str] = set()
        self._headerless = cache(frames.frame_for_headerless)

    def convert(self, entry: Entry) -> detections.People:
        def locate(frame: str, stamp: float) -> Transform:
            if self.one_by_one and (self.frames.odometry_frames or self.frames.tree.frames()):
                frame = self._headerless()
            self._seen_in.add(frame)
            fixed = self.fixed or self._fixed_frame(frame)
            pose = self.frames.locate(fixed, frame or fixed, stamp, entry.time)
            self.fixed = fixed
            return pose

        people = detections.people(self.frames.bag.types[self.topic], entry.message, locate)
        self._other_classes |= people.other_classes
        made = entry.time - (detections.UNDATED_DELAY if people.undated else 0.0)
        return people._replace(stamp=people.stamp or self.frames.stamp_at(made))

    def _fixed_frame(self, frame: str) -> str:
        """A map will do for the people alone, if nothing links it to the odometry."""
        fixed, tree = self.frames.fixed_frame(frame), self.frames.tree
        root = tree.ancestry(frame)[-1]
        return root if root not in tree.ancestry(fixed) and _FIXED.search(root) else fixed

    def describe(self) -> str:
        text = f"people are from {self.topic}"
        if self._seen_in - {""}:
            text += f", in the frame {', '.join(sorted(self._seen_in))}"
        if "" in self._seen_in:
            text += ", taken to be in a fixed frame where they name none"
        if self._headerless.cache_info().currsize:
            text += " (the laser's, since the messages name none)"
        if self.fixed and self._seen_in != {self.fixed}:
            text += f", moved to {self.fixed}"
        if self._other_classes:
            text += f"; left out are the classes {', '.join(sorted(self._other_classes)[:20])}"
        return text


def read_bag(source: Source) -> Recording:
    with open_bag(source) as bag:
        topic = people_topic(bag, source.topic, f"{source.name}@")
        odometry = min(bag.topics(ODOMETRY_TYPES), key=len, default=None)
        converter = BagPeople(BagFrames(bag, odometry), topic)
        reports, rows = [], 0
        problems: Counter[str] = Counter()
        entries = converter.frames.entries([topic])
        for entry in progress(entries, "Reading the bag", bag.counts[topic]):
            try:
                reports.append(converter.convert(entry))
                rows += len(reports[-1].positions)
            except InputError as error:
                problems[str(error)] += 1
            if rows > MAX_LINES:
                raise InputError(f"{source.name} is over the limit of {MAX_LINES:,} positions")
    if not rows and problems:
        raise InputError(
            f"{source.name}: {topic} cannot be used: {problems.most_common(1)[0][0]}. "
            "Record /tf, /tf_static and the odometry with the people"
        )
    if not rows:
        raise NoPeopleError(f"{source.name} has no people: {converter.describe()}, and none came")
    source.note(converter.describe())
    reports.sort(key=lambda people: people.stamp)
    odometry_frame = (converter.frames.odometry_frames or [None])[0]
    warnings = bag.warnings + [
        f"{count} messages are left out: {why}" for why, count in problems.most_common(3)
    ]
    if converter.fixed not in (odometry_frame, None) and not _FIXED.search(converter.fixed or ""):
        warnings.append(
            f"no odometry or TF leads from {converter.fixed} to a fixed frame, "
            "so the tracks are right only if it stood still"
        )
    keep_ids = ids_follow_people(reports)
    if not keep_ids:
        source.note("the messages have no lasting ids, so people are followed by their positions")
    names, times, positions = link(reports, keep_ids)
    usable = (np.abs(positions) < MAX_COORDINATE).all(axis=1)
    if not usable.all():
        warnings.append(f"{(~usable).sum()} positions that are not finite are left out")
    names = [names[row] for row in np.flatnonzero(usable)]
    return build_recording(source.name, names, times[usable], positions[usable], warnings)
