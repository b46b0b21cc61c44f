"""Who gives way to the robot: what their conduct has shown, and who walks with it."""

from typing import NamedTuple

import numpy as np

from imsg_ros.interface.settings import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.perception.companions import Companions
from imsg_ros.perception.person_tracker import TrackedPeople
from imsg_ros.perception.yield_belief import YieldBelief, in_the_way
from imsg_ros.robot.ego import Ego


class Beliefs(NamedTuple):
    gives_way: np.ndarray  # (people,), from 0 to 1
    spread_factors: np.ndarray  # (people,), on a forecast's spread; 1 but for companions


class Expectation(NamedTuple):
    """What the game expects of its players, to compare with what they go on to do."""

    players: np.ndarray  # (players,), indices of the people
    conduct: np.ndarray  # (types, players, 6), as `expected_conduct`, in the inputs' frame


class Yielding:
    """Only a robot under way learns anything, so it is updated at just those steps."""

    def __init__(self, dt: float) -> None:
        self._belief, self._companions = YieldBelief(), Companions(dt)

    def update(self, ego: Ego, crowd: TrackedPeople, settings: Settings, tuning: Tuning) -> Beliefs:
        gives_way = self._belief.update(ego.time, crowd, settings, tuning.evidence)
        factors, companions = self._companions.update(
            ego.time, ego.position, ego.history, settings.body.inscribed, crowd
        )
        gives_way[companions] = 1
        return Beliefs(gives_way, factors)

    def expect(
        self, expectation: Expectation, ego: Ego, crowd: TrackedPeople, settings: Settings
    ) -> None:
        players, conduct = expectation
        tested = in_the_way(ego.position, ego.velocity, settings.body.inscribed, crowd)[players]
        self._belief.expect(ego.time, crowd.track_ids[players[tested]], conduct[:, tested])
