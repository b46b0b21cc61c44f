"""The robot's shape, in its own frame: x forwards and y to the left."""

import json
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.support.errors import InputError

SIDES = 8  # of the outline that the compiled step keeps clear
MAX_CORNERS = 100
MAX_REACH = 3.0  # m from the centre to a corner


class Body(NamedTuple):
    """A disc, or a convex outline that covers the footprint."""

    sides: np.ndarray  # (SIDES, 3): each outward unit normal, and its distance from the centre
    is_polygon: bool
    inscribed: float  # m, the largest disc about the centre that fits inside
    circumscribed: float  # m, the smallest that covers it

    def gaps(self, points: np.ndarray) -> np.ndarray:
        """The room to points (..., 2): negative inside, and a little too small off a corner."""
        if not self.is_polygon:
            return np.hypot(points[..., 0], points[..., 1]) - self.inscribed
        return (points @ self.sides[:, :2].T - self.sides[:, 2]).max(axis=-1)


def footprint_text(corners: Any) -> str:
    try:
        return json.dumps(np.asarray(corners, float).tolist())
    except (TypeError, ValueError):
        return repr(corners)  # which `parse_footprint` refuses


def parse_footprint(text: str) -> np.ndarray:
    """The corners (n, 2) of Nav2's text form. There are none in "" and "[]"."""
    if not "".join(text.split()).strip("[]"):
        return np.empty((0, 2))
    form = 'footprint must be like "[[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]"'
    try:
        # Not JSON: Nav2 also reads numbers such as .5 and +1.
        pairs = "".join(text.split()).removeprefix("[[").removesuffix("]]").split("],[")
        corners = np.array([[float(number) for number in pair.split(",")] for pair in pairs])
    except ValueError:
        raise InputError(f"{form}, not {text[:200]!r}") from None
    if corners.shape[1] != 2 or not 3 <= len(corners) <= MAX_CORNERS:
        raise InputError(f"{form}, with 3 to {MAX_CORNERS} corners of two numbers")
    if not (np.hypot(*corners.T) <= MAX_REACH).all():
        raise InputError(f"footprint must be in metres, and within {MAX_REACH:g} of the centre")
    bearings = np.sort(np.arctan2(corners[:, 1], corners[:, 0]))
    if np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > np.pi - 1e-3:
        raise InputError("footprint must surround the point (0, 0), about which the base turns")
    return corners


@lru_cache(maxsize=16)
def body_of(footprint: str, radius: float) -> Body:
    corners = parse_footprint(footprint)
    if len(corners) == 0:
        return Body(np.zeros((SIDES, 3)), False, radius, radius)
    angles = _side_angles(corners)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    distances = (corners @ normals.T).max(axis=0)
    reach = float(np.hypot(*corners.T).max())
    return Body(np.column_stack([normals, distances]), True, float(distances.min()), reach)


def _side_angles(corners: np.ndarray) -> np.ndarray:
    """The normals of the convex hull's edges, with more added or the least telling dropped."""
    from scipy.spatial import ConvexHull

    normals = ConvexHull(corners).equations
    angles = np.sort(np.arctan2(normals[:, 1], normals[:, 0]))
    while len(angles) != SIDES:
        turns = np.diff(angles, append=angles[0] + 2 * np.pi)
        if len(angles) < SIDES:  # Bevel the sharpest corner.
            sharpest = turns.argmax()
            angles = np.insert(angles, sharpest + 1, angles[sharpest] + turns[sharpest] / 2)
        else:
            angles = np.delete(angles, (turns + np.roll(turns, 1)).argmin())
    return angles
