"""Walls as line segments, and as the points that a planner is given."""

import math

import numpy as np

from imsg_ros.interface.footprint import parse_footprint

NO_WALLS = np.empty((0, 2, 2))
POINT_SPACING = 0.05  # m, a costmap's usual resolution


def distance_to_segments(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The arguments broadcast; their last axis is x and y."""
    along, offset = ends - starts, points - starts
    share = (offset * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-18)
    return np.linalg.norm(offset - share.clip(0, 1)[..., None] * along, axis=-1)


def body_to_walls(poses: np.ndarray, footprint: str, radius: float, walls: np.ndarray) -> float:
    """The least gap that a body leaves as it moves through `poses`; 0 or less if it touches."""
    corners = parse_footprint(footprint)
    edges = outline(corners, poses) if len(corners) else np.empty((len(poses), 0, 2, 2))
    # Between two poses, the corners or a disc's centre move in straight lines.
    places = edges[:, :, 0] if len(corners) else poses[:, None, :2]
    moves = np.stack([np.concatenate([places[:1], places[:-1]]), places], axis=2)
    gap = _between(np.concatenate([edges, moves], axis=1).reshape(-1, 1, 2, 2), walls)
    return gap if len(corners) else gap - radius


def outline(corners: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """A polygon's edges (poses, corners, 2, 2) at each x, y and yaw."""
    turned = (corners @ (1, 1j)) * np.exp(1j * poses[:, 2:3])
    places = poses[:, None, :2] + np.stack([turned.real, turned.imag], axis=-1)
    return np.stack([places, np.roll(places, -1, axis=1)], axis=2)


def _between(segments: np.ndarray, walls: np.ndarray) -> float:
    """The least distance from any of `segments` (n, 1, 2, 2) to any wall."""
    start, end, first, second = segments[..., 0, :], segments[..., 1, :], walls[:, 0], walls[:, 1]
    if (_separates(start, end, first, second) & _separates(first, second, start, end)).any():
        return 0.0
    candidates = (
        distance_to_segments(end, first, second),
        distance_to_segments(first, start, end),
        distance_to_segments(second, start, end),
    )
    return float(np.min(candidates, initial=math.inf))


def _separates(start: np.ndarray, end: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Whether `a` and `b` lie on opposite sides of the line through `start` and `end`."""
    normal = (end - start)[..., ::-1] * (1, -1)
    return ((a - start) * normal).sum(axis=-1) * ((b - start) * normal).sum(axis=-1) < 0


def wall_points(walls: np.ndarray) -> np.ndarray | None:
    """(points, 2) along every wall, ends included; None without walls."""
    rows = [np.linspace(a, b, math.ceil(math.dist(a, b) / POINT_SPACING) + 1) for a, b in walls]
    return np.concatenate(rows) if rows else None


def nearest_points(points: np.ndarray, count: int, spacing: float = 0.1) -> np.ndarray:
    """Up to `count` of the points nearest to the origin, one from each square of `spacing`."""
    ordered = points[np.argsort(np.hypot(*points.T), kind="stable")]
    _, firsts = np.unique(np.floor(ordered / spacing) @ (1e6, 1), return_index=True)
    return ordered[np.sort(firsts)[:count]]
