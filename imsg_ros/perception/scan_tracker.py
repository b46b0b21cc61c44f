"""Follows the detections of all lasers, and weighs over time who is a person and what moves."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from imsg_ros.interface.settings import Settings
from imsg_ros.perception.detector import MAX_DISCS, Detection, Expected
from imsg_ros.perception.person_tracker import SETTLED_SECONDS, PersonTracker, TrackedPeople
from imsg_ros.perception.recent_views import Slip
from imsg_ros.perception.view import View

# All in log odds. Scans of one thing err alike, so old ones fade, and the sum is bounded.
MOST_OF_A_SCAN, LEAST, MOST, KEPT = 3.0, -3.0, 8.0, 0.8
IS_PERSON, MOVES = 0.5, 3.0  # from which each is believed, until it falls to 0
MISSED = 2.5  # taken for a scan that shows their place to be empty, or to hold no person
UNSEEN, SURE = 1.0, 6.0  # taken for any other scan that lacks them, unless they had so much
NEAR = 3.0  # m, beyond which whoever stood and is hidden fades anyway, as they may be furniture
ACROSS = np.linspace(-0.2, 0.2, 9)  # m to the side of that place
WALKED = 0.5  # m; the place of furniture does not wander so far
OWN_DEPTH = 0.4  # m before somebody's centre, within which a hit may be on them


@dataclass
class _Evidence:
    found: float  # its first stamp
    origin: np.ndarray  # and place
    discs: np.ndarray
    seen: float = -math.inf  # its last stamp
    person: float = 0.0
    moving: float = 0.0
    is_person: bool = False
    moves: bool = False
    has_walked: bool = False

    def add(self, stamp: float, seen: Detection) -> None:
        def added(total: float, more: float) -> float:
            return min(max(total + min(max(more, -MOST_OF_A_SCAN), MOST_OF_A_SCAN), LEAST), MOST)

        self.person = added(KEPT * self.person, seen.person)
        self.moving, self.discs = max(added(self.moving, seen.moving), 0.0), seen.discs
        self.seen = stamp
        self.is_person = self.person > (0.0 if self.is_person else IS_PERSON)
        is_settled = self.is_person or stamp - self.found > SETTLED_SECONDS
        self.moves = is_settled and self.moving > (0.0 if self.moves else MOVES)

    def miss(self, loss: float) -> None:
        self.person, self.moving = max(self.person - loss, LEAST), max(self.moving - loss, 0.0)
        self.is_person &= self.person > 0.0
        self.moves &= self.moving > 0


class ScanTracker:
    def __init__(self, dt: float, history: int) -> None:
        self._tracker = PersonTracker(dt, history)
        self._evidence: dict[int, _Evidence] = {}  # by track id

    def allow_for(self, slip: Slip) -> None:
        """Carry everybody along with the room, so that who stands in it still stands."""
        self._tracker.move(slip.moved, slip.turned)
        for known in self._evidence.values():
            known.origin = slip.moved(known.origin)

    def expected(self, stamp: float, tracked: np.ndarray, find_again: bool) -> Expected:
        tracks, places = self._tracker.expected(stamp)
        known = [self._evidence[track] for track in tracks.tolist()]
        flags = np.array([(each.is_person, each.has_walked) for each in known], bool).reshape(-1, 2)
        return Expected(places[flags[:, 0]], flags[flags[:, 0], 1], tracked, find_again)

    def update(self, stamp: float, view: View, detections: Sequence[Detection]) -> None:
        tracker = self._tracker
        if not detections and not len(tracker):
            return
        stamp = max(stamp, stamp if tracker.stamp is None else tracker.stamp)
        centres = np.reshape([each.centre for each in detections], (-1, 2))
        radii = np.array([each.discs[0, 2] for each in detections])
        tracks = tracker.update(stamp, [None] * len(centres), centres, view.fan.origin, radii)
        for track, seen in zip(tracks.tolist(), detections, strict=True):
            if track not in self._evidence:
                self._evidence[track] = _Evidence(stamp, seen.centre, seen.discs)
            self._evidence[track].add(stamp, seen)
        self._evidence = {track: self._evidence[track] for track in tracker.track_ids}
        self._weigh_absences(stamp, view)

    def _weigh_absences(self, stamp: float, view: View) -> None:
        """Unlike a tracker, a laser can show that nobody is there."""
        followed, places = self._tracker.expected(stamp)
        bearings, ranges = view.polar(places)
        across = view.ranges_at(bearings[:, None] + ACROSS / ranges.clip(OWN_DEPTH)[:, None])
        is_empty = (across.min(axis=1) > ranges + OWN_DEPTH / 2) & np.isfinite(across).any(axis=1)
        is_empty &= view.fan.covers(places, OWN_DEPTH)
        is_shown = is_empty | (np.abs(across - ranges[:, None]) < OWN_DEPTH).any(axis=1)
        rows = zip(followed.tolist(), is_shown.tolist(), ranges.tolist(), strict=True)
        for track, is_in_view, distance in rows:
            known = self._evidence[track]
            is_sure = known.moving > SURE or (known.person > SURE and distance < NEAR)
            if is_in_view and known.seen < stamp:
                known.miss(MISSED)
            elif not is_sure and stamp - known.seen > SETTLED_SECONDS:
                known.miss(UNSEEN)

    def found(
        self, time: float, views: Sequence[View], settings: Settings
    ) -> tuple[TrackedPeople | None, np.ndarray]:
        """The people and the discs of moving things, if there are any; and which of them move.

        Where people come from a tracker alone, a person is a thing too, and must move to count.
        """
        finds_people, person_radius = settings.finds_people, settings.person_radius

        def is_hidden(places: np.ndarray, _: np.ndarray) -> np.ndarray:
            seen = [view.fan.covers(places) & ~view.hides(places, OWN_DEPTH) for view in views]
            return ~np.any([np.zeros(len(places), bool), *seen], axis=0)

        self._tracker.look(time, is_hidden)
        if not any(each.is_person or each.moves for each in self._evidence.values()):
            return None, np.empty(0, bool)
        crowd, parts = self._tracker.crowd(time), []
        ids: list[Hashable] = []
        for row, track in enumerate(crowd.track_ids.tolist()):
            known = self._evidence[track]
            walks, is_person = known.moves and not crowd.slow[row], known.is_person and finds_people
            has_left = math.dist(crowd.positions[row], known.origin) > WALKED
            known.has_walked = known.is_person and (known.has_walked or (walks and has_left))
            if is_person or walks:
                own = [[0.0, 0.0, max(crowd.radii[row], person_radius)]]
                is_one = known.is_person or known.discs[0, 2] == 0
                for part, disc in enumerate(own if is_one else known.discs.tolist()):
                    parts.append((row, -1 - MAX_DISCS * track - part, is_person, walks, *disc))
                    ids.append(f"scan {track}" if is_person else f"moving object {track}")
        if not parts:
            return None, np.empty(0, bool)
        table = np.array(parts)
        crowd, offsets = crowd.take(table[:, 0].astype(int)), table[:, 4:6]
        return crowd._replace(
            track_ids=table[:, 1].astype(int),
            ids=ids,
            histories=crowd.histories + offsets[:, None],
            positions=crowd.positions + offsets,
            radii=table[:, 6],
            is_person=table[:, 2] > 0,
        ), table[:, 3] > 0
