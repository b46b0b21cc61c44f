"""Things that move in a scan and that no tracker reports: carts, other robots, missed people.

A piece of the scan counts as moving only if it has taken up space that was seen empty, or has
given space up. That its centre shifts is not enough, as a pillar's does when the robot passes it.
"""

import math
from collections import deque
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.interface.checked_inputs import NO_POINTS
from imsg_ros.perception.person_tracker import SETTLED_SECONDS, PersonTracker, TrackedPeople
from imsg_ros.perception.view import BEHIND, BIN, BINS, REACH, View
from imsg_ros.support import polyline
from imsg_ros.support.polyline import norms

BASELINE_SECONDS = 0.65  # the oldest scan that a new one is compared with
EVIDENCE_SECONDS = 1.0  # for which a thing is followed after the last sign of motion
RANGE_MARGIN = 0.2  # m short of where a sensor ends, within which things come into range
MAX_MOVERS = 16  # the nearest
MAX_LENGTH = 3.0  # m; anything longer is a wall
MAX_RETREAT = 1.5  # m within the baseline
BREAK = 0.2  # m between neighbouring hits that belong to different things, at close range
LEG, STEP_LENGTH = 0.3, 0.7  # m; two pieces this small and this close are one walker
ONE_DISC = 0.9  # m, the widest thing that one disc stands for
DISC_SPAN = 0.5  # m of a longer thing's outline for each disc
MAX_DISCS = 8
MIN_RADIUS = 0.15  # m


class Movers:
    """Follows what moves in the scans of one sensor."""

    def __init__(self, dt: float, history: int) -> None:
        self._tracker = PersonTracker(dt, history)
        self._views: deque[tuple[float, View]] = deque(maxlen=100)
        self._range = 0.0  # m, the farthest hit so far: the sensor may see no farther
        # By track id:
        self._found: dict[int, float] = {}
        self._seen: dict[int, float] = {}
        self._moved: dict[int, float] = {}  # the last sign of motion
        self._discs: dict[int, np.ndarray] = {}  # (discs, 3), relative to the track
        self._followed = NO_POINTS  # the centres of the things with a recent sign of motion

        self._moving: tuple[float, TrackedPeople | None] | None = None  # the last answer, and when

    def __len__(self) -> int:
        return len(self._tracker)

    def remember(self, stamp: float, view: View) -> View:
        """Keep a view for later comparisons, and give the one to compare it with."""
        self._views.append((stamp, view))
        while len(self._views) > 2 and self._views[0][0] < stamp - BASELINE_SECONDS:
            self._views.popleft()
        return self._views[0][1]

    def update(self, stamp: float, view: View, on_people: np.ndarray) -> np.ndarray:
        """Take in a scan. Gives which of its hits lie where there was lately nothing."""
        old = self.remember(stamp, view)
        self._range = min(max(self._range, old.polar_hits[1].max(initial=0.0)), REACH)
        arrived = old.is_clear(view.hits) & ~on_people
        if arrived.any():
            limit = old.fan.max_range if old.fan.max_range <= REACH else self._range
            arrived &= old.polar(view.hits)[1] < limit - RANGE_MARGIN
        surface = view.surface()
        retreated = _has_retreated(view.hits[surface], old, view) & ~on_people[surface]
        if len(self) or arrived.sum() + retreated.sum() >= 2:
            pieces = self._pieces(view, surface, on_people[surface], arrived[surface], retreated)
            self._follow(stamp, view, pieces)
        return arrived

    def moving(self, time: float) -> TrackedPeople | None:
        """What moves, as discs. Their track ids are those of `update`, times `MAX_DISCS`."""
        if self._moving is None or self._moving[0] != time:
            self._moving = (time, self._as_discs(time) if self._any_is_proven() else None)
        return self._moving[1]

    def _any_is_proven(self) -> bool:
        return any(
            self._seen[track] - self._found[track] > SETTLED_SECONDS for track in self._found
        )

    def _as_discs(self, time: float) -> TrackedPeople | None:
        things = self._tracker.crowd(time)
        rows = [
            row
            for row, track in enumerate(things.track_ids.tolist())
            if not things.slow[row] and self._seen[track] - self._found[track] > SETTLED_SECONDS
        ]
        if not rows:
            return None
        shapes = [self._discs[track] for track in things.track_ids[rows].tolist()]
        discs = np.concatenate(shapes)
        things = things.take(np.repeat(rows, [len(shape) for shape in shapes]))
        parts = np.concatenate([np.arange(len(shape)) for shape in shapes])
        return things._replace(
            track_ids=MAX_DISCS * things.track_ids + parts,
            histories=things.histories + discs[:, None, :2],
            positions=things.positions + discs[:, :2],
            radii=discs[:, 2],
            is_person=np.zeros(len(discs), dtype=bool),
        )

    def _pieces(
        self,
        view: View,
        surface: np.ndarray,
        on_people: np.ndarray,
        arrived: np.ndarray,
        retreated: np.ndarray,
    ) -> list[tuple[np.ndarray, bool]]:
        """The outlines of the things worth following, and whether each shows motion now."""
        if len(surface) < 2:
            return []
        points, (bins, ranges) = view.hits[surface], (part[surface] for part in view.polar_hits)
        before = np.arange(-1, len(surface) - 1)
        breaks = norms(points - points[before]) > BREAK + 0.04 * ranges
        breaks |= on_people != on_people[before]
        starts = breaks.nonzero()[0] if breaks.any() else np.zeros(1, dtype=int)
        # The last piece runs on round the end of the bins, into the first.
        stops = np.append(starts[1:], starts[0] + len(surface))
        firsts, lasts = points[starts], points[(stops - 1) % len(surface)]

        def count(flags: np.ndarray) -> np.ndarray:
            sums = np.concatenate([[False], flags, flags]).cumsum()
            return sums[stops] - sums[starts]

        # A piece of wall between two shadows moves with them, so a retreat must be in the open.
        adjoins = ((bins - bins[before]) % BINS * BIN * np.minimum(ranges, ranges[before]))[starts]
        steps = np.where(adjoins < BREAK, (ranges - ranges[before])[starts], 0.0)
        in_the_open = (steps <= 0) & (np.append(steps[1:], steps[0]) >= 0)
        sizes = stops - starts
        moved = (count(arrived) >= 2) | (in_the_open & (2 * count(retreated) > sizes))
        followed = cdist((firsts + lasts) / 2, self._followed).min(axis=1, initial=np.inf) < 0.5
        worth = (moved | followed) & (sizes >= 2) & ~on_people[starts]
        worth &= norms(lasts - firsts) < MAX_LENGTH
        chosen = worth.nonzero()[0]
        if len(chosen) == 0:
            return []
        chosen = np.sort(chosen[ranges[starts[chosen]].argsort()[:MAX_MOVERS]])
        pieces = [
            (points.take(range(starts[index], stops[index]), axis=0, mode="wrap"), moved[index])
            for index in chosen.tolist()
        ]
        return _with_legs_paired([piece for piece in pieces if _is_compact(piece[0])])

    def _follow(self, stamp: float, view: View, pieces: list[tuple[np.ndarray, bool]]) -> None:
        eye, self._moving = view.fan.origin, None
        if not pieces and not self._any_is_proven():
            self._tracker.clear()
            self._found, self._seen, self._moved, self._discs = {}, {}, {}, {}
            self._followed = NO_POINTS
            return
        centres = np.reshape([(outline[0] + outline[-1]) / 2 for outline, _ in pieces], (-1, 2))
        tracks = self._tracker.update(stamp, [None] * len(pieces), centres, eye).tolist()
        self._tracker.look(stamp, lambda places, _: view.hides(places) | ~view.fan.covers(places))
        for track, centre, (outline, moved) in zip(tracks, centres, pieces, strict=True):
            self._found.setdefault(track, stamp)
            self._seen[track] = stamp
            self._discs[track] = _cover(outline - centre, math.dist(eye, centre))
            if moved:
                self._moved[track] = stamp
        recent = [stamp - self._moved.get(track, -np.inf) < EVIDENCE_SECONDS for track in tracks]
        self._followed = centres[np.array(recent, dtype=bool)]
        for table in (self._found, self._seen, self._moved, self._discs):
            for track in table.keys() - self._tracker.track_ids:
                del table[track]


def _has_retreated(points: np.ndarray, old: View, view: View) -> np.ndarray:
    """Which points lie a little behind an old hit that has gone."""
    bins, ranges = old.polar(points)
    retreats = ranges - old.nearest[bins]
    behind = (retreats > BEHIND) & (retreats < MAX_RETREAT)
    if behind.any():
        shares = (retreats[behind] / ranges[behind])[:, None]
        behind[behind] = view.is_clear(points[behind] + shares * (old.fan.origin - points[behind]))
    return behind


def _is_compact(outline: np.ndarray) -> bool:
    return bool(norms(outline - outline[0]).max() < MAX_LENGTH)


def _with_legs_paired(pieces: list[tuple[np.ndarray, bool]]) -> list[tuple[np.ndarray, bool]]:
    paired = pieces[:1]
    for outline, moved in pieces[1:]:
        last, last_moved = paired[-1]
        small = max(math.dist(*last[[0, -1]]), math.dist(*outline[[0, -1]])) < LEG
        if small and math.dist(last[-1], outline[0]) < STEP_LENGTH:
            paired[-1] = (np.concatenate([last, outline]), moved or last_moved)
        else:
            paired.append((outline, moved))
    return paired


def _cover(outline: np.ndarray, distance: float) -> np.ndarray:
    """Discs (n, 3) that cover an outline, which is relative to the middle of its two ends."""
    reach = norms(outline).max()
    if 2 * reach <= ONE_DISC:
        # The edges of the thing lie somewhere between its last hits and the beams that missed.
        return np.array([(0.0, 0.0, max(reach + distance * BIN / 2, MIN_RADIUS))])
    outline = outline[np.linspace(0, len(outline) - 1, 12).round().astype(int)]
    length = polyline.arc_lengths(outline)[-1]
    count = min(math.ceil(length / DISC_SPAN), MAX_DISCS)
    ends = polyline.at_lengths(outline, np.linspace(0, length, count + 1))
    return np.array([(*(start + end) / 2, length / count / 2) for start, end in pairwise(ends)])
