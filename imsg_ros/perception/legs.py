"""Which obstacle points are tracked people, and so no walls."""

import numpy as np

from imsg_ros.perception.points import cell_keys, inside_discs, swept

STRIDE = 0.15  # m that a leg reaches beyond the body
TRAIL_SECONDS = 1.0  # by which a costmap may show a walker late
CELL = 0.1  # m
LEARNING_SECONDS = 1.5


class LegFilter:
    """A point near somebody is theirs, unless it was a wall before they came."""

    def __init__(self) -> None:
        self._known = self._pending = np.empty(0, dtype=np.int64)  # sorted keys of cells
        self._learned = -np.inf

    def on_people(
        self, points: np.ndarray, people: np.ndarray, velocities: np.ndarray, is_stale: bool
    ) -> np.ndarray:
        """Which points are on `people` (n, 3), or for stale points also on where they just were."""
        suspect = np.full(len(points), len(people) > 0)
        if len(people) and len(self._known):
            keys = cell_keys(points, CELL)
            suspect = self._known.take(self._known.searchsorted(keys), mode="clip") != keys
        if suspect.any():
            discs = people + np.array([0.0, 0.0, STRIDE])
            discs = swept(discs, velocities, TRAIL_SECONDS) if is_stale else discs
            suspect[suspect] = inside_discs(points[suspect], discs)
        return suspect

    def learn(self, time: float, walls: np.ndarray) -> None:
        """Note where the walls are. It counts only later, when any walker among them has left."""
        if time - self._learned >= LEARNING_SECONDS:
            self._known, self._pending = self._pending, np.unique(cell_keys(walls, CELL))
            self._learned = time
