"""What the robot can see. Somebody is hidden when the line to their centre is blocked."""

import numpy as np

from imsg_ros.interface.plan import RobotState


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


def laser_scan(
    robot: RobotState, beams: int, walls: np.ndarray, discs: np.ndarray, radius: float
) -> np.ndarray:
    """(hits, 2): where each beam, all round, first meets a wall or one of `discs` (n, 2)."""
    eye = np.array(robot[:2])
    angles = robot.yaw + np.linspace(-np.pi, np.pi, beams, endpoint=False)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    along = rays @ (discs - eye).T
    chords = along**2 - ((discs - eye) ** 2).sum(axis=1) + radius**2
    to_discs = np.where(chords > 0, along - np.sqrt(np.abs(chords)), np.inf)
    left, starts, ends = rays[:, ::-1] * (-1, 1), walls[:, 0] - eye, walls[:, 1] - eye
    normals = (ends - starts)[:, ::-1] * (-1, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        to_lines = (normals * starts).sum(axis=1) / (rays @ normals.T)
    to_walls = np.where((left @ starts.T) * (left @ ends.T) <= 0, to_lines, np.inf)
    both = np.hstack([to_discs, to_walls])
    ranges = both.min(axis=1, where=both > 0, initial=np.inf)
    hit = np.isfinite(ranges)
    return eye + rays[hit] * ranges[hit, None]
