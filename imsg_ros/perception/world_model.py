"""The second stage: from the sensors' messages to the robot's `Surroundings`.

Points on a person's body are that person, unless they are on a long wall or the grid held them
before. A costmap shows a walker late, so there the last second of their way is cleared too.
`obstacles` that stay exactly the same are a map, and what that no longer lists is gone at once.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.interface.checked_inputs import NO_POINTS, CheckedInputs
from imsg_ros.interface.limits import MAX_SENSORS
from imsg_ros.interface.plan import RobotState, Status, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.perception import blind_spots
from imsg_ros.perception.blind_spots import Course, Coverage
from imsg_ros.perception.grid import LAYERS, EvidenceGrid
from imsg_ros.perception.own_body import on_the_body
from imsg_ros.perception.person_tracker import SLOW, PersonTracker, TrackedPeople
from imsg_ros.perception.points import inside_discs, swept
from imsg_ros.perception.scan_tracker import ScanTracker
from imsg_ros.perception.sensor import Hits, Sensor, seeing_parts
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.perception.view import Fan, Scan, View, behind_discs
from imsg_ros.robot.trail import Trail
from imsg_ros.support.polyline import norms

SENSOR_TIMEOUT = 2.0  # s of silence, after which a sensor's last scan is only a memory
COVER_TIMEOUT = 0.25  # s for which the last scan stands in for those of a covered sensor
TOUCH_DEPTH = 0.015  # m inside the robot's outline, which noise on a very near wall does not reach
TOUCH_STOP, TOUCH_MEMORY = 1.0, 2.0  # s that a touch stops it for, and after which the next does
TOUCHED = "something is inside the robot's outline"
SLOW_TRACKER = 0.25  # s between messages, beyond which a second sighting is not waited for
URGENT_SECONDS, URGENT_DISTANCE = 0.5, 1.5  # ahead of where the robot could stop
URGENT_GAP = 0.15  # m beside its course
SHADOW_MARGIN = 0.15  # m; a tracker also loses somebody who is only partly hidden
SAME_THING = 0.45  # m between two sensors' reports of one body; a pram is farther from its pusher
FRESH = 0.35  # s since a sighting, within which somebody's place is known
STRIDE, SKIN = 0.2, 0.04  # m beyond a disc that a leg may reach; and that the shield surely spares
TRAIL_SECONDS = 1.0  # by which a costmap may show a walker late
STAYED = 1.2  # of evidence, which one scan of a small thing cannot give
MAP_LAYER, MAP_PERIOD, MAP_EVIDENCE = LAYERS - 1, 0.5, 0.7  # so a cell is a wall after a second
_OBSTACLES = None  # in place of a name, for the sensor behind `step`'s `obstacles`


class Occupants(NamedTuple):
    """Whoever is in sight at a step, as discs."""

    places: np.ndarray
    velocities: np.ndarray
    radii: np.ndarray
    margins: np.ndarray  # beyond the radius, within which a new point is taken for theirs
    walk: np.ndarray

    def discs(self, ago: float) -> np.ndarray:
        return np.column_stack([self.places - ago * self.velocities, self.radii])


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
            if sensor.view is not None:
                self._grid.renew_nearest(sensor.layer, time, sensor.view.fan)

    def _clear(self) -> None:
        self._sensors: dict[Hashable, Sensor] = {}
        self._grid, self._scan_tracker = EvidenceGrid(), ScanTracker(*self._rows)
        self._mapped = self._scanned_at = -math.inf  # the last steps with a map, and with a scan
        self.last_people = -math.inf, self.tracker.crowd(0.0)  # with the time of their step
        self._touch_began = self._touched = -math.inf
        self._scanned, self._watched = Coverage(), Coverage()

    def add_scan(self, name: Hashable, scan: Scan) -> bool:
        """Keep a scan for the next step. False if there are too many sensors."""
        if name not in self._sensors:
            if len(self._sensors) >= MAX_SENSORS + (
                name is _OBSTACLES or _OBSTACLES in self._sensors
            ):
                return False
            self._sensors[name] = Sensor(len(self._sensors))
        sensor = self._sensors[name]
        last = sensor.stamp if sensor.unread is None else sensor.unread.stamp
        if scan.stamp < last - SENSOR_TIMEOUT:
            sensor = self._sensors[name] = Sensor(sensor.layer)  # Its clock has jumped back.
            self._scan_tracker = ScanTracker(*self._rows)
        elif scan.stamp < last:
            return True  # It was overtaken by a newer one.
        sensor.unread = scan
        return True

    def perceive(
        self, given: CheckedInputs, trail: Trail, trajectory: np.ndarray, settings: Settings
    ) -> Surroundings:
        """All that is known at a step. `trajectory` is the last plan's."""
        time, robot = given.time, given.robot
        self._add_obstacles(given, settings)
        walls, found = NO_POINTS, None
        if self._sensors or len(given.costmap):
            walls, found = self._scan(given, trail, settings)
        now = Moment(time, robot, trajectory, settings, walls)
        camera = Fan(*robot[:3], settings.people_fov, settings.people_min_range)
        self._watched.add(time, camera)
        people = self._people(now, camera, given.sees_nobody, found)
        self.last_people = time, people
        corners, limit = None, math.inf
        if len(walls):
            corners, limit = blind_spots.blind_corners(now.wall_view, now.course, settings)
        # A laser sees people too, but a tracker sees no walls.
        looked = self._scanned if self._sensors else self._watched
        coverage = None if looked.is_complete(time) else looked
        note = "slowing down for a blind corner" if limit < settings.max_speed else ""
        if self._touched == time:
            limit, note = blind_spots.CREEP, TOUCHED
        if own_hits := sum(sensor.own_hits for sensor in self._sensors.values()):
            dropped = f"dropped {own_hits} obstacle points on the robot's own body"
            note = f"{note}; {dropped}" if note else dropped
        if len(given.keepout):
            walls = np.concatenate([walls, given.keepout])
        return Surroundings(people, walls, limit, note, corners, coverage)

    def require_untouched(self, time: float) -> None:
        """Raise `StopError` as a touch begins. Later the robot may creep, but no nearer."""
        if self._touched == time and time - self._touch_began < TOUCH_STOP:
            raise StopError(Status.WAITING, TOUCHED)

    def require_uncovered(self, time: float) -> None:
        """Raise `StopError` if a sensor is covered."""
        for name, sensor in self._sensors.items():
            if sensor.is_covered and time - sensor.heard > COVER_TIMEOUT:
                which = f"scan ({name})" if name else "obstacles" if name is _OBSTACLES else "scan"
                why = "the laser is covered or has failed: hardly any beam has a reading"
                raise StopError(Status.BAD_INPUT, f"{which}: {why}")

    def require_sight(self, time: float, settings: Settings) -> None:
        """The same, or if the people come from sensors that are silent."""
        self.require_uncovered(time)
        silence = time - self._scanned_at
        if settings.finds_people and silence > 1.5 * settings.people_timeout:
            since = f"for {silence:.1f} s" if math.isfinite(silence) else "yet"
            why = f"no usable message {since}, and people_source is {settings.people_source}"
            raise StopError(Status.STALE_INPUT, f"scan: {why}")

    def _add_obstacles(self, given: CheckedInputs, settings: Settings) -> None:
        """Take `step`'s obstacles as a scan. None is a clear one, if that is the only sensor."""
        fan = Fan(*given.robot[:3], settings.obstacle_fov, settings.obstacle_min_range)
        if given.obstacles is not None:
            blind = ((-fan.fov / 2, fan.fov / 2),) * given.is_blinded
            self.add_scan(_OBSTACLES, Scan(given.time, given.obstacles, fan, blind=blind))
        elif not settings.finds_people and (
            self._sensors.keys() == {_OBSTACLES} or not (self._sensors or fan.is_unlimited)
        ):
            self.add_scan(_OBSTACLES, Scan(given.time, NO_POINTS, fan))
            self._sensors[_OBSTACLES].fall_silent()
            self._grid.erase(self._sensors[_OBSTACLES].layer, fan)

    def _scan(
        self, given: CheckedInputs, trail: Trail, settings: Settings
    ) -> tuple[np.ndarray, TrackedPeople | None]:
        """What stays put, and whom and what the lasers have found."""
        time, robot, grid, sensors = given.time, given.robot, self._grid, self._sensors.values()
        fresh, stale = self._read(given, trail, settings)
        views = [sensor.view for sensor in sensors if sensor.view is not None]
        found, walk = self._scan_tracker.found(time, views, settings)
        occupants = self._occupants(time, found, walk, settings)
        for sensor in fresh:
            self._remember(sensor, occupants, given, settings)
        discs = occupants.discs(0.0)
        if fresh and occupants.walk.any():
            walks = occupants.walk
            grid.vacate(swept(discs[walks], occupants.velocities[walks], TRAIL_SECONDS))

        def without_people(points: np.ndarray) -> np.ndarray:
            hits = Hits.plain(points, MAP_EVIDENCE)
            return points[~self._are_taken(hits, occupants, discs, TRAIL_SECONDS)]

        for sensor in stale:
            sensor.walls = without_people(sensor.hits.points)
        costmap = without_people(given.costmap) if len(given.costmap) else NO_POINTS
        if (stale or len(costmap)) and time - self._mapped >= MAP_PERIOD:
            self._mapped, mapped = time, np.concatenate([costmap, *(each.walls for each in stale)])
            grid.mark(MAP_LAYER, time, mapped, np.full(len(mapped), MAP_EVIDENCE))
        grid.roll(time, np.array(robot[:2]))
        remembered = grid.remembered()
        remembered = remembered[~inside_discs(remembered, discs[~occupants.walk])]
        walls = np.concatenate([*(sensor.walls for sensor in sensors), remembered, costmap])
        inside = on_the_body(walls, robot[:3], settings, depth=0.05)
        walls = walls[~inside] if inside.any() else walls
        intruders = np.concatenate([NO_POINTS, *(sensor.intruders for sensor in sensors)])
        if len(intruders):
            walls = np.concatenate([walls, intruders])
            if on_the_body(intruders, robot[:3], settings, TOUCH_DEPTH).any():
                if time - self._touched > TOUCH_MEMORY:
                    self._touch_began = time
                self._touched = time
        return walls, found

    def _read(
        self, given: CheckedInputs, trail: Trail, settings: Settings
    ) -> tuple[list[Sensor], list[Sensor]]:
        """Read the scans that have come. Gives the sensors with new points, and those with old."""
        time, grid, tracker = given.time, self._grid, self._scan_tracker
        fresh, stale, unread = [], [], []
        for name, sensor in self._sensors.items():
            if sensor.unread is not None:
                unread.append((sensor.unread, sensor, name is _OBSTACLES))
            elif time - max(sensor.heard, sensor.stamp) > SENSOR_TIMEOUT:
                sensor.fall_silent()
                grid.lose_sight(sensor.layer)
        for scan, sensor, may_be_map in sorted(unread, key=lambda each: each[0].stamp):
            sensor.unread = None
            is_stale = may_be_map and sensor.is_stale(scan)
            view = sensor.read(scan, trail, given.robot.speed, settings)
            if view is None:
                continue
            sensor.heard = time
            for fan in seeing_parts(scan):
                self._scanned_at = self._scanned_at if sensor.is_map else time
                self._scanned.add(time, fan)
            if sensor.is_map and sensor.has_changed:  # What it no longer lists is gone.
                grid.erase(sensor.layer, scan.fan)
            if is_stale:
                sensor.hits = Hits.plain(view.hits, MAP_EVIDENCE)
                stale.append(sensor)
                continue
            # Every laser shows the same slip, so only the first one's counts.
            seeing = (each for each in self._sensors.values() if each.view is not None)
            if (slip := sensor.compare(view)) and sensor is next(seeing):
                tracker.allow_for(slip)
            places, _, radii = self.tracker.sighted(sensor.seen_at)
            tracked = np.column_stack([places, np.fmax(radii, settings.person_radius) + SKIN])
            expected = tracker.expected(sensor.seen_at, tracked, settings.finds_people)
            detections = sensor.detect(view, grid, expected, given.costmap)
            tracker.update(sensor.seen_at, view, detections)
            fresh.append(sensor)
        return fresh, stale

    def _remember(
        self, sensor: Sensor, occupants: Occupants, given: CheckedInputs, settings: Settings
    ) -> None:
        """Put a new scan into the grid, and pick those of its hits that are obstacles."""
        assert sensor.view is not None
        time, grid, hits = given.time, self._grid, sensor.hits
        free = ~self._are_taken(hits, occupants, occupants.discs(time - sensor.seen_at), 0.0)
        grid.mark(sensor.layer, time, hits.points[free], hits.evidence[free])
        grid.clear(sensor.layer, time, sensor.view)
        # A leg that is taken for a post makes a detour, so far off it must first stay a little.
        reach = blind_spots.stopping_distance(settings.max_speed, URGENT_SECONDS, settings)
        reach += settings.body.circumscribed + STRIDE
        (rows,) = (free & hits.is_fleeting).nonzero()
        legs = hits.points[rows]
        free[rows] = (norms(legs - given.robot[:2]) < reach) | grid.holds(legs, STAYED)
        sensor.walls = hits.points[free & ~hits.is_stray]

    def _occupants(
        self, time: float, found: TrackedPeople | None, walk: np.ndarray, settings: Settings
    ) -> Occupants:
        places, velocities, radii = self.tracker.sighted(time)
        radii, margins = np.fmax(radii, settings.person_radius), np.full(len(radii), STRIDE)
        tracked = Occupants(places, velocities, radii, margins, norms(velocities) > 2 * SLOW)
        if found is None:
            return tracked
        # Who stands may be furniture, so they hide no more of it than is avoided in their name.
        own = found.positions, found.velocities, found.radii, np.where(walk, STRIDE, SKIN), walk
        seen = found.ages < FRESH
        return Occupants(*(np.concatenate([a, b[seen]]) for a, b in zip(tracked, own, strict=True)))

    def _are_taken(
        self, hits: Hits, occupants: Occupants, discs: np.ndarray, trail_seconds: float
    ) -> np.ndarray:
        """A point near somebody is theirs, unless it was a wall before they came."""
        wide = discs + occupants.margins[:, None] * (0, 0, 1)
        wide = swept(wide, occupants.velocities, trail_seconds) if trail_seconds else wide
        taken = inside_discs(hits.points, wide) & ~hits.is_wall
        points, bodies = hits.points[taken], discs[~occupants.walk] + (0, 0, SKIN)
        taken[taken] = ~self._grid.holds(points) | inside_discs(points, bodies)
        return taken

    def _people(
        self, now: Moment, camera: Fan, is_silent: bool, movers: TrackedPeople | None
    ) -> TrackedPeople:
        settings, tracker = now.settings, self.tracker
        if movers is not None and settings.people_source == "scan":
            return movers
        if movers is not None and movers.is_person.any():
            seen = movers.positions[movers.is_person & (movers.ages < FRESH)]
            tracker.hand_over(now.time, seen, 1.5 * SAME_THING)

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


def _without_doubles(first: TrackedPeople, second: TrackedPeople) -> TrackedPeople:
    """Both lots. Where two are one body the first stays, unless it was seen much longer ago."""
    unseen = np.abs(first.ages[:, None] - second.ages).clip(max=1.0)  # s of walking on, in doubt
    same = cdist(first.positions, second.positions) < SAME_THING + 0.5 * unseen
    outdated = (same & (first.ages[:, None] > second.ages + 0.5)).any(axis=1)
    doubles = same[~outdated].any(axis=0)
    return first.take((~outdated).nonzero()[0]).joined(second.take((~doubles).nonzero()[0]))
