"""Who is where: detections of any rate and any quality become evenly spaced histories.

Ids are only hints. Trackers swap, change and double them, so position decides who is who.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.planning.scene.polyline import norms
from imsg_ros.sensors.association import associate

MAX_TRACKS = 200  # the nearest; this bounds the time of everything after it
COAST_SECONDS = 0.8  # how long a person who is no longer reported is still avoided
FORGET_SECONDS = 2.0  # after a longer silence the old positions say nothing
SAME_PERSON = 0.2  # m between two detections of one body
SAME_ID_PREFERENCE = 0.1  # m²
VELOCITY_SECONDS = 0.75
SLOW = 0.25  # m/s


class TrackedPeople(NamedTuple):
    """The tracked people at one moment."""

    track_ids: np.ndarray  # (people,), constant while a person is tracked
    ids: list[Hashable]
    histories: np.ndarray  # (people, history, 2), ending when each was last seen
    known: np.ndarray  # (people, history); unknown rows repeat the oldest known one
    ages: np.ndarray  # (people,), seconds since each was last seen
    positions: np.ndarray  # (people, 2), smoothed and carried forward to now
    velocities: np.ndarray  # (people, 2)
    slow: np.ndarray  # (people,), who stands, or has not been seen for long enough to tell
    radii: np.ndarray  # (people,), m; NaN for `person_radius`
    is_person: np.ndarray  # (people,), false for a cart or the like, which never gives way

    @property
    def standing(self) -> np.ndarray:
        """Who has stood for a whole history."""
        walked = norms(self.positions - self.histories[:, 0])
        return self.slow & self.known[:, 0] & (walked < 0.3)


def closest_approach(
    offsets: np.ndarray, velocities: np.ndarray, within: float
) -> tuple[np.ndarray, np.ndarray]:
    """When two bodies that go straight on are nearest, and their offset then."""
    x, y, vx, vy = offsets[..., 0], offsets[..., 1], velocities[..., 0], velocities[..., 1]
    seconds = ((x * vx + y * vy) / (-1e-9 - vx * vx - vy * vy)).clip(0, within)
    return seconds, offsets + seconds[..., None] * velocities


class PersonTracker:
    """The recent positions of everybody nearby, newest last."""

    def __init__(self, dt: float, history: int) -> None:
        self._dt = dt
        self._row_times = dt * np.arange(1 - history, 1)
        self._spacing = dt / 3.5
        rows = int(max(dt * history, VELOCITY_SECONDS) / self._spacing) + 2
        self._stamps = np.empty((0, rows))  # a young track repeats its first row
        self._points = np.empty((0, rows, 2))
        self._track_ids = np.empty(0, dtype=int)
        self._ids = np.empty(0, dtype=object)
        self._next_track_id = 0
        self._positions = np.empty((0, 2))  # smoothed, at each track's last stamp
        self._velocities = np.empty((0, 2))
        self.stamp: float | None = None

    def update(
        self, stamp: float, ids: list[Hashable | None], positions: np.ndarray, robot: np.ndarray
    ) -> None:
        """Take in one message, no older than the last."""
        self.stamp = stamp
        self._keep(stamp - self._stamps[:, -1] < FORGET_SECONDS)
        chosen = _distinct_and_near(positions, robot)
        positions = positions[chosen]
        names = np.fromiter((ids[index] for index in chosen.tolist()), object, len(chosen))

        tracks, detections = self._associate(stamp, names, positions)
        self._extend(tracks, stamp, positions[detections])
        self._ids[tracks] = names[detections]
        if len(detections) < len(positions):
            fresh = np.ones(len(positions), dtype=bool)
            fresh[detections] = False
            self._start(stamp, names[fresh], positions[fresh])

        self._positions, self._velocities = _fit_lines(self._stamps, self._points)
        self._keep(self._worth_keeping(stamp, positions))

    def crowd(self, time: float) -> TrackedPeople:
        ages = np.maximum(time - self._stamps[:, -1], 0.0)
        recent = ages < FORGET_SECONDS
        stamps, points, ages = self._stamps[recent], self._points[recent], ages[recent]
        track_ids, velocities = self._track_ids[recent], self._velocities[recent]
        names = zip(self._ids[recent].tolist(), track_ids.tolist(), strict=True)
        wanted = stamps[:, -1:] + self._row_times
        return TrackedPeople(
            track_ids=track_ids,
            ids=[track_id if name is None else name for name, track_id in names],
            histories=_interpolate(stamps, points, wanted),
            known=wanted >= stamps[:, :1] - 0.1 * self._dt,
            ages=ages,
            positions=self._positions[recent] + ages[:, None] * velocities,
            velocities=velocities,
            slow=norms(velocities) < SLOW,
            radii=np.full(len(ages), np.nan),
            is_person=np.ones(len(ages), bool),
        )

    def _associate(
        self, stamp: float, names: np.ndarray, positions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        gaps = stamp - self._stamps[:, -1]
        settled = self._stamps[:, -1] - self._stamps[:, 0] > 0.25
        gates = 0.5 + gaps * np.where(settled, 1.5, 3.5)
        codes: dict[Hashable, int] = {}
        ours = np.array([codes.setdefault(name, len(codes)) for name in self._ids], dtype=int)
        theirs = np.array([-1 if name is None else codes.get(name, -1) for name in names])
        same_id = ours[:, None] == theirs
        expected = self._positions + gaps[:, None] * self._velocities
        return associate(expected, positions, gates, SAME_ID_PREFERENCE * same_id)

    def _extend(self, tracks: np.ndarray, stamp: float, positions: np.ndarray) -> None:
        # A fast tracker's newest row is overwritten, so that the rows always span a history.
        last, before = self._stamps[tracks, -1], self._stamps[tracks, -2]
        moved = tracks[(last < stamp) & ((last - before >= self._spacing) | (last == before))]
        self._stamps[moved, :-1] = self._stamps[moved, 1:]
        self._points[moved, :-1] = self._points[moved, 1:]
        self._stamps[tracks, -1] = stamp
        self._points[tracks, -1] = positions

    def _start(self, stamp: float, names: np.ndarray, positions: np.ndarray) -> None:
        count, rows = len(positions), self._stamps.shape[1]
        self._stamps = np.concatenate([self._stamps, np.full((count, rows), stamp)])
        self._points = np.concatenate([self._points, positions[:, None].repeat(rows, axis=1)])
        self._track_ids = np.concatenate([self._track_ids, self._next_track_id + np.arange(count)])
        self._ids = np.concatenate([self._ids, names])
        self._next_track_id += count

    def _worth_keeping(self, stamp: float, detected: np.ndarray) -> np.ndarray:
        gaps = stamp - self._stamps[:, -1]
        keep = gaps <= COAST_SECONDS
        missed = (keep & (gaps > 0)).nonzero()[0]
        if len(missed) and len(detected):
            # A lost track that runs along with a reported person is that person's double.
            expected = self._positions[missed] + gaps[missed, None] * self._velocities[missed]
            keep[missed] = cdist(expected, detected).min(axis=1) > SAME_PERSON
        keep[gaps.argsort(kind="stable")[2 * MAX_TRACKS :]] = False
        return keep

    def _keep(self, mask: np.ndarray) -> None:
        if not mask.all():
            self._stamps, self._points = self._stamps[mask], self._points[mask]
            self._track_ids, self._ids = self._track_ids[mask], self._ids[mask]
            self._positions, self._velocities = self._positions[mask], self._velocities[mask]


def _distinct_and_near(positions: np.ndarray, robot: np.ndarray) -> np.ndarray:
    """Indices of the nearest detections, nearest first, one for each body."""
    order = norms(positions - robot).argsort(kind="stable")[:MAX_TRACKS]
    near, keep = positions[order], np.ones(len(order), dtype=bool)
    doubles = cdist(near, near, "sqeuclidean") <= SAME_PERSON**2
    for index in (doubles.sum(axis=1) > 1).nonzero()[0]:
        if keep[index]:
            keep[index + 1 :] &= ~doubles[index, index + 1 :]
    return order[keep]


def _fit_lines(stamps: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each track's last position and velocity, by least squares over its recent rows."""
    times = stamps - stamps[:, -1:]
    used = times > -VELOCITY_SECONDS
    used[:, -2] = True
    used[:, :-1] &= stamps[:, 1:] > stamps[:, :-1]
    shares = used / used.sum(axis=1, keepdims=True)
    mean_time = (shares * times).sum(axis=1, keepdims=True)
    spread = used * (times - mean_time)
    # The small constant keeps two noisy rows a moment apart from making a sprinter.
    slopes = spread / ((spread * spread).sum(axis=1, keepdims=True) + 1e-3)
    offsets = points - points[:, -1:]
    shifts = (shares - mean_time * slopes)[:, None] @ offsets
    return points[:, -1] + shifts[:, 0], (slopes[:, None] @ offsets)[:, 0]


def _interpolate(stamps: np.ndarray, points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    # Indices into all tracks' rows in one list, which is quicker to take from.
    firsts = np.arange(0, stamps.size, stamps.shape[1])[:, None]
    before = firsts + (stamps[:, None, 1:-1] <= wanted[..., None]).sum(axis=2)
    after, places = before + 1, points.reshape(-1, 2)
    start, end = stamps.take(before), stamps.take(after)
    share = ((wanted - start) / np.maximum(end - start, 1e-9)).clip(0, 1)[..., None]
    return (1 - share) * places.take(before, axis=0) + share * places.take(after, axis=0)
