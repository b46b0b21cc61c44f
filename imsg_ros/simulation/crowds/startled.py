"""A crowd in which those who do not give way from afar notice the robot when it is near."""

from typing import NamedTuple

import numpy as np

from imsg_ros.simulation.crowds.crowd import Crowd, Random, Scene
from imsg_ros.simulation.mobile_base import SimulatedBase
from imsg_ros.simulation.walkers.agents import capped
from imsg_ros.simulation.world import DT

OUT_OF_MIND = 2.5  # m from the robot at which they forget it


class Reaction(NamedTuple):
    """Each party draws its own distance and acceleration from these ranges."""

    distance: tuple[float, float]  # m between centres, at which they notice a robot ahead
    acceleration: tuple[float, float]  # m/s²
    patience: float  # s for which they stand, at most, before they walk round it


LOOK_UP_LATE = Reaction(distance=(1.2, 2.0), acceleration=(2.0, 3.0), patience=0.0)
STOP_DEAD = Reaction(distance=(1.2, 1.4), acceleration=(3.0, 3.0), patience=3.0)


class StartledCrowd(Crowd):
    _base: SimulatedBase

    def __init__(
        self, scene: Scene, random: Random, base: SimulatedBase, reaction: Reaction
    ) -> None:
        super().__init__(scene, random, base)
        self._distances = random.uniform(*reaction.distance, len(scene.parties))
        self._accelerations = random.uniform(*reaction.acceleration, len(scene.parties))
        self._patience = reaction.patience
        self._aware_for: dict[int, float] = {}  # s, by id

    def _choose_velocities(self) -> np.ndarray:
        chosen, people = super()._choose_velocities(), self.people
        if not self.scene.parties:
            return chosen
        to_robot = self._base.state[:2] - people["position"]
        ranges = np.hypot(*to_robot.T)
        ahead = (to_robot * (people["target"] - people["position"])).sum(axis=1) > 0
        sees = ahead & (ranges < self._distances[people["party"]]) & ~people["gives_way"]
        remembers = np.isin(people["id"], list(self._aware_for)) & (ranges < OUT_OF_MIND)
        aware = np.flatnonzero(sees | remembers)
        self._aware_for = {
            n: self._aware_for.get(n, 0.0) + DT for n in people["id"][aware].tolist()
        }
        if len(aware):
            wanted = self._walking(self._with_robot(self._agents()), aware + 1)
            wanted[sees[aware] & (np.array([*self._aware_for.values()]) <= self._patience)] = 0.0
            now, most = people["velocity"][aware], DT * self._accelerations[people["party"][aware]]
            self._divert(chosen, aware, now + capped((wanted - now).T, most).T)
        return chosen
