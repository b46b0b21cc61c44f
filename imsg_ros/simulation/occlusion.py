"""Who can be seen from the robot. Somebody is hidden when the line to their centre is blocked."""

import numpy as np


def behind_people(eye: np.ndarray, people: np.ndarray, radius: float) -> np.ndarray:
    """(people,) bool, for discs of `radius` at `people` (people, 2)."""
    offsets = (people - eye).astype(np.float32)
    ranges = np.hypot(offsets[:, 0], offsets[:, 1])
    # Row i, column j: how far along the ray to i the centre of j lies. The ray cuts j's disc if
    # that is beyond the length of the tangent to it.
    along = (offsets / np.maximum(ranges, 1e-9)[:, None]) @ offsets.T
    tangents = np.sqrt(np.maximum(ranges**2 - radius**2, 0))
    return ((along > tangents) & (ranges < ranges[:, None])).any(axis=1)


def behind_walls(eye: np.ndarray, points: np.ndarray, walls: np.ndarray) -> np.ndarray:
    """(points,) bool, for `walls` (segments, 2, 2)."""
    rays, starts, ends = points - eye, walls[:, 0] - eye, walls[:, 1] - eye
    left = rays[:, ::-1] * (-1, 1)
    between_ends = (left @ starts.T) * (left @ ends.T) <= 0
    normals = (ends - starts)[:, ::-1] * (-1, 1)
    to_wall = (normals * starts).sum(axis=1)
    return (between_ends & ((rays @ normals.T - to_wall) * to_wall > 0)).any(axis=1)
