"""What the robot can see. Somebody is hidden when the line to their centre is blocked."""

from typing import Any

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
    ranges = beam_ranges(0 * rays, rays, walls - eye, discs - eye, radius)
    hit = np.isfinite(ranges)
    return eye + rays[hit] * ranges[hit, None]


def beam_ranges(
    eyes: np.ndarray, rays: np.ndarray, walls: np.ndarray, discs: np.ndarray, radii: Any
) -> np.ndarray:
    """How far each beam goes from its eye along its unit ray, both (beams, 2); or infinity."""
    left = rays[:, ::-1] * (-1, 1)
    ahead, aside = ((axis * eyes).sum(axis=1, keepdims=True) for axis in (rays, left))
    ranges = np.full(len(rays), np.inf)
    chords = radii**2 - (left @ discs.T - aside) ** 2
    beams, met = (chords > 0).nonzero()
    to_discs = (rays[beams] * discs[met]).sum(axis=1) - np.sqrt(chords[beams, met])
    starts, ends = left @ walls[:, 0].T - aside, left @ walls[:, 1].T - aside
    crossing, met = ((starts * ends <= 0) & (starts != ends)).nonzero()
    shares = starts[crossing, met] / (starts[crossing, met] - ends[crossing, met])
    places = walls[met, 0] + shares[:, None] * (walls[met, 1] - walls[met, 0])
    beams = np.concatenate([beams, crossing])
    lengths = np.concatenate([to_discs, (rays[crossing] * places).sum(axis=1)]) - ahead[beams, 0]
    np.minimum.at(ranges, beams[lengths > 0], lengths[lengths > 0])
    return ranges
