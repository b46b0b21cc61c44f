"""From messages to `Planner.step`: all of the node's judgement, with no ROS and no real clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from imsg_ros.navigation.odom_frames import Frames, Tree
from imsg_ros.navigation.sensor_monitor import Arrival, SensorMonitor, stop_for
from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.planning.inputs import StopError
from imsg_ros.planning.plan import Plan, RobotState, Status
from imsg_ros.sensors import detections, messages
from imsg_ros.sensors.anchored_points import AnchoredPoints
from imsg_ros.support.errors import InputError

if TYPE_CHECKING:
    from imsg_ros.planning.planner import Planner

MAX_COAST = 0.4  # s that the last odometry is carried forward


@dataclass
class ActiveGoal:
    goal: AnchoredPoints
    path: AnchoredPoints | None = None  # its own, which the path topic does not replace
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
        self.streams = {topic: SensorMonitor(topic) for topic in ("odom", "people", "scan")}
        self.unreadable_topics: dict[str, str] = {}  # why a sensor cannot be heard at all
        self.active_goal: ActiveGoal | None = None
        self.ignored_classes: frozenset[str] = frozenset()
        # As of the last step, in `frames.fixed`:
        self.frames: Frames | None = None
        self.robot: RobotState | None = None
        self.goal: np.ndarray | None = None
        self.path: np.ndarray | None = None
        self.time = -math.inf
        self._clock, self._tree = clock, tree
        self._anchored: dict[str, AnchoredPoints] = {}
        self._hits = np.empty((0, 2))

    @property
    def has_goal(self) -> bool:
        return self.active_goal is not None and not self.active_goal.arrived

    def receive(self, topic: str, message: Any, type_name: str = "") -> None:
        """Take a message. One on `people` needs the name of its type."""
        now = self._now()
        if topic in self.streams:
            content = (type_name, message) if topic == "people" else message
            self.streams[topic].put(Arrival(content, now))
        elif topic == "goal_pose":
            self.active_goal = ActiveGoal(AnchoredPoints(partial(messages.goal_point, message)))
        else:
            read = messages.path_points if topic == "path" else messages.costmap_points
            self._anchored[topic] = AnchoredPoints(partial(read, message))

    def refuse(self, topic: str, error: InputError) -> None:
        """A message came that cannot be read. The robot stops until a better one does."""

        def fail(_: object) -> None:
            raise error.with_traceback(None)

        if topic in self.streams:
            self.streams[topic].refuse(error, self._now())
        elif topic == "goal_pose":
            self.active_goal = ActiveGoal(AnchoredPoints(fail))
        else:
            self._anchored[topic] = AnchoredPoints(fail)

    def follow(self, path: Any) -> ActiveGoal:
        """Drive along a `nav_msgs/Path` to its end."""
        read = partial(messages.path_points, path)
        self.active_goal = ActiveGoal(
            AnchoredPoints(lambda locate: read(locate)[-1]), AnchoredPoints(read)
        )
        return self.active_goal

    def cancel(self) -> None:
        self.active_goal = None
        self._anchored.pop("path", None)

    def step(self) -> Plan:
        now = self._now()
        self.robot = self.goal = self.path = None
        try:
            frames = self._read_odometry(now)
            self.robot = robot = _robot_at(now, frames)
            self._read_people(now, frames)
            obstacles = self._read_obstacles(now, frames)
            note = self._read_goal(frames)
        except StopError as stop:
            # Unless it is told to stand, the planner will carry on from its last command.
            self.planner.step(now, self.robot or (), None, None, None, None)
            return Plan(0.0, 0.0, stop.status, str(stop))
        plan = self.planner.step(now, robot, None, self.goal, obstacles, self.path)
        if self.active_goal is not None and plan.status is Status.ARRIVED:
            self.active_goal.arrived = True
            self._anchored.pop("path", None)
        if plan.status is Status.NO_GOAL:
            return replace(
                plan, status=Status.ARRIVED if self.active_goal else plan.status, reason=""
            )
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
        if topic in self.unreadable_topics and self.time - stream.heard_at > timeout:
            raise StopError(Status.STALE_INPUT, f"{topic}: {self.unreadable_topics[topic]}")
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
        if self.streams["scan"].started or "scan" in self.unreadable_topics:
            self._require("scan", self.settings.scan_timeout)
        if "costmap" in self.unreadable_topics:
            raise StopError(Status.STALE_INPUT, f"costmap: {self.unreadable_topics['costmap']}")
        cells = _placed("costmap", self._anchored.get("costmap"), frames)
        near = messages.cells_near(cells, frames.odometry.pose.translation[:2])
        obstacles = np.concatenate([self._hits, near])
        return obstacles if len(obstacles) else None

    def _read_goal(self, frames: Frames) -> str:
        """Find the goal and the path, and say what was left out."""
        if self.active_goal is None or self.active_goal.arrived:
            return ""
        self.goal = goal = _placed("goal", self.active_goal.goal, frames)[0]
        path = _placed("path", self.active_goal.path or self._anchored.get("path"), frames)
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


def _placed(name: str, anchored: AnchoredPoints | None, frames: Frames) -> np.ndarray:
    try:
        return np.empty((0, 2)) if anchored is None else anchored.points(frames)
    except InputError as error:
        raise stop_for(name, error) from error
