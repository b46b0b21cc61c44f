"""One laser or depth camera: what its newest scan shows, once the robot itself is taken out."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from imsg_ros.interface.checked_inputs import NO_POINTS
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.detector import CANDIDATE, Detection, Expected, detect, judge
from imsg_ros.perception.features import describe
from imsg_ros.perception.grid import EvidenceGrid
from imsg_ros.perception.own_body import OwnBody, maybe_own
from imsg_ros.perception.recent_views import SURFACE, WALL, RecentViews, Slip
from imsg_ros.perception.sweep import Sweep
from imsg_ros.perception.view import BREAK, Beams, Fan, Scan, View, slots
from imsg_ros.robot.trail import Trail
from imsg_ros.sensors.scans import COVERED
from imsg_ros.support.polyline import norms

SECTORS = 72
COVER_RANGE = 0.15  # m within which a hit may be on something that covers the sensor
VANISHED = 0.9 * math.pi  # rad of hits that cannot all go at once, as one thing's might
MAP_SECONDS = 0.8  # for which points must be stale to be a map, and not a slow sensor's
# The evidence that one hit gives. A surface is believed at once, and a small thing from its third.
SURFACE_EVIDENCE, LEAST_EVIDENCE = 3.0, 0.2


class Hits(NamedTuple):
    """The points of a scan or a map, and what is made of each."""

    points: np.ndarray
    evidence: np.ndarray  # that something stays there
    is_wall: np.ndarray  # it is on a long surface that does not move
    is_stray: np.ndarray  # it is alone, where there was nothing: it may be a false echo
    is_fleeting: np.ndarray  # it may be on somebody who is not yet followed

    @classmethod
    def plain(cls, points: np.ndarray, evidence: float) -> "Hits":
        return cls(points, np.full(len(points), evidence), *np.zeros((3, len(points)), bool))


class Sensor:
    def __init__(self, layer: int) -> None:
        self.layer = layer  # its own, in the grid
        self.unread: Scan | None = None
        self.stamp = (
            self.heard
        ) = -math.inf  # of its last scan; and the step that last could use one
        self.is_covered = self.is_map = False
        self._farthest = 0.0  # m, of all its hits
        self.view: View | None = None  # None while it is silent
        self.seen_at = -math.inf  # when the view's middle beam was sent
        self.hits = Hits.plain(NO_POINTS, 0.0)
        self.walls = NO_POINTS  # those of them that are on nobody
        self.own_hits, self.intruders = 0, NO_POINTS  # on the robot; and the others in its outline
        self._given = (NO_POINTS, -math.inf, NO_POINTS)  # the last points, since when, from where
        self._body, self._sweep, self._recent = OwnBody(), Sweep(), RecentViews()
        self._earlier: list[tuple[float, View]] = []

    def is_stale(self, scan: Scan) -> bool:
        """Whether its points are a map's, or the last ones again. A laser at rest may repeat."""
        points, since, origin = self._given
        if self.view is None or not len(points) or not np.array_equal(scan.points, points):
            self._given = scan.points, scan.stamp, scan.fan.origin
            self.is_map &= since < self.stamp  # A map does not change twice running.
            return self.is_map
        if math.dist(origin, scan.fan[:2]) == 0:
            is_even = np.abs(np.diff(np.sort(self.view.polar_hits[0]), 2)) < 1e-6
            if is_even.sum() >= len(points) // 2 - 1:
                return False
        self.is_map |= scan.stamp - since > MAP_SECONDS
        return True

    @property
    def has_changed(self) -> bool:
        return self._given[1] == self.stamp

    def read(self, scan: Scan, trail: Trail, speed: float, settings: Settings) -> View | None:
        """Take in a scan. None if the sensor is covered."""
        period, self.stamp = scan.stamp - self.stamp, scan.stamp
        pose = trail.pose_at(scan.stamp, speed)
        own = maybe_own(scan, pose, settings)
        self.is_covered = self._is_covered(scan, own)
        if self.is_covered:
            return None
        inside, hits = scan.points[own], scan.points[~own] if own.any() else scan.points
        # Measured from the sensor, since the trail is less sure of where the robot then was.
        cos, sin = math.cos(pose[2]), math.sin(pose[2])
        on_robot = (inside - scan.fan.origin) @ np.array([(cos, -sin), (sin, cos)])
        self.intruders = self._body.intruders(scan.stamp, hits, inside, on_robot)
        self.own_hits = len(inside) - len(self.intruders)
        scan, blur = self._sweep.correct(scan._replace(points=hits), trail, speed, period)
        fan = scan.fan
        if math.isinf(fan.max_range):  # What comes into its true range has not moved.
            self._farthest = norms(scan.points - fan.origin).max(initial=self._farthest)
            fan = fan._replace(max_range=self._farthest)
        self.view, self.seen_at = View(fan, scan.points, blur=blur), scan.stamp
        return self.view

    def compare(self, view: View) -> Slip | None:
        """Set the view that was just read beside the last ones. Gives the odometry's slip."""
        self._earlier = self._recent.add(self.stamp, view)
        return self._recent.slip

    def detect(
        self, view: View, grid: EvidenceGrid, expected: Expected, costmap: np.ndarray
    ) -> list[Detection]:
        """Then judge its hits."""
        earlier = self._earlier
        self.hits = hits = Hits.plain(view.hits, SURFACE_EVIDENCE)
        if not len(view.hits):
            return []
        beams, pieces = view.beams, describe(view, earlier)
        verdicts, of_beams = judge(view, pieces), pieces.of_beams
        is_surface = (pieces.lengths > SURFACE) & (verdicts.person < CANDIDATE)
        weights = verdicts.static * np.where(is_surface, SURFACE_EVIDENCE, 1.0)
        # Beams that are on no piece take the last value: they are on a wall, or out of reach.
        weights = np.append(np.maximum(weights, LEAST_EVIDENCE), SURFACE_EVIDENCE)
        is_wall = np.append((pieces.lengths > WALL) & (verdicts.static > 0.5), True)
        hits.evidence[beams.rows], hits.is_wall[beams.rows] = weights[of_beams], is_wall[of_beams]
        hits.is_fleeting[beams.rows] = np.append(
            ~is_surface & (verdicts.person > CANDIDATE), False
        )[of_beams]
        if earlier[0][1] is not view and len(rows := _lone_hits(beams)):
            hits.is_stray[rows] = ~grid.is_near(view.hits[rows])
        was_there = grid.holds(beams.points[pieces.middles])
        return detect(view, pieces, verdicts, expected, was_there, costmap)

    def fall_silent(self) -> None:
        self.view, self.is_covered = None, False
        self.walls, self.own_hits, self.intruders = NO_POINTS, 0, NO_POINTS

    def _is_covered(self, scan: Scan, own: np.ndarray) -> bool:
        """Its beams fail or end at its window, or all that it saw has gone at once."""
        fan = scan.fan
        if self.view is not None and not len(scan.points) and not self.is_map:
            expected = self.view.hits[fan.covers(self.view.hits, 2 * BREAK)]
            if _spanned(fan, expected) >= VANISHED:
                return True
        near = own | (norms(scan.points - fan.origin) < COVER_RANGE)
        blind = sum(end - start for start, end in scan.blind)
        blind += _spanned(fan, scan.points[near]) if 2 * near.sum() > len(near) else 0.0
        return blind >= COVERED * fan.fov > 0


def seeing_parts(scan: Scan) -> Iterator[Fan]:
    """A scan's fan without its blind sectors."""
    fan = scan.fan
    edges = [-fan.fov / 2, *(edge for sector in scan.blind for edge in sector), fan.fov / 2]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        if end > start:
            yield fan._replace(yaw=fan.yaw + (start + end) / 2, fov=end - start)


def _lone_hits(beams: Beams) -> np.ndarray:
    """The rows of those that stand out. A wall's are far apart at a slant too, but in order."""
    (alone,) = (beams.starts & np.append(beams.starts[1:], True)).nonzero()
    sides = (alone + np.array([[-1], [1]])) % len(beams.rows)
    before, after = beams.ranges[sides] - beams.ranges[alone]
    has_gap = (np.abs(beams.bearings[sides] - beams.bearings[alone]) > 2.5 * beams.spacing).any(
        axis=0
    )
    return beams.rows[alone[(before * after >= 0) | has_gap]]


def _spanned(fan: Fan, points: np.ndarray) -> float:
    """The angle over which there are points."""
    return len(np.unique(slots(View(fan, points).polar_hits[0], SECTORS))) * math.tau / SECTORS
