"""Turning whatever a caller passes into checked arrays, or into a reason to stop."""

import math
from collections.abc import Hashable, Mapping
from operator import length_hint
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.interface.limits import MAX_COORDINATE, MAX_PEOPLE, MAX_POINTS, MAX_RADIUS
from imsg_ros.interface.plan import RobotState, Status, StopError
from imsg_ros.perception.view import Fan, Scan
from imsg_ros.sensors.scans import COVERED

FEWEST_BEAMS = 10  # of a laser; fewer rows of NaN are only bad points
_UNREADABLE = (TypeError, ValueError, OverflowError, LookupError)


class Detections(NamedTuple):
    ids: list[Hashable | None]
    positions: np.ndarray  # (people, 2)
    dropped: int
    radii: np.ndarray | None = None  # (people,), NaN where none was reported


def read_time(time: Any) -> float:
    return float(_numbers([time], 1, "the time", "a finite number", largest=1e12)[0])


def read_robot(robot: Any) -> RobotState:
    return RobotState(*_numbers(robot, 4, "the robot", "a finite x, y, yaw and speed").tolist())


def read_rate(value: Any, name: str) -> float | None:
    """An optional part of the odometry's twist."""
    return None if value is None else float(_numbers([value], 1, name, "a finite number")[0])


def read_goal(goal: Any) -> np.ndarray:
    if goal is None:
        raise StopError(Status.NO_GOAL, "there is no goal")
    count = 3 if length_hint(goal) == 3 else 2
    return _numbers(goal, count, "the goal", "a finite x and y, with or without a yaw")


def read_people(people: Any, radii: Any = None) -> Detections:
    """The people who have a position. If some are listed and none has one, that is doubt."""
    named = isinstance(people, Mapping)
    positions = _rows(people.values() if named else people, "people", MAX_PEOPLE)
    usable = _usable(positions)
    if len(positions) and not usable.any():
        raise StopError(Status.BAD_INPUT, "none of the people has a finite position")
    ids = list(people) if named else [None] * len(positions)
    kept = [name for name, keep in zip(ids, usable, strict=True) if keep]
    sizes = None if radii is None else _read_radii(radii, len(ids))[usable]
    return Detections(kept, positions[usable], len(ids) - len(kept), sizes)


def read_scan(
    time: Any, points: Any, pose: Any, fan: tuple[Any, Any, Any], sweep: Any, blind: Any
) -> Scan:
    """`fan` is the fov, the min_range and the max_range."""
    x, y, yaw = _numbers(pose, 3, "the scan's pose", "a finite x, y and yaw").tolist()
    sectors = _rows(blind, "scan's blind sectors", MAX_POINTS)
    try:
        fov, min_range, max_range, seconds = map(float, (*fan, sweep))
        is_ordered = (np.diff(sectors.ravel()) >= 0).all()
        if 0 <= fov < math.inf and 0 <= min_range < max_range and 0 <= seconds <= 1 and is_ordered:
            hits, fov = read_obstacles(points), min(fov, math.tau)
            sectors = np.array([(-fov, fov)]) if is_blinded(points) else sectors
            blind = tuple(map(tuple, sectors.clip(-fov / 2, fov / 2).tolist()))
            return Scan(
                read_time(time), hits, Fan(x, y, yaw, fov, min_range, max_range), seconds, blind
            )
    except _UNREADABLE:
        pass
    raise StopError(
        Status.BAD_INPUT,
        "a scan needs a finite fov of 0 or more, 0 <= min_range < max_range, "
        "a sweep from 0 to 1 s, and its blind sectors in order",
    )


def is_blinded(points: Any) -> bool:
    """Whether nearly all of a scan's rows are NaN. One beam that is clear gives an infinity."""
    rows = _rows(() if points is None else points, "obstacle points", MAX_POINTS)
    failed = np.isnan(rows[:, 0]) & np.isnan(rows[:, 1])
    return int(failed.sum()) >= max(COVERED * len(rows), FEWEST_BEAMS)


def read_obstacles(points: Any) -> np.ndarray:
    """The finite points. The others are no fault: a laser reports a clear ray as infinity."""
    if points is None:
        return np.empty((0, 2))
    rows = _rows(points, "obstacle points", MAX_POINTS)
    return rows[_usable(rows)]


def read_path(points: Any) -> np.ndarray:
    if points is None:
        return np.empty((0, 2))
    rows = _rows(points, "path points", MAX_POINTS)
    if not _usable(rows).all():
        raise StopError(Status.BAD_INPUT, "the path has a point that is not finite")
    return rows


def _read_radii(radii: Any, count: int) -> np.ndarray:
    try:
        sizes = np.array(radii, dtype=float)
        if sizes.shape == (count,):
            return np.where(np.isfinite(sizes) & (sizes > 0), np.minimum(sizes, MAX_RADIUS), np.nan)
    except _UNREADABLE:
        pass
    raise StopError(Status.BAD_INPUT, "the radii are not one number for each person")


def _numbers(
    value: Any, count: int, name: str, wanted: str, largest: float = MAX_COORDINATE
) -> np.ndarray:
    try:
        if len(value) == count:
            numbers = np.array(value, dtype=float)
            if numbers.shape == (count,) and all(abs(one) < largest for one in numbers.tolist()):
                return numbers
    except _UNREADABLE:
        pass
    raise StopError(Status.BAD_INPUT, f"{name} is not {wanted}")


def _rows(value: Any, name: str, limit: int) -> np.ndarray:
    try:
        if len(value) > limit:
            raise StopError(Status.OVERLOADED, f"{len(value)} {name}: the limit is {limit}")
        rows = np.asarray(value if isinstance(value, np.ndarray) else list(value), dtype=float)
        if len(rows) == 0 or rows.shape[1:] == (2,):
            return rows.reshape(-1, 2)
    except _UNREADABLE:
        pass
    raise StopError(Status.BAD_INPUT, f"the {name} are not pairs of x and y")


def _usable(rows: np.ndarray) -> np.ndarray:
    within = np.abs(rows) < MAX_COORDINATE
    return within[:, 0] & within[:, 1]
