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
RAYS = 2048  # bearings at which the beams are tabulated; a power of two
RAY = math.tau / RAYS  # rad
CLOUD_HIT_RADIUS = 0.03  # m to each side of a hit that is no beam's, since clouds are thinned
NOISE = 0.025  # m between neighbouring hits
BREAK = 0.13  # m between neighbouring hits on different things, at close range
SEAM = 0.1  # rad of blur, from which a thing may be lost between the ends of an all-round sweep
_MIDDLES = (np.arange(BINS) + 0.5) * BIN - math.pi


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
    """The hits that have a bearing to themselves, anticlockwise from the start of a segment."""

    rows: np.ndarray  # among the view's hits
    points: np.ndarray
    bearings: np.ndarray  # rising, so some are over π
    ranges: np.ndarray
    steps: np.ndarray  # m of outline from the one before
    starts: np.ndarray  # whether each begins a segment: an unbroken stretch of outline
    segments: np.ndarray  # the one that each is on
    along: np.ndarray  # m from its start
    lengths: np.ndarray  # m, of that segment
    spacing: float  # rad
    hit_radius: float  # m to each side for which one stands, if that is more than the spacing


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
        spreads += round(min(self.blur / BIN, MAX_SPREAD))
        counts = 2 * spreads + 1
        ends = counts.cumsum()
        covered = np.arange(ends[-1]) + (bins + spreads + 1 - ends + BINS).repeat(counts)
        depths = np.full(3 * BINS, np.inf)
        np.minimum.at(depths, covered, ranges.repeat(counts))
        return depths.reshape(3, BINS).min(axis=0)

    @cached_property
    def beams(self) -> Beams:
        """Of a view that has hits."""
        bearings, ranges = self.polar_hits
        rows, hit_radius = bearings.argsort(kind="stable"), 0.0
        spacing, is_crowded = _spacing(bearings[rows])
        if is_crowded:  # A cloud or a map has many hits on a bearing. Those in plain view stand in.
            bins = slots(bearings, BINS)
            plain = (ranges == self.nearest[bins]) & (ranges < self.depths[bins] + 0.6)
            rows = plain.nonzero()[0][np.unique(bins[plain], return_index=True)[1]]
            rows = rows[bearings[rows].argsort()]  # A bearing of π is in the first bin.
            spacing, hit_radius = _spacing(bearings[rows])[0], CLOUD_HIT_RADIUS
        points = self.hits.take(np.append(rows[-1], rows), axis=0)
        gaps = norms(points[1:] - points[:-1])
        starts = gaps > BREAK + 2.5 * spacing * ranges[rows]
        first = int(starts.argmax())
        order = np.concatenate([np.arange(first, len(rows)), np.arange(first)])
        starts[first] = True
        rows, starts = rows[order], starts[order]
        segments, (firsts,), ranges = starts.cumsum() - 1, starts.nonzero(), ranges[rows]
        # Noise would lengthen an outline whose hits are close together.
        steps = np.maximum(gaps[order] - NOISE, spacing * ranges)
        steps[firsts] = 0.0
        along = steps.cumsum()
        along -= along[firsts][segments]
        return Beams(
            rows,
            self.hits.take(rows, axis=0),
            bearings[rows] + math.tau * (order < first),
            ranges,
            steps,
            starts,
            segments,
            along,
            np.maximum.reduceat(along, firsts)[segments] + 1e-6,
            spacing,
            hit_radius,
        )

    @cached_property
    def rays(self) -> tuple[np.ndarray, np.ndarray]:
        """(RAYS,): the nearest beam, and the range. No reading is infinity, and out of view 0."""
        nearest, ranges, fan = np.zeros(RAYS, int), np.full(RAYS, np.inf), self.fan
        if len(self.hits):
            beams = self.beams
            bearings = np.append(beams.bearings, beams.bearings[0] + math.tau)
            edges = ((bearings[1:] + bearings[:-1] + math.tau) / (2 * RAY) + 0.5).astype(int)
            counts = edges - np.append(edges[-1] - RAYS, edges[:-1])
            rays = np.arange(edges[-1] - RAYS, edges[-1])
            leeway = np.maximum(
                0.6 * beams.spacing + RAY / 2, beams.hit_radius / (beams.ranges + 1e-9)
            )
            aside = np.abs((rays + 0.5) * RAY - math.pi - beams.bearings.repeat(counts))
            rays &= RAYS - 1
            nearest[rays] = np.arange(len(counts)).repeat(counts)
            ranges[rays] = np.where(
                aside <= leeway.repeat(counts), beams.ranges.repeat(counts), np.inf
            )
        if not fan.is_all_round:
            first = slots(np.array(fan.yaw + fan.fov / 2), RAYS)
            unseen = (first + np.arange(int((math.tau - fan.fov) / RAY))) % RAYS
            ranges[unseen[np.isinf(ranges[unseen])]] = 0.0
        return nearest, ranges

    def ranges_at(self, bearings: np.ndarray) -> np.ndarray:
        return self.rays[1].take(slots(bearings, RAYS))

    def was_empty(self, bearings: np.ndarray, ranges: np.ndarray, blur: float) -> np.ndarray:
        """Which places were surely empty space, if their bearings may be off by `blur`."""
        nearest, farthest = self._empty
        if (blurred := round(min((blur - self.blur) / BIN, MAX_SPREAD))) > 0:
            farthest = minimum_filter1d(farthest, 2 * blurred + 1, mode="wrap")
        bins = slots(bearings, BINS)
        return np.asarray((ranges < farthest.take(bins)) & (ranges > nearest.take(bins)))

    @cached_property
    def _empty(self) -> tuple[np.ndarray, np.ndarray]:
        """(BINS,), from and to which range. The margins allow for noise and for odometry."""
        fan = self.fan
        nearest = np.full(BINS, fan.min_range + HIT_RADIUS)
        if not fan.is_all_round or self.blur > SEAM:
            inside = fan.fov / 2 - np.abs((_MIDDLES - fan.yaw + math.pi) % math.tau - math.pi)
            inside -= self.blur if fan.is_all_round else BIN / 2
            nearest = np.maximum(nearest, HIT_RADIUS / np.maximum(inside, 1e-9))
        return nearest, (np.minimum(self.depths, fan.max_range) - HIT_RADIUS) / 1.02

    def hides(self, points: np.ndarray, behind: float = BEHIND) -> np.ndarray:
        bearings, ranges = self.polar(points)
        return ranges > self.depths[slots(bearings, BINS)] + behind


def slots(bearings: np.ndarray, count: int) -> np.ndarray:
    """Which of `count` equal sectors each bearing is in. They run anticlockwise, from -x."""
    sectors = (bearings * (count / math.tau) + 1.5 * count).astype(int)
    return sectors % count if count & (count - 1) else sectors & (count - 1)


def _spacing(bearings: np.ndarray) -> tuple[float, bool]:
    """The usual step between sorted bearings, and whether many are much closer than that."""
    steps = bearings[1:] - bearings[:-1]
    usual = float(np.partition(steps, len(steps) // 2)[len(steps) // 2]) if len(steps) else BIN
    is_crowded = np.count_nonzero(steps <= 0.4 * usual) > len(steps) / 10
    return min(max(usual, RAY), MAX_BEAM_SPACING * BIN), bool(is_crowded)


def behind_discs(
    eye: np.ndarray, points: np.ndarray, discs: np.ndarray, radius: float
) -> np.ndarray:
    """Which points have a disc between them and the eye."""
    sights, centres = points - eye, discs - eye
    ranges = norms(sights)[:, None] + 1e-9
    along = sights @ centres.T / ranges
    aside_squared = norms(centres) ** 2 - along**2
    return ((along > 0) & (along < ranges) & (aside_squared < radius**2)).any(axis=1)
