"""Which way to go, people who walk aside: straight on, along a given path, or by a detour."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from imsg_ros.interface.checked_inputs import NO_POINTS
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.points import cell_keys
from imsg_ros.perception.view import Fan, View
from imsg_ros.routing.berth import swing_wide
from imsg_ros.routing.grid_search import CELL, REACH, ROOMY, find_detour
from imsg_ros.routing.obstacles import clearances, half_width, occupant
from imsg_ros.routing.progress import Progress
from imsg_ros.support import polyline

ROUTE_POINTS = 64
ROUTE_LENGTH = 12.0  # m that the compiled step sees; more than a robot covers in its horizon
LOOKAHEAD = 0.7  # m along a route that is not straight
REJOIN = 4.0  # m along a blocked path at which a detour comes back to it
MIN_REJOIN = 1.5  # m, the same where the path bends
CLEAR_STRETCH = 1.0  # m past an obstacle, before which a detour does not come back
MAX_TABULATED = 2000  # points, for which a table of distances is quicker than a tree
MOST_OFF_PATH = 0.6  # m by which a given path is left at a blind corner
DETOUR_SECONDS = 1.0  # for which a detour is reused
SAME_TARGET = 0.5  # m by which its end may have moved meanwhile
MOST_ADDED = 6.0  # m that a detour may add to a given path; a longer way is its planner's to find
WAITING_GAP = 0.5  # m left to a person or a door that the robot waits for,
PARKING_GAP = 0.2  # and to what encloses its goal
DELIVERY_SLACK = 0.15  # m inside `occupied_goal_tolerance`, for which it aims
ENCLOSURE = 2.0  # m round the goal, within which hidden walls are not forgotten
_SHARES = np.linspace(0, 1, ROUTE_POINTS)
_RING = np.array([(math.cos(turn), math.sin(turn)) for turn in np.arange(12) * math.tau / 12])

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
    to_cusp: float = math.inf  # m along it to where it doubles back


class Router:
    """Remembers how far along its path the robot is, and the detour that it is on."""

    def __init__(self) -> None:
        self._progress = Progress()
        self._skipped = 0.0  # m of it that the detour leaves out
        self._detour = self._enclosure = NO_POINTS
        self._target = np.full(2, np.inf)
        self._detour_time = -np.inf
        self._detour_is_free = True

    def follow(self, position: np.ndarray, goal: np.ndarray, path: np.ndarray) -> RemainingPath:
        """The rest of the path, or a straight line."""
        if len(path) == 0:
            self._progress = Progress()
            return RemainingPath(np.array([position, goal]), math.dist(position, goal), False)
        path = np.concatenate([path, goal[None]])
        rest, left, to_cusp = self._progress.advance(position, path, ROUTE_LENGTH, self._skipped)
        return RemainingPath(rest, left, left > 0.0, to_cusp)

    def route(
        self,
        time: float,
        position: np.ndarray,
        way: RemainingPath,
        walls: np.ndarray,
        standing: np.ndarray,
        settings: Settings,
        corners: np.ndarray | None = None,
    ) -> tuple[LocalReference, str]:
        """The route along `way`, and why the robot will have to wait, if it will.

        `standing` is the people who stand: x, y and, if it is known, the radius. `corners` are
        blind ones, which get a wide berth.
        """
        points = way.points - position
        lookahead, self._skipped = LOOKAHEAD if way.on_path else ROUTE_LENGTH, 0.0
        standing = _as_usual_people(standing, settings) - position
        place = "the goal"
        if way.to_cusp < way.length:
            # To aim beyond a cusp would be to aim at where the robot already is.
            points, place = polyline.until(points, way.to_cusp), "the path's turning point"
        obstacles, stop_short = _in_the_way(walls - position, standing, points[-1], settings)
        obstruction = f"a person is standing on {place}" if stop_short else ""
        tolerance = settings.occupied_goal_tolerance
        if way.to_cusp >= way.length and 0 < stop_short - WAITING_GAP < tolerance:
            obstruction, stop_short = "", min(stop_short, tolerance - DELIVERY_SLACK)
        rejoin = _rejoining(points, way.on_path, obstacles)
        if rejoin is not None:
            rest = polyline.after(points, rejoin) if way.on_path else points[-1:]
            # A long robot needs more than its width in order to turn.
            roomy = ROOMY + settings.body.circumscribed - half_width(settings)
            detour, is_free = self._round(time, position, rest[0], obstacles, roomy)
            if is_free and polyline.arc_lengths(detour)[-1] < rejoin + MOST_ADDED:
                points, lookahead = np.concatenate([detour[:-1], rest]), LOOKAHEAD
                self._skipped = rejoin if way.on_path else 0.0
            else:
                points = _until_blocked(points, obstacles) if way.on_path else detour
                lookahead = LOOKAHEAD
                # A loop may be blocked near its goal, long before it ends.
                goes_on = way.length > rejoin + CLEAR_STRETCH
                if goes_on or math.dist(points[-1], rest[-1]) > settings.goal_tolerance:
                    obstruction = obstruction or "the way to the goal is blocked"
                    may_open = way.on_path or _near(points[-1:], obstacles[1:], WAITING_GAP).any()
                    stop_short = WAITING_GAP if may_open else max(stop_short, PARKING_GAP)
        if corners is not None and len(corners):
            most = MOST_OFF_PATH if way.on_path else np.inf
            wide = swing_wide(points, corners - position, obstacles, half_width(settings), most)
            if wide is not None:
                # Unless leaving it costs something, the planner takes the short cut.
                return resampled(wide, LOOKAHEAD, stop_short, True), obstruction
        return resampled(points, lookahead, stop_short, way.on_path), obstruction

    def _round(
        self,
        time: float,
        position: np.ndarray,
        target: np.ndarray,
        obstacles: Obstacles,
        roomy: float,
    ) -> tuple[np.ndarray, bool]:
        """The way round the obstacles to `target` and True, or to the nearest free place."""
        is_same = math.dist(self._target, position + target) <= SAME_TARGET
        if not (is_same and 0 <= time - self._detour_time < DETOUR_SECONDS):
            (walls, clearance), people = obstacles
            known = self._enclosure - position if is_same else NO_POINTS
            if len(known):
                # Or it would go round and round for a way in, since the far side fades from memory.
                walls = np.concatenate([walls, known[View(Fan(0, 0, 0), walls).hides(known)]])
            near = position + walls[polyline.norms(walls - target) < ENCLOSURE]
            self._enclosure = near[np.unique(cell_keys(near, CELL), return_index=True)[1]]
            # Walls come into view bit by bit, so the side not yet seen always looks the shorter.
            earlier = self._detour - position if is_same and len(walls) else None
            detour, is_free = _widening_search(target, [(walls, clearance), people], roomy, earlier)
            self._detour, self._detour_is_free = detour + position, is_free
            self._target, self._detour_time = position + target, time
        travelled = polyline.project(self._detour, position, 0.0, np.inf)
        return polyline.after(self._detour, travelled) - position, self._detour_is_free


def _in_the_way(
    walls: np.ndarray, standing: np.ndarray, goal: np.ndarray, settings: Settings
) -> tuple[Obstacles, float]:
    """What to go round, and how far short of the goal to wait if somebody stands on it."""
    from_walls, from_people = clearances(settings)
    person = occupant(standing, goal, settings)
    stop_short = 0.0 if person is None else from_people + WAITING_GAP + math.dist(person, goal)
    elsewhere = standing[polyline.norms(standing - goal) > max(from_people, stop_short)]
    return [(walls, from_walls), (elsewhere, from_people)], stop_short


def _as_usual_people(standing: np.ndarray, settings: Settings) -> np.ndarray:
    """Places (n, 2) for people of `person_radius`: a ring of them stands for a larger one."""
    if standing.shape[1] == 2:
        return standing
    extra = standing[:, 2] - settings.person_radius
    large = extra > 0.02
    rings = standing[large, None, :2] + extra[large, None, None] * _RING
    return np.concatenate([standing[:, :2], rings.reshape(-1, 2)])


def _rejoining(way: np.ndarray, on_path: bool, obstacles: Obstacles) -> float | None:
    """How far along the way a detour should come back to it; None if it needs none."""
    if not any(len(points) for points, _ in obstacles):
        return None
    if not on_path:
        # A path was planned close to walls on purpose; a straight line knows nothing of them.
        return np.inf if _near(polyline.evenly(way, 0.1, REACH), obstacles, 0.1).any() else None
    along = np.arange(0, 2 * REJOIN, 0.1)
    ahead = polyline.at_lengths(way, along)
    # A detour is as short as can be, so one that began early would cut the path's bends.
    straight = polyline.norms(ahead - ahead[0]) >= 0.95 * along.clip(
        max=polyline.arc_lengths(way)[-1]
    )
    reach = min(max(along[~straight].min(initial=np.inf), MIN_REJOIN), REJOIN)
    blocked = along[_near(ahead, obstacles, 0.0)]
    if not (blocked <= reach).any():
        return reach if _near(_approach(ahead[0]), obstacles, 0.0).any() else None
    for length in blocked.tolist():
        if length <= reach:
            reach = max(reach, length + CLEAR_STRETCH)
    return reach


def resampled(
    way: np.ndarray, lookahead: float, stop_short: float, on_path: bool
) -> LocalReference:
    length = min(max(polyline.arc_lengths(way)[-1], 1e-3), ROUTE_LENGTH)
    points = polyline.at_lengths(way, length * _SHARES)
    values = (points, length, lookahead, stop_short, on_path)
    return LocalReference(*(np.asarray(value, dtype=np.float32) for value in values))


def _widening_search(
    target: np.ndarray, obstacles: Obstacles, roomy: float, earlier: np.ndarray | None
) -> tuple[np.ndarray, bool]:
    """Look on the fine grid, then twice as far if walls beyond it may change the answer."""
    detour, free = find_detour(target, obstacles, roomy, earlier, or_nearest=True)
    beyond = [(points[np.abs(points).max(axis=1) >= REACH], radius) for points, radius in obstacles]
    doubtful = not free or _near(polyline.evenly(detour[-2:], 0.2, REACH), beyond, 0.0).any()
    if doubtful and any(len(points) for points, _ in beyond):
        halved = [(points / 2, radius / 2) for points, radius in obstacles]
        wider, wider_is_free = find_detour(
            target / 2, halved, roomy, None if earlier is None else earlier / 2
        )
        # Where the fine grid found no way, the coarse one may only have blurred a narrow gap.
        goes_beyond = np.abs(target).max() < REACH <= np.abs(2 * wider).max() + 0.2
        if wider_is_free and (free or goes_beyond):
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


def _near(way: np.ndarray, obstacles: Obstacles, margin: float) -> np.ndarray:
    """Which of the way's points are too near to an obstacle."""
    near, (left, low), (right, high) = np.zeros(len(way), dtype=bool), way.min(0), way.max(0)
    for points, radius in obstacles:
        reach, x, y = radius + margin, points[:, 0], points[:, 1]
        points = points[
            (x > left - reach) & (x < right + reach) & (y > low - reach) & (y < high + reach)
        ]
        if len(points) > MAX_TABULATED:
            near |= KDTree(points).query(way, distance_upper_bound=reach)[0] < reach
        elif len(points):
            near |= cdist(way, points, "sqeuclidean").min(axis=1) < reach**2
    return near
