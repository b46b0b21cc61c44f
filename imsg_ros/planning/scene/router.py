"""Which way to go, people who walk aside: straight on, along a given path, or by a detour."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from imsg_ros.planning.scene import polyline
from imsg_ros.planning.scene.grid_search import REACH, find_detour
from imsg_ros.planning.scene.obstacles import clearances
from imsg_ros.planning.settings import Settings

ROUTE_POINTS = 64
ROUTE_LENGTH = 12.0  # m that the compiled step sees; more than a robot covers in its horizon
LOOKAHEAD = 0.7  # m along a route that is not straight
REJOIN = 4.0  # m along a blocked path at which a detour comes back to it
DETOUR_SECONDS = 1.0  # for which a detour is reused
WAITING_GAP = 0.5  # m left to whatever the robot waits for
_SHARES = np.linspace(0, 1, ROUTE_POINTS)

Obstacles = list[tuple[np.ndarray, float]]  # points, and the distance to keep from them


class LocalReference(NamedTuple):
    """The way ahead, relative to the robot."""

    points: np.ndarray  # (ROUTE_POINTS, 2), evenly spaced
    length: np.ndarray  # (), of the stretch that the points cover
    lookahead: np.ndarray  # (), how far along to aim
    stop_short: np.ndarray  # (), how far before the end to stop
    on_path: np.ndarray  # (), 1 if leaving it costs something, as with a given path, else 0


class RemainingPath(NamedTuple):
    """What is left to drive, in the inputs' frame."""

    points: np.ndarray
    length: float
    on_path: bool  # otherwise it is the straight line to the goal


class Router:
    """Remembers how far along its path the robot is, and the detour that it is on."""

    def __init__(self) -> None:
        self._path = np.empty((0, 2))
        self._travelled = 0.0
        self._detour = np.empty((0, 2))
        self._detour_time = -np.inf
        self._detour_is_free = True

    def follow(self, position: np.ndarray, goal: np.ndarray, path: np.ndarray) -> RemainingPath:
        """The rest of the path, or a straight line."""
        if len(path) == 0:
            return RemainingPath(np.array([position, goal]), math.dist(position, goal), False)
        path = np.concatenate([path, goal[None]])
        window = (self._travelled - 1.0, self._travelled + 2.0)
        if not np.array_equal(path, self._path):
            self._path, window = path, (0.0, np.inf)
        self._travelled = polyline.project(path, position, max(window[0], 0.0), window[1])
        left = float(polyline.arc_lengths(path)[-1] - self._travelled)
        return RemainingPath(polyline.after(path, self._travelled), left, left > 0.0)

    def route(
        self,
        time: float,
        position: np.ndarray,
        way: RemainingPath,
        walls: np.ndarray,
        standing: np.ndarray,
        settings: Settings,
    ) -> tuple[LocalReference, str]:
        """The route along `way`, and why the robot will have to wait, if it will."""
        points = way.points - position
        obstacles, stop_short = _in_the_way(
            walls - position, standing - position, points[-1], settings
        )
        obstruction = "a person is standing on the goal" if stop_short else ""
        lookahead = LOOKAHEAD if way.on_path else ROUTE_LENGTH
        if _needs_detour(points, way.on_path, obstacles):
            rest = polyline.after(points, REJOIN) if way.on_path else points[-1:]
            detour = self._round(time, position, rest[0], obstacles)
            if detour is not None:
                points, lookahead = np.concatenate([detour, rest]), LOOKAHEAD
            else:
                points = _until_blocked(points, obstacles)
                if math.dist(points[-1], rest[-1]) > settings.goal_tolerance:
                    obstruction = obstruction or "the way to the goal is blocked"
                    stop_short = WAITING_GAP
        return _resampled(points, lookahead, stop_short, way.on_path), obstruction

    def _round(
        self,
        time: float,
        position: np.ndarray,
        target: np.ndarray,
        obstacles: Obstacles,
    ) -> np.ndarray | None:
        """The way round the obstacles, up to but without `target`; None if there is none."""
        recent = 0 <= time - self._detour_time < DETOUR_SECONDS
        if not recent or np.linalg.norm(self._detour[-1] - position - target) > 0.5:
            detour, self._detour_is_free = _widening_search(target, obstacles)
            self._detour, self._detour_time = detour + position, time
        if not self._detour_is_free:
            return None
        travelled = polyline.project(self._detour, position, 0.0, np.inf)
        return polyline.after(self._detour, travelled)[:-1] - position


def _in_the_way(
    walls: np.ndarray, standing: np.ndarray, goal: np.ndarray, settings: Settings
) -> tuple[Obstacles, float]:
    """What to go round, and how far short of the goal to wait if somebody stands on it."""
    from_walls, from_people = clearances(settings)
    from_goal = polyline.norms(standing - goal)
    nearest, stop_short = from_goal.min(initial=np.inf), 0.0
    if nearest + 0.8 * settings.goal_tolerance < from_people:
        stop_short = from_people + WAITING_GAP + nearest
    elsewhere = standing[from_goal > max(from_people, stop_short)]
    return [(walls, from_walls), (elsewhere, from_people)], stop_short


def _needs_detour(way: np.ndarray, on_path: bool, obstacles: Obstacles) -> bool:
    if not any(len(points) for points, _ in obstacles):
        return False
    # A path was planned close to walls on purpose; a straight line knows nothing of them.
    reach, margin = (REJOIN, 0.0) if on_path else (REACH, 0.1)
    ahead = polyline.evenly(way, 0.1, reach)
    return _is_blocked(np.concatenate([_approach(ahead[0]), ahead]), obstacles, margin)


def _resampled(
    way: np.ndarray, lookahead: float, stop_short: float, on_path: bool
) -> LocalReference:
    length = min(max(polyline.arc_lengths(way)[-1], 1e-3), ROUTE_LENGTH)
    points = polyline.at_lengths(way, length * _SHARES)
    values = (points, length, lookahead, stop_short, on_path)
    return LocalReference(*(np.asarray(value, dtype=np.float32) for value in values))


def _widening_search(target: np.ndarray, obstacles: Obstacles) -> tuple[np.ndarray, bool]:
    """Look on the fine grid, then twice as far if walls beyond it may change the answer."""
    detour, free = find_detour(target, obstacles)
    beyond = [(points[np.abs(points).max(axis=1) >= REACH], radius) for points, radius in obstacles]
    doubtful = not free or _is_blocked(polyline.evenly(detour[-2:], 0.2, REACH), beyond, 0.0)
    if doubtful and any(len(points) for points, _ in beyond):
        halved = [(points / 2, radius / 2) for points, radius in obstacles]
        wider, wider_is_free = find_detour(target / 2, halved)
        if wider_is_free:
            return 2 * wider, True
    return detour, free


def _approach(start: np.ndarray) -> np.ndarray:
    """The line from the robot to where its way begins."""
    return polyline.evenly(np.stack([np.zeros(2), start]), 0.1, REACH)


def _until_blocked(way: np.ndarray, obstacles: Obstacles) -> np.ndarray:
    """The way as far as the first obstacle that it enters."""
    way = polyline.evenly(way, 0.05, ROUTE_LENGTH)
    gaps = np.min([KDTree(points).query(way)[0] - radius for points, radius in obstacles], axis=0)
    inside = np.flatnonzero(gaps < min(gaps[0], 0.0) - 0.02)
    return way[: max(inside.min(initial=len(way)), 2)]


def _is_blocked(way: np.ndarray, obstacles: Obstacles, margin: float) -> bool:
    for points, radius in obstacles:
        if len(points):
            distances, _ = KDTree(way).query(points, distance_upper_bound=radius + margin)
            if np.isfinite(distances).any():
                return True
    return False
