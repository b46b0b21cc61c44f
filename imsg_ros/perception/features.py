"""What the detector's network is told of each piece of a scan: its shape, and how it has changed.

After any change here, train it again with `scripts/detector/train`.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.perception.view import REACH, Beams, View

PIECE = 0.25  # m, the longest stretch of outline that is judged as one
WINDOW = 0.6  # m to each side of a piece, and before and behind it
NEIGHBOURS = 2  # the nearest pieces of other segments
BASELINES = (0.18, 0.55)  # s; the scans that are at least so old are compared with a new one
OLDEST = 1.5  # s, past which none is
SAME_PLACE = 0.05  # m between two hits on one spot
HIDDEN = 0.2  # m behind a hit
WALL = 1.2  # m of unbroken outline, which no person has
_FINE, _COARSE = (WINDOW * np.sinh(2 * np.linspace(-1, 1, n)) / np.sinh(2) for n in (32, 14))


class Pieces(NamedTuple):
    """Those that are worth judging. The rest of the outline is a wall that has stayed."""

    of_beams: np.ndarray  # (beams,), the piece that each is on, or -1
    middles: np.ndarray  # (pieces,), a beam of each
    segments: np.ndarray  # (pieces,), the segment that each is part of
    lengths: np.ndarray  # (pieces,), m, of that segment
    centres: np.ndarray  # (pieces, 2)
    changed: np.ndarray  # (pieces,), its segment is where nothing was, or something near has gone
    has_come: np.ndarray  # (pieces,), several beams had passed through its segment's place
    astray: np.ndarray  # (baselines,), the share of the walls that seem to have moved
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
    beams, olds = view.beams, [old for _, old in earlier]
    firsts, owners, lengths = _cut(beams)
    # What each beam says, summed over each piece and over each segment.
    beyond, arrived = map(
        np.array, zip(*(old.compare(beams.points, view.blur) for old in olds), strict=True)
    )
    is_read, stayed, hidden = np.isfinite(beyond), np.abs(beyond) < SAME_PLACE, beyond < -HIDDEN
    sights = (beams.points - view.fan.origin).T
    sums = np.concatenate([
        np.ones((1, len(beams.rows))), sights, arrived, stayed, hidden, arrived & is_read,
        _within(beyond / HIDDEN, 1.5) * is_read, beams.ranges[None] ** 2,
    ])  # fmt: skip
    sums = np.add.reduceat(sums, firsts, axis=1)
    totals = np.add.reduceat(sums[:11], beams.starts[firsts].nonzero()[0], axis=1)[:, owners]
    is_long, fitting = lengths > WALL, sums[5:7] + sums[7:9]
    # Where even the walls have moved, the odometry is wrong and motion means little.
    astray = ((sums[0] - fitting) @ is_long) / (sums[0] @ is_long + 20)
    is_wall = is_long & (totals[4] < 2) & (totals[6] + totals[8] > totals[0] / 2)
    is_kept = ~is_wall & (sums[-1] < sums[0] * REACH**2)
    (kept,), counts = is_kept.nonzero(), sums[0].astype(int)
    of_beams = np.where(is_kept, is_kept.cumsum() - 1, -1).repeat(counts)
    counts, owners, lengths, totals = counts[kept], owners[kept], lengths[kept], totals[:, kept]
    means, shares = sums[:, kept] / counts, totals / totals[0]
    places = means[1] + 1j * means[2]
    bearings, ranges, centres = np.angle(places), np.abs(places), means[1:3].T + view.fan.origin
    spacings, spreads = beams.spacing * ranges, 20 * np.sqrt(np.abs(means[-1] - ranges**2))
    sizes = np.log([ranges + 0.1, 20 * spacings + 0.02, counts, lengths + 0.03, totals[0]])
    blurs = np.sqrt(np.outer([view.blur, *(old.blur for old in olds)], ranges))
    general = np.outer([*(2 * astray), *(age for age, _ in earlier)], np.ones(len(kept)))
    rows: list = [sizes, [spreads], blurs, general, means[3:-1], shares[3:7]]

    # Somebody's centre lies between their legs, or behind the middle of their outline.
    offsets, each = [shares[1] + 1j * shares[2] - places], np.arange(len(kept))
    others = np.where(owners[:, None] == owners, np.inf, cdist(centres, centres))
    for _ in range(NEIGHBOURS):
        nearest = others.argmin(axis=1) if len(kept) else each
        is_near, others[each, nearest] = others[each, nearest] < 1.5 * WINDOW, np.inf
        offsets.append(is_near * (places[nearest] - places))
        rows.append([is_near, is_near * spreads[nearest], is_near * sizes[3, nearest]])
    changed = totals[3] + totals[4] > 0
    for old in olds:
        left = old.beams.points if len(old.hits) else old.hits
        left = left[view.compare(left, old.blur)[1]]
        near = (cdist(centres, left, "sqeuclidean") < WINDOW**2).astype(float)
        x, y, count = (near @ np.column_stack([left - view.fan.origin, np.ones(len(left))])).T
        offsets.append((x + 1j * y - count * places) / (count + 0.1))
        rows.append([np.tanh(4 * spacings * count)])
        changed |= count > 0
    turned = np.array(offsets) * (places.conj() / (WINDOW * ranges + 1e-9))
    rows.append(_within(np.concatenate([turned.real, turned.imag]), 2.0))
    windows = [_window(old, *old.polar(centres), _COARSE) for old in olds]
    depths = _within(np.concatenate([_window(view, bearings, ranges, _FINE), *windows]), WINDOW)
    rows.append(depths / (np.abs(depths) + 0.15))  # Small differences matter most.
    features = np.concatenate(rows, dtype=np.float32).T
    return Pieces(
        of_beams,
        firsts[kept] + counts // 2,
        owners,
        lengths,
        centres,
        changed,
        totals[10] >= 3,
        astray,
        features,
    )


def _cut(beams: Beams) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each piece's first beam, its segment, and that segment's length."""
    segments, (starts,) = beams.starts.cumsum() - 1, beams.starts.nonzero()
    # Noise would lengthen an outline whose hits are close together.
    along = np.maximum(beams.gaps - SAME_PLACE / 2, beams.spacing * beams.ranges).cumsum()
    along -= along[starts][segments]
    lengths = np.maximum.reduceat(along, starts) + 1e-6
    numbers = (along * (np.ceil(lengths / PIECE) / lengths)[segments]).astype(int)
    (firsts,) = (beams.starts | np.append(True, numbers[1:] != numbers[:-1])).nonzero()
    return firsts, segments[firsts], lengths[segments[firsts]]


def _window(view: View, bearings: np.ndarray, ranges: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """(sides, places): how much deeper the view is to either side of some places."""
    return view.ranges_at(bearings + sides[:, None] / np.maximum(ranges, WINDOW / 2)) - ranges


def _within(values: np.ndarray, limit: float) -> np.ndarray:
    return np.minimum(np.maximum(values, -limit), limit)
