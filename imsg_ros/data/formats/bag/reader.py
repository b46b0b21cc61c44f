"""ROS 1 and ROS 2 bags as a stream of messages, through rosbags and with no ROS installed."""

import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from imsg_ros.data.formats import archives
from imsg_ros.data.formats.bag.storage import readable_files
from imsg_ros.data.source import Source
from imsg_ros.support.errors import InputError, require


class Entry(NamedTuple):
    time: float  # when it was recorded
    topic: str
    message: Any
    size: int = 0  # bytes


class Bag:
    def __init__(self, source: Source, reader: Any, warnings: list[str]) -> None:
        self.source, self._reader = source, reader
        self.warnings = warnings  # about what is lost, such as the end of a file that was cut
        self.duration = max(reader.duration, 0) * 1e-9
        self.types: dict[str, str] = {}  # of the topics that have messages
        self.counts: dict[str, int] = {}
        for connection in reader.connections:
            if connection.msgcount:
                topic = _absolute(connection.topic)
                self.types[topic] = connection.msgtype
                self.counts[topic] = self.counts.get(topic, 0) + connection.msgcount

    def topics(self, types: Collection[str]) -> list[str]:
        return sorted(topic for topic, kind in self.types.items() if kind in types)

    def listing(self, topics: Collection[str]) -> str:
        return ", ".join(f"{topic} ({self.types[topic]})" for topic in sorted(topics)) or "none"

    def checked(self, topic: str, types: Collection[str]) -> str:
        """A topic that the user has named."""
        if self.types.get(_absolute(topic)) not in types:
            raise InputError(
                f"{self.source.name} has no topic {topic} of a suitable type; "
                f"the candidates are: {self.listing(self.topics(types))}"
            )
        return _absolute(topic)

    def choose(
        self, types: Collection[str], usual: str, flag: str, given: str | None
    ) -> str | None:
        """The topic named, else the only one whose name ends in the pattern `usual`, else none."""
        if given:
            return None if given == "none" else self.checked(given, types)
        suitable = [topic for topic in self.topics(types) if re.search(f"({usual})$", topic)]
        plain = [topic for topic in suitable if topic == f"/{flag.lstrip('-')}"]
        if len(plain or suitable) > 1:
            raise InputError(f"{self.source.name}: choose one of {', '.join(suitable)} with {flag}")
        return next(iter(plain or suitable), None)

    def entries(self, topics: Collection[str]) -> Iterator[Entry]:
        """The topics' messages in the order recorded."""
        reader = self._reader
        connections = [each for each in reader.connections if _absolute(each.topic) in topics]
        for each in connections:
            if each.msgtype not in reader.typestore.fielddefs:
                _define(self.source, reader.typestore, each.msgtype)
        with _damage_named(self.source):
            for each, time, raw in reader.messages(connections) if connections else ():
                if reader.is2 and raw[:4] == archives.ZSTD_MARK:  # --compression-mode message
                    raw = archives.zstd().decompress(raw)
                yield Entry(
                    time * 1e-9,
                    _absolute(each.topic),
                    reader.deserialize(raw, each.msgtype),
                    len(raw),
                )


def _absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


@contextmanager
def _damage_named(source: Source) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Each storage and compression library fails in its own ways.
        cause = str(error).rstrip(".") or type(error).__name__
        if re.search("Bag (is not indexed|index looks damaged)", cause):  # in ROS 1
            cause = "it was cut short, and has no whole index, which `rosbag reindex` writes"
        elif "malformed" in cause:
            cause = "its SQLite file is cut short or damaged"
        raise InputError(f"{source.name} cannot be read as a bag: {cause}") from error


@contextmanager
def open_bag(source: Source) -> Iterator[Bag]:
    """Open a bag's file or folder, or a folder or archive that holds one bag."""
    highlevel, typesys = require("rosbags.highlevel", "tools"), require("rosbags.typesys", "tools")
    with ExitStack() as stack:
        warnings: list[str] = []
        paths = readable_files(source, stack, warnings)
        with _damage_named(source):
            store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
            reader = stack.enter_context(highlevel.AnyReader(paths, default_typestore=store))
        yield Bag(source, reader, warnings)


# Bags from before ROS 2 Iron do not define their types. These are the fields on the wire.
_DEFINITIONS = {
    "nav2_msgs/msg/SpeedLimit": "std_msgs/Header header; bool percentage; float64 speed_limit",
    "people_msgs/msg/People": "std_msgs/Header header; Person[] people",
    "people_msgs/msg/Person": "string name; geometry_msgs/Point position; "
    "geometry_msgs/Point velocity; float64 reliability; string[] tagnames; string[] tags",
    "vision_msgs/msg/Detection3DArray": "std_msgs/Header header; Detection3D[] detections",
    "vision_msgs/msg/Detection3D": "std_msgs/Header header; ObjectHypothesisWithPose[] results; "
    "BoundingBox3D bbox; string id",
    "vision_msgs/msg/ObjectHypothesisWithPose": "ObjectHypothesis hypothesis; "
    "geometry_msgs/PoseWithCovariance pose",
    "vision_msgs/msg/ObjectHypothesis": "string class_id; float64 score",
    "vision_msgs/msg/BoundingBox3D": "geometry_msgs/Pose center; geometry_msgs/Vector3 size",
}


def _define(source: Source, store: Any, type_name: str) -> None:
    if type_name not in _DEFINITIONS:
        raise InputError(
            f"{source.name} does not define {type_name}. MCAP carries definitions: "
            "record with `-s mcap`"
        )
    parse = require("rosbags.typesys", "tools").get_types_from_msg
    for name, fields in _DEFINITIONS.items():
        if name not in store.fielddefs:
            store.register(parse(fields.replace("; ", "\n"), name))
