"""Who is where, from any people tracker's message. A new type is a function and a row of TYPES."""

import math
from collections.abc import Callable, Collection, Hashable, Iterator
from contextlib import suppress
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.sensors import markers, trackers
from imsg_ros.sensors.frame_tree import NoTransformError
from imsg_ros.sensors.messages import Locate, seconds
from imsg_ros.sensors.trackers import NOWHERE, Box, Detection
from imsg_ros.sensors.transforms import IDENTITY, Transform
from imsg_ros.support.errors import InputError

PERSON_CLASSES = ("person", "people", "pedestrian", "human")
# An empty MarkerArray has no stamp. Dated at its arrival, it would be newer than the next message
# of a tracker with any delay, and that message, with a person in it, would be dropped as old.
UNDATED_DELAY = 0.7  # s
LEVEL = math.cos(math.radians(5))

MARKERS = "visualization_msgs/msg/MarkerArray"
IDS_LIST = "hri_msgs/msg/IdsList"
ONE_PERSON = "leg_tracker/msg/Person"  # It has no header.
_YAW_IN_Z = "people_msgs/msg/People"  # as HuNavSim fills it in, in a level frame
_HRI_FRAMES = ("body", "person", "face")  # REP 155 names a frame KIND_ID.


class People(NamedTuple):
    stamp: float  # zero if the message has none
    ids: tuple[Hashable, ...] | None  # None unless everybody has an id of their own
    positions: np.ndarray  # (people, 2) in the fixed frame; a row may be NaN
    other_classes: frozenset[str] = frozenset()  # what was left out
    radii: np.ndarray | None = None  # (people,), NaN where no size is reported
    doubt: str = ""  # why somebody who is reported has no position

    @property
    def undated(self) -> bool:
        """It shows nobody and does not say when, so it counts as `UNDATED_DELAY` old."""
        return not self.stamp and not len(self.positions)

    def for_planner(self) -> Any:
        """The `people` of `Planner.observe` and `Planner.step`."""
        if self.ids is None:
            return self.positions
        return dict(zip(self.ids, map(tuple, self.positions.tolist()), strict=True))


def _listed_ids(message: Any) -> Iterator[Detection]:
    """ROS4HRI's list has no positions: `people` looks each id up in TF."""
    stamp = seconds(message.header.stamp)
    for name in trackers.items(message.ids, "ids"):
        yield Detection((name, stamp), (0.0, 0.0, 0.0), name)


# The most telling first: markers and bare poses are often something other than people.
TYPES: dict[str, Callable[[Any], Iterator[Detection]]] = {
    _YAW_IN_Z: trackers.people_msgs_people,
    "spencer_tracking_msgs/msg/TrackedPersons": trackers.spencer_tracks,
    "spencer_tracking_msgs/msg/DetectedPersons": trackers.spencer_detections,
    "pedsim_msgs/msg/TrackedPersons": trackers.spencer_tracks,
    "pedsim_msgs/msg/AgentStates": trackers.pedsim_agents,
    "hunav_msgs/msg/Agents": trackers.hunav_agents,
    IDS_LIST: _listed_ids,
    "leg_tracker/msg/PersonArray": trackers.leg_tracker_people,
    "leg_detector_msgs/msg/PersonArray": trackers.leg_tracker_people,
    ONE_PERSON: trackers.leg_tracker_person,
    "zed_msgs/msg/ObjectsStamped": trackers.zed_objects,
    "zed_interfaces/msg/ObjectsStamped": trackers.zed_objects,
    "yolo_msgs/msg/DetectionArray": trackers.yolo_detections,
    "depthai_ros_msgs/msg/SpatialDetectionArray": trackers.depthai_detections,
    "depthai_ros_msgs/msg/TrackDetection2DArray": trackers.depthai_detections,
    "vision_msgs/msg/Detection3DArray": trackers.vision_detections,
    "geometry_msgs/msg/PoseArray": trackers.pose_array,
    MARKERS: markers.marker_array,
}


def people(
    type_name: str, message: Any, locate: Locate, classes: Collection[str] = PERSON_CLASSES
) -> People:
    """The people in one message.

    Args:
        type_name: a key of `TYPES`.
        message: taken as a whole snapshot, so markers of earlier messages do not persist.
        locate: called for each frame and stamp, and never for a message with nobody in it.
        classes: the labels that mean a person. A detection with no label is a person, and so is
            one with a numbered class unless `classes` holds a number, since detectors differ.
    """
    if type_name not in TYPES:
        raise InputError(f"{type_name} is not a tracker's type; those are {', '.join(TYPES)}")
    wanted = {name.strip().lower() for name in classes}
    any_number = not any(name.isdecimal() for name in wanted)

    @cache
    def is_person(label: str) -> bool:
        label = label.strip().lower()
        return not label or label in wanted or (any_number and label.isdecimal())

    detections = list(TYPES[type_name](message))
    others = frozenset(found.label for found in detections if not is_person(found.label))
    detections = [found for found in detections if is_person(found.label)]
    if type_name == IDS_LIST:
        detections, locate = [_from_tf(found, locate) for found in detections], _already_placed

    groups: dict[tuple[str, float], list[int]] = {}
    for row, found in enumerate(detections):
        if not found.problem:
            groups.setdefault(found.at, []).append(row)
    positions, radii = np.full((len(detections), 2), np.nan), np.full(len(detections), np.nan)
    for at, rows in groups.items():
        frame = locate(*at)
        points = np.array([detections[row].position for row in rows], np.float64)
        if type_name == _YAW_IN_Z and frame.rotation[2, 2] > LEVEL:
            points[:, 2] = 0.0
        positions[rows] = frame.to_ground(points)
        radii[rows] = [_radius(detections[row].size, frame) for row in rows]

    ids = tuple(found.id for found in detections)
    distinct = None not in ids and len(set(ids)) == len(ids)
    own_stamp = seconds(message.header.stamp) if hasattr(message, "header") else 0.0
    stamp = max((found.at[1] for found in detections), default=own_stamp)
    problem = next((found.problem for found in detections if found.problem), "")
    if not problem and detections and not np.isfinite(positions).all(axis=1).any():
        problem = "has no finite position"
    doubt = problem and f"the tracker reports somebody who {problem}"
    return People(stamp, ids if distinct else None, positions, others, radii, doubt)


def _from_tf(found: Detection, locate: Locate) -> Detection:
    """Where the id's frame is at the list's stamp, or else last was: the list is sent first."""
    name, stamp = found.at
    frames = [f"{kind}_{name}" for kind in _HRI_FRAMES]
    for frame, when in product(frames, (stamp, 0.0)):
        with suppress(NoTransformError):
            return found._replace(position=locate(frame, when).translation)
    return found._replace(
        position=NOWHERE, problem=f"has none of the TF frames {', '.join(frames)}"
    )


def _already_placed(frame: str, stamp: float) -> Transform:
    return IDENTITY


def _radius(size: Box | float, frame: Transform) -> float:
    """Half of a box's longer level side. In an optical frame its height is not along z."""
    if isinstance(size, Box):
        if not any(size.size):
            return math.nan
        with suppress(InputError):  # Many leave the quaternion zero.
            frame = frame @ Transform.of((0.0, 0.0, 0.0), size.orientation)
        upright = np.abs(frame.rotation[2]).argmax()
        size = max(side for axis, side in enumerate(size.size) if axis != upright) / 2
    return size if 0 < size < math.inf else math.nan
