"""The planner's inputs, as they stood at each moment of a recorded run."""

import math
from bisect import bisect_right
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.data.formats.bag.frames import ODOMETRY_TYPES, SCAN_TYPES, BagFrames
from imsg_ros.data.formats.bag.people import BagPeople, NoPeopleError, people_topic
from imsg_ros.data.formats.bag.reader import Bag, Entry
from imsg_ros.planning.plan import Plan, RobotState, Status
from imsg_ros.sensors import messages
from imsg_ros.sensors.anchored_points import AnchoredPoints
from imsg_ros.sensors.detections import People
from imsg_ros.sensors.frame_tree import NoTransformError
from imsg_ros.sensors.transforms import Transform
from imsg_ros.simulation.world import DT
from imsg_ros.support.errors import InputError

# Each input's types, and how its topic's name ends when it is taken without being asked for.
INPUTS = {
    "odom": (ODOMETRY_TYPES, ""),
    "goal": (("geometry_msgs/msg/PoseStamped",), "/goal|/goal_pose"),
    "path": (("nav_msgs/msg/Path",), "/plan"),
    "scan": (SCAN_TYPES, ""),
    "costmap": (("nav_msgs/msg/OccupancyGrid",), "(?<!global_costmap)/costmap"),
}
TIMEOUTS = {"odom": 0.5, "scan": 1.0}  # s
LOOK_AHEAD = 5.0  # m along the recorded route, for a goal where none was recorded
ROUTE_SPACING = 0.5  # m
PAUSE = 5.0  # s with no message, which are skipped


class Snapshot(NamedTuple):
    time: float
    robot: RobotState
    reports: list[People]  # since the last moment
    goal: tuple[float, float] | None
    obstacles: np.ndarray | None
    path: np.ndarray | None
    stop: Plan | None  # where an input is stale or cannot be used


def find_topics(bag: Bag, given: Mapping[str, str | None]) -> dict[str, str]:
    """The topic of each input that the bag has. `none` in `given` leaves one out."""
    topics = {}
    if given.get("people") != "none":
        try:
            topics["people"] = people_topic(bag, given.get("people"), "--people ")
        except NoPeopleError as error:
            raise InputError(f"{error}. To replay it all the same, give --people none") from None
    for name, (types, usual) in INPUTS.items():
        if topic := bag.choose(types, usual, f"--{name}", given.get(name)):
            topics[name] = topic
    if "odom" not in topics:
        raise InputError(
            f"a replay needs odometry ({ODOMETRY_TYPES[0]}), "
            f"and {bag.source.name} has {bag.listing(bag.types)}"
        )
    return topics


class RecordedRoute:
    """Where the robot went, as a goal that moves ahead of it."""

    def __init__(self, bag: Bag, odometry: str) -> None:
        self._times: list[float] = []
        self._points: list[tuple[float, float]] = []
        last = None
        for entry in bag.entries([odometry]):
            position = entry.message.pose.pose.position
            if math.isfinite(position.x + position.y):
                last = position.x, position.y
                if not self._points or math.dist(last, self._points[-1]) >= ROUTE_SPACING:
                    self._times.append(entry.time)
                    self._points.append(last)
        self._points += [last] if last else []

    def goal(self, time: float) -> tuple[float, float] | None:
        """The farthest point ahead that the route leads to nearly straight: no corner is cut."""
        passed = max(bisect_right(self._times, time) - 1, 0)
        ahead = self._points[passed : passed + 1 + round(LOOK_AHEAD / ROUTE_SPACING)]
        lengths = accumulate(map(math.dist, ahead, ahead[1:]), initial=0.0)
        reached = [
            point
            for point, length in zip(ahead, lengths, strict=False)
            if math.dist(ahead[0], point) >= length - ROUTE_SPACING
        ]
        return reached[-1] if reached else None


class _FramesAt(NamedTuple):
    """A bag's frames, as they were known at one time of its recording."""

    frames: BagFrames
    fixed: str
    time: float

    def locate(self, frame: str, stamp: float) -> Transform:
        locate = partial(self.frames.locate, self.fixed, frame or self.fixed)
        try:
            return locate(stamp, self.time)
        except NoTransformError:
            if self.moves_with_robot(frame):
                raise
            return locate(0.0, self.time)  # A map barely moves, and its stamp may be old.

    def moves_with_robot(self, frame: str) -> bool:
        return self.fixed in self.frames.tree.ancestry(frame)[1:]


class RecordedInputs:
    """Reads a bag as a stream, and holds only the latest message of each input."""

    def __init__(self, bag: Bag, topics: Mapping[str, str]) -> None:
        self.topics = topics
        self.expected_moments = math.ceil(bag.duration / DT) + 1
        self.frames = BagFrames(bag, topics["odom"])
        self.fixed = self.frames.fixed_frame("")
        people = topics.get("people")
        self.people = BagPeople(self.frames, people, self.fixed) if people else None
        recorded = topics.keys() & {"goal", "path"}
        self.route = None if recorded else RecordedRoute(bag, topics["odom"])
        self._latest: dict[str, Any] = {}
        self._anchored: dict[str, AnchoredPoints] = {}
        self._heard: dict[str, float] = {}
        self._faults: dict[str, str] = {}
        self._reports: list[People] = []

    def moments(self) -> Iterator[Snapshot]:
        """One every control step, from the first odometry on."""
        names = {topic: name for name, topic in self.topics.items()}
        start, steps = None, 0
        for entry in self.frames.entries(names):
            while start is not None and (due := start + steps * DT) < entry.time:
                yield self._moment(due)
                steps += 1
                if due > max(self._heard.values()) + PAUSE:
                    start, steps = entry.time, 0
            self._take(names[entry.topic], entry)
            if start is None and "odom" in self._latest:
                start = entry.time
        if start is None:
            raise InputError(f"{self.topics['odom']} cannot be used: {self._faults['odom']}")
        yield self._moment(start + steps * DT)

    def _take(self, name: str, entry: Entry) -> None:
        frames = _FramesAt(self.frames, self.fixed, entry.time)
        self._heard[name] = entry.time
        self._faults.pop(name, None)
        try:
            if name == "people" and self.people:
                self._add_report(self.people.convert(entry))
            elif name == "odom":
                state = messages.odometry(entry.message)
                self._latest[name] = RobotState(*state.pose.planar(), state.speed)
            elif name == "scan":
                self._latest[name] = messages.scan_points(entry.message, frames.locate)
            else:
                anchored = AnchoredPoints(partial(_ANCHORED[name], entry.message))
                anchored.points(frames)  # anchors it
                self._anchored[name] = anchored
                if name == "goal":
                    self._anchored.pop("path", None)
        except InputError as error:
            self._faults[name] = f"{entry.topic}: {error}"

    def _add_report(self, people: People) -> None:
        """Some trackers send each person of one stamp in a message of their own."""
        last = self._reports[-1] if self._reports else None
        if last and last.stamp == people.stamp and last.ids and people.ids:
            merged: dict[Hashable, Any] = last.for_planner() | people.for_planner()
            positions = np.array(list(merged.values()))
            self._reports[-1] = last._replace(ids=tuple(merged), positions=positions)
        else:
            self._reports.append(people)

    def _goal(self, time: float, placed: Mapping[str, np.ndarray]) -> tuple[float, float] | None:
        for name in ("goal", "path"):
            if len(placed.get(name, ())):
                x, y = placed[name][-1]
                return float(x), float(y)
        return self.route.goal(time) if self.route else None

    def _moment(self, time: float) -> Snapshot:
        stops = [Plan(0.0, 0.0, Status.BAD_INPUT, reason) for reason in self._faults.values()]
        for name, timeout in TIMEOUTS.items():
            if time - self._heard.get(name, time) > timeout:
                stops.append(Plan(0.0, 0.0, Status.STALE_INPUT, f"{self.topics[name]} is silent"))
        placed = {}
        for name, anchored in self._anchored.items():
            try:
                placed[name] = anchored.points(_FramesAt(self.frames, self.fixed, time))
            except InputError as error:
                stops.append(Plan(0.0, 0.0, Status.BAD_INPUT, f"{self.topics[name]}: {error}"))
        robot, goal, path = self._latest["odom"], self._goal(time, placed), placed.get("path")
        points = [self._latest["scan"]] if "scan" in self._latest else []
        if "costmap" in placed:
            points.append(messages.cells_near(placed["costmap"], robot[:2]))
        reports, self._reports = self._reports, []
        return Snapshot(
            self.frames.stamp_at(time),
            robot,
            reports,
            goal,
            np.concatenate(points) if points else None,
            path if path is not None and goal and messages.leads_to(path, goal) else None,
            next(iter(stops), None),
        )


_ANCHORED = {
    "goal": messages.goal_point,
    "path": messages.path_points,
    "costmap": messages.costmap_points,
}
