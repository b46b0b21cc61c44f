"""Sets of points: which cells they fall in, and which lie on somebody."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from imsg_ros.support.polyline import norms

MAX_PAIRS = 100_000  # of points and discs, for which a table is quicker than a tree


def cell_keys(points: np.ndarray, size: float) -> np.ndarray:
    """One integer for each square cell. Cells that share one are thousands of kilometres apart."""
    cells = np.floor(points * (1 / size)).astype(np.int64)
    return (cells[:, 0] << 30) + cells[:, 1]


def inside_discs(points: np.ndarray, discs: np.ndarray) -> np.ndarray:
    """Which points are in any of the discs (n, 3): x, y and radius."""
    if len(points) == 0 or len(discs) == 0:
        return np.zeros(len(points), dtype=bool)
    if len(points) * len(discs) <= MAX_PAIRS:
        return (cdist(discs[:, :2], points, "sqeuclidean") <= discs[:, 2:] ** 2).any(axis=0)
    inside = np.zeros(len(points), dtype=bool)
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    for near in tree.query_ball_point(discs[:, :2], discs[:, 2], return_sorted=False):
        inside[near] = True
    return inside


def swept(discs: np.ndarray, velocities: np.ndarray, seconds: float) -> np.ndarray:
    """The discs, and copies along the way that they have come in the last `seconds`."""
    spacings = discs[:, 2] / (norms(velocities) + 1e-9)
    times = np.arange(1, 9) * np.maximum(spacings, seconds / 8)[:, None]
    rows, columns = (times <= seconds + 1e-9).nonzero()
    copies = discs[rows]
    copies[:, :2] -= times[rows, columns, None] * velocities[rows]
    return np.concatenate([discs, copies])
