"""What the detector's network is told of each piece of a scan: its shape, and how it has changed.

After any change here, train it again with `scripts/detector/train`.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.perception.view import View
from imsg_ros.support.polyline import norms

PIECE = 0.25  # m, the longest stretch of outline that is judged as one
WINDOW = 0.6  # m to each side of a piece, and before and behind it
NEIGHBOURS = 2  # the nearest pieces of other segments
BASELINES = (0.18, 0.55)  # s; the scans that are at least so old are compared with a new one
OLDEST = 1.5  # s, past which none is
SAME_PLACE = 0.05  # m between two hits on one spot
WALL = 1.2  # m of unbroken outline, which no person has
_FINE, _COARSE = (WINDOW * np.sinh(2 * np.linspace(-1, 1, n)) / np.sinh(2) for n in (32, 14))


class Pieces(NamedTuple):
    of_beams: np.ndarray  # (beams,), the piece that each is on
    segments: np.ndarray  # (pieces,), the segment that each is part of
    lengths: np.ndarray  # (pieces,), m, of that segment
    centres: np.ndarray  # (pieces, 2)
    changed: np.ndarray  # (pieces,), its segment is where nothing was, or something near has gone
    features: np.ndarray  # (pieces, features)


class RecentViews:
    def __init__(self) -> None:
        self._views: deque[tuple[float, View]] = deque(maxlen=100)

    def add(self, stamp: float, view: View) -> list[tuple[float, View]]:
        """For each baseline, the age and the view to compare this one with. It may be itself."""
        views = self._views
        views.append((stamp, view))
        while len(views) > 1 and (
            stamp - views[0][0] > OLDEST or stamp - views[1][0] >= BASELINES[-1]
        ):
            views.popleft()
        aged = [(stamp - then, old) for then, old in reversed(views)]
        return [next((each for each in aged if each[0] >= age), aged[-1]) for age in BASELINES]


def describe(view: View, earlier: Sequence[tuple[float, View]]) -> Pieces:
    """The pieces of a view that has hits. `earlier` is from `RecentViews`."""
    beams, segments = view.beams, view.segments
    of_beams, owners, lengths = _cut(view)
    counts, sizes = np.bincount(of_beams), np.bincount(segments)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(of_beams, values) / counts

    centres = np.column_stack([mean(axis) for axis in beams.points.T])
    bearings, ranges = view.polar(centres)
    spread = np.sqrt(mean(norms(beams.points - centres[of_beams]) ** 2))
    spacings = beams.spacing * ranges
    columns = [np.log(ranges + 0.1), np.log(spacings + 1e-3) + 3, np.log(counts), 20 * spread]
    columns += [np.log(lengths + 0.03), np.log(sizes[owners]) / 2, np.sqrt(view.blur * ranges)]
    places, sights = centres @ (1, 1j), np.exp(-1j * bearings)
    # Somebody's centre lies between their legs, or behind the middle of their outline.
    middles = np.bincount(owners, counts * places.real) + 1j * np.bincount(
        owners, counts * places.imag
    )
    columns += _offsets((middles / sizes)[owners] - places, sights)
    others = np.where(owners[:, None] == owners, np.inf, cdist(centres, centres, "sqeuclidean"))
    for _ in range(NEIGHBOURS):
        nearest = others.argmin(axis=1)
        is_near = others[np.arange(len(others)), nearest] < (1.5 * WINDOW) ** 2
        others[np.arange(len(others)), nearest] = np.inf
        columns += _offsets(is_near * (places[nearest] - places), sights)
        columns += [is_near, is_near * columns[3][nearest], is_near * columns[4][nearest]]
    windows, on_walls = [_window(view, bearings, ranges, _FINE)], lengths[of_beams] > WALL
    changed = np.zeros(len(counts), bool)
    for age, old in earlier:
        old_bearings, old_ranges = old.polar(beams.points)
        beyond = old.ranges_at(old_bearings) - old_ranges
        arrived, is_read = old.is_clear(beams.points), np.isfinite(beyond)
        stayed, hidden = np.abs(beyond) < SAME_PLACE, beyond < -4 * SAME_PLACE
        columns += [
            mean(flags) for flags in (arrived & is_read, arrived & ~is_read, stayed, hidden)
        ]
        columns += [mean(beyond.clip(-0.3, 0.3) * is_read) / 0.3, np.full(len(counts), age)]
        columns += [(np.bincount(segments, flags) / sizes)[owners] for flags in (arrived, stayed)]
        # Where even the walls have moved, the odometry is wrong and motion means little.
        astray = (on_walls & ~stayed & ~hidden).sum() / (on_walls.sum() + 20)
        columns += [np.full(len(counts), 2 * astray), np.sqrt(old.blur * ranges)]
        left = old.beams.points[view.is_clear(old.beams.points)]
        apart = cdist(centres, left, "sqeuclidean")
        changed |= (np.bincount(segments, arrived) > 0)[owners] | (apart < WINDOW**2).any(axis=1)
        for reach in (0.35, 0.7):
            near = apart < reach**2
            count = near.sum(axis=1)
            columns.append(np.sqrt(4 * spacings * count).clip(max=2))
            columns += _offsets(((near @ left) @ (1, 1j) - count * places) / (count + 0.1), sights)
        windows.append(_window(old, *old.polar(centres), _COARSE))
    features = np.concatenate([np.array(columns).T, *windows], axis=1, dtype=np.float32)
    return Pieces(of_beams, owners, lengths, centres, changed, features)


def _cut(view: View) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each beam's piece, and each piece's segment and that segment's length."""
    beams, segments = view.beams, view.segments
    order = segments.argsort(kind="stable")
    if segments[0] == segments[-1] > 0:  # It runs round the end of the bearings.
        order = np.roll(np.arange(len(segments)), -int((segments == 0).argmax()))
    ordered, points = segments[order], beams.points[order]
    # Noise would lengthen an outline whose hits are close together.
    steps = norms(np.diff(points, axis=0, prepend=points[:1])) - SAME_PLACE / 2
    along = np.maximum(steps, beams.spacing * beams.ranges[order]).cumsum()
    ends = np.bincount(ordered).cumsum()
    along -= along[np.append(0, ends[:-1])][ordered]
    lengths = along[ends - 1] + 1e-6
    shares = np.ceil(lengths / PIECE) / lengths
    numbers = (along * shares[ordered]).astype(int)
    is_first = np.append(True, (ordered[1:] != ordered[:-1]) | (numbers[1:] != numbers[:-1]))
    of_beams = np.empty(len(order), int)
    of_beams[order] = is_first.cumsum() - 1
    return of_beams, ordered[is_first], lengths[ordered[is_first]]


def _offsets(offsets: np.ndarray, sights: np.ndarray) -> list[np.ndarray]:
    """Complex offsets along and across the lines of sight, in windows."""
    turned = offsets * sights / WINDOW
    return [turned.real.clip(-2, 2), turned.imag.clip(-2, 2)]


def _window(view: View, bearings: np.ndarray, ranges: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The depths to either side of some places, from -1 to 1, and finest near those places."""
    angles = bearings[:, None] + sides / np.maximum(ranges, WINDOW / 2)[:, None]
    depths = (view.ranges_at(angles) - ranges[:, None]).clip(-WINDOW, WINDOW)
    return depths / (np.abs(depths) + 0.15) * (1 + 0.15 / WINDOW)
