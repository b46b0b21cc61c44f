"""How much room a route leaves to walls and to people who stand."""

from functools import lru_cache

import numpy as np

from imsg_ros.interface.footprint import parse_footprint
from imsg_ros.interface.settings import Settings
from imsg_ros.support.polyline import norms

WALL_MARGIN = 0.04  # m
STANDING_MARGIN = 0.1  # m; a tracker places a person less well than a laser places a wall


def half_width(settings: Settings) -> float:
    """The room that the robot needs to each side when it drives forwards."""
    body = settings.body
    return _half_width(settings.footprint) if body.is_polygon else body.inscribed


def clearances(settings: Settings) -> tuple[float, float]:
    """How far a route stays from a wall, and from the centre of someone who stands."""
    radius = half_width(settings)
    return radius + WALL_MARGIN, radius + settings.person_radius + STANDING_MARGIN


def occupant(standing: np.ndarray, goal: np.ndarray, settings: Settings) -> np.ndarray | None:
    """The place of whoever stands so near to the goal that the robot cannot reach it."""
    from_goal = norms(standing - goal)
    is_taken = (
        from_goal.min(initial=np.inf) + 0.8 * settings.goal_tolerance < clearances(settings)[1]
    )
    return standing[from_goal.argmin()] if is_taken else None


@lru_cache(maxsize=16)
def _half_width(footprint: str) -> float:
    return float(np.abs(parse_footprint(footprint)[:, 1]).max())
