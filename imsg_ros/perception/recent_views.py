"""A sensor's last scans, to compare a new one with.

Where the odometry slips, every post would seem to walk. So they are then matched to the new scan.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from imsg_ros.perception.view import View

BASELINES = (0.18, 0.55)  # s; the scans that are at least so old are compared with a new one
OLDEST = 1.5  # s, past which none is
SAME_PLACE = 0.05  # m between two hits on one spot
WALL = 1.2  # m of unbroken outline, which no person has
SURFACE = 0.3  # m of it, which no leg has
SOUND = 0.2  # the share of the walls that may seem to move, with odometry that is believed
MATCHED_HITS, SCALES = 150, (0.3, 0.15, 0.08, 0.05, 0.03)  # m within which a pair counts, in turn
LONGEST_THING = 3.5  # m of outline. More than this cannot move as one, so it is the room
NO_SLIP, LARGEST_SLIP = 0.012, 0.5  # m, for hits 3 m away


class Slip(NamedTuple):
    """How the room has moved in the odometry's frame, from one scan to the next."""

    pivot: np.ndarray
    shift: np.ndarray
    turn: float

    def turned(self, vectors: np.ndarray) -> np.ndarray:
        cos, sin = math.cos(self.turn), math.sin(self.turn)
        return vectors @ np.array([(cos, sin), (-sin, cos)])

    def moved(self, places: np.ndarray) -> np.ndarray:
        return self.turned(places - self.pivot + self.shift) + self.pivot


class RecentViews:
    def __init__(self) -> None:
        self._views: deque[tuple[float, View]] = deque(maxlen=100)
        self.slip: Slip | None = None  # up to the newest

    def add(self, stamp: float, view: View) -> list[tuple[float, View]]:
        """For each baseline, the age and the view to compare this one with. It may be itself."""
        views = self._views
        # A slow slip shows only over a few scans.
        if views and (self.slip or _astray(view, views[-min(len(views), 3)][1]) > SOUND):
            self.slip = _slip(views[-1][1], view, self.slip)
        if self.slip:
            view.blur += abs(self.slip.turn)  # Nobody has allowed for this turn during the sweep.
            for row, (then, old) in enumerate(list(views)):
                views[row] = then, _moved(old, self.slip)
        views.append((stamp, view))
        while len(views) > 1 and (
            stamp - views[0][0] > OLDEST or stamp - views[1][0] >= BASELINES[-1]
        ):
            views.popleft()
        aged = [(stamp - then, old) for then, old in reversed(views)]
        return [next((each for each in aged if each[0] >= age), aged[-1]) for age in BASELINES]


def _astray(view: View, old: View) -> float:
    """The share of the hits on walls that are off an old view's by more than blur explains."""
    if not len(view.hits):
        return 0.0
    (rows,) = (view.beams.lengths > WALL).nonzero()
    bearings, ranges = old.polar(view.beams.points.take(rows[::4], axis=0))
    errors = np.abs(old.ranges_at(bearings) - ranges)
    is_off = (errors > SAME_PLACE + max(view.blur, old.blur) * ranges) & (errors < LARGEST_SLIP)
    return np.count_nonzero(is_off) / (len(errors) + 5)


def _slip(old: View, view: View, last: Slip | None) -> Slip | None:
    """What lays an old view's surfaces on a new one's, by point-to-line ICP. None if in doubt."""
    if min(len(old.hits), len(view.hits)) < 20:
        return None
    beams, origin, every = view.beams, view.fan.origin, 1 + len(view.hits) // MATCHED_HITS
    hits, shares = (beams.points[::every] - origin) @ (1, 1j), every * beams.steps[::every]
    targets = (old.beams.points - origin) @ (1, 1j)
    tree = KDTree(old.beams.points - origin, balanced_tree=False, compact_nodes=False)
    along = np.roll(targets, 2) - np.roll(targets, -2)
    normals, is_flat = 1j * along / (np.abs(along) + 1e-9), old.beams.lengths > SURFACE

    def pairs(slip: np.ndarray) -> tuple[np.ndarray, ...]:
        moved = complex(*slip[:2]) + hits * cmath.exp(1j * slip[2])
        distances, nearest = tree.query(moved[:, None].view(float))
        offsets = targets[nearest] - moved
        across = np.where(is_flat[nearest], normals[nearest], offsets / (distances + 1e-9)).conj()
        return moved, across, (across * offsets).real, distances

    def room(slip: np.ndarray) -> float:
        _, _, errors, distances = pairs(slip)
        is_room = (np.abs(errors) < SAME_PLACE) & (distances < 4 * SAME_PLACE)
        return float(shares @ (is_room & (beams.lengths[::every] > SURFACE)))

    slip = -np.append(last.shift, last.turn) if last else np.zeros(3)  # of the new hits
    for scale in SCALES:
        moved, across, errors, distances = pairs(slip)
        slopes = np.array([across.real, -across.imag, -(across * moved).imag])
        weighted = slopes / (1 + (distances / scale) ** 2) ** 2
        # The damping leaves alone what a corridor cannot tell.
        slip = slip + np.linalg.solve(weighted @ slopes.T + 0.3 * np.eye(3), weighted @ errors)
    is_real = np.abs(slip * (1, 1, 3)).max() > NO_SLIP
    is_sure = is_real and room(slip) >= max(room(0 * slip), LONGEST_THING)
    return Slip(origin, -slip[:2], -slip[2]) if is_sure else None


def _moved(old: View, slip: Slip) -> View:
    x, y = slip.moved(old.fan.origin).tolist()
    fan = old.fan._replace(x=x, y=y, yaw=old.fan.yaw + slip.turn)
    return View(fan, slip.moved(old.hits), blur=old.blur)
