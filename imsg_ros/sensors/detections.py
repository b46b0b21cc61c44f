"""Who is where, from any people tracker's message. A new type is a function and a row of TYPES."""

from collections.abc import Callable, Collection, Hashable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.sensors.messages import Locate, check_length, frame_and_stamp, seconds
from imsg_ros.sensors.transforms import Transform, xyz
from imsg_ros.support.errors import InputError

MAX_DETECTIONS = 5000  # A tracker may draw several markers for each person.
PERSON_CLASSES = ("person", "people", "pedestrian", "human")
# An empty MarkerArray has no stamp. Dated at its arrival, it would be newer than the next message
# of a tracker with any delay, and that message, with a person in it, would be dropped as old.
UNDATED_DELAY = 0.7  # s

# From visualization_msgs/Marker.
_DELETE, _DELETE_ALL = 2, 3
_BODIES = (1, 2, 3, 10)  # cube, sphere, cylinder, mesh
_LISTS = (6, 7, 8)  # cubes, spheres, points
_ARROWS = (0,)


class People(NamedTuple):
    stamp: float  # zero if the message has none
    ids: tuple[Hashable, ...] | None  # None unless everybody has an id of their own
    positions: np.ndarray  # (people, 2) in the fixed frame; a row may be NaN
    other_classes: frozenset[str]  # what was left out

    @property
    def undated(self) -> bool:
        """It shows nobody and does not say when, so it counts as `UNDATED_DELAY` old."""
        return not self.stamp and not len(self.positions)

    def for_planner(self) -> Any:
        """The `people` of `Planner.observe` and `Planner.step`."""
        if self.ids is None:
            return self.positions
        return dict(zip(self.ids, map(tuple, self.positions.tolist()), strict=True))


class _Detection(NamedTuple):
    header: Any  # None if the type has none
    position: Any  # x, y, z
    id: Hashable | None = None
    label: str = ""


def _items(items: Any, what: str) -> Any:
    check_length(len(items), MAX_DETECTIONS, what)
    return items


def _pose_array(message: Any) -> Iterator[_Detection]:
    for pose in _items(message.poses, "poses"):
        yield _Detection(message.header, xyz(pose.position))


def _marker_array(message: Any) -> Iterator[_Detection]:
    drawn: dict[Hashable, list[Any]] = {}
    for marker in _items(message.markers, "markers"):
        if marker.action == _DELETE_ALL:
            drawn.clear()
        elif marker.action == _DELETE:
            drawn.pop((marker.ns, marker.id), None)
        else:
            drawn.setdefault((marker.ns, marker.id), []).append(marker)
    markers = [marker for namesakes in drawn.values() for marker in namesakes]
    # Lists and arrows beside bodies are trails and velocities. Alone, they are the people.
    kind = next((k for k in (_BODIES, _LISTS) if any(m.type in k for m in markers)), _ARROWS)
    markers = [marker for marker in markers if marker.type in kind]
    if kind is _LISTS:
        check_length(sum(len(marker.points) for marker in markers), MAX_DETECTIONS, "points")
    taken = set()
    for marker in markers:
        name, position = f"{marker.ns}/{marker.id}", xyz(marker.pose.position)
        if kind is _LISTS:
            for point in marker.points:
                yield _Detection(marker.header, _in_header_frame(marker, point))
            continue
        if kind is _ARROWS and marker.points:
            position = _in_header_frame(marker, marker.points[0])
        # A head drawn over a body is no second person.
        spot = (marker.header.frame_id, round(position[0], 3), round(position[1], 3))
        if spot not in taken or "optical" in marker.header.frame_id:
            taken.add(spot)
            yield _Detection(marker.header, position, name)


def _in_header_frame(marker: Any, point: Any) -> Any:
    pose = Transform.from_pose(marker.pose)
    with np.errstate(invalid="ignore", over="ignore"):
        return pose.rotation @ xyz(point) + pose.translation


def _detection_array(message: Any) -> Iterator[_Detection]:
    for detection in _items(message.detections, "detections"):
        position, label = xyz(detection.bbox.center.position), ""
        if detection.results:
            results = _items(detection.results, "hypotheses")
            best = max(results, key=_score_and_class)
            label = _score_and_class(best)[1]
            # Detectors fill in the hypothesis's pose, the box, or both.
            if any(xyz(best.pose.pose.position)):
                position = xyz(best.pose.pose.position)
        header = message.header if message.header.frame_id else detection.header
        identity = getattr(detection, "id", "") or getattr(detection, "tracking_id", "")
        yield _Detection(header, position, identity or None, label)


def _score_and_class(result: Any) -> tuple[float, str]:
    if hasattr(result, "hypothesis"):
        return result.hypothesis.score, result.hypothesis.class_id
    return result.score, str(result.id)  # as in ROS 1


def _zed_objects(message: Any) -> Iterator[_Detection]:
    for found in _items(message.objects, "objects"):
        # Where there is an instance_id, label_id is the class. With tracking off, ids are -1.
        identity = int(getattr(found, "instance_id", found.label_id))
        label = found.label.removeprefix("Class ID: ")
        yield _Detection(message.header, found.position, identity if identity >= 0 else None, label)


def _people(message: Any) -> Iterator[_Detection]:
    for person in _items(message.people, "people"):
        x, y, _ = xyz(person.position)  # HuNavSim keeps the yaw in z.
        yield _Detection(message.header, (x, y, 0.0), person.name or None)


def _leg_tracker_people(message: Any) -> Iterator[_Detection]:
    for person in _items(message.people, "people"):
        yield _Detection(message.header, xyz(person.pose.position), person.id)


def _leg_tracker_person(message: Any) -> Iterator[_Detection]:
    yield _Detection(None, xyz(message.pose.position), message.id)


# The most telling first: markers and bare poses are often something other than people.
TYPES: dict[str, Callable[[Any], Iterator[_Detection]]] = {
    "people_msgs/msg/People": _people,
    "leg_tracker/msg/PersonArray": _leg_tracker_people,
    "leg_detector_msgs/msg/PersonArray": _leg_tracker_people,
    "leg_tracker/msg/Person": _leg_tracker_person,
    "zed_msgs/msg/ObjectsStamped": _zed_objects,
    "zed_interfaces/msg/ObjectsStamped": _zed_objects,
    "vision_msgs/msg/Detection3DArray": _detection_array,
    "geometry_msgs/msg/PoseArray": _pose_array,
    "visualization_msgs/msg/MarkerArray": _marker_array,
}


def people(
    type_name: str, message: Any, locate: Locate, classes: Collection[str] = PERSON_CLASSES
) -> People:
    """The people in one message.

    Args:
        type_name: a key of `TYPES`.
        message: taken as a whole snapshot, so markers of earlier messages do not persist.
        locate: called once for each frame and stamp, and never for a message with nobody in it.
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

    groups: dict[tuple[str, float], list[int]] = {}
    for row, found in enumerate(detections):
        key = ("", 0.0) if found.header is None else frame_and_stamp(found.header)
        groups.setdefault(key, []).append(row)
    positions = np.empty((len(detections), 2))
    for key, rows in groups.items():
        points = np.array([detections[row].position for row in rows], np.float64)
        positions[rows] = locate(*key).to_ground(points)

    ids = tuple(found.id for found in detections)
    distinct = None not in ids and len(set(ids)) == len(ids)
    own_stamp = seconds(message.header.stamp) if hasattr(message, "header") else 0.0
    stamp = max((stamp for _, stamp in groups), default=own_stamp)
    return People(stamp, ids if distinct else None, positions, others)
