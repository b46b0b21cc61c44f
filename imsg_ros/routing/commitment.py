"""Keeping to one way while the path that is given flips between two."""

import math

import numpy as np
from scipy.spatial import KDTree

from imsg_ros.interface.checked_inputs import NO_POINTS
from imsg_ros.routing.progress import SAME_PATH
from imsg_ros.support import polyline

OTHER_WAY = 0.8  # m by which a path must leave another to be a different way
STEADY_SECONDS = 3.0
_SHARES = np.linspace(0, 1, 400)


class Commitment:
    """A new way to the same goal is taken at once. One that follows it closely must first last."""

    def __init__(self) -> None:
        self._given = self._held = NO_POINTS
        self._flipped_at = self._held_until = -math.inf

    def path(self, time: float, given: np.ndarray) -> np.ndarray:
        """The path to drive."""
        if not (len(given) and len(self._held)) or math.dist(given[-1], self._held[-1]) > SAME_PATH:
            self._flipped_at = self._held_until = -math.inf
        elif _leaves(given, self._given):
            if time - self._flipped_at < STEADY_SECONDS:
                self._held_until = time + STEADY_SECONDS
            self._flipped_at = time
        self._given = given
        if time >= self._held_until or not _leaves(given, self._held):
            self._held = given
        return self._held

    def release(self) -> None:
        """The way that it keeps to is blocked."""
        self._held_until = -math.inf


def _leaves(new: np.ndarray, old: np.ndarray) -> bool:
    if np.array_equal(new, old):
        return False
    new_length, old_length = (polyline.arc_lengths(path)[-1] for path in (new, old))
    places = KDTree(polyline.at_lengths(old, old_length * _SHARES))
    apart = places.query(polyline.at_lengths(new, new_length * _SHARES[::4]))[0].max()
    return bool(apart > OTHER_WAY + old_length * _SHARES[1] / 2)
