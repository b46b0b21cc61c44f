"""Who is where: detections of any rate and any quality become evenly spaced histories.

Ids are only hints. Trackers swap, change and double them, so position decides who is who.
Somebody who is no longer reported is kept for longer if the tracker could not have seen them.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from imsg_ros.support.polyline import norms

MAX_TRACKS = 200  # the nearest; this bounds the time of everything after it
COAST_SECONDS = 0.8  # how long a person who is missed in plain view is still avoided
FORGET_SECONDS = 2.0  # after a longer silence the old positions say nothing
# For how long somebody is remembered out of sight:
GHOST_MEMORY = 0.35  # s, if seen once
GLIMPSE_MEMORY = 1.5  # s, if seen too briefly to tell their velocity
WALKER_MEMORY = 3.0  # s
STANDER_MEMORY = 20.0  # s
STANDER_AGE = 0.2  # s, the most that is reported of somebody who is remembered as standing
SETTLED_SECONDS = 0.25  # of sightings, after which a velocity means something
SAME_PERSON = 0.2  # m between two detections of one body
SAME_ID_GAIN = 0.25  # where a perfect match in position gains 1
VELOCITY_SECONDS = 0.75
NEAR_A_SIGHTING = 0.13  # s
SLOW = 0.25  # m/s
STANDING_SECONDS = 0.9
STANDING_DRIFT = 0.3  # m in that time
RADIUS_SMOOTHING = 0.3  # the newest report's share


class TrackedPeople(NamedTuple):
    """The tracked people at one moment."""

    track_ids: np.ndarray  # (people,), constant while a person is tracked
    ids: list[Hashable]
    histories: np.ndarray  # (people, history, 2), ending when each was last seen
    known: np.ndarray  # (people, history), the rows near a sighting; the others are estimates
    ages: np.ndarray  # (people,), seconds since each was last seen; small for who stood then
    positions: np.ndarray  # (people, 2), smoothed and carried forward to now
    velocities: np.ndarray  # (people, 2)
    slow: np.ndarray  # (people,), who stands, or has not been seen for long enough to tell
    radii: np.ndarray  # (people,), m; NaN for `person_radius`
    is_person: np.ndarray  # (people,), false for a cart or the like, which never gives way
    standing: np.ndarray  # (people,), who has stood for about a second, or is remembered so

    def take(self, rows: np.ndarray) -> "TrackedPeople":
        """The people at these indices."""
        ids = [self.ids[row] for row in rows.tolist()]
        return TrackedPeople(self.track_ids[rows], ids, *(part[rows] for part in self[2:]))

    def joined(self, others: "TrackedPeople") -> "TrackedPeople":
        track_ids = np.concatenate([self.track_ids, others.track_ids])
        rest = (np.concatenate(pair) for pair in zip(self[2:], others[2:], strict=True))
        return TrackedPeople(track_ids, self.ids + others.ids, *rest)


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
        # The history's rows, and then the moment that tells who stands.
        self._row_times = np.append(dt * np.arange(1 - history, 1), -STANDING_SECONDS)
        self._spacing = min(dt, 0.1) / 3.5
        rows = int(max(dt * history, STANDING_SECONDS + 0.1) / self._spacing) + 2
        self._fitted_rows = int(VELOCITY_SECONDS / self._spacing) + 3
        self._stamps = np.empty((0, rows))  # a young track repeats its first row
        self._points = np.empty((0, rows, 2))
        self._track_ids = np.empty(0, dtype=int)
        self._ids = np.empty(0, dtype=object)
        self._radii = np.empty(0)
        self._hidden = np.empty(0)  # seconds out of sight since each was last seen
        self._positions = np.empty((0, 2))  # smoothed, at each track's last stamp
        self._velocities = np.empty((0, 2))
        self._stood = np.empty(0, dtype=bool)  # at that stamp
        self._next_track_id = 0
        self._looked = np.inf
        self._is_silent = False
        self.stamp: float | None = None
        self.period = np.inf  # seconds between the last two messages

    def update(
        self,
        stamp: float,
        ids: list[Hashable | None],
        positions: np.ndarray,
        robot: np.ndarray,
        radii: np.ndarray | None = None,
    ) -> np.ndarray:
        """Take in one message, no older than the last. Gives each detection's track id, or -1."""
        if self.stamp is not None and stamp > self.stamp:
            self.period = stamp - self.stamp
        self.stamp, self._is_silent = stamp, False
        if not len(self) and not len(positions):
            return np.empty(0, int)
        self._keep(stamp - self._stamps[:, -1] - self._hidden < FORGET_SECONDS)
        track_ids = np.full(len(positions), -1)
        chosen = _distinct_and_near(positions, robot)
        positions = positions[chosen]
        names = np.fromiter((ids[index] for index in chosen.tolist()), object, len(chosen))

        tracks, detections = self._associate(stamp, names, positions)
        self._extend(tracks, stamp, positions[detections])
        if len(detections) < len(positions):
            fresh = np.ones(len(positions), dtype=bool)
            fresh[detections] = False
            tracks = np.append(tracks, self._start(stamp, positions[fresh]))
            detections = np.append(detections, fresh.nonzero()[0])
        self._ids[tracks], self._hidden[tracks] = names[detections], 0.0
        track_ids[chosen[detections]] = self._track_ids[tracks]
        if radii is not None:
            old, new = self._radii[tracks], radii[chosen[detections]]
            blend = old + RADIUS_SMOOTHING * (new - old)
            self._radii[tracks] = np.where(np.isnan(blend), np.fmax(old, new), blend)

        recent = slice(-self._fitted_rows, None)
        self._positions, self._velocities = _fit_lines(
            self._stamps[:, recent], self._points[:, recent]
        )
        watched = self._stamps[:, -1] - self._stamps[:, 0]
        # The velocity of a young track is noisier.
        limits = np.where(watched < 2 * SETTLED_SECONDS, 1.6 * SLOW, SLOW)
        self._stood = (watched > SETTLED_SECONDS) & (norms(self._velocities) < limits)
        if len(tracks) < len(self._stamps):
            self._keep(self._worth_keeping(stamp, positions))
        return track_ids

    def look(
        self,
        time: float,
        is_hidden: Callable[[np.ndarray, np.ndarray], np.ndarray],
        is_silent: bool = False,
    ) -> None:
        """Excuse the absence of those who cannot be seen. Call it at every step.

        Args:
            time: the step's.
            is_hidden: from the places of the missing, and of those who are seen, gives which
                of the first are out of sight.
            is_silent: whether the tracker has said by its silence that it sees nobody.
        """
        elapsed, self._looked = max(time - self._looked, 0.0), time
        self._is_silent = is_silent
        missed = self._missed()
        if not missed.any():
            return
        ages = time - self._stamps[:, -1]
        places = self._positions + (ages * ~(missed & self._stood))[:, None] * self._velocities
        hidden = missed.nonzero()[0][is_hidden(places[missed], places[~missed])]
        self._hidden[hidden] = np.minimum(self._hidden[hidden] + elapsed, ages[hidden])
        if is_silent:
            self._keep(self._worth_keeping(time, np.empty((0, 2))))

    def crowd(
        self, time: float, is_urgent: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> TrackedPeople:
        """Everybody who counts.

        Somebody who was seen only once may be a false detection. They count until they are
        missed, and with `is_urgent` only if it says so of their place.
        """
        if not len(self):
            return _nobody(len(self._row_times) - 1)
        stamps, velocities = self._stamps, self._velocities
        ages = np.maximum(time - stamps[:, -1], 0.0)
        counted = ages - self._hidden < FORGET_SECONDS
        missed, once = self._missed(), stamps[:, -1] == stamps[:, 0]
        if once.any():
            counted &= ~(once & missed)
            if is_urgent is not None:
                counted[once] &= is_urgent(self._positions[once])
        wanted = stamps[:, -1:] + self._row_times
        rows, unseen = _interpolate(stamps, self._points, wanted)
        begun = wanted >= stamps[:, :1] - 0.1 * self._dt
        known = begun & (unseen < max(self._dt, NEAR_A_SIGHTING))
        slow = norms(velocities) < SLOW
        standing = slow & begun[:, -1] & (norms(self._positions - rows[:, -1]) < STANDING_DRIFT)
        if missed.any():
            # The noise in their velocity would carry them away.
            stays = missed & self._stood
            velocities = velocities * ~stays[:, None]
            ages[stays] = np.minimum(ages[stays], STANDER_AGE)
            slow |= stays
            standing |= stays & (self._hidden > 0)
        names = zip(self._ids.tolist(), self._track_ids.tolist(), strict=True)
        everybody = TrackedPeople(
            track_ids=self._track_ids,
            ids=[track_id if name is None else name for name, track_id in names],
            histories=rows[:, :-1],
            known=known[:, :-1],
            ages=ages,
            positions=self._positions + ages[:, None] * velocities,
            velocities=velocities,
            slow=slow,
            radii=self._radii.copy(),
            is_person=np.ones(len(ages), bool),
            standing=standing,
        )
        return everybody if counted.all() else everybody.take(counted.nonzero()[0])

    def sighted(self, time: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The places at `time`, velocities and radii of those whom the tracker has just seen."""
        if not len(self):
            return self._positions, self._velocities, self._radii
        ages = time - self._stamps[:, -1]
        once = self._stamps[:, -1] == self._stamps[:, 0]
        fresh = ~self._missed() | (~once & (ages < COAST_SECONDS))
        places = self._positions + ages[:, None] * self._velocities
        return places[fresh], self._velocities[fresh], self._radii[fresh]

    @property
    def track_ids(self) -> set[int]:
        return set(self._track_ids.tolist())

    def expected(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """All track ids, and where each should be."""
        seconds = (time - self._stamps[:, -1]) * ~self._stood
        return self._track_ids, self._positions + seconds[:, None] * self._velocities

    def hand_over(self, time: float, places: np.ndarray, reach: float) -> None:
        """Drop those whom it has lost, where another sensor now sees somebody."""
        is_taken = cdist(self.expected(time)[1], places).min(axis=1, initial=np.inf) < reach
        self._keep(~(is_taken & self._missed() & (time - self._stamps[:, -1] > SETTLED_SECONDS)))

    def move(
        self, moved: Callable[[np.ndarray], np.ndarray], turned: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        """Carry every track into another frame: places are `moved`, and velocities `turned`."""
        self._points, self._positions = moved(self._points), moved(self._positions)
        self._velocities = turned(self._velocities)

    def __len__(self) -> int:
        return len(self._track_ids)

    def _missed(self) -> np.ndarray:
        return (self._stamps[:, -1] != self.stamp) | self._is_silent

    def _associate(
        self, stamp: float, names: np.ndarray, positions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the tracks that were detected, and of their detections."""
        gaps = stamp - self._stamps[:, -1]
        settled = self._stamps[:, -1] - self._stamps[:, 0] > SETTLED_SECONDS
        codes: dict[Hashable, int] = {None: -2}
        ours = np.array([codes.setdefault(name, len(codes)) for name in self._ids.tolist()], int)
        codes[None] = -1
        theirs = np.array([codes.get(name, -1) for name in names.tolist()], int)
        same_id = ours[:, None] == theirs
        lost = np.minimum(np.maximum(gaps - self.period, self._hidden), WALKER_MEMORY)
        gates = (0.5 + np.minimum(gaps - lost, FORGET_SECONDS) * np.where(settled, 1.5, 3.5))[
            :, None
        ]
        if lost.max(initial=0.0) > 1e-6:
            # The longer somebody is lost, the farther off they may be. Without their id to vouch
            # for it, though, a detection far from their course is more likely somebody else.
            stays = (lost > 1e-6) & self._stood
            gates[stays] = 0.5 + 1.5 * min(self.period, 0.2)
            strays = np.where(settled, np.where(stays, 0.05, 0.35), 1.5)
            gates = gates + lost[:, None] * np.where(same_id, 1.5, strays[:, None])
            gaps = gaps * ~stays
        expected = self._positions + gaps[:, None] * self._velocities
        fits = 1 - cdist(expected, positions, "sqeuclidean") / gates**2
        gains = np.where(fits > 0, fits / (1 + lost[:, None]) + SAME_ID_GAIN * same_id, 0.0)
        tracks, detections = linear_sum_assignment(gains, maximize=True)
        paired = gains[tracks, detections] > 0
        return tracks[paired], detections[paired]

    def _extend(self, tracks: np.ndarray, stamp: float, positions: np.ndarray) -> None:
        # A fast tracker's newest row is overwritten, so that the rows always span a history.
        last, before = self._stamps[tracks, -1], self._stamps[tracks, -2]
        moved = tracks[(last < stamp) & ((last - before >= self._spacing) | (last == before))]
        self._stamps[moved, :-1] = self._stamps[moved, 1:]
        self._points[moved, :-1] = self._points[moved, 1:]
        self._stamps[tracks, -1] = stamp
        self._points[tracks, -1] = positions

    def _start(self, stamp: float, positions: np.ndarray) -> np.ndarray:
        """The indices of new tracks at these positions."""
        first, count, rows = len(self), len(positions), self._stamps.shape[1]
        self._stamps = np.concatenate([self._stamps, np.full((count, rows), stamp)])
        self._points = np.concatenate([self._points, positions[:, None].repeat(rows, axis=1)])
        self._track_ids = np.concatenate([self._track_ids, self._next_track_id + np.arange(count)])
        self._ids = np.concatenate([self._ids, np.empty(count, dtype=object)])
        self._radii = np.concatenate([self._radii, np.full(count, np.nan)])
        self._hidden = np.concatenate([self._hidden, np.zeros(count)])
        self._next_track_id += count
        return first + np.arange(count)

    def _worth_keeping(self, stamp: float, detected: np.ndarray) -> np.ndarray:
        gaps = stamp - self._stamps[:, -1]
        watched = self._stamps[:, -1] - self._stamps[:, 0]
        memory = np.where(watched > SETTLED_SECONDS, WALKER_MEMORY, GLIMPSE_MEMORY)
        memory[watched == 0], memory[self._stood] = GHOST_MEMORY, STANDER_MEMORY
        keep = (gaps - self._hidden <= COAST_SECONDS) & (gaps <= memory)
        missed = (keep & (gaps > 0) & (gaps <= COAST_SECONDS)).nonzero()[0]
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
            self._radii, self._hidden = self._radii[mask], self._hidden[mask]
            self._stood = self._stood[mask]


def _nobody(history: int) -> TrackedPeople:
    none, nowhere, flags = np.empty(0), np.empty((0, 2)), np.empty(0, bool)
    rows = np.empty((0, history, 2)), np.empty((0, history), bool)
    return TrackedPeople(
        np.empty(0, int), [], *rows, none, nowhere, nowhere, flags, none, flags, flags
    )


def _distinct_and_near(positions: np.ndarray, robot: np.ndarray) -> np.ndarray:
    """Indices of the nearest detections, nearest first, one for each body."""
    order = norms(positions - robot).argsort(kind="stable")[:MAX_TRACKS]
    near, keep = positions[order], np.ones(len(order), dtype=bool)
    doubles = cdist(near, near, "sqeuclidean") <= SAME_PERSON**2
    if np.count_nonzero(doubles) == len(order):
        return order
    for index in (doubles.sum(axis=1) > 1).nonzero()[0]:
        if keep[index]:
            keep[index + 1 :] &= ~doubles[index, index + 1 :]
    return order[keep]


def _fit_lines(stamps: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each track's last position and velocity, by least squares over its recent rows."""
    times = stamps - stamps[:, -1:]
    offsets = points - points[:, -1:]
    used = times > -VELOCITY_SECONDS
    intervals = times[:, 1:] - times[:, :-1]
    # After a gap, a straight walk across it gives the row at the start of the window.
    tracks, rows = (used[:, 1:] & ~used[:, :-1] & (intervals > SETTLED_SECONDS)).nonzero()
    if len(tracks):
        share = (-VELOCITY_SECONDS - times[tracks, rows]) / intervals[tracks, rows]
        offsets[tracks, rows] += share[:, None] * (
            offsets[tracks, rows + 1] - offsets[tracks, rows]
        )
        times[tracks, rows], used[tracks, rows] = -VELOCITY_SECONDS, True
    used[:, :-1] &= intervals > 0
    shares = used / used.sum(axis=1, keepdims=True)
    mean_time = (shares * times).sum(axis=1, keepdims=True)
    spread = used * (times - mean_time)
    # The small constant keeps two noisy rows a moment apart from making a sprinter.
    slopes = spread / ((spread * spread).sum(axis=1, keepdims=True) + 1e-3)
    shifts = (shares - mean_time * slopes)[:, None] @ offsets
    return points[:, -1] + shifts[:, 0], (slopes[:, None] @ offsets)[:, 0]


def _interpolate(
    stamps: np.ndarray, points: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The places at the wanted times, and how far each time is from a sighting."""
    # Indices into all tracks' rows in one list, which is quicker to take from.
    firsts = np.arange(0, stamps.size, stamps.shape[1])[:, None]
    # One search serves all tracks, once each has a stretch of the time axis to itself.
    starts, spans = stamps[:, :1], stamps[:, -1:] - stamps[:, :1]
    shifts = np.arange(len(stamps))[:, None] * (spans.max(initial=0.0) + 1)
    axis = (stamps - starts + shifts).ravel()
    found = axis.searchsorted(np.maximum(wanted - starts, 0.0) + shifts, "right")
    before = np.minimum(found - 1, firsts + stamps.shape[1] - 2)
    after, places = before + 1, points.reshape(-1, 2)
    start, end = stamps.take(before), stamps.take(after)
    since, first = np.maximum(wanted - start, 0.0), places.take(before, axis=0)
    share = since / np.maximum(end - start, 1e-9)
    rows = first + share[..., None] * (places.take(after, axis=0) - first)
    return rows, np.minimum(since, end - wanted)
