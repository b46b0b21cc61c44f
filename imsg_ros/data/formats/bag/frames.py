"""A bag's transforms, from TF or else from its odometry, and the fixed frame that they lead to."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from heapq import merge
from operator import itemgetter

from imsg_ros.data.formats.bag.reader import Bag, Entry
from imsg_ros.sensors import messages
from imsg_ros.sensors.frame_tree import FrameTree, NoTransformError
from imsg_ros.sensors.messages import frame_and_stamp, frame_name
from imsg_ros.sensors.transforms import Transform
from imsg_ros.support.errors import InputError

TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
ODOMETRY_TYPES = ("nav_msgs/msg/Odometry",)
SCAN_TYPES = ("sensor_msgs/msg/LaserScan",)
ROBOT_FRAMES = ("base_link", "base_footprint")
LEAD = 1.0  # s by which transforms are read ahead


class BagFrames:
    def __init__(self, bag: Bag, odometry: str | None) -> None:
        self.bag, self.odometry = bag, odometry
        self.tree = FrameTree()
        self.odometry_frames: tuple[str, str] | None = None  # the fixed one and the robot's
        self._clock_offset = 0.0
        self._in_tf: set[str] = set()
        topics = bag.topics(TF_TYPES)
        self._moving = [topic for topic in topics if not topic.endswith("_static")]
        for entry in bag.entries(set(topics) - set(self._moving)):
            self._add_tf(entry, static=True)
        for entry in bag.entries([odometry] if odometry else []):
            header, child = entry.message.header, entry.message.child_frame_id
            self.odometry_frames = frame_name(header.frame_id), frame_name(child) or "base_link"
            stamp = messages.seconds(header.stamp)
            if stamp and abs(stamp - entry.time) > LEAD:
                self._clock_offset = stamp - entry.time
            break

    def entries(self, topics: Collection[str]) -> Iterator[Entry]:
        """The topics' messages, each once `tree` has the transforms around its stamp."""
        transforms = self.bag.entries({*self._moving, *filter(None, [self.odometry])})
        for _, early, entry in merge(
            ((entry.time - LEAD, True, entry) for entry in transforms),
            ((entry.time, False, entry) for entry in self.bag.entries(topics)),
            key=itemgetter(0),
        ):
            if not early:
                yield entry
            elif entry.topic == self.odometry:
                self._add_odometry(entry)
            else:
                self._add_tf(entry, static=False)

    def _add_tf(self, entry: Entry, static: bool) -> None:
        for each in entry.message.transforms:
            (parent, stamp), child = frame_and_stamp(each.header), frame_name(each.child_frame_id)
            with suppress(InputError):  # tf2 ignores such a transform too.
                pose = Transform.from_transform(each.transform)
                self.tree.add(parent, child, None if static else stamp or entry.time, pose)
                self._in_tf.add(child)

    def _add_odometry(self, entry: Entry) -> None:
        assert self.odometry_frames
        fixed, robot = self.odometry_frames
        top = self.tree.ancestry(robot)
        if fixed in top and top[top.index(fixed) - 1] in self._in_tf:
            return
        with suppress(InputError):
            state = messages.odometry(entry.message)
            stamp = state.stamp or entry.time
            # TF may hang the robot's frame from a footprint, which the odometry then carries.
            root = top[top.index(fixed) - 1] if fixed in top else top[-1]
            if root != fixed:
                self.tree.add(fixed, root, stamp, state.pose @ self.tree.lookup(robot, root, stamp))

    def locate(self, fixed: str, frame: str, stamp: float, recorded: float) -> Transform:
        """A frame's pose at a message's stamp, or if it has none at the time it was recorded."""
        return self.tree.lookup(fixed, frame, stamp or self.stamp_at(recorded))

    def stamp_at(self, recorded: float) -> float:
        """What the robot's clock read then. A simulation's is far from the recorder's."""
        return recorded + self._clock_offset

    def fixed_frame(self, frame: str) -> str:
        """The odometry's frame, which unlike the map's never jumps; else the root of the tree."""
        if self.odometry_frames:
            return self.odometry_frames[0]
        ancestry = self.tree.ancestry(frame)
        return next((each for each in ancestry if each.endswith("odom")), ancestry[-1])

    @cached_property
    def has_scans(self) -> bool:
        return bool(self.bag.topics(SCAN_TYPES))

    @property
    def knows_motion(self) -> bool:
        return bool(self.odometry_frames or self.tree.frames())

    def robot_at(self, fixed: str, stamp: float) -> tuple[float, float] | None:
        """Where the robot is, if anything says."""
        for frame in self.odometry_frames[1:] if self.odometry_frames else ROBOT_FRAMES:
            with suppress(NoTransformError):
                if fixed not in (frame, *ROBOT_FRAMES):
                    x, y, _ = self.tree.lookup(fixed, frame, stamp).translation
                    return float(x), float(y)
        return None

    def frame_for_headerless(self) -> str:
        """leg_tracker's Person has no header. Its positions are in the laser's frame."""
        scans = self.bag.topics(SCAN_TYPES)
        frames = {frame_name(next(self.bag.entries([s])).message.header.frame_id) for s in scans}
        if len(frames) != 1:
            raise NoTransformError("the people's messages name no frame")
        return frames.pop()
