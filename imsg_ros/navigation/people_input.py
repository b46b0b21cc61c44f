"""The tracker's messages as reports for the planner. Nobody in them is lost without a word.

When several trackers share the topic, a message that is stamped no later than the last adds the
people whom it alone shows. A message that cannot be used stops the robot if the usable ones show
nobody. People at NaN stop it if nobody has a position. Otherwise both are only remarked on, as are
classes that are not people's and markers that are only lines or text.
"""

import math
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.interface.limits import MAX_DELAY
from imsg_ros.navigation.odom_frames import Frames
from imsg_ros.navigation.sensor_monitor import (
    BACKLOG,
    FAULT_MEMORY,
    Arrival,
    SensorMonitor,
    stop_for,
)
from imsg_ros.sensors import detections
from imsg_ros.sensors.detections import IDS_LIST, MARKERS, ONE_PERSON, UNDATED_DELAY, People
from imsg_ros.sensors.markers import LastingMarkers, only_lines_or_text
from imsg_ros.sensors.messages import Locate
from imsg_ros.support.errors import InputError

SAME_SPOT = 0.2  # m between two reports of one person, besides how far they may have walked
WALKING_SPEED = 1.5  # m/s
LIST_SILENCE = 0.3  # s after which a list of ids is taken to be sent only when it changes
MARKER_SILENCE = 1.5  # s; the same for markers, and before the planner forgets their people
NAMED_CLASSES = 5


class _Doubt(NamedTuple):
    """Somebody was reported, and we do not know where they are."""

    error: InputError
    since: float | None  # None once a later message has placed everybody in it
    last: float


class PeopleInput:
    def __init__(self) -> None:
        self.monitor = SensorMonitor("people", 5 * BACKLOG)  # Some send each person separately.
        self.clear()

    def clear(self) -> None:
        self.monitor.clear()
        self.ignored_classes: frozenset[str] = frozenset()
        self._stamp = -math.inf
        self._sees_somebody = False
        self._unread = ""  # what the last message showed, if that was nobody
        self._doubt: _Doubt | None = None
        self._stragglers: list[People] = []
        self._markers = LastingMarkers()
        self._last_list: Arrival | None = None

    def put(self, type_name: str, message: Any, now: float) -> None:
        self.monitor.put(Arrival((type_name, message), now))
        self._last_list = Arrival(message, now) if type_name == IDS_LIST else None

    def refuse(self, error: InputError, now: float) -> None:
        """A message could not be unpacked. That is remarked on even if others are usable."""
        self.monitor.refuse(error, now)
        if self._doubt is None or self._doubt.since is None:
            self._doubt = _Doubt(error, None, now)

    def read(
        self, now: float, frames: Frames, classes: str, laser_frame: str, may_be_silent: bool
    ) -> list[People]:
        """What the planner is to observe, in order of stamp.

        Args:
            classes: the setting `person_classes`.
            laser_frame: where leg_tracker's people are when they come with no header.
        """

        def read_people(type_name: str, message: Any, locate: Locate) -> People:
            return detections.people(type_name, message, locate, classes.split(","))

        def convert(arrival: Arrival) -> tuple[float | None, tuple[People, Arrival]]:
            (type_name, message), locate = arrival.message, arrival.locating(frames.locate)
            if type_name == ONE_PERSON:
                if not laser_frame:
                    raise InputError("its messages name no frame, so `scan` must carry one laser")
                people = read_people(type_name, message, lambda *_: locate(laser_frame, 0.0))
            else:  # A listed id's frame is asked for at no stamp to get its latest place.
                people = read_people(
                    type_name, message, frames.locate if type_name == IDS_LIST else locate
                )
            return None if people.undated else people.stamp, (people, arrival)

        batch = self.monitor.read(now, convert)
        reports: list[People] = []
        for stamp, (people, arrival) in batch.usable:
            self._take_in(people, arrival)
            if arrival.message[0] == ONE_PERSON and reports:
                self._stragglers.append(reports.pop())
            if not people.doubt or self._sees_somebody:
                reports.append(people._replace(stamp=stamp))
        for stamp, (people, arrival) in batch.overtaken:
            self._stragglers.append(people._replace(stamp=stamp))
            if people.doubt:
                self._note_doubt(InputError(people.doubt), arrival.time)
        for arrival, error in batch.lost:
            self._note_doubt(error, arrival.time)

        if may_be_silent and not reports:
            if self._last_list and now - self._last_list.time > LIST_SILENCE:
                # ROS4HRI's list of persons stands until it changes, while their frames move.
                listed = self._last_list.message
                people = read_people(IDS_LIST, listed, lambda frame, _: frames.locate(frame, 0.0))
                self._take_in(people, Arrival((IDS_LIST, listed), now))
                reports = [people._replace(stamp=now)] if self._sees_somebody else []
            elif now - self.monitor.heard_at > MARKER_SILENCE and self._markers.at(now):
                reports = [People(now - UNDATED_DELAY, (), np.empty((0, 2)))]
        return self._completed(reports, now)

    def require_everybody(self, now: float, timeout: float) -> None:
        """Raise `StopError` while somebody has no place, unless briefly and among others who do."""
        doubt = self._doubt
        if doubt is None or doubt.since is None:
            return
        if now - doubt.last > timeout:
            self._doubt = doubt._replace(since=None)
        elif not self._sees_somebody or doubt.last - doubt.since > timeout:
            raise stop_for("people", doubt.error)

    def note(self, now: float) -> str:
        """What the robot drives in spite of."""
        if self._doubt is not None and now - self._doubt.last <= FAULT_MEMORY:
            return f"people: {self._doubt.error}"
        return self._unread if now - self.monitor.heard_at <= FAULT_MEMORY else ""

    def _take_in(self, people: People, arrival: Arrival) -> None:
        type_name, message = arrival.message
        self.ignored_classes = people.other_classes
        self._sees_somebody = bool(np.isfinite(people.positions).all(axis=1).any())
        if people.doubt:
            self._note_doubt(InputError(people.doubt), arrival.time)
        elif self._sees_somebody and self._doubt is not None:
            self._doubt = self._doubt._replace(since=None)
        self._unread = ""
        if people.other_classes and not len(people.positions):
            named = ", ".join(sorted(people.other_classes)[:NAMED_CLASSES])
            self._unread = f"people: the tracker reports only {named}, not in person_classes"
        if type_name == MARKERS:
            self._markers.update(message, arrival.time, _persons(people) if people.ids else ())
            if not len(people.positions) and only_lines_or_text(message):
                self._unread = "people: the markers are only lines or text, which count as nobody"

    def _note_doubt(self, error: InputError, time: float) -> None:
        since = time if self._doubt is None or self._doubt.since is None else self._doubt.since
        self._doubt = _Doubt(error, since, time)

    def _completed(self, reports: list[People], now: float) -> list[People]:
        """The last report gains those whom only an overtaken message or an older marker shows."""
        self._stragglers = [each for each in self._stragglers if now - each.stamp <= MAX_DELAY]
        if not reports:
            return []
        for straggler in reversed(self._stragglers):
            reports[-1] = _with(reports[-1], _persons(straggler), straggler.stamp)
        self._stragglers.clear()
        if lasting := self._markers.at(now):
            reports[-1] = _with(reports[-1], lasting.items(), reports[-1].stamp)
        # After a report that was made up here, a real one could look old.
        reports = [each._replace(stamp=max(each.stamp, self._stamp)) for each in reports]
        self._stamp = reports[-1].stamp
        return reports


_Person = tuple[Hashable | None, tuple[float, float, float]]  # an id; x, y and radius


def _persons(people: People) -> list[_Person]:
    count = len(people.positions)
    radii = np.full(count, np.nan) if people.radii is None else people.radii
    rows = np.column_stack([people.positions, radii]).tolist()
    return list(zip(people.ids or [None] * count, map(tuple, rows), strict=True))


def _with(report: People, others: Iterable[_Person], stamp: float) -> People:
    """The report, and those of the others that it lacks."""
    reach = SAME_SPOT + WALKING_SPEED * abs(report.stamp - stamp)
    persons = _persons(report)
    for name, row in others:
        with np.errstate(invalid="ignore", over="ignore"):
            near = np.flatnonzero(np.linalg.norm(report.positions - row[:2], axis=1) <= reach)
        # Only different ids tell apart two who are that near.
        known = any(name is None or persons[each][0] in (name, None) for each in near)
        if not known and np.isfinite(row[:2]).all():
            persons.append((name, row))
    names = tuple(name for name, _ in persons)
    distinct = None not in names and len(set(names)) == len(names)
    rows = np.reshape([row for _, row in persons], (-1, 3))
    return report._replace(ids=names if distinct else None, positions=rows[:, :2], radii=rows[:, 2])
