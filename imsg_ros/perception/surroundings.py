"""All that routing and planning are told of the world at one step."""

import math
from typing import NamedTuple

import numpy as np

from imsg_ros.perception.blind_spots import Coverage
from imsg_ros.perception.person_tracker import TrackedPeople


class Surroundings(NamedTuple):
    """In the inputs' frame."""

    people: TrackedPeople  # everybody and everything that moves, seen or remembered
    walls: np.ndarray  # (points, 2), what stays put, without people's legs
    speed_limit: float = math.inf  # m/s, so that the robot can stop for whoever steps out
    note: str = ""  # for `Plan.reason`: why it is slowed, or what input was dropped
    corners: np.ndarray | None = None  # (corners, 2) ahead, from behind which somebody could step
    coverage: Coverage | None = None  # where the sensors have looked, unless that is everywhere

    def people_alone(self) -> "Surroundings":
        """As the paper knows them: no walls, no blind spots, and nobody to route round."""
        people = self.people.take(self.people.is_person.nonzero()[0])
        return Surroundings(people._replace(standing=people.standing & False), self.walls[:0])
