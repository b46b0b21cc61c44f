"""What the detector's network is told of each piece of a scan: its shape, and how it has changed.

After any change here, train it again with `scripts/detector/train`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.perception.recent_views import SAME_PLACE, WALL
from imsg_ros.perception.view import REACH, Beams, View

PIECE = 0.25  # m, the longest stretch of outline that is judged as one
WINDOW = 0.6  # m to each side of a piece, and before and behind it
STRIDE = 1.3  # m that a leg may go in the longer baseline
NEIGHBOURS = 2  # the nearest pieces of other segments
HIDDEN = 0.2  # m behind a hit
_FINE, _COARSE = (WINDOW * np.sinh(2 * np.linspace(-1, 1, n)) / np.sinh(2) for n in (32, 14))


class Pieces(NamedTuple):
    """Those that are worth judging. The rest of the outline is a wall that has stayed."""

    of_beams: np.ndarray  # (beams,), the piece that each is on, or -1
    middles: np.ndarray  # (pieces,), a beam of each
    counts: np.ndarray  # (pieces,), how many beams are on it
    segments: np.ndarray  # (pieces,), the segment that each is part of
    lengths: np.ndarray  # (pieces,), m, of that segment
    centres: np.ndarray  # (pieces, 2)
    changed: np.ndarray  # (pieces,), its segment is where nothing was, or something near has gone
    has_come: np.ndarray  # (pieces,), several beams had passed through its segment's place
    astray: np.ndarray  # (baselines,), the share of the walls that seem to have moved
    features: np.ndarray  # (pieces, features)


def describe(view: View, earlier: Sequence[tuple[float, View]]) -> Pieces:
    """The pieces of a view that has hits. `earlier` is from `RecentViews`."""
    beams, olds = view.beams, [old for _, old in earlier]
    firsts, owners, lengths = _cut(beams)
    # What each beam says, summed over each piece and over each segment.
    sights = beams.points.T - np.array([each.fan[:2] for each in (view, *olds)])[:, :, None]
    (x, y), sights = sights[1:].transpose(1, 0, 2), sights[0]
    seen = list(zip(olds, np.arctan2(y, x), np.sqrt(x * x + y * y), strict=True))
    beyond = np.array([old.ranges_at(bearings) - ranges for old, bearings, ranges in seen])
    arrived = np.array(
        [old.was_empty(bearings, ranges, view.blur) for old, bearings, ranges in seen]
    )
    is_read, stayed, hidden = np.isfinite(beyond), np.abs(beyond) < SAME_PLACE, beyond < -HIDDEN
    sums = np.concatenate([
        np.ones((1, len(beams.rows))), sights, arrived, stayed, hidden, arrived & is_read,
        _within(beyond / HIDDEN, 1.5) * is_read, is_read, beams.ranges[None] ** 2,
    ])  # fmt: skip
    sums = np.add.reduceat(sums, firsts, axis=1)
    totals = np.add.reduceat(sums[:11], beams.starts[firsts].nonzero()[0], axis=1)[:, owners]
    is_long, read = lengths > WALL, sums[13:15]
    # Where even the walls have moved, the odometry is wrong and motion means little.
    astray = ((read - sums[5:7] - sums[7:9]) @ is_long) / (read @ is_long + 20)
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
    blurs = np.sqrt([[each.blur] for each in (view, *olds)] * ranges)
    general = np.array([*(2 * astray), *(age for age, _ in earlier)])[:, None].repeat(len(kept), 1)
    rows: list = [sizes, [spreads], blurs, general, means[3:-1], shares[3:7]]

    # Somebody's centre lies between their legs, or behind the middle of their outline.
    offsets, each = [shares[1] + 1j * shares[2] - places], np.arange(len(kept))
    others = np.where(owners[:, None] == owners, np.inf, cdist(centres, centres))
    for _ in range(NEIGHBOURS):
        nearest = others.argmin(axis=1) if len(kept) else each
        is_near, others[each, nearest] = others[each, nearest] < 1.5 * WINDOW, np.inf
        offsets.append(is_near * (places[nearest] - places))
        rows.append([is_near, is_near * spreads[nearest], is_near * sizes[3, nearest]])
    left, counts_left = _left_behind(view, olds, centres)
    offsets += list((left - counts_left * places) / (counts_left + 0.1))
    rows.append(np.tanh(4 * spacings * counts_left))
    turned = np.array(offsets) * (places.conj() / (WINDOW * ranges + 1e-9))
    rows.append(_within(np.concatenate([turned.real, turned.imag]), 2.0))
    middles = firsts[kept] + counts // 2
    windows = [_window(old, at[middles], away[middles], _COARSE) for old, at, away in seen]
    depths = _within(np.concatenate([_window(view, bearings, ranges, _FINE), *windows]), WINDOW)
    rows.append(depths / (np.abs(depths) + 0.15))  # Small differences matter most.
    features = np.concatenate(rows, dtype=np.float32).T
    return Pieces(
        of_beams,
        middles,
        counts,
        owners,
        lengths,
        centres,
        totals[3] + totals[4] + counts_left[0] + counts_left[1] > 0,
        totals[10] >= 3,
        astray,
        features,
    )


def _cut(beams: Beams) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each piece's first beam, its segment, and that segment's length."""
    numbers = (beams.along * np.ceil(beams.lengths / PIECE) / beams.lengths).astype(int)
    (firsts,) = (beams.starts | np.append(True, numbers[1:] != numbers[:-1])).nonzero()
    return firsts, beams.segments[firsts], beams.lengths[firsts]


def _left_behind(view: View, olds: list[View], centres: np.ndarray) -> tuple[np.ndarray, ...]:
    """The old hits that have gone: their sum and their count, each (3, pieces).

    The rows are those of each baseline within a window, and those of the longer within a stride.
    """
    parts = [old.beams.points if len(old.hits) else old.hits for old in olds]
    hits, blur = np.concatenate(parts), max(old.blur for old in olds)
    (rows,) = view.was_empty(*view.polar(hits), blur).nonzero()
    hits, is_older = hits.take(rows, axis=0), rows >= len(parts[0])
    limits = np.array([~is_older * WINDOW**2, is_older * WINDOW**2, is_older * STRIDE**2])
    near = (cdist(hits, centres, "sqeuclidean") < limits[:, :, None]).astype(float)
    x, y, counts = (np.array([*(hits - view.fan.origin).T, np.ones(len(rows))]) @ near).swapaxes(
        0, 1
    )
    return x + 1j * y, counts


def _window(view: View, bearings: np.ndarray, ranges: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """(sides, places): how much deeper the view is to either side of some places."""
    return view.ranges_at(bearings + sides[:, None] / np.maximum(ranges, WINDOW / 2)) - ranges


def _within(values: np.ndarray, limit: float) -> np.ndarray:
    return np.minimum(np.maximum(values, -limit), limit)
