"""Round the people who stand or, where that cannot be done, through those who may give way."""

import math
from typing import NamedTuple

import numpy as np

from imsg_ros.interface.settings import Settings
from imsg_ros.perception.person_tracker import TrackedPeople
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.routing.router import LocalReference, RemainingPath, Router
from imsg_ros.support.polyline import norms

LONGEST_DETOUR = 8.0  # m further than the direct way
LEAST_HOPE = 0.25  # the belief below which somebody who stands is not expected to step aside
NEAREST_APPROACH = 0.2  # m of gap to somebody who stands and has yet to do so
YIELDED = 0.15  # m from their place, past which somebody has begun to make way
NEAREST_ONCE_YIELDED = 0.11  # m of gap
EDGING_SPEED, APPROACH_SECONDS = 0.12, 1.3  # it nears them at this speed, plus gap / time
AHEAD = math.cos(math.radians(55))  # of the bearing within which they are neared


class ChosenRoute(NamedTuple):
    reference: LocalReference
    obstruction: str  # why the robot may have to wait
    fixed: np.ndarray  # (people,), who is avoided as a wall is
    asked: np.ndarray  # (people,), who stands, and is expected to step aside
    speed_limit: float = math.inf


class RouteChooser:
    """Nobody steps aside for a robot that waits far off, so a blocked robot comes nearer."""

    def __init__(self) -> None:
        self._around, self._through = Router(), Router()
        self._places: dict[int, np.ndarray] = {}  # where each track first stood in the way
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
            reference, obstruction = router.route(
                time, position, remaining, walls, discs[fixed], settings, surroundings.corners
            )
            return ChosenRoute(reference, obstruction, fixed, asked=crowd.standing & ~fixed)

        around = avoiding(crowd.standing, self._around)
        short_of_goal = math.dist(position + around.reference.points[-1], remaining.points[-1])
        further = around.reference.length + short_of_goal - remaining.length
        if not around.obstruction and further < LONGEST_DETOUR:
            return around
        touching = crowd.radii + settings.body.circumscribed
        on_goal = norms(crowd.positions - remaining.points[-1]) < touching + NEAREST_APPROACH
        hopeless = crowd.standing & (on_goal | (beliefs < LEAST_HOPE))
        offsets = crowd.positions - position
        gaps = norms(offsets) - touching
        through = None if (hopeless == crowd.standing).all() else avoiding(hopeless, self._through)
        if through is None or through.obstruction:
            return around._replace(speed_limit=_edging(gaps[crowd.standing]))
        nearest = np.where(self._have_yielded(crowd), NEAREST_ONCE_YIELDED, NEAREST_APPROACH)
        way = through.reference.points[1] - through.reference.points[0]
        ahead = crowd.standing & (offsets @ way > AHEAD * norms(offsets) * math.hypot(*way))
        return through._replace(
            obstruction="the way is blocked by people who stand",
            fixed=hopeless | (crowd.standing & (gaps < nearest)),
            speed_limit=_edging(gaps[hopeless | ahead]),
        )

    def _have_yielded(self, crowd: TrackedPeople) -> np.ndarray:
        tracks = list(zip(crowd.track_ids.tolist(), crowd.positions, crowd.standing, strict=True))
        places = {track: place for track, place, stands in tracks if stands} | self._places
        self._places = {track: places[track] for track, *_ in tracks if track in places}
        first = [self._places.get(track, place) for track, place, _ in tracks]
        return norms(crowd.positions - first) > YIELDED


def _edging(gaps: np.ndarray) -> float:
    return EDGING_SPEED + float(gaps.clip(0).min(initial=math.inf)) / APPROACH_SECONDS
