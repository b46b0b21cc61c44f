"""The shortest roomy way round walls and standing people, on a grid centred on the robot."""

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from imsg_ros.support import polyline

CELL = 0.1  # m
HALF = 90  # cells from the robot to the edge
SIDE = 2 * HALF + 1
REACH = HALF * CELL
ROOMY = 0.35  # m of gap, beyond which more is worth no detour
BLOCKED = 1000.0  # the price of a metre through an obstacle: finite, so there is always an answer
LOYALTY = 0.75  # the price of a metre on the last detour, so that a tie does not flip it
APPROACH = 0.2  # m nearer to a goal that cannot be reached, which a metre's drive must bring
_MOVES = np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y])


def find_detour(
    goal: np.ndarray,
    obstacles: list[tuple[np.ndarray, float]],
    roomy: float = ROOMY,
    earlier: np.ndarray | None = None,
    or_nearest: bool = False,
) -> tuple[np.ndarray, bool]:
    """A chain of points from the origin to `goal`, and whether it is free all the way.

    Each entry of `obstacles` is some points and the distance to keep from them. Beyond the grid
    the way is taken to be straight and free. A gap of more than `roomy` is worth no detour.
    The `earlier` way is kept unless another is clearly better. With `or_nearest`, a way that is
    not free gives place to one that ends as near to the goal as can be reached.
    """
    gaps = np.full((SIDE, SIDE), roomy)
    for points, radius in obstacles:
        gaps = np.minimum(gaps, _distances(points) - max(radius, CELL))
    tight = np.where(gaps < CELL / 4, 30.0, 0.0) + 3 * (1 - gaps / roomy) ** 2
    prices = np.where(gaps < -CELL / 2, BLOCKED, 1 + tight)
    if earlier is not None:
        beside = polyline.evenly(earlier, CELL, REACH)[:, None] + CELL * _MOVES
        cells = _cells(beside.reshape(-1, 2).clip(-REACH, REACH))
        prices[cells] = np.where(prices[cells] < BLOCKED, LOYALTY + tight[cells], BLOCKED)
    prices = prices.ravel()

    neighbours, lengths, starts, centres = _GRID
    graph = csr_matrix((lengths * prices[neighbours], neighbours, starts))
    start = HALF * SIDE + HALF
    costs, previous = dijkstra(graph, indices=start, return_predecessors=True)
    to_goal = np.linalg.norm(centres - goal, axis=1)
    if np.abs(goal).max() < REACH:
        cell = int(np.argmin(to_goal))
    else:
        edge = np.abs(centres).max(axis=1) > REACH - CELL / 2
        cell = int(np.argmin(np.where(edge, costs + to_goal, np.inf)))

    def way_to(end: int) -> np.ndarray:
        way = [end]
        while way[-1] != start:
            way.append(previous[way[-1]])
        return np.array(way[::-1])

    way = way_to(cell)
    # The first and last stretches do not count: the robot or its goal may be close to a wall.
    free = bool((prices[way[2:-2]] < BLOCKED).all())
    if free or not or_nearest:
        return np.concatenate([_straighten(centres[way], gaps), goal[None]]), free
    return _straighten(centres[way_to(int(np.argmin(to_goal + APPROACH * costs)))], gaps), False


def _cells(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    indices = np.rint(points / CELL).astype(int) + HALF
    return indices[:, 0], indices[:, 1]


def _distances(points: np.ndarray) -> np.ndarray:
    """Each cell's distance to the nearest point: to the point itself, not to its cell."""
    points = points[np.abs(points).max(axis=1, initial=0.0) < REACH]
    if len(points) == 0:
        return np.full((SIDE, SIDE), np.inf)
    owners = np.full((SIDE, SIDE), -1)
    owners[_cells(points)] = np.arange(len(points))
    nearest = distance_transform_edt(owners < 0, return_distances=False, return_indices=True)
    offsets = points[owners[tuple(nearest)]] - _GRID[3].reshape(SIDE, SIDE, 2)
    return np.hypot(offsets[..., 0], offsets[..., 1])


def _straighten(way: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Replace the grid's staircases by straight lines that leave as much room."""
    room = gaps[_cells(way)]

    def corners(first: int, last: int) -> list[int]:
        line = polyline.at_lengths(
            way[[first, last]],
            np.linspace(0, np.linalg.norm(way[last] - way[first]), last - first + 1),
        )
        if last - first < 2 or (gaps[_cells(line)] > room[first : last + 1] - CELL / 2).all():
            return [last]
        split = first + 1 + int(np.linalg.norm(line - way[first : last + 1], axis=1)[1:-1].argmax())
        return corners(first, split) + corners(split, last)

    return way[[0, *corners(0, len(way) - 1)]]


def _grid() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The eight-neighbour graph in compressed rows, and the cells' centres."""
    cells = np.indices((SIDE, SIDE)).reshape(2, -1).T
    targets = cells[:, None] + _MOVES
    inside = ((targets >= 0) & (targets < SIDE)).all(axis=2)
    lengths = np.broadcast_to(CELL * np.linalg.norm(_MOVES, axis=1), inside.shape)[inside]
    neighbours = (targets[..., 0] * SIDE + targets[..., 1])[inside].astype(np.int32)
    starts = np.concatenate([[0], inside.sum(axis=1).cumsum()]).astype(np.int32)
    return neighbours, lengths, starts, (cells - HALF) * CELL


_GRID = _grid()  # Now, since it takes as long as several steps.
