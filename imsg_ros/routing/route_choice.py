"""Round the people who stand or, where that cannot be done, through those who may give way."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.interface.settings import Settings
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.routing.commitment import Commitment
from imsg_ros.routing.router import LocalReference, RemainingPath, Router
from imsg_ros.support.polyline import evenly, norms

LONGEST_DETOUR = 8.0  # m further than the direct way
POLITE_DETOUR = 4.0  # m further still, so as not to pass between people who talk
LEAST_HOPE = 0.25  # the belief below which somebody who stands is not expected to step aside
# The shield would let it rush at them and brake hard, and a base that lags would overshoot.
EDGING_SPEEDS, EDGING_GAPS = (0.005, 0.12), (0.08, 0.11)  # m/s of gain on them, at these metres
APPROACH_SECONDS = 1.0  # for the rest of the gap
ON_THE_GOAL = 0.2  # m of gap that somebody who stands must leave to a robot at its goal
LINK_SPACING = 0.2  # m between the points that stand for the space between two who talk


class ChosenRoute(NamedTuple):
    reference: LocalReference
    obstruction: str  # why the robot may have to wait
    fixed: np.ndarray  # (people,), who is avoided as a wall is
    asked: np.ndarray  # (people,), who stands, and is expected to step aside
    speed_limit: float = math.inf


class RouteChooser:
    """Nobody steps aside for a robot that waits far off, so a blocked robot comes nearer."""

    def __init__(self) -> None:
        self._around, self._polite, self._through = Router(), Router(), Router()
        self._commitment = Commitment()

    def follow(
        self, time: float, position: np.ndarray, goal: np.ndarray, path: np.ndarray
    ) -> RemainingPath:
        return self._around.follow(position, goal, self._commitment.path(time, path))

    def choose(
        self,
        time: float,
        position: np.ndarray,
        remaining: RemainingPath,
        surroundings: Surroundings,
        beliefs: np.ndarray,
        talks: np.ndarray,
        settings: Settings,
    ) -> ChosenRoute:
        """`talks` (groups, 2, 2) has the outermost members of each group that stands."""
        crowd, walls = surroundings.people, surroundings.walls
        discs = np.column_stack([crowd.positions, crowd.radii])

        def avoiding(fixed: np.ndarray, router: Router, walls: np.ndarray = walls) -> ChosenRoute:
            reference, obstruction = router.route(
                time, position, remaining, walls, discs[fixed], settings, surroundings.corners
            )
            return ChosenRoute(reference, obstruction, fixed, asked=crowd.standing & ~fixed)

        def further(route: ChosenRoute) -> float:
            short_of_goal = math.dist(position + route.reference.points[-1], remaining.points[-1])
            return float(route.reference.length + short_of_goal - remaining.length)

        around = avoiding(crowd.standing, self._around)
        if not around.obstruction and further(around) < LONGEST_DETOUR:
            links = [evenly(link, LINK_SPACING, math.inf) for link in talks]
            way = position + around.reference.points
            if any(cdist(link, way).min() < LINK_SPACING for link in links):
                polite = avoiding(crowd.standing, self._polite, np.concatenate([walls, *links]))
                if not polite.obstruction and further(polite) - further(around) < POLITE_DETOUR:
                    return polite
            return around
        self._commitment.release()
        touching = crowd.radii + settings.body.circumscribed
        on_goal = norms(crowd.positions - remaining.points[-1]) < touching + ON_THE_GOAL
        hopeless = crowd.standing & (on_goal | (beliefs < LEAST_HOPE))
        through = None if (hopeless == crowd.standing).all() else avoiding(hopeless, self._through)
        if through is None or through.obstruction:
            return around
        offsets, way = crowd.positions - position, np.diff(through.reference.points[:2], axis=0)[0]
        towards = offsets @ way / (norms(offsets) * norms(way) + 1e-9)
        # By their newest place alone, it would inch nearer at each error of the tracker.
        lately = crowd.histories.mean(axis=1) - position
        gaps = np.minimum(norms(offsets), norms(lately)) - touching
        receding = (offsets * crowd.velocities).sum(axis=1) / (norms(offsets) + 1e-9)
        pressing = np.interp(gaps, EDGING_GAPS, EDGING_SPEEDS) + receding.clip(0)
        speeds = pressing + (gaps - EDGING_GAPS[1]).clip(0) / APPROACH_SECONDS
        limit = (speeds / towards.clip(1e-9))[through.asked].min(initial=math.inf)
        obstruction = "the way is blocked by people who stand"
        return through._replace(obstruction=obstruction, speed_limit=float(limit))
