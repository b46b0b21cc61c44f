"""The baselines' forecast: everybody walks on at a filtered velocity."""

from collections.abc import Hashable, Mapping
from itertools import chain, compress

import numpy as np

LEARNING_RATE = 0.02  # of the tracker's noise, for each detection
LEAST_NOISE = 0.01  # m


class VelocityFilter:
    """A constant-velocity Kalman filter for each id, which learns the tracker's noise."""

    def __init__(self, process_noise: float, memory: float) -> None:
        self.process_noise = process_noise  # m²/s³, the density of people's random accelerations
        self.memory = memory  # s for which a person who is not reported is carried on
        self._noise = 0.05**2
        self._columns: dict[Hashable, int] = {}
        # x, y, vx, vy, the covariance of position and velocity on either axis, and the stamp
        self._states = np.empty((8, 0))

    def update(self, time: float, people: Mapping[Hashable, tuple[float, float]]) -> None:
        """Take one message of the tracker."""
        ages = time - self._states[7]
        kept = (ages >= 0) & (ages <= self.memory)
        if not kept.all():
            self._columns = {k: i for i, k in enumerate(compress(self._columns, kept.tolist()))}
            self._states = self._states[:, kept]
        known = len(self._columns)
        columns = np.array([self._columns.setdefault(k, len(self._columns)) for k in people], int)
        seen = np.fromiter(chain.from_iterable(people.values()), float).reshape(-1, 2).T
        if len(self._columns) > known:
            new = columns >= known
            born = np.tile([[0], [0], [0], [0], [self._noise], [0], [1], [time]], new.sum())
            born[:2] = seen[:, new]
            self._states = np.hstack([self._states, born])
            columns, seen = columns[~new], seen[:, ~new]
        if len(columns):
            self._states[:, columns] = self._corrected(self._states[:, columns], time, seen)

    def forecast(self, time: float) -> np.ndarray:
        """(people, 5): everybody's position, velocity and the variance of that velocity."""
        rows = self._states[[0, 1, 2, 3, 6]]
        rows[:2] += rows[2:4] * (time - self._states[7])
        return rows.T

    def _corrected(self, states: np.ndarray, time: float, seen: np.ndarray) -> np.ndarray:
        pp, pv, vv, stamps = states[4:]
        dt = time - stamps
        growth = self.process_noise * dt
        pp += dt * (2 * pv + dt * (vv + growth / 3))
        pv += dt * (vv + growth / 2)
        vv += growth
        states[:2] += states[2:4] * dt
        innovation, variance = seen - states[:2], pp + self._noise
        position_gain, velocity_gain = pp / variance, pv / variance
        states[:2] += position_gain * innovation
        states[2:4] += velocity_gain * innovation
        vv -= velocity_gain * pv
        states[4:6] *= 1 - position_gain
        states[7] = time
        misfits = np.minimum((innovation**2).sum(axis=0) / (2 * variance), 6.0)  # 1 if it is right
        rate = min(LEARNING_RATE * len(misfits), 0.5)
        self._noise = max(self._noise * (1 + rate * (misfits.mean() - 1)), LEAST_NOISE**2)
        return states
