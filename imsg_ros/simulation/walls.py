"""Walls as line segments, and as the points that a planner is given."""

import math

import numpy as np

NO_WALLS = np.empty((0, 2, 2))
POINT_SPACING = 0.05  # m, a costmap's usual resolution


def distance_to_segments(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The arguments broadcast; their last axis is x and y."""
    along, offset = ends - starts, points - starts
    share = (offset * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-18)
    return np.linalg.norm(offset - share.clip(0, 1)[..., None] * along, axis=-1)


def wall_points(walls: np.ndarray) -> np.ndarray | None:
    """(points, 2) along every wall, ends included; None without walls."""
    rows = [np.linspace(a, b, math.ceil(math.dist(a, b) / POINT_SPACING) + 1) for a, b in walls]
    return np.concatenate(rows) if rows else None


def nearest_points(points: np.ndarray, count: int, spacing: float = 0.1) -> np.ndarray:
    """Up to `count` of the points nearest to the origin, one from each square of `spacing`."""
    ordered = points[np.argsort(np.hypot(*points.T), kind="stable")]
    _, firsts = np.unique(np.floor(ordered / spacing) @ (1e6, 1), return_index=True)
    return ordered[np.sort(firsts)[:count]]
