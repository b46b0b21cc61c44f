"""What one sensor could see at one moment: its fan, and how far each bearing was clear."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from imsg_ros.support.polyline import norms

BINS = 360
BIN = math.tau / BINS  # rad
REACH = 12.0  # m, beyond which nothing is remembered or watched for motion
HIT_RADIUS = 0.08  # m that a hit covers to each side, so that no line of sight slips through a wall
BEHIND = 0.1  # m past a hit, from where a place is hidden by it
MAX_BEAM_SPACING = 6  # bins
MAX_SPREAD = 45  # bins that a hit covers to each side
RAYS = 8 * BINS  # bearings at which the beams are tabulated; finer than any common laser
RAY = math.tau / RAYS  # rad
CLOUD_HIT_RADIUS = 0.03  # m to each side of a hit that is no beam's, since clouds are thinned
BREAK = 0.13  # m between neighbouring hits on different things, at close range
_RAY_BEARINGS = (np.arange(RAYS) + 0.5) * RAY - math.pi


class Fan(NamedTuple):
    """Where a sensor looks, in the inputs' frame."""

    x: float
    y: float
    yaw: float  # of the fan's middle
    fov: float = math.tau
    min_range: float = 0.0
    max_range: float = math.inf

    @property
    def origin(self) -> np.ndarray:
        return np.array(self[:2])

    @property
    def is_all_round(self) -> bool:
        return self.fov > math.tau - 2 * BIN

    @property
    def is_unlimited(self) -> bool:
        return self.is_all_round and self.min_range == 0 and self.max_range >= REACH

    def covers(self, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
        """Which points are in the fan, and at least `margin` metres from its edges."""
        x, y = points[:, 0] - self.x, points[:, 1] - self.y
        ranges = np.sqrt(x * x + y * y)
        inside = ranges <= self.max_range - margin
        if self.min_range > 0:
            inside &= ranges >= self.min_range + margin
        if not self.is_all_round:
            cos, sin = math.cos(self.yaw), math.sin(self.yaw)
            bearings = np.arctan2(y * cos - x * sin, x * cos + y * sin)
            inside &= (self.fov / 2 - np.abs(bearings)) * ranges >= margin
        return inside


class Scan(NamedTuple):
    stamp: float
    points: np.ndarray  # (hits, 2)
    fan: Fan
    sweep: float = 0.0  # s from its first beam to its last
    blind: tuple[tuple[float, float], ...] = ()  # from and to, in rad from the fan's middle


class Beams(NamedTuple):
    """The hits that have a bearing to themselves, anticlockwise from the frame's -x."""

    rows: np.ndarray  # among the view's hits
    points: np.ndarray
    bearings: np.ndarray
    ranges: np.ndarray
    spacing: float  # rad
    leeway: np.ndarray  # rad to each side for which a beam stands


class View:
    """Hits as seen from a fan's origin. They may be a scan, or a map with hidden walls in it.

    `blur` is the angle by which the robot's turning may have misplaced them.
    """

    def __init__(
        self, fan: Fan, hits: np.ndarray, hit_radius: float = HIT_RADIUS, blur: float = 0.0
    ) -> None:
        self.fan, self.hits, self._hit_radius, self.blur = fan, hits, hit_radius, blur

    def polar(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bearings and ranges of points."""
        x, y = points[:, 0] - self.fan.x, points[:, 1] - self.fan.y
        return np.arctan2(y, x), np.sqrt(x * x + y * y)

    @cached_property
    def polar_hits(self) -> tuple[np.ndarray, np.ndarray]:
        return self.polar(self.hits)

    @cached_property
    def nearest(self) -> np.ndarray:
        """(BINS,), the range of each bin's nearest hit, or infinity."""
        nearest, (bearings, ranges) = np.full(BINS, np.inf), self.polar_hits
        np.minimum.at(nearest, slots(bearings, BINS), ranges)
        return nearest

    @cached_property
    def depths(self) -> np.ndarray:
        """(BINS,), how far each bearing is clear, with the gaps between beams closed."""
        bins = np.isfinite(self.nearest).nonzero()[0]
        if len(bins) == 0:
            return self.nearest
        ranges = self.nearest[bins]
        spacing = np.bincount(bins[1:] - bins[:-1]).argmax() if len(bins) > 4 else 1
        spreads = np.minimum(self._hit_radius / BIN / (ranges + 1e-9) + 0.5, MAX_SPREAD).astype(int)
        spreads = np.maximum(spreads, min(spacing, MAX_BEAM_SPACING))
        counts = 2 * spreads + 1
        ends = counts.cumsum()
        covered = np.arange(ends[-1]) + (bins + spreads + 1 - ends + BINS).repeat(counts)
        depths = np.full(3 * BINS, np.inf)
        np.minimum.at(depths, covered, ranges.repeat(counts))
        depths = depths.reshape(3, BINS).min(axis=0)
        blurred = min(round(self.blur / BIN), MAX_SPREAD)
        return minimum_filter1d(depths, 2 * blurred + 1, mode="wrap") if blurred else depths

    @cached_property
    def beams(self) -> Beams:
        bearings, ranges = self.polar_hits
        rows = bearings.argsort(kind="stable")
        steps, width = np.diff(bearings[rows]), 0.0
        if np.count_nonzero(steps <= 0.4 * _usual(steps)) > len(steps) / 10:
            # A cloud or a map has many hits on one bearing. Those in plain view stand for beams.
            bins = slots(bearings, BINS)
            plain = (ranges == self.nearest[bins]) & (ranges < self.depths[bins] + 0.6)
            rows = plain.nonzero()[0][np.unique(bins[plain], return_index=True)[1]]
            steps, width = np.diff(bearings[rows]), CLOUD_HIT_RADIUS
        spacing, ranges = min(max(_usual(steps), RAY), MAX_BEAM_SPACING * BIN), ranges[rows]
        leeway = np.maximum(0.6 * spacing + RAY / 2, width / (ranges + 1e-9))
        return Beams(rows, self.hits[rows], bearings[rows], ranges, spacing, leeway)

    @cached_property
    def segments(self) -> np.ndarray:
        """For each of the beams, the number of the unbroken stretch of outline that it is on."""
        beams = self.beams
        gaps = norms(beams.points - np.roll(beams.points, 1, axis=0))
        breaks = gaps > BREAK + 2.5 * beams.spacing * beams.ranges
        # The last stretch may run on round the end of the bearings, into the first.
        return (breaks.cumsum() - 1) % max(breaks.sum(), 1)

    @cached_property
    def rays(self) -> tuple[np.ndarray, np.ndarray]:
        """(RAYS,): the nearest beam, and the range. No reading is infinity, and out of view 0."""
        beams, fan = self.beams, self.fan
        nearest, ranges = np.zeros(RAYS, int), np.full(RAYS, np.inf)
        if len(beams.rows):
            around = np.append(beams.bearings[-1] - math.tau, beams.bearings)
            around = np.append(around, beams.bearings[0] + math.tau)
            nearest = np.bincount(
                ((around[1:] + around[:-1] + math.tau) / (2 * RAY) + 0.5).clip(0, RAYS).astype(int),
                minlength=RAYS,
            )[:RAYS].cumsum()
            aside, nearest = (
                np.abs(around[nearest] - _RAY_BEARINGS),
                (nearest - 1) % len(beams.rows),
            )
            ranges = np.where(aside <= beams.leeway[nearest], beams.ranges[nearest], np.inf)
        if not fan.is_all_round:
            first = slots(np.array(fan.yaw + fan.fov / 2), RAYS)
            unseen = (first + np.arange(int((math.tau - fan.fov) / RAY))) % RAYS
            ranges[unseen[np.isinf(ranges[unseen])]] = 0.0
        return nearest, ranges

    def ranges_at(self, bearings: np.ndarray) -> np.ndarray:
        return self.rays[1][slots(bearings, RAYS)]

    def is_clear(self, points: np.ndarray) -> np.ndarray:
        """Which points had no hit on them or before them, with a margin for noise and odometry."""
        bearings, ranges = self.polar(points)
        clear = 1.02 * ranges + HIT_RADIUS < self.depths[slots(bearings, BINS)]
        return clear if self.fan.is_unlimited else clear & self.fan.covers(points, HIT_RADIUS)

    def hides(self, points: np.ndarray, behind: float = BEHIND) -> np.ndarray:
        bearings, ranges = self.polar(points)
        return ranges > self.depths[slots(bearings, BINS)] + behind


def slots(bearings: np.ndarray, count: int) -> np.ndarray:
    """Which of `count` equal sectors each bearing is in. They run anticlockwise, from -x."""
    return ((bearings + 3 * math.pi) * (count / math.tau)).astype(int) % count


def _usual(steps: np.ndarray) -> float:
    return float(np.partition(steps, len(steps) // 2)[len(steps) // 2]) if len(steps) else BIN


def behind_discs(
    eye: np.ndarray, points: np.ndarray, discs: np.ndarray, radius: float
) -> np.ndarray:
    """Which points have a disc between them and the eye."""
    sights, centres = points - eye, discs - eye
    ranges = norms(sights)[:, None] + 1e-9
    along = sights @ centres.T / ranges
    aside_squared = norms(centres) ** 2 - along**2
    return ((along > 0) & (along < ranges) & (aside_squared < radius**2)).any(axis=1)
