"""What a laser or a depth sensor has hit, and where it has looked."""

import math
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.sensors.messages import Locate, check_length, frame_and_stamp
from imsg_ros.sensors.transforms import Transform
from imsg_ros.support.errors import InputError

MAX_BEAMS = 200_000
COVERED = 0.9  # the share of a laser's beams that must fail for it to count as covered
MASKED = math.radians(15)  # of NaN on end; fewer are missed echoes
SAME_RANGE = 0.002  # m
LONGEST_SWEEP = 0.5  # s; a time_increment that gives more is wrong
MAX_CLOUD_POINTS = 5_000_000
SAMPLED_POINTS = 110_000  # of a cloud
CLOUD_RANGE = 15.0  # m
CELL = 0.05  # m; a cloud keeps the nearest point of each
MAX_HITS = 4000  # past which the farther cells are made larger
# A cloud with this much floor or ceiling is unfiltered, so its points show where the sensor looks.
RAW_POINTS = 100
BLIND_RANGE = 0.6  # m within which such a sensor is not trusted, unless it has returned a point
BEARINGS = 360
MAX_GAP = math.radians(15)  # between the points of a sensor that sees all round
_NUMBER_TYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), 1))  # PointField
_PRIMES = (1, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59)


class Scan(NamedTuple):
    hits: np.ndarray  # (n, 2) in the fixed frame
    pose: tuple[float, float, float]  # the sensor's x and y, and the middle of its fan
    fov: float
    min_range: float
    max_range: float
    sweep: float = 0.0  # s
    blind: tuple[tuple[float, float], ...] = ()  # sectors that see nothing, from the fan's middle


def laser_scan(message: Any, locate: Locate) -> Scan:
    """From `sensor_msgs/LaserScan`. As in REP 117, -inf is something too near to measure."""
    check_length(len(message.ranges), MAX_BEAMS, "beams")
    start, step = message.angle_min, message.angle_increment
    nearest, farthest = max(message.range_min, 0.0), message.range_max
    if not (math.isfinite(start) and math.isfinite(step) and nearest < farthest):
        raise InputError("the scan's angles are not finite, or its range_max is not over range_min")
    laser = locate(*frame_and_stamp(message.header))
    ranges = np.asarray(message.ranges, np.float64)
    measured, too_near = (
        (ranges > 0) & (ranges >= nearest) & (ranges < farthest),
        np.isneginf(ranges),
    )
    beams = np.flatnonzero(measured | too_near)
    angles = start + step * beams
    hits = np.maximum(ranges[beams, None], nearest) * np.c_[np.cos(angles), np.sin(angles)]
    middle = laser @ Transform.from_planar(0.0, 0.0, start + step * (len(ranges) - 1) / 2)
    fov = abs(step) * len(ranges)
    fov = math.tau if fov > math.tau - abs(step) / 2 else fov
    # Some drivers give each scan's nearest return as its range_min, which is then no blind zone.
    if 0 <= ranges[beams].min(initial=math.inf) - nearest < SAME_RANGE:
        nearest = 0.0
    sweep = abs(message.time_increment) * len(ranges)
    failed = ~(measured | too_near | (ranges >= farthest))
    order = 1 if step * laser.rotation[2, 2] > 0 else -1
    blind = (
        ((-fov / 2, fov / 2),)
        if failed.sum() > COVERED * len(ranges)
        else _masked(ranges[::order], fov)
    )
    limits = float(nearest), float(farthest), float(sweep) if sweep < LONGEST_SWEEP else 0.0
    return Scan(laser.to_ground(hits), middle.planar(), fov, *limits, blind)


def _masked(ranges: np.ndarray, fov: float) -> tuple[tuple[float, float], ...]:
    """The wide sectors of NaN. Zero does not count, as many drivers write it for a long range."""
    edges = np.flatnonzero(np.diff(np.isnan(ranges), prepend=False, append=False))
    sectors = (edges.reshape(-1, 2) / len(ranges) - 0.5) * fov
    return tuple((start, end) for start, end in sectors.tolist() if end - start >= MASKED)


def cloud_scan(
    message: Any,
    frame: Transform,
    base: Transform,
    heights: tuple[float, float],
    *,
    mounted: bool = True,
    fov: float = math.tau,
    min_range: float = 0.0,
) -> Scan:
    """From `sensor_msgs/PointCloud2`: its points between two heights above the base, thinned.

    Args:
        frame, base: the poses of the cloud's frame and of the robot, at the cloud's stamp.
        mounted: whether the cloud's frame is on the robot. If not, the sensor is at the base.
        fov, min_range: what the sensor sees at most. The points may show that it is less.
    """
    origin = (frame if mounted else base).translation
    points = _cloud_points(message)
    with np.errstate(invalid="ignore", over="ignore"):
        # Several drivers write a missing return as the origin.
        returned = points.any(axis=0)
        offsets = frame.rotation @ points + (frame.translation - origin)[:, None]
        ranges = np.sqrt(offsets[0] ** 2 + offsets[1] ** 2)
        above = base.rotation[:, 2] @ offsets + base.rotation[:, 2] @ (origin - base.translation)
    seen = returned & np.isfinite(ranges + above)
    between = seen & (above >= heights[0]) & (above <= heights[1])
    yaw, max_range = base.planar()[2], CLOUD_RANGE
    if np.count_nonzero(seen) - np.count_nonzero(between) >= RAW_POINTS:
        yaw, width = _fan(offsets[0][seen], offsets[1][seen], yaw)
        fov, seen_ranges = min(fov, width), ranges[seen]
        min_range = max(min_range, min(float(seen_ranges.min()), BLIND_RANGE))
        max_range = min(max(float(seen_ranges.max()), min_range) + CELL, CLOUD_RANGE)
    rows = np.flatnonzero(between & (ranges < CLOUD_RANGE))
    hits = _thinned(offsets[:2].take(rows, axis=1), ranges[rows]) + origin[:2]
    pose = (float(origin[0]), float(origin[1]), yaw)
    return Scan(hits, pose, min(fov, math.tau), min_range, max_range)


def _cloud_points(message: Any) -> np.ndarray:
    """The (3, n) x, y and z of the points, or of an even sample of very many."""
    width, height, point_step = int(message.width), int(message.height), int(message.point_step)
    count = width * height
    check_length(count, MAX_CLOUD_POINTS, "points")
    if not count:
        return np.empty((3, 0))
    fields = {field.name: field for field in message.fields}
    if not all(axis in fields and fields[axis].datatype in _NUMBER_TYPES for axis in "xyz"):
        raise InputError(f"the cloud needs numbers named x, y and z, and has {', '.join(fields)}")
    row_step = max(int(message.row_step), width * point_step)  # Some leave it zero.
    data = np.frombuffer(message.data, np.uint8)
    order = ">" if message.is_bigendian else "<"
    # A prime that does not divide the width skips no column of an image and no ring of a lidar.
    stride = next(
        prime
        for prime in _PRIMES
        if count <= prime * SAMPLED_POINTS and (prime == 1 or width % prime or prime == _PRIMES[-1])
    )
    points = np.empty((3, math.ceil(count / stride)))
    for axis, name in enumerate("xyz"):
        kind, offset = np.dtype(order + _NUMBER_TYPES[fields[name].datatype]), fields[name].offset
        needed = (height - 1) * row_step + width * point_step
        if offset + kind.itemsize > point_step or len(data) < needed:
            raise InputError(
                f"the cloud's {len(data):,} bytes do not hold its {width} by {height} points"
            )
        column = np.ndarray((height, width), kind, data, offset, (row_step, point_step))
        with np.errstate(invalid="ignore"):
            points[axis] = column.reshape(-1)[::stride]
    return points


def _fan(x: np.ndarray, y: np.ndarray, ahead: float) -> tuple[float, float]:
    """The middle and the width of the narrowest fan that holds the points."""
    sector = math.tau / BEARINGS
    with np.errstate(over="ignore"):
        bearings = np.arctan2(y.astype(np.float32), x.astype(np.float32)) + np.float32(math.tau)
    hit = np.flatnonzero(np.bincount((bearings / sector).astype(int) % BEARINGS))
    gaps = np.diff(hit, append=hit[0] + BEARINGS) - 1
    widest = gaps.argmax()
    if gaps[widest] * sector <= MAX_GAP:
        return ahead, math.tau
    middle = (hit[widest] + 1 + gaps[widest] / 2) * sector + math.pi
    return math.remainder(middle, math.tau), float(BEARINGS - gaps[widest]) * sector


def _thinned(offsets: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """At most `MAX_HITS` of the (2, n) points, as (n, 2). Thin things that are near all stay."""
    rows = _nearest_of_each_cell(offsets, ranges, CELL)
    if len(rows) > MAX_HITS:
        near, far = np.split(rows[ranges[rows].argsort()], [MAX_HITS // 2])
        cell = CELL
        while len(near) + len(far) > MAX_HITS:
            cell *= 2
            far = far[_nearest_of_each_cell(offsets[:, far], ranges[far], cell)]
        rows = np.concatenate([near, far])
    return offsets[:, rows].T


def _nearest_of_each_cell(offsets: np.ndarray, ranges: np.ndarray, cell: float) -> np.ndarray:
    if not len(ranges):
        return np.empty(0, int)
    columns, rows = ((offsets - offsets.min(axis=1, keepdims=True)) / cell).astype(int)
    cells = columns * (rows.max() + 1) + rows
    nearest = np.full(cells.max() + 1, np.inf)
    np.minimum.at(nearest, cells, ranges)
    winners = np.flatnonzero(ranges == nearest[cells])
    return winners[np.unique(cells[winners], return_index=True)[1]]
