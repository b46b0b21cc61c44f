"""Round a throng, where the floor is open. The 3 s of a plan are too short to see that this pays.

Delays and contacts both come from meeting several people at once, so a metre costs more by the
square of the density. The robot takes the cheapest of a fan of arcs to its goal.
"""

import math
from collections import deque

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from imsg_ros.interface.tuning import Tuning
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.robot.ego import Ego
from imsg_ros.routing.router import ROUTE_LENGTH, RemainingPath

PERIOD, MEMORY = 0.5, 8  # s between two looks at the crowd, and the looks that are kept
AHEAD = np.array([0.0, 1.5, 3.0])  # s along each walker's way, at which they count
REACH = 2.0  # m over which a walker adds to the density
FEWEST = 6  # walkers who can make a throng
DEPARTURES = np.linspace(-1.5, 1.5, 13)  # rad between an arc and the straight line
SHARES = np.linspace(0.0, 1.0, 25)  # of an arc
ROOM = 0.4  # m between the body and a wall
AIM_SECONDS, LEAST_AIM = 4.5, 3.0  # at the top speed along the arc, and m
SWITCHING = 1.0  # m that a change of one radian must save


class Skirting:
    def __init__(self) -> None:
        self._looks: deque[np.ndarray] = deque(maxlen=MEMORY)
        self._time = -math.inf
        self._aim: np.ndarray | None = None
        self._goal, self._departure = np.full(2, np.inf), 0.0

    def way(
        self,
        ego: Ego,
        remaining: RemainingPath,
        around: Surroundings,
        beliefs: np.ndarray,
        radius: float,
        tuning: Tuning,
    ) -> RemainingPath:
        """`remaining`, or else the straight line to a place on the way round."""
        crowd, goal = around.people, remaining.points[-1]
        if remaining.on_path:
            return remaining
        if ego.time - self._time > PERIOD - 1e-6 or math.dist(goal, self._goal) > REACH:
            walks = ~crowd.standing
            places = crowd.positions[walks] + AHEAD[:, None, None] * crowd.velocities[walks]
            self._looks.append(places.reshape(-1, 2))
            self._time, self._goal, self._aim = ego.time, goal, None
            if walks.sum() >= FEWEST:
                price = tuning.throng + tuning.throng_risk * (1 - beliefs[walks].mean())
                fixed = np.concatenate([around.walls, crowd.positions[crowd.standing]])
                self._choose(ego, goal, around.walls, fixed, radius + ROOM, price)
        if self._aim is None:
            self._departure = 0.0
            return remaining
        line = np.array([ego.position, self._aim])
        return RemainingPath(line, math.dist(*line), on_path=False)

    def _choose(
        self,
        ego: Ego,
        goal: np.ndarray,
        walls: np.ndarray,
        fixed: np.ndarray,
        room: float,
        price: float,
    ) -> None:
        chord, along = (
            complex(*(goal - ego.position)),
            max(AIM_SECONDS * ego.limits.speed, LEAST_AIM),
        )
        if abs(chord) < along + 1:
            return
        chord *= min(ROUTE_LENGTH / abs(chord), 1.0)
        lengths = abs(chord) / np.sinc(DEPARTURES / np.pi)
        shares = np.column_stack([np.tile(SHARES, (len(lengths), 1)), along / lengths])
        turns = DEPARTURES[:, None] * shares
        offsets = lengths[:, None] * shares * np.sinc(turns / np.pi) * chord / abs(chord)
        offsets *= np.exp(1j * (DEPARTURES[:, None] - turns))
        arcs = ego.position + np.dstack([offsets.real, offsets.imag])
        arcs, aims = arcs[:, 1:-1], arcs[:, -1]

        squares = cdist(arcs[:, ::2].reshape(-1, 2), np.concatenate(self._looks), "sqeuclidean")
        counts = np.maximum(1 - squares / REACH**2, 0.0).sum(axis=1) / len(AHEAD) / len(self._looks)
        densities = counts.reshape(len(arcs), -1) / (np.pi * REACH**2 / 2)
        costs = lengths * (1 + price * (densities**2).mean(axis=1))
        costs += SWITCHING * np.abs(DEPARTURES - self._departure)
        is_free = cdist(aims, fixed).min(axis=1, initial=np.inf) > 2 * room
        is_free |= DEPARTURES == 0
        if len(walls):
            is_free &= np.isinf(KDTree(walls).query(arcs, distance_upper_bound=room)[0]).all(axis=1)
        best = np.where(is_free, costs, np.inf).argmin()
        # Where walls are in the way, the router knows better.
        if is_free[DEPARTURES == 0].all() and DEPARTURES[best]:
            self._aim, self._departure = aims[best], DEPARTURES[best]
