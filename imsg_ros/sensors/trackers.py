"""Each people tracker's message as detections, in the frames that it gives them in.

A radius is half of a box's longer level side. The OAK-D's y is reported to point up, against the
optical frame's convention. No message tells whether it does, so it is not corrected: a camera that
is pitched errs by 2 y sin(pitch).
"""

import math
import re
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from imsg_ros.sensors.messages import check_length, frame_and_stamp
from imsg_ros.sensors.transforms import xyz, xyzw

MAX_DETECTIONS = 5000  # A tracker may draw several markers for each person.
NOWHERE = (math.nan, math.nan, math.nan)
NO_DEPTH = "has no depth, and may be too near for the camera"
_LARGEST_BOX = 4.0  # m; a flat box that is larger is in pixels
_ROBOT = 2  # an agent's type, in pedsim and in HuNavSim
_ZED_BODY = re.compile(r"Body_-?\d+")


class Box(NamedTuple):
    size: tuple[float, float, float]
    orientation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)


class Detection(NamedTuple):
    at: tuple[str, float]  # its frame and stamp
    position: Any  # x, y, z
    id: Hashable | None = None
    label: str = ""
    size: Box | float = math.nan  # a bounding box, or a radius
    problem: str = ""  # why the position is NOWHERE, to follow "somebody who"


def items(listed: Any, what: str) -> Any:
    check_length(len(listed), MAX_DETECTIONS, what)
    return listed


def pose_array(message: Any) -> Iterator[Detection]:
    poses, at = items(message.poses, "poses"), frame_and_stamp(message.header)
    for pose in poses:
        yield Detection(at, xyz(pose.position))


def vision_detections(message: Any) -> Iterator[Detection]:
    for found in items(message.detections, "detections"):
        at = frame_and_stamp(message.header if message.header.frame_id else found.header)
        best, label = _best_hypothesis(found)
        centre, size = xyz(found.bbox.center.position), xyz(found.bbox.size)
        # DepthAI's box is in pixels, with a token thickness.
        in_pixels = centre[2] == 0 and (
            size[2] == 0.01 or max(size[:2]) > _LARGEST_BOX or "optical" in at[0]
        )
        box = math.nan if in_pixels else Box(size, xyzw(found.bbox.center.orientation))
        identity = getattr(found, "id", "") or getattr(found, "tracking_id", "") or None
        # Detectors fill in the hypothesis's pose, the box, or both.
        if best is not None and any(position := xyz(best.pose.pose.position)):
            yield Detection(at, position, identity, label, box)
        elif in_pixels or not any(centre + size):
            yield Detection(at, NOWHERE, identity, label, problem=NO_DEPTH)
        else:
            yield Detection(at, centre, identity, label, box)


def _best_hypothesis(found: Any) -> tuple[Any, str]:
    def score_and_class(result: Any) -> tuple[float, str]:
        result = getattr(result, "hypothesis", result)
        return result.score, result.class_id if hasattr(result, "class_id") else str(result.id)

    best = max(items(found.results, "hypotheses"), key=score_and_class, default=None)
    return best, "" if best is None else score_and_class(best)[1]


def _from_camera(found: Detection) -> Detection:
    """A depth camera leaves the position zero or NaN where it has measured none."""
    if any(found.position) and all(map(math.isfinite, found.position)):
        return found
    return found._replace(position=NOWHERE, problem=NO_DEPTH)


def depthai_detections(message: Any) -> Iterator[Detection]:
    at = frame_and_stamp(message.header)
    for found in items(message.detections, "detections"):
        best, label = _best_hypothesis(found)
        if hasattr(found, "position"):
            position = xyz(found.position)
        else:  # a tracklet
            position = NOWHERE if best is None else xyz(best.pose.pose.position)
        yield _from_camera(Detection(at, position, found.tracking_id or None, label))


def yolo_detections(message: Any) -> Iterator[Detection]:
    _, stamp = frame_and_stamp(message.header)  # Its frame is the image's, not the boxes'.
    for found in items(message.detections, "detections"):
        box, label = found.bbox3d, found.class_name or str(found.class_id)
        at, identity = (box.frame_id.lstrip("/"), stamp), found.id or None
        if box.frame_id:
            size = Box(xyz(box.size), xyzw(box.center.orientation))
            yield Detection(at, xyz(box.center.position), identity, label, size)
        else:
            problem = "has no 3D box; start yolo_ros with use_3d, and take detections_3d"
            yield Detection(at, NOWHERE, identity, label, problem=problem)


def zed_objects(message: Any) -> Iterator[Detection]:
    at = frame_and_stamp(message.header)
    for found in items(message.objects, "objects"):
        # Where there is an instance_id, label_id is the class. With tracking off, ids are -1.
        number = int(getattr(found, "instance_id", found.label_id))
        label = "" if _ZED_BODY.fullmatch(found.label) else found.label.removeprefix("Class ID: ")
        width, _, length = getattr(found, "dimensions_3d", NOWHERE)
        identity, radius = number if number >= 0 else None, float(max(width, length)) / 2
        yield _from_camera(Detection(at, tuple(found.position), identity, label, radius))


def people_msgs_people(message: Any) -> Iterator[Detection]:
    at = frame_and_stamp(message.header)
    for person in items(message.people, "people"):
        yield Detection(at, xyz(person.position), person.name or None)


def leg_tracker_people(message: Any) -> Iterator[Detection]:
    at = frame_and_stamp(message.header)
    for person in items(message.people, "people"):
        yield Detection(at, xyz(person.pose.position), person.id)


def leg_tracker_person(message: Any) -> Iterator[Detection]:
    yield Detection(("", 0.0), xyz(message.pose.position), message.id)


def spencer_tracks(message: Any) -> Iterator[Detection]:
    """An occluded track counts: somebody is believed to be there."""
    at = frame_and_stamp(message.header)
    for track in items(message.tracks, "tracks"):
        yield Detection(at, xyz(track.pose.pose.position), int(track.track_id))


def spencer_detections(message: Any) -> Iterator[Detection]:
    at = frame_and_stamp(message.header)
    for found in items(message.detections, "detections"):
        yield Detection(at, xyz(found.pose.pose.position))  # No detection_id ever repeats.


def pedsim_agents(message: Any) -> Iterator[Detection]:
    at = frame_and_stamp(message.header)
    for agent in items(message.agent_states, "agents"):
        label = "robot" if agent.type == _ROBOT else ""
        yield Detection(at, xyz(agent.pose.position), agent.id, label)


def hunav_agents(message: Any) -> Iterator[Detection]:
    at = frame_and_stamp(message.header)
    for agent in items(message.agents, "agents"):
        label = "robot" if agent.type == _ROBOT else ""
        yield Detection(at, xyz(agent.position.position), agent.id, label, float(agent.radius))
