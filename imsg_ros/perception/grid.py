"""The rolling grid of evidence that beams mark and clear.

Only marked cells are stored, so it costs nothing to roll and little to copy. Each keeps the mean of
its hits, which is far more exact than its centre. Each sensor has a layer, which no other clears,
since another may look over or under an obstacle.

A surface is remembered from its first scan, and a thin leg from about its third. A cell is also
cleared when somebody walks through it. While the robot has no goal, obstacles that are too near to
be seen do not expire.
"""

import numpy as np

from imsg_ros.perception.points import cell_keys, inside_discs
from imsg_ros.perception.view import HIT_RADIUS, RAYS, REACH, Fan, View, slots
from imsg_ros.support.polyline import norms

CELL = 0.05  # m
OCCUPIED, MOST = 2.0, 6.0  # of evidence; each beam that passes through a cell takes 1 away
MEMORY, DOUBTFUL_MEMORY = 30.0, 1.2  # s without a mark, for an occupied cell and for any other
NEWEST_SHARE = 0.3  # of a cell's place
THROUGH = 0.02  # m; a beam passes through a place if it comes so near, and ends so far beyond it
MAX_CELLS = 8000  # the nearest
LAYERS = 32
_AROUND = CELL * np.mgrid[-1:2, -1:2].reshape(2, -1).T


class EvidenceGrid:
    def __init__(self) -> None:
        self._keys = np.empty(0, np.int64)  # sorted; each is a cell and a layer
        self._places = np.empty((0, 2))
        self._evidence, self._marked = np.empty(0), np.empty(0)
        self._in_view = np.empty(0, bool)  # the layer's newest hits stand for it

    def __len__(self) -> int:
        return len(self._keys)

    def remembered(self) -> np.ndarray:
        """The occupied places that no sensor's newest scan shows."""
        return self._places.compress((self._evidence >= OCCUPIED) & ~self._in_view, axis=0)

    def holds(self, points: np.ndarray, evidence: float = OCCUPIED) -> np.ndarray:
        """Which points are in a cell that has so much evidence, in any layer."""
        keys, wanted = self._keys[self._evidence >= evidence], cell_keys(points, CELL) * LAYERS
        return keys.searchsorted(wanted + LAYERS) > keys.searchsorted(wanted)

    def is_near(self, points: np.ndarray) -> np.ndarray:
        """Which points have any evidence in their cell, or in one next to it."""
        around = (points[:, None] + _AROUND).reshape(-1, 2)
        return np.asarray(self.holds(around, 0.0).reshape(len(points), -1).any(axis=1))

    def mark(self, layer: int, time: float, points: np.ndarray, weights: np.ndarray) -> None:
        keys, firsts = np.unique(cell_keys(points, CELL) * LAYERS + layer, return_index=True)
        rows = self._keys.searchsorted(keys)
        is_new = self._keys.searchsorted(keys, "right") == rows
        points, weights, old = (
            points.take(firsts, axis=0).astype(float),
            weights[firsts],
            rows[~is_new],
        )
        places, hits = (
            self._places.view(complex)[:, 0],
            points.view(complex)[:, 0],
        )  # quick to index
        places[old] += NEWEST_SHARE * (hits[~is_new] - places[old])
        self._evidence[old] = np.minimum(self._evidence[old] + weights[~is_new], MOST)
        self._marked[old], self._in_view[old] = time, True
        count = np.count_nonzero(is_new)
        self._keys = np.concatenate([self._keys, keys[is_new]])
        self._places = np.concatenate([self._places, points.compress(is_new, axis=0)])
        self._evidence = np.concatenate([self._evidence, weights[is_new]])
        self._marked = np.concatenate([self._marked, np.full(count, time)])
        self._in_view = np.concatenate([self._in_view, np.ones(count, bool)])
        self._take(self._keys.argsort(kind="stable"))

    def clear(self, layer: int, time: float, view: View) -> None:
        """Weigh a scan's beams against the cells that it has not marked. No reading, no weight."""
        rows = self._rows(layer)
        rows = rows[self._marked[rows] < time]
        self._in_view[rows] = False
        if not len(view.hits):
            return
        places, beams = self._places.take(rows, axis=0), view.beams
        bearings, ranges = view.polar(places)
        rays = slots(bearings, RAYS)
        nearest, readings = view.rays[0][rays], view.rays[1][rays]
        aside = np.abs(np.sin(bearings - beams.bearings[nearest])) * ranges
        # Its neighbours must pass too, or a surface that is seen edge-on would be lost.
        free = beams.ranges.take(nearest + np.arange(-2, 3)[:, None], mode="wrap").min(axis=0)
        passed = (aside < THROUGH) & (np.minimum(free, readings) > ranges + THROUGH)
        self._evidence[rows] -= passed & np.isfinite(readings) & (ranges > view.fan.min_range)
        self._in_view[rows] = norms(places - beams.points.take(nearest, axis=0)) < CELL

    def lose_sight(self, layer: int) -> None:
        self._in_view[self._rows(layer)] = False

    def erase(self, layer: int, fan: Fan) -> None:
        rows = self._rows(layer)
        self._evidence[rows[fan.covers(self._places[rows])]] = 0.0

    def vacate(self, discs: np.ndarray) -> None:
        """Somebody has walked through these discs (n, 3), so nothing stands there."""
        (rows,) = ((self._evidence >= OCCUPIED) & ~self._in_view).nonzero()
        self._evidence[rows[inside_discs(self._places.take(rows, axis=0), discs)]] = 0.0

    def renew_nearest(self, layer: int, time: float, fan: Fan) -> None:
        """Start the memory of what is too near to be seen afresh."""
        rows = self._rows(layer)
        near = norms(self._places[rows] - fan.origin) < fan.min_range + HIT_RADIUS
        self._marked[rows[near & (self._evidence[rows] >= OCCUPIED)]] = time

    def roll(self, time: float, centre: np.ndarray) -> None:
        """Drop the cells that are cleared, old or far away."""
        ranges = norms(self._places - centre)
        memory = np.where(self._evidence >= OCCUPIED, MEMORY, DOUBTFUL_MEMORY)
        (rows,) = (
            (self._evidence > 0) & (time - self._marked < memory) & (ranges < REACH)
        ).nonzero()
        if len(rows) > MAX_CELLS:
            rows = np.sort(rows[ranges[rows].argpartition(MAX_CELLS)[:MAX_CELLS]])
        if len(rows) < len(self):
            self._take(rows)

    def _rows(self, layer: int) -> np.ndarray:
        return (self._keys & (LAYERS - 1) == layer).nonzero()[0]

    def _take(self, rows: np.ndarray) -> None:
        self._keys, self._places = self._keys[rows], self._places.take(rows, axis=0)
        self._evidence, self._marked = self._evidence[rows], self._marked[rows]
        self._in_view = self._in_view[rows]
