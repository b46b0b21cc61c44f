"""From messages to `Planner.step`: all of the node's judgement, with no ROS and no real clock."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from imsg_ros.interface.plan import Plan, RobotState, Status, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.navigation.body_frame import NO_OFFSET, Offset, moved_footprint, offset_of
from imsg_ros.navigation.odom_frames import Frames, Tree
from imsg_ros.navigation.people_input import PeopleInput
from imsg_ros.navigation.scan_input import NEVER_HEARD, ScanInput
from imsg_ros.navigation.sensor_monitor import FAULT_MEMORY, Arrival, SensorMonitor, stop_for
from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.navigation.speed_limit import SpeedLimit
from imsg_ros.navigation.topics import MONITOR
from imsg_ros.routing.arrival import AT_THE_GOAL
from imsg_ros.safety import last_word
from imsg_ros.sensors import messages
from imsg_ros.sensors.anchored_points import AnchoredPoints
from imsg_ros.sensors.detections import People
from imsg_ros.sensors.frame_tree import NoTransformError
from imsg_ros.support.errors import InputError

if TYPE_CHECKING:
    from imsg_ros.planner.planner import Planner

MAX_COAST = 0.4  # s that the last odometry is carried forward
LASER_IS_ENOUGH = "a laser is heard, and with people_source set to scan that is enough"
_GRIDS = ("costmap", "keepout")


@dataclass
class ActiveGoal:
    goal: AnchoredPoints  # as `messages.pose_points`
    path: AnchoredPoints | None = None  # its own, which the path topic does not replace
    arrived: bool = False
    shortfall: str = ""  # how far off it arrived, if that is beyond the tolerance


class Navigator:
    """Give it messages as they come, and call `step` ten times a second, all from one thread."""

    def __init__(
        self,
        planner: "Planner",
        settings: NodeSettings,
        clock: Callable[[], float],
        tree: Tree | None = None,
    ) -> None:
        self.planner, self.settings = planner, settings
        self.unreadable_topics: dict[str, str] = {}  # why an input cannot be heard at all
        self.active_goal: ActiveGoal | None = None
        # As of the last step, in `frames.fixed`:
        self.frames: Frames | None = None
        self.robot: RobotState | None = None
        self.goal: np.ndarray | None = None  # x and y, and a yaw if the heading counts
        self.path: np.ndarray | None = None
        self.reports: list[People] = []  # those that it observed
        self.time = -math.inf
        self._clock, self._tree = clock, tree
        self._goal_message: Any = None
        self._odom, self._people, self._scans = SensorMonitor("odom"), PeopleInput(), ScanInput()
        self._anchored: dict[str, AnchoredPoints] = {}
        self._costmap: tuple[Any, bool] | None = None  # and whether its unknown cells are walls
        self._cells: dict[str, np.ndarray] = {}
        self._speed_limit, self._speed_limit_fault = SpeedLimit(), ""
        self._offset = NO_OFFSET  # of `footprint_frame`
        self._own: dict[str, Any] = {}  # the user's values, while those two have changed them
        self._overruled = ""  # how Nav2's collision monitor holds the base back

    @property
    def has_goal(self) -> bool:
        return self.active_goal is not None and not self.active_goal.arrived

    @property
    def warning(self) -> str:
        """What the user should know, though it stops nothing."""
        return "" if self._scans.started else f"scan: {NEVER_HEARD}, so no obstacle is sensed"

    @property
    def ignored_classes(self) -> frozenset[str]:
        return self._people.ignored_classes

    @property
    def limits(self) -> Settings:
        """The planner's settings as the user gave them, before any speed limit or offset."""
        return self.planner.settings.changed(self._own)

    @property
    def obstacles(self) -> np.ndarray:
        """(n, 2): each sensor's last hits, and the walls of the grids near the robot."""
        hits = [scan.hits for scan in self._scans.latest.values()]
        return np.concatenate([np.empty((0, 2)), *hits, *self._cells.values()])

    def configure(self, **values: Any) -> None:
        """Change the planner's settings and the node's. If one is refused, none changes."""
        settings, of_planner = split_settings(self.settings, values)
        self._configure_planner(of_planner, self._speed_limit, self._offset)
        self.settings = settings

    def receive(self, topic: str, message: Any, type_name: str = "") -> None:
        """Take a message on one of `topics.TOPICS`. One on `people` needs the name of its type."""
        now = self._now()
        if topic == "odom":
            self._odom.put(Arrival(message, now))
        elif topic == "people":
            self._people.put(type_name, message, now)
        elif topic == "scan":
            self._scans.put(message, now)
        elif topic == "goal_pose":
            if not self.has_goal or message != self._goal_message:  # `ros2 topic pub` repeats it.
                self.planner.renew_goal()
            self._goal_message = message
            self.active_goal = ActiveGoal(AnchoredPoints(partial(messages.goal_points, message)))
        elif topic == "speed_limit":
            self._limit_speed(message)
        elif topic == MONITOR:
            held = f"Nav2's collision monitor holds the base back, for {message.polygon_name}"
            self._overruled = held if message.action_type else ""
        elif topic == "costmap":
            self._take_costmap(message)
        else:
            read = messages.path_points if topic == "path" else messages.costmap_points
            self._anchored[topic] = AnchoredPoints(partial(read, message))

    def refuse(self, topic: str, error: InputError) -> None:
        """A message came that cannot be read. The robot stops until a better one does."""

        def fail(_: object) -> None:
            raise error.with_traceback(None)

        if topic == "odom":
            self._odom.refuse(error, self._now())
        elif topic == "people":
            self._people.refuse(error, self._now())
        elif topic == "scan":
            self._scans.refuse(error, self._now())
        elif topic == "goal_pose":
            self.active_goal = ActiveGoal(AnchoredPoints(fail))
        elif topic == "speed_limit":
            self._speed_limit_fault = str(error)
        elif topic != MONITOR:
            self._anchored[topic] = AnchoredPoints(fail)
            if topic == "costmap":
                self._costmap = None

    def follow(self, path: Any) -> ActiveGoal:
        """Drive along a `nav_msgs/Path`, and end as its last pose faces."""
        self.active_goal = ActiveGoal(
            AnchoredPoints(partial(messages.path_end_points, path)),
            AnchoredPoints(partial(messages.path_points, path)),
        )
        return self.active_goal

    def cancel(self) -> None:
        self.active_goal = None
        self._anchored.pop("path", None)
        self.planner.end_trip()

    def step(self) -> Plan:
        now = self._now()
        self.robot = self.goal = self.path = None
        self.reports = []
        try:
            frames = self._read_odometry(now)
            self.robot = robot = _robot_at(now, frames)
            body_note = self._place_body(frames)
            self._observe(now, frames)
            self._require_inputs(now)
            self._read_grids(frames)
            path_note = self._read_goal(frames)
        except StopError as stop:
            self.planner.stand(now, self.robot)
            return last_word.stop(stop)
        overruled = self._overruled if self.has_goal else ""
        if overruled:  # What the base does now says nothing of what it can do.
            self.planner.excuse_base()
        plan = self.planner.step(
            now,
            robot,
            None,
            self.goal,
            path=self.path,
            costmap=self._cells.get("costmap"),
            keepout=self._cells.get("keepout"),
            turn_rate=frames.odometry.turn_rate,
            lateral_speed=frames.odometry.lateral_speed,
        )
        if self.active_goal is not None and plan.status is Status.ARRIVED:
            self.active_goal.arrived = True
            self.active_goal.shortfall = "" if plan.reason == AT_THE_GOAL else plan.reason
            self._anchored.pop("path", None)
            if self.path is not None:  # so that a closed path that is sent again is a new lap
                self.planner.end_trip()
        if plan.status is Status.NO_GOAL:
            try:
                if self._scans.started:  # so that it is said while there is no goal too
                    self.planner.require_uncovered()
            except StopError as stop:
                return last_word.stop(stop)
            done = self.active_goal
            status, reason = (Status.ARRIVED, done.shortfall) if done else (plan.status, "")
            plan = replace(plan, status=status, reason=reason)
        notes = (plan.reason, overruled, self._people.note(now), path_note, body_note)
        return replace(plan, reason="; ".join(filter(None, notes)))

    def diagnostics(self) -> dict[str, str]:
        return {
            "odom_age_s": self._odom.age(self.time),
            "people_age_s": self._people.monitor.age(self.time),
            **self._scans.ages(self.time),
            "ignored_classes": ", ".join(sorted(self.ignored_classes)),
            "speed_limit": str(self._speed_limit),
        }

    def _now(self) -> float:
        now = self._clock()
        if now < self.time:
            if self._tree is not None:
                self._tree.clear()
            self.frames = None
            self._odom.clear()
            self._forget_scene()
        self.time = now
        return now

    def _forget_scene(self) -> None:
        self._people.clear()
        self._scans.clear()
        self.planner.reset()

    def _limit_speed(self, message: Any) -> None:
        try:
            limit, self._speed_limit_fault = SpeedLimit.of(message), ""
        except InputError as error:
            self._speed_limit_fault = str(error)
            return
        if limit != self._speed_limit:
            self._configure_planner({}, limit, self._offset)

    def _place_body(self, frames: Frames) -> str:
        """Bring the footprint into the odometry's child frame, or say why it is not."""
        frame = messages.frame_name(self.settings.footprint_frame)
        try:
            if (offset := offset_of(frames.mounting(frame))) != self._offset:
                self._configure_planner({}, self._speed_limit, offset)
        except NoTransformError:  # Nav2 itself does not need the odometry's child to be in TF.
            return f"TF does not connect footprint_frame '{frame}' to '{frames.body}'"
        except InputError as error:
            raise StopError(Status.BAD_INPUT, f"seen from '{frames.body}', {error}") from error
        return ""

    def _configure_planner(
        self, values: Mapping[str, Any], limit: SpeedLimit, offset: Offset
    ) -> None:
        own = self.limits.changed(values)
        derived = {**limit.speeds(own), "footprint": moved_footprint(own, offset)}
        self.planner.configure(**{**values, **derived})
        self._speed_limit, self._offset = limit, offset
        self._own = {
            name: getattr(own, name) for name in derived if derived[name] != getattr(own, name)
        }

    def _take_costmap(self, message: Any) -> None:
        walled = self.settings.unknown_is_obstacle
        read = partial(messages.costmap_points, message, unknown_is_lethal=walled)
        self._costmap, self._anchored["costmap"] = (message, walled), AnchoredPoints(read)

    def _require_readable(self, monitor: SensorMonitor, timeout: float) -> None:
        topic = monitor.topic
        if topic in self.unreadable_topics and self.time - monitor.heard_at > timeout:
            raise StopError(Status.STALE_INPUT, f"{topic}: {self.unreadable_topics[topic]}")

    def _read_odometry(self, now: float) -> Frames:
        def convert(arrival: Arrival) -> tuple[float, messages.Odometry]:
            odometry = messages.odometry(arrival.message)
            return odometry.stamp, odometry

        for stamp, odometry in self._odom.read(now, convert).usable:
            if self.frames is not None and self.frames.fixed != odometry.frame:
                self._forget_scene()
            if self.frames is None or (self.frames.fixed, self.frames.body) != odometry[1:3]:
                self.frames = Frames(odometry._replace(stamp=stamp), self._tree)
            else:
                self.frames.add(odometry._replace(stamp=stamp))
        self._require_readable(self._odom, self.settings.odom_timeout)
        self._odom.require(now, self.settings.odom_timeout)
        assert self.frames is not None
        self.frames.align()
        return self.frames

    def _observe(self, now: float, frames: Frames) -> None:
        """The planner keeps up with the sensors that work, even while another stops the robot."""
        limits, classes = self.planner.settings, self.settings.person_classes
        if limits.needs_tracker:
            self.reports = self._people.read(
                now, frames, classes, self._scans.only_frame, limits.silent_when_empty
            )
        # Where a tracker may be silent, a report can be an earlier message that still holds.
        heard = now if limits.silent_when_empty else self._people.monitor.heard_at
        for people in self.reports:
            self.planner.observe(people.stamp, people.for_planner(), people.radii, received=heard)
        for stamp, name, scan in self._scans.read(now, frames, limits, self.settings):
            self.planner.observe_scan(
                stamp,
                scan.hits,
                scan.pose,
                fov=scan.fov,
                min_range=scan.min_range,
                max_range=scan.max_range,
                sensor=name,
                sweep=scan.sweep,
                blind=scan.blind,
            )

    def _require_tracker(self, now: float) -> None:
        limits, monitor = self.planner.settings, self._people.monitor
        timeout, may_be_silent = limits.people_timeout, limits.silent_when_empty
        try:
            self._require_readable(monitor, timeout)
            monitor.require_usable(now, timeout)
            # The time-out of a tracker that may be silent says nothing of its rate.
            self._people.require_everybody(now, max(timeout, FAULT_MEMORY * may_be_silent))
            self.planner.require_people(now)  # so that it is said while there is no goal too
        except StopError as stop:
            if monitor.started or not self._scans.started:
                raise
            raise StopError(stop.status, f"{stop.reason}; {LASER_IS_ENOUGH}") from None

    def _require_inputs(self, now: float) -> None:
        limits = self.planner.settings
        if limits.needs_tracker:
            self._require_tracker(now)
        for topic in ("scan", *_GRIDS, "speed_limit"):
            if topic in self.unreadable_topics:
                raise StopError(Status.STALE_INPUT, f"{topic}: {self.unreadable_topics[topic]}")
        is_required = self.settings.require_scan or limits.finds_people
        self._scans.require(now, self.settings.scan_timeout, is_required)
        if self._speed_limit_fault:
            raise StopError(Status.BAD_INPUT, f"speed_limit: {self._speed_limit_fault}")

    def _read_grids(self, frames: Frames) -> None:
        if self._costmap and self._costmap[1] != self.settings.unknown_is_obstacle:
            self._take_costmap(self._costmap[0])
        here = frames.body_at(0.0).translation[:2]
        self._cells = {
            topic: messages.cells_near(_placed(topic, self._anchored[topic], frames), here)
            for topic in _GRIDS
            if topic in self._anchored
        }

    def _read_goal(self, frames: Frames) -> str:
        """Find the goal and the path, and say what was left out."""
        active = self.active_goal
        if active is None or active.arrived:
            return ""
        place, *ahead = _placed("goal", active.goal, frames)
        self.goal = place
        if ahead and (active.path is not None or self.settings.goal_heading):
            (x, y), (to_x, to_y) = place.tolist(), ahead[0].tolist()
            self.goal = np.append(place, math.atan2(to_y - y, to_x - x))
        path = _placed("path", active.path or self._anchored.get("path"), frames)
        if len(path) and not messages.leads_to(path, place):
            return "the path is ignored, because it does not end at the goal"
        self.path = path if len(path) else None
        return ""


def split_settings(
    settings: NodeSettings, values: Mapping[str, Any]
) -> tuple[NodeSettings, dict[str, Any]]:
    """The node's settings with its own of the values, checked; and the rest, for the planner."""
    own = {
        entry.name: entry.metadata["spec"].check(
            entry.name, values[entry.name], type(entry.default)
        )
        for entry in fields(settings)
        if entry.name in values
    }
    rest = {name: value for name, value in values.items() if name not in own}
    return replace(settings, **own), rest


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
