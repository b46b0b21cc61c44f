"""What one sensor could see at one moment: its fan, and how far each bearing was clear."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from imsg_ros.support.polyline import norms

BINS = 360
BIN = math.tau / BINS  # rad
REACH = 12.0  # m, beyond which nothing is remembered or watched for motion
HIT_RADIUS = 0.08  # m that a hit covers to each side, so that no line of sight slips through a wall
BEHIND = 0.1  # m past a hit, from where a place is hidden by it
MAX_BEAM_SPACING = 6  # bins
MAX_SPREAD = 45  # bins that a hit covers to each side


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


class View:
    """Hits as seen from a fan's origin. They may be a scan, or a map with hidden walls in it."""

    def __init__(self, fan: Fan, hits: np.ndarray, hit_radius: float = HIT_RADIUS) -> None:
        self.fan, self.hits, self._hit_radius = fan, hits, hit_radius

    def polar(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The bins and ranges of points. Bins run anticlockwise, from the frame's -x."""
        x, y = points[:, 0] - self.fan.x, points[:, 1] - self.fan.y
        bins = ((np.arctan2(y, x) + math.pi) * ((1 - 1e-12) / BIN)).astype(int)
        return bins, np.sqrt(x * x + y * y)

    @cached_property
    def polar_hits(self) -> tuple[np.ndarray, np.ndarray]:
        return self.polar(self.hits)

    @cached_property
    def nearest(self) -> np.ndarray:
        """(BINS,), the range of each bin's nearest hit, or infinity."""
        nearest = np.full(BINS, np.inf)
        np.minimum.at(nearest, *self.polar_hits)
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
        return depths.reshape(3, BINS).min(axis=0)

    def surface(self) -> np.ndarray:
        """The indices of the hits in plain view, at most one a bin, in the order of the bins."""
        bins, ranges = self.polar_hits
        nearest = (ranges == self.nearest[bins]).nonzero()[0]
        owners = np.full(BINS, -1)
        owners[bins[nearest]] = nearest
        return owners[self.nearest < np.minimum(self.depths + 0.6, REACH)]

    def is_clear(self, points: np.ndarray) -> np.ndarray:
        """Which points were surely empty space. The margin allows for noise and for odometry."""
        bins, ranges = self.polar(points)
        clear = 1.02 * ranges + HIT_RADIUS < self.depths[bins]
        return clear if self.fan.is_unlimited else clear & self.fan.covers(points, HIT_RADIUS)

    def hides(self, points: np.ndarray) -> np.ndarray:
        bins, ranges = self.polar(points)
        return ranges > self.depths[bins] + BEHIND

    def accounts_for(self, points: np.ndarray) -> np.ndarray:
        """Which points would be among the hits, if anything were there."""
        farthest = np.zeros(BINS)
        np.maximum.at(farthest, *self.polar_hits)
        bins, ranges = self.polar(points)
        told = ranges < np.where(farthest > 0, farthest, self.depths)[bins] + BEHIND
        return told if self.fan.is_unlimited else told & self.fan.covers(points, HIT_RADIUS)


def behind_discs(
    eye: np.ndarray, points: np.ndarray, discs: np.ndarray, radius: float
) -> np.ndarray:
    """Which points have a disc between them and the eye."""
    sights, centres = points - eye, discs - eye
    ranges = norms(sights)[:, None] + 1e-9
    along = sights @ centres.T / ranges
    aside_squared = norms(centres) ** 2 - along**2
    return ((along > 0) & (along < ranges) & (aside_squared < radius**2)).any(axis=1)
