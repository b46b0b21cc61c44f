"""How far along its path the robot is. This runs in order, so that loops are driven whole."""

import numpy as np

from imsg_ros.support import polyline
from imsg_ros.support.polyline import norms

BEHIND, AHEAD = 1.0, 2.0  # m from the last progress, within which the next is looked for
JUMP_PRICE = 0.2  # m nearer that a place must be, for each metre that the progress would jump
START_SLACK = 0.75  # m farther than the nearest pass that an earlier one may be, and come first
SAME_PATH = 0.5  # m between two versions of one path
CUSP_REACHED = 0.25  # m short of where the path doubles back
CUSP_COSINE = -0.5  # between the directions before and after
_SPACING, _CHORD = 0.05, 10  # m between the places tried for a cusp, and how many make a direction
_SHARES = np.linspace(0, 1, 48)


class Progress:
    def __init__(self) -> None:
        self._path = np.empty((0, 2))
        self._length = 0.0
        self._travelled = 0.0
        self._last_cusp = 0.0

    def advance(
        self, position: np.ndarray, path: np.ndarray, horizon: float, skippable: float = 0.0
    ) -> tuple[np.ndarray, float, float]:
        """The rest of the path, its length, and the length to where it next doubles back.

        Args:
            position: the robot's.
            path: the same as last time, another version of it, or a new one.
            horizon: metres beyond which no cusp is looked for.
            skippable: metres of the path that a detour may have left out.
        """
        if not np.array_equal(path, self._path):
            self._take_up(position, path)
        cusp = self._next_cusp(horizon)
        first = max(self._travelled - BEHIND, self._last_cusp)
        last = min(self._travelled + skippable + AHEAD, cusp)
        along, distances = polyline.passes(path, position, first, last)
        jumps = np.abs(along - self._travelled)
        self._travelled = float(along[np.argmin(distances + JUMP_PRICE * jumps)])
        if self._travelled >= cusp - CUSP_REACHED:
            self._travelled = self._last_cusp = cusp
            cusp = self._next_cusp(horizon)
        rest = polyline.after(path, self._travelled)
        return rest, self._length - self._travelled, cusp - self._travelled

    def _take_up(self, position: np.ndarray, path: np.ndarray) -> None:
        length = float(polyline.arc_lengths(path)[-1])
        shift = self._shift_to(path, length) if len(self._path) else None
        if shift is None:
            self._travelled, self._last_cusp = _first_pass(path, position), 0.0
        else:
            self._travelled = min(max(self._travelled + shift, 0.0), length)
            self._last_cusp = min(max(self._last_cusp + shift, 0.0), self._travelled)
        self._path, self._length = path, length

    def _shift_to(self, path: np.ndarray, length: float) -> float | None:
        """What to add to a length along the old path, if the new one is a version of it.

        That is one that has only lost its beginning, or one that is the same as far as driven.
        """

        def mismatch(span: float, shift: float) -> float:
            old = polyline.at_lengths(self._path, span * _SHARES - shift)
            return float(norms(polyline.at_lengths(path, span * _SHARES) - old).max())

        pruned = min(length - self._length, 0.0)
        error, shift = min(
            (mismatch(length, pruned), pruned), (mismatch(self._travelled, 0.0), 0.0)
        )
        # With nothing driven yet, any path that starts at the same place would match.
        return shift if error < SAME_PATH and self._travelled > 0 else None

    def _next_cusp(self, horizon: float) -> float:
        first = max(self._travelled - CUSP_REACHED, self._last_cusp + CUSP_REACHED) // _SPACING
        along = _SPACING * (first + np.arange(-_CHORD, horizon / _SPACING + _CHORD))
        places = polyline.at_lengths(self._path, np.maximum(along, self._last_cusp))
        chords = places[_CHORD:] - places[:-_CHORD]
        sizes = norms(chords)
        before, after = slice(None, -_CHORD), slice(_CHORD, None)
        # Shorter ones are a jiggle at an end of the path, or lie across the cusp.
        telling = np.minimum(sizes[before], sizes[after]) > CUSP_REACHED
        products = (chords[before] * chords[after]).sum(axis=1)
        reverses = telling & (products < CUSP_COSINE * sizes[before] * sizes[after])
        if not reverses.any():
            return np.inf
        start = int(reverses.argmax())
        return float(along[_CHORD + start + products[start : start + _CHORD].argmin()])


def _first_pass(path: np.ndarray, position: np.ndarray) -> float:
    """Where the path first comes about as near to the robot as it ever does."""
    along, distances = polyline.passes(path, position, 0.0, np.inf)
    return float(along[np.argmax(distances <= distances.min() + START_SLACK)])
