"""One laser or depth camera: its last scan, and what it saw before and cannot see now."""

import numpy as np

from imsg_ros.interface.checked_inputs import NO_POINTS
from imsg_ros.perception.movers import Movers
from imsg_ros.perception.person_tracker import TrackedPeople
from imsg_ros.perception.points import cell_keys, inside_discs, swept
from imsg_ros.perception.view import HIT_RADIUS, REACH, Fan, View
from imsg_ros.support.polyline import norms

MEMORY_SECONDS = 30.0
FLEETING_SECONDS = 0.5  # for a hit where there was lately nothing: it may be somebody passing
MEMORY_CELL = 0.04  # m
MAX_REMEMBERED = 3000  # points, the nearest
MOVER_MARGIN = 0.1  # m round a moving thing, within which hits are its own
MOVER_TRAIL = 1.5  # s of its way on which nothing is remembered


class Scanner:
    """Only this sensor clears its memory, since another may look over or under what it saw."""

    def __init__(self, dt: float, history: int) -> None:
        self.movers = Movers(dt, history)
        self.stamp = -np.inf
        self._fan: Fan | None = None
        self._hits, self._hits_expire = NO_POINTS, np.empty(0)
        self._remembered, self._expire = NO_POINTS, np.empty(0)
        self._thin_at = 0

    def walls(self, time: float) -> np.ndarray:
        """What stays put, seen or remembered."""
        if len(self._remembered) == 0:
            return self._hits
        if self._expire.min() <= time:
            self._keep(self._expire > time)
        return np.concatenate([self._hits, self._remembered])

    def renew_nearest(self, time: float) -> None:
        """Start the memory of what is too near to be seen afresh."""
        if self._fan is not None and len(self._remembered):
            near = norms(self._remembered - self._fan.origin) < self._fan.min_range + HIT_RADIUS
            self._expire[near & (self._expire > time + FLEETING_SECONDS)] = time + MEMORY_SECONDS

    def update(
        self, stamp: float, view: View, on_people: np.ndarray, people: np.ndarray, is_new: bool
    ) -> None:
        """Take in a scan.

        Args:
            stamp: when it was taken.
            view: its hits, those on people too.
            on_people: which of them are on tracked people.
            people: (n, 3), those people as discs.
            is_new: false if the hits are exactly the last ones again, as a map's are.
        """
        self.stamp, self._fan = stamp, view.fan
        if is_new or len(self.movers):
            arrived = self.movers.update(stamp, view, on_people)
        else:
            self.movers.remember(stamp, view)
            arrived = np.zeros(len(view.hits), dtype=bool)
        static, moving = ~on_people, self.movers.moving(stamp)
        if moving is not None:
            static &= ~inside_discs(view.hits, _discs(moving)[moving.ages == 0])
            people = np.concatenate([people, swept(_discs(moving), moving.velocities, MOVER_TRAIL)])
        if is_new or len(self._remembered) or not view.fan.is_unlimited:
            self._remember(view, people)
        self._hits = view.hits if static.all() else view.hits[static]
        self._hits_expire = stamp + np.where(arrived[static], FLEETING_SECONDS, MEMORY_SECONDS)

    def _remember(self, view: View, occupants: np.ndarray) -> None:
        """Keep the earlier hits that the new view says nothing of."""
        self._remembered = np.concatenate([self._hits, self._remembered])
        self._expire = np.concatenate([self._hits_expire, self._expire])
        self._keep(~view.accounts_for(self._remembered))
        if len(self._remembered) == 0:
            return
        ranges = norms(self._remembered - view.fan.origin)
        kept = (ranges < REACH) & ~inside_discs(self._remembered, occupants)
        rows = kept.nonzero()[0]
        if len(rows) > self._thin_at:
            # The first of each cell is its newest.
            keys = cell_keys(self._remembered[rows], MEMORY_CELL)
            rows = rows[np.unique(keys, return_index=True)[1]]
            rows = np.sort(rows[ranges[rows].argsort()[: MAX_REMEMBERED * 4 // 5]])
            self._thin_at = min(len(rows) * 5 // 4 + 50, MAX_REMEMBERED)
        self._remembered, self._expire = self._remembered[rows], self._expire[rows]

    def _keep(self, mask: np.ndarray) -> None:
        self._remembered, self._expire = self._remembered[mask], self._expire[mask]


def _discs(moving: TrackedPeople) -> np.ndarray:
    return np.column_stack([moving.positions, moving.radii + MOVER_MARGIN])
