"""A long robot that is stuck makes for the nearest place where it can turn, however far off.

The route is that of a point, and a plan looks too few seconds ahead to see what driving away gains.
"""

import math

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from imsg_ros.interface.settings import Settings
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.planning.stall import PATIENCE
from imsg_ros.robot.ego import Ego
from imsg_ros.routing.obstacles import STANDING_MARGIN, WALL_MARGIN, half_width
from imsg_ros.routing.router import LOOKAHEAD, resampled
from imsg_ros.routing.stage import Route
from imsg_ros.support.polyline import norms

ANGLES = np.array([0.0, 0.1, -0.1, 0.25, -0.25, 0.5, -0.5])  # rad off the body's axis
LENGTHS = np.arange(0.0, 3.01, 0.1)  # m
SPARE = 2 * WALL_MARGIN  # m round the circle that the body sweeps
EASING = 0.4  # m/s; to a quicker robot, a metre along a wall would not be worth the grazing


class WayOut:
    def __init__(self) -> None:
        self._sense, self._since = 0, -math.inf  # 1 while it leaves forwards, -1 backwards
        self._careful_until = -math.inf

    def route(
        self,
        ego: Ego,
        around: Surroundings,
        route: Route,
        is_stuck: bool,
        may_reverse: bool,
        settings: Settings,
    ) -> tuple[Route, float]:
        """The way out while it needs one, and otherwise `route`; and the top speed for now."""
        if is_stuck:
            self._careful_until = ego.time + PATIENCE
        if route.obstruction or not (route.discs.cramped and settings.body.is_polygon):
            self._sense = 0
        elif is_stuck and ego.time - self._since > PATIENCE:
            senses = (1, -1) if may_reverse else (1,)
            lengths = {sense: _to_room(sense, ego, around, settings)[0] for sense in senses}
            lengths.pop(self._sense, None)  # That one has been tried.
            self._sense = min(lengths, key=lengths.__getitem__, default=self._sense)
            self._since = ego.time
        if self._sense:
            length, line = _to_room(self._sense, ego, around, settings)
            if 0 < length < math.inf:
                return route._replace(reference=resampled(line, LOOKAHEAD, 0.0, False)), EASING
        self._sense = 0
        return route, EASING if ego.time < self._careful_until else math.inf


def _to_room(
    sense: int, ego: Ego, around: Surroundings, settings: Settings
) -> tuple[float, np.ndarray]:
    """The metres to room to turn in, and the free straight line that gets there soonest."""
    yaws, reach = ego.start.yaw + ANGLES, settings.body.circumscribed + SPARE
    rays = sense * np.column_stack([np.cos(yaws), np.sin(yaws)])
    lines = ego.start[:2] + rays[:, None] * LENGTHS[:, None]
    places, crowd = ego.position + lines.reshape(-1, 2), around.people
    walls = around.walls[norms(around.walls - places[0]) < LENGTHS[-1] + reach]
    to_people = (cdist(places, crowd.positions) - crowd.radii - STANDING_MARGIN)[:, crowd.standing]
    room = np.minimum(KDTree(walls).query(places)[0], to_people.min(axis=1, initial=np.inf))
    room = room.reshape(lines.shape[:2])
    free = np.logical_and.accumulate(room >= min(half_width(settings), room[0, 0]), axis=1)
    lengths = np.where(free & (room > reach), LENGTHS, np.inf).min(axis=1)
    best = lengths.argmin()
    return float(lengths[best]), lines[best, free[best]]
