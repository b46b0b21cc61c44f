"""Round the people who stand or, where that cannot be done, through those who may give way."""

import math
from typing import NamedTuple

import numpy as np

from imsg_ros.planning.scene.polyline import norms
from imsg_ros.planning.scene.router import LocalReference, RemainingPath, Router
from imsg_ros.planning.scene.surroundings import Surroundings
from imsg_ros.planning.settings import Settings

LONGEST_DETOUR = 8.0  # m further than the direct way
LEAST_HOPE = 0.25  # the belief below which somebody who stands is not expected to step aside
NEAREST_APPROACH = 0.2  # m of gap to somebody who stands and has yet to do so


class ChosenRoute(NamedTuple):
    reference: LocalReference
    obstruction: str  # why the robot may have to wait
    fixed: np.ndarray  # (people,), who is avoided as a wall is


class RouteChooser:
    """Nobody steps aside for a robot that waits far off, so a blocked robot comes nearer."""

    def __init__(self) -> None:
        self._around, self._through = Router(), Router()
        self.follow = self._around.follow

    def choose(
        self,
        time: float,
        position: np.ndarray,
        remaining: RemainingPath,
        surroundings: Surroundings,
        beliefs: np.ndarray,
        settings: Settings,
    ) -> ChosenRoute:
        crowd, walls = surroundings.people, surroundings.walls
        discs = np.column_stack([crowd.positions, crowd.radii])

        def avoiding(fixed: np.ndarray, router: Router) -> ChosenRoute:
            given = (time, position, remaining, walls, discs[fixed], settings, surroundings.corners)
            return ChosenRoute(*router.route(*given), fixed)

        around = avoiding(crowd.standing, self._around)
        short_of_goal = math.dist(position + around.reference.points[-1], remaining.points[-1])
        further = around.reference.length + short_of_goal - remaining.length
        if not around.obstruction and further < LONGEST_DETOUR:
            return around
        reach = crowd.radii + settings.body.circumscribed + NEAREST_APPROACH
        on_goal = norms(crowd.positions - remaining.points[-1]) < reach
        hopeless = crowd.standing & (on_goal | (beliefs < LEAST_HOPE))
        if (hopeless == crowd.standing).all():
            return around
        through = avoiding(hopeless, self._through)
        if through.obstruction:
            return around
        near = crowd.standing & (norms(crowd.positions - position) < reach)
        reason = "the way is blocked by people who stand"
        return ChosenRoute(through.reference, reason, hopeless | near)
