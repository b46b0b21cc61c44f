"""People drawn as RViz markers.

Cubes, spheres, cylinders and meshes are people; failing those, lists of points, and then arrows. A
person whose marker has a lifetime stays for that long, up to 10 s, even if later messages leave
them out. A marker with no lifetime counts for its own message only.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from imsg_ros.sensors.messages import check_length, frame_and_stamp, seconds
from imsg_ros.sensors.trackers import MAX_DETECTIONS, Box, Detection, items
from imsg_ros.sensors.transforms import Transform, xyz, xyzw

# From visualization_msgs/Marker.
_DELETE, _DELETE_ALL = 2, 3
_CUBE, _SPHERE, _CYLINDER, _MESH = 1, 2, 3, 10
_BODIES = (_CUBE, _SPHERE, _CYLINDER, _MESH)
_LISTS = (6, 7, 8)  # cubes, spheres, points
_ARROWS = (0,)
_YOLO = "yolo_3d"  # the namespace in which a cube's text is its class; elsewhere it may be a name


def name_of(marker: Any) -> str:
    return f"{marker.ns}/{marker.id}"


def _erase(drawn: dict[Any, Any], marker: Any) -> bool:
    """Carry out a marker that deletes others, as RViz does, and say whether it was one."""
    if marker.action == _DELETE_ALL:
        for name in [name for name in drawn if marker.ns in ("", name.rpartition("/")[0])]:
            del drawn[name]
    elif marker.action == _DELETE:
        drawn.pop(name_of(marker), None)
    return marker.action in (_DELETE, _DELETE_ALL)


def _drawn(message: Any) -> list[Any]:
    drawn: dict[str, list[Any]] = {}
    for marker in items(message.markers, "markers"):
        if not _erase(drawn, marker):
            drawn.setdefault(name_of(marker), []).append(marker)
    return [marker for namesakes in drawn.values() for marker in namesakes]


def only_lines_or_text(message: Any) -> bool:
    drawn = _drawn(message)
    return bool(drawn) and not any(m.type in _BODIES + _LISTS + _ARROWS for m in drawn)


def marker_array(message: Any) -> Iterator[Detection]:
    markers = _drawn(message)
    # Lists and arrows beside bodies are trails and velocities. Alone, they are the people.
    kind = next((k for k in (_BODIES, _LISTS) if any(m.type in k for m in markers)), _ARROWS)
    markers = [marker for marker in markers if marker.type in kind]
    if kind is _LISTS:
        check_length(sum(len(marker.points) for marker in markers), MAX_DETECTIONS, "points")
    taken = set()
    for marker in markers:
        at, position = frame_and_stamp(marker.header), xyz(marker.pose.position)
        if kind is _LISTS:
            for point in marker.points:
                yield Detection(at, _in_header_frame(marker, point))
            continue
        if kind is _ARROWS and marker.points:
            position = _in_header_frame(marker, marker.points[0])
        label = marker.text if (marker.ns, marker.type) == (_YOLO, _CUBE) else ""
        # A sphere marks a spot, and a mesh's scale is no length.
        bounds = marker.type in (_CUBE, _CYLINDER)
        size = Box(xyz(marker.scale), xyzw(marker.pose.orientation)) if bounds else math.nan
        # A head drawn over a body is no second person.
        spot = (at[0], round(position[0], 3), round(position[1], 3), label)
        if spot not in taken or "optical" in at[0]:
            taken.add(spot)
            yield Detection(at, position, name_of(marker), label, size)


def _in_header_frame(marker: Any, point: Any) -> Any:
    pose = Transform.from_pose(marker.pose)
    with np.errstate(invalid="ignore", over="ignore"):
        return pose.rotation @ xyz(point) + pose.translation


class LastingMarkers:
    """People whose markers have a lifetime, for a tracker that draws only what has changed."""

    # Until then the planner carries a missing person on at their pace, which is the better guess.
    GRACE = 0.5  # s
    MAX_LIFETIME = 10.0  # s; a longer one is a way of writing "for ever"

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[float, float, Any]] = {}

    def update(self, message: Any, time: float, people: Iterable[tuple[Hashable, Any]]) -> None:
        """Take a message, and what to keep of each person in it, by their marker's name."""
        lifetimes: dict[Hashable, float] = {}
        for marker in message.markers:
            if not _erase(self._kept, marker):
                self._kept.pop(name_of(marker), None)
                lifetimes[name_of(marker)] = min(seconds(marker.lifetime), self.MAX_LIFETIME)
        self._kept = {name: kept for name, kept in self._kept.items() if kept[1] >= time}
        for name, person in people:
            if lifetimes[name] > self.GRACE:
                self._kept[name] = time + self.GRACE, time + lifetimes[name], person

    def at(self, time: float) -> dict[Hashable, Any]:
        """Those who have not been drawn again, and whom RViz would still show."""
        return {
            name: kept for name, (start, end, kept) in self._kept.items() if start < time <= end
        }
