"""Swinging wide of a blind corner.

Slowing down alone only makes a contact gentler: the robot may come to rest in the walker's way.
From farther out it sees round the corner sooner, and has room to give way.
"""

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.support import polyline
from imsg_ros.support.polyline import norms

BERTH = 1.1  # m between the robot's side and the corner, where there is room
SPARE = 0.2  # m beyond its clearance that the swing leaves to anything else
# Metres along the route from the corner, and the share of the swing there.
PROFILE = ((-2.5, -1.0, 0.3, 1.8), (0.0, 1.0, 1.0, 0.0))
TAPER = 1.0  # m before the route's end, from where the swing fades
SPACING = 0.2  # m between the route's points, and between the swings that are tried
REACH = 7.0  # m of the route that may be moved
MAX_POINTS = 600  # of each kind of obstacle


def swing_wide(
    way: np.ndarray,
    corners: np.ndarray,
    obstacles: list[tuple[np.ndarray, float]],
    half_width: float,
    most: float,
) -> np.ndarray | None:
    """The way, moved up to `most` metres from its nearest corner; None if it stays as it is."""
    length = polyline.arc_lengths(way)[-1]
    along = np.arange(0, min(length, REACH) + 1e-9, SPACING)
    points = polyline.at_lengths(way, along)
    distances = cdist(corners, points)
    abeam, gaps = distances.argmin(axis=1), distances.min(axis=1)
    outwards = (points[abeam] - corners) / (gaps[:, None] + 1e-9)
    nearest = (gaps + 0.2 * along[abeam]).argmin()
    # Between two corners, as in a door, the middle is best.
    facing = (outwards @ outwards[nearest] < -0.5) & (
        np.abs(along[abeam] - along[abeam[nearest]]) < 1.5
    )
    middle = (gaps[facing].min(initial=np.inf) - gaps[nearest]) / 2
    swing = min(half_width + BERTH - gaps[nearest], middle, most)
    if swing < 0.05:
        return None
    shares = np.interp(along - along[abeam[nearest]], *PROFILE) * ((length - along) / TAPER).clip(
        0, 1
    )
    moved = shares > 0
    if not moved.any():
        return None
    sizes = np.linspace(0, swing, int(swing / SPACING) + 2)
    tried = points[moved] + sizes[:, None, None] * shares[moved, None] * outwards[nearest]
    room = _room(tried.reshape(-1, 2), obstacles).reshape(len(sizes), -1)
    fits = np.logical_and.accumulate((room >= np.minimum(room[0], SPARE) - 0.02).all(axis=1))
    if not fits[1]:
        return None
    points[moved] = tried[fits.sum() - 1]
    return np.concatenate([points, polyline.after(way, along[-1] + SPACING)])


def _room(places: np.ndarray, obstacles: list[tuple[np.ndarray, float]]) -> np.ndarray:
    room, centre = np.full(len(places), np.inf), places.mean(axis=0)
    reach = norms(places - centre).max() + SPARE
    for points, radius in obstacles:
        near = points[norms(points - centre) < reach + radius]
        if len(near) > MAX_POINTS:
            near = near[np.unique(np.floor(near / 0.1) @ (1e3, 1), return_index=True)[1]]
        if len(near):
            room = np.minimum(
                room, np.sqrt(cdist(near, places, "sqeuclidean").min(axis=0)) - radius
            )
    return room
