"""From messages to `Planner.step`: all of the node's judgement, with no ROS and no real clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from imsg_ros.navigation.odom_frames import Frames, Tree
from imsg_ros.navigation.sensor_monitor import Arrival, Stream, stop_for
from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.planning.inputs import StopError
from imsg_ros.planning.plan import Plan, RobotState, Status
from imsg_ros.sensors import detections, messages
from imsg_ros.sensors.anchored_points import Landmark
from imsg_ros.support.errors import InputError

if TYPE_CHECKING:
    from imsg_ros.planning.planner import Planner

MAX_COAST = 0.4  # s that the last odometry is carried forward


@dataclass
class Errand:
    goal: Landmark
    path: Landmark | None = None  # its own, which the path topic does not replace
    arrived: bool = False


class Navigator:
    """Give it messages as they come, and call `step` ten times a second."""

    def __init__(
        self,
        planner: "Planner",
        settings: NodeSettings,
        clock: Callable[[], float],
        tree: Tree | None = None,
    ) -> None:
        self.planner, self.settings = planner, settings
        self.streams = {topic: Stream(topic) for topic in ("odom", "people", "scan")}
        self.deaf: dict[str, str] = {}  # why a sensor cannot be heard at all
        self.errand: Errand | None = None
        self.ignored_classes: frozenset[str] = frozenset()
        # As of the last step, in `frames.fixed`:
        self.frames: Frames | None = None
        self.robot: RobotState | None = None
        self.goal: np.ndarray | None = None
        self.path: np.ndarray | None = None
        self.time = -math.inf
        self._clock, self._tree = clock, tree
        self._landmarks: dict[str, Landmark] = {}
        self._hits = np.empty((0, 2))

    @property
    def has_goal(self) -> bool:
        return self.errand is not None and not self.errand.arrived

    def receive(self, topic: str, message: Any, type_name: str = "") -> None:
        """Take a message. One on `people` needs the name of its type."""
        now = self._now()
        if topic in self.streams:
            content = (type_name, message) if topic == "people" else message
            self.streams[topic].put(Arrival(content, now))
        elif topic == "goal_pose":
            self.errand = Errand(Landmark(partial(messages.goal_point, message)))
        else:
            read = messages.path_points if topic == "path" else messages.costmap_points
            self._landmarks[topic] = Landmark(partial(read, message))

    def refuse(self, topic: str, error: InputError) -> None:
        """A message came that cannot be read. The robot stops until a better one does."""

        def fail(_: object) -> None:
            raise error.with_traceback(None)

        if topic in self.streams:
            self.streams[topic].refuse(error, self._now())
        elif topic == "goal_pose":
            self.errand = Errand(Landmark(fail))
        else:
            self._landmarks[topic] = Landmark(fail)

    def follow(self, path: Any) -> Errand:
        """Drive along a `nav_msgs/Path` to its end."""
        read = partial(messages.path_points, path)
        self.errand = Errand(Landmark(lambda locate: read(locate)[-1]), Landmark(read))
        return self.errand

    def cancel(self) -> None:
        self.errand = None
        self._landmarks.pop("path", None)

    def step(self) -> Plan:
        now = self._now()
        self.robot = self.goal = self.path = None
        try:
            frames = self._read_odometry(now)
            self.robot = robot = _robot_at(now, frames)
            self._read_people(now, frames)
            obstacles = self._read_obstacles(now, frames)
            note = self._read_errand(frames)
        except StopError as stop:
            # Unless it is told to stand, the planner will carry on from its last command.
            self.planner.step(now, self.robot or (), None, None, None, None)
            return Plan(0.0, 0.0, stop.status, str(stop))
        plan = self.planner.step(now, robot, None, self.goal, obstacles, self.path)
        if self.errand is not None and plan.status is Status.ARRIVED:
            self.errand.arrived = True
            self._landmarks.pop("path", None)
        if plan.status is Status.NO_GOAL:
            return replace(plan, status=Status.ARRIVED if self.errand else plan.status, reason="")
        return replace(plan, reason=plan.reason or note)

    def _now(self) -> float:
        now = self._clock()
        if now < self.time:
            if self._tree is not None:
                self._tree.clear()
            self.frames = None
            self.streams["odom"].clear()
            self._forget_scene()
        self.time = now
        return now

    def _forget_scene(self) -> None:
        self.streams["people"].clear()
        self.streams["scan"].clear()
        self.planner.reset()

    def _require(self, topic: str, timeout: float, may_be_silent: bool = False) -> None:
        stream = self.streams[topic]
        if topic in self.deaf and self.time - stream.heard_at > timeout:
            raise StopError(Status.STALE_INPUT, f"{topic}: {self.deaf[topic]}")
        stream.require(self.time, timeout, may_be_silent)

    def _read_odometry(self, now: float) -> Frames:
        def convert(arrival: Arrival) -> tuple[float, messages.Odometry]:
            odometry = messages.odometry(arrival.message)
            return odometry.stamp, odometry

        for stamp, odometry in self.streams["odom"].read(now, convert):
            if self.frames is not None and self.frames.fixed != odometry.frame:
                self._forget_scene()
            if self.frames is None or (self.frames.fixed, self.frames.body) != odometry[1:3]:
                self.frames = Frames(odometry._replace(stamp=stamp), self._tree)
            else:
                self.frames.add(odometry._replace(stamp=stamp))
        self._require("odom", self.settings.odom_timeout)
        assert self.frames is not None
        return self.frames

    def _read_people(self, now: float, frames: Frames) -> None:
        classes = self.settings.person_classes.split(",")

        def convert(arrival: Arrival) -> tuple[float | None, detections.People]:
            type_name, message = arrival.message
            people = detections.people(type_name, message, arrival.locating(frames.locate), classes)
            return None if people.undated else people.stamp, people

        for stamp, people in self.streams["people"].read(now, convert):
            self.ignored_classes = people.other_classes
            self.planner.observe(stamp, people.for_planner())
        limits = self.planner.settings
        self._require("people", limits.people_timeout, limits.silent_when_empty)

    def _read_obstacles(self, now: float, frames: Frames) -> np.ndarray | None:
        def convert(arrival: Arrival) -> tuple[float, np.ndarray]:
            hits = messages.scan_points(arrival.message, arrival.locating(frames.locate))
            return messages.seconds(arrival.message.header.stamp), hits

        for _, hits in self.streams["scan"].read(now, convert):
            self._hits = hits
        if self.streams["scan"].started or "scan" in self.deaf:
            self._require("scan", self.settings.scan_timeout)
        if "costmap" in self.deaf:
            raise StopError(Status.STALE_INPUT, f"costmap: {self.deaf['costmap']}")
        cells = _placed("costmap", self._landmarks.get("costmap"), frames)
        near = messages.cells_near(cells, frames.odometry.pose.translation[:2])
        obstacles = np.concatenate([self._hits, near])
        return obstacles if len(obstacles) else None

    def _read_errand(self, frames: Frames) -> str:
        """Find the goal and the path, and say what was left out."""
        if self.errand is None or self.errand.arrived:
            return ""
        self.goal = goal = _placed("goal", self.errand.goal, frames)[0]
        path = _placed("path", self.errand.path or self._landmarks.get("path"), frames)
        if len(path) and not messages.leads_to(path, goal):
            return "the path is ignored, because it does not end at the goal"
        self.path = path if len(path) else None
        return ""


def _robot_at(now: float, frames: Frames) -> RobotState:
    last = frames.odometry
    try:
        pose = frames.body_at(min(max(now, last.stamp), last.stamp + MAX_COAST))
    except InputError as error:
        raise stop_for("odom", error) from error
    return RobotState(*pose.planar(), last.speed)


def _placed(name: str, landmark: Landmark | None, frames: Frames) -> np.ndarray:
    try:
        return np.empty((0, 2)) if landmark is None else landmark.points(frames)
    except InputError as error:
        raise stop_for(name, error) from error
