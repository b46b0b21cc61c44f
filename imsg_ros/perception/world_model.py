"""The second stage: from the sensors' messages to the robot's `Surroundings`."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.interface.checked_inputs import NO_POINTS, CheckedInputs
from imsg_ros.interface.limits import MAX_SENSORS
from imsg_ros.interface.plan import RobotState, Status, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.perception import blind_spots
from imsg_ros.perception.blind_spots import Course, Coverage
from imsg_ros.perception.legs import LegFilter
from imsg_ros.perception.movers import MAX_DISCS
from imsg_ros.perception.own_body import OwnBody
from imsg_ros.perception.person_tracker import PersonTracker, TrackedPeople
from imsg_ros.perception.scanner import Scanner
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.perception.view import Fan, Scan, View, behind_discs
from imsg_ros.robot.trail import Trail
from imsg_ros.support.polyline import norms

SENSOR_TIMEOUT = 2.0  # s of silence, after which a sensor's last scan is only a memory
ON_THE_BODY = 0.005  # m outside the robot's outline
TOUCH_DEPTH = 0.015  # m inside it, which noise on a wall that is very near does not reach
TOUCH_STOP, TOUCH_MEMORY = 1.0, 2.0  # s that a touch stops it for, and after which the next does
TOUCHED = "something is inside the robot's outline"
SLOW_TRACKER = 0.25  # s between messages, beyond which a second sighting is not waited for
URGENT_SECONDS, URGENT_DISTANCE = 0.5, 1.5  # ahead of where the robot could stop
URGENT_GAP = 0.15  # m beside its course
SHADOW_MARGIN = 0.15  # m; a tracker also loses somebody who is only partly hidden
SAME_THING = 0.6  # m between two sensors' reports of one body
_OBSTACLES = None  # in place of a name, for the sensor behind `step`'s `obstacles`


@dataclass
class Sensor:
    scanner: Scanner
    number: int
    unread: Scan | None = None
    heard: float = -math.inf  # the step at which its last scan was read
    points: np.ndarray | None = None  # that scan's, as given
    own_hits: int = 0  # how many of them were on the robot
    intruders: np.ndarray = field(default_factory=NO_POINTS.copy)  # the others inside its outline
    body: OwnBody = field(default_factory=OwnBody)


@dataclass
class Moment:
    """One step's inputs, and what is worked out from them only if it is needed."""

    time: float
    robot: RobotState
    trajectory: np.ndarray  # the last plan's
    settings: Settings
    walls: np.ndarray

    @cached_property
    def wall_view(self) -> View:
        return View(Fan(*self.robot[:3]), self.walls, blind_spots.WALL_HIT_RADIUS)

    @cached_property
    def course(self) -> Course:
        settings = self.settings
        length = blind_spots.stopping_distance(settings.max_speed, URGENT_SECONDS, settings)
        return Course(self.robot, self.trajectory, length + settings.body.circumscribed + 0.3)


class WorldModel:
    """Remembers what cannot be seen, finds what moves, and says how fast is safe."""

    def __init__(self, dt: float, history: int) -> None:
        self._rows = (dt, history)
        self.forget_people()
        self._clear()

    def forget_people(self) -> None:
        self.tracker = PersonTracker(*self._rows)

    def rewind(self, time: float) -> None:
        """The clock has jumped back: keep only the scans that have come since."""
        unread = {name: sensor.unread for name, sensor in self._sensors.items()}
        self._clear()
        for name, scan in unread.items():
            if scan is not None and scan.stamp < time + SENSOR_TIMEOUT:
                self.add_scan(name, scan)

    def idle(self, time: float) -> None:
        """The robot has nowhere to go. What it has parked against is still there when it leaves."""
        for sensor in self._sensors.values():
            sensor.scanner.renew_nearest(time)

    def _clear(self) -> None:
        self._sensors: dict[Hashable, Sensor] = {}
        self._legs = LegFilter()
        self._touch_began = self._touched = -math.inf
        self._scanned, self._watched = Coverage(), Coverage()

    def add_scan(self, name: Hashable, scan: Scan) -> bool:
        """Keep a scan for the next step. False if there are too many sensors."""
        if name not in self._sensors:
            if len(self._sensors) >= MAX_SENSORS + (
                name is _OBSTACLES or _OBSTACLES in self._sensors
            ):
                return False
            self._sensors[name] = Sensor(Scanner(*self._rows), len(self._sensors))
        sensor = self._sensors[name]
        last = sensor.scanner.stamp if sensor.unread is None else sensor.unread.stamp
        if scan.stamp < last - SENSOR_TIMEOUT:
            sensor.scanner = Scanner(*self._rows)  # Its clock has jumped back.
        elif scan.stamp < last:
            return True  # It was overtaken by a newer one.
        sensor.unread = scan
        return True

    def perceive(
        self, given: CheckedInputs, trail: Trail, trajectory: np.ndarray, settings: Settings
    ) -> Surroundings:
        """All that is known at a step. `trajectory` is the last plan's."""
        time, robot = given.time, given.robot
        self._add_obstacles(time, Fan(*robot[:3]), given.obstacles, settings)
        walls, own_hits = NO_POINTS, 0
        if self._sensors or len(given.costmap):
            walls, own_hits = self._walls(given, trail, settings)
        now = Moment(time, robot, trajectory, settings, walls)
        camera = Fan(*robot[:3], settings.people_fov, settings.people_min_range)
        self._watched.add(time, camera)
        people = self._people(now, camera, given.sees_nobody)
        corners, limit = None, math.inf
        if len(walls):
            corners, limit = blind_spots.blind_corners(now.wall_view, now.course, settings)
        # A laser sees people too, but a tracker sees no walls.
        looked = self._scanned if self._sensors else self._watched
        coverage = None if looked.is_complete(time) else looked
        note = "slowing down for a blind corner" if limit < settings.max_speed else ""
        if self._touched == time:
            limit, note = blind_spots.CREEP, TOUCHED
        if own_hits:
            dropped = f"dropped {own_hits} obstacle points on the robot's own body"
            note = f"{note}; {dropped}" if note else dropped
        if len(given.keepout):
            walls = np.concatenate([walls, given.keepout])
        return Surroundings(people, walls, limit, note, corners, coverage)

    def require_untouched(self, time: float) -> None:
        """Raise `StopError` as a touch begins. Later the robot may creep, but no nearer."""
        if self._touched == time and time - self._touch_began < TOUCH_STOP:
            raise StopError(Status.WAITING, TOUCHED)

    def _add_obstacles(
        self, time: float, pose: Fan, obstacles: np.ndarray | None, settings: Settings
    ) -> None:
        """Take `step`'s obstacles as a scan. None is a clear one, if that is the only sensor."""
        fan = pose._replace(fov=settings.obstacle_fov, min_range=settings.obstacle_min_range)
        is_only = self._sensors.keys() == {_OBSTACLES} or not (self._sensors or fan.is_unlimited)
        if obstacles is not None or is_only:
            self.add_scan(
                _OBSTACLES, Scan(time, NO_POINTS if obstacles is None else obstacles, fan)
            )

    def _walls(
        self, given: CheckedInputs, trail: Trail, settings: Settings
    ) -> tuple[np.ndarray, int]:
        """What stays put, and the number of hits that were dropped as the robot's own."""
        time, robot, costmap, parts = given.time, given.robot, given.costmap, []
        for sensor in self._sensors.values():
            if sensor.unread is not None:
                self._scanned.add(time, sensor.unread.fan)
                self._read(sensor, sensor.unread, robot, trail, settings)
                sensor.unread, sensor.heard = None, time
            elif sensor.points is not None and time - sensor.heard > SENSOR_TIMEOUT:
                blind = Scan(sensor.scanner.stamp, NO_POINTS, Fan(*robot[:3], max_range=0.0))
                self._read(sensor, blind, robot, trail, settings)
                sensor.points = None
            parts.append(sensor.scanner.walls(time))
        if len(costmap):
            people = _sighted(self.tracker, time, settings)
            parts.append(costmap[~self._legs.on_people(costmap, *people, is_stale=True)])
        walls = parts[0] if len(parts) == 1 else np.concatenate(parts)
        inside = _on_the_body(walls, robot[:3], settings, depth=0.05)
        walls = walls[~inside] if inside.any() else walls
        self._legs.learn(time, walls)
        intruders = np.concatenate([NO_POINTS, *(s.intruders for s in self._sensors.values())])
        if len(intruders):
            walls = np.concatenate([walls, intruders])
            if _on_the_body(intruders, robot[:3], settings, TOUCH_DEPTH).any():
                if time - self._touched > TOUCH_MEMORY:
                    self._touch_began = time
                self._touched = time
        return walls, sum(sensor.own_hits for sensor in self._sensors.values())

    def _read(
        self, sensor: Sensor, scan: Scan, robot: RobotState, trail: Trail, settings: Settings
    ) -> None:
        is_new = sensor.points is None or not np.array_equal(scan.points, sensor.points)
        pose = trail.pose_at(scan.stamp, robot.speed)
        own = _on_the_body(scan.points, pose, settings, -ON_THE_BODY)
        inside, hits = scan.points[own], scan.points[~own] if own.any() else scan.points
        # Measured from the sensor, since the trail is less sure of where the robot then was.
        cos, sin = math.cos(pose[2]), math.sin(pose[2])
        on_robot = (inside - scan.fan.origin) @ np.array([(cos, -sin), (sin, cos)])
        sensor.intruders = sensor.body.intruders(scan.stamp, hits, inside, on_robot)
        sensor.points, sensor.own_hits = scan.points, len(inside) - len(sensor.intruders)
        people, velocities = _sighted(self.tracker, scan.stamp, settings)
        on_people = self._legs.on_people(hits, people, velocities, is_stale=not is_new)
        sensor.scanner.update(scan.stamp, View(scan.fan, hits), on_people, people, is_new)

    def _people(self, now: Moment, camera: Fan, is_silent: bool) -> TrackedPeople:
        settings, tracker, movers = now.settings, self.tracker, self._movers(now.time)

        def is_hidden(places: np.ndarray, seen: np.ndarray) -> np.ndarray:
            if movers is not None:
                seen = np.concatenate([seen, movers.positions])
            shadow = settings.person_radius + SHADOW_MARGIN
            hidden = behind_discs(camera.origin, places, seen, shadow)
            if not camera.is_unlimited:
                hidden |= ~camera.covers(places, settings.person_radius)
            if len(now.walls) and not hidden.all():
                hidden |= now.wall_view.hides(places)
            return hidden

        def is_urgent(places: np.ndarray) -> np.ndarray:
            reach = blind_spots.stopping_distance(abs(now.robot.speed), URGENT_SECONDS, settings)
            touching = settings.body.circumscribed + settings.person_radius
            urgent = norms(places - camera.origin) < reach + URGENT_DISTANCE + touching
            if urgent.any():
                course = Course(now.robot, now.trajectory, reach + URGENT_DISTANCE)
                urgent &= cdist(places, course.points).min(axis=1) < touching + URGENT_GAP
            return urgent

        tracker.look(now.time, is_hidden, is_silent)
        # Silence between two messages says nothing of the tracker's rate, if it means "nobody".
        is_quick = tracker.period <= SLOW_TRACKER or (
            settings.silent_when_empty and math.isfinite(tracker.period)
        )
        people = tracker.crowd(now.time, is_urgent if is_quick else None)
        people = people._replace(radii=np.fmax(people.radii, settings.person_radius))
        return people if movers is None else _without_doubles(people, movers)

    def _movers(self, time: float) -> TrackedPeople | None:
        found = None
        for sensor in self._sensors.values():
            things = sensor.scanner.movers.moving(time)
            if things is not None:
                numbers = things.track_ids * (MAX_SENSORS + 1) + sensor.number
                names = things.track_ids // MAX_DISCS * len(self._sensors) + sensor.number
                ids: list[Hashable] = [f"moving object {name}" for name in names.tolist()]
                things = things._replace(track_ids=-1 - numbers, ids=ids)
                found = things if found is None else _without_doubles(found, things)
        return found


def _sighted(
    tracker: PersonTracker, time: float, settings: Settings
) -> tuple[np.ndarray, np.ndarray]:
    """The people whom the tracker sees, as discs (n, 3), and their velocities."""
    places, velocities, radii = tracker.sighted(time)
    return np.column_stack([places, np.fmax(radii, settings.person_radius)]), velocities


def _on_the_body(
    points: np.ndarray, pose: tuple[float, ...], settings: Settings, depth: float
) -> np.ndarray:
    """Which points are more than `depth` inside the robot."""
    x, y = points[:, 0] - pose[0], points[:, 1] - pose[1]
    inside = x * x + y * y < max(settings.body.circumscribed - depth, 0.0) ** 2
    if settings.body.is_polygon and inside.any():
        cos, sin, x, y = math.cos(pose[2]), math.sin(pose[2]), x[inside], y[inside]
        own_frame = np.column_stack([x * cos + y * sin, y * cos - x * sin])
        inside[inside] = settings.body.gaps(own_frame) < -depth
    return inside


def _without_doubles(first: TrackedPeople, second: TrackedPeople) -> TrackedPeople:
    """Both lots. Where two are one body the first stays, unless it was seen much longer ago."""
    same = cdist(first.positions, second.positions) < SAME_THING
    outdated = (same & (first.ages[:, None] > second.ages + 0.5)).any(axis=1)
    doubles = same[~outdated].any(axis=0)
    return first.take((~outdated).nonzero()[0]).joined(second.take((~doubles).nonzero()[0]))
