"""A simulated crowd that the robot crosses along the x axis, with the origin half way."""

import math
from collections.abc import Hashable

import numpy as np

from imsg_ros.simulation.crowds.base import START_TO_GOAL_M, CrowdWorld, Tracker
from imsg_ros.simulation.crowds.crowd import Crowd, Random, Scene
from imsg_ros.simulation.crowds.startled import Reaction, StartledCrowd
from imsg_ros.simulation.robots import Robot
from imsg_ros.simulation.world import People, named


class SimulatedWorld(CrowdWorld):
    def __init__(
        self,
        scene: Scene,
        tracker: Tracker,
        random: Random,
        robot: Robot,
        crossings: int = 1,
        reaction: Reaction | None = None,
    ) -> None:
        goal = np.array([START_TO_GOAL_M / 2, 0.0])
        super().__init__(-goal, goal, tracker, random, scene.walls, robot)
        if crossings > 1:  # Every later crossing begins with a turn, so the first must too.
            self.robot = self.robot._replace(yaw=math.pi)
        self._crossings_left = crossings - 1
        self.crowd = (
            StartledCrowd(scene, random, self.base, reaction)
            if reaction
            else Crowd(scene, random, self.base)
        )

    @property
    def people(self) -> People:
        return named(*self._truth())

    @property
    def gives_way(self) -> dict[Hashable, bool]:
        people = self.crowd.people
        return dict(zip(people["id"].tolist(), people["gives_way"].tolist(), strict=True))

    def scores(self) -> dict[str, float]:
        """`pushed`: the metres by which the robot changed people's steps in this crossing."""
        return {"pushed": self.crowd.pushed}

    def advance(self, linear: float, angular: float, lateral: float = 0.0) -> None:
        self.crowd.step()
        super().advance(linear, angular, lateral)
        self.crowd.let_in()

    def next_goal(self) -> bool:
        """Send the robot back across, with time and scores of its own. False after the last."""
        if not self._crossings_left:
            return False
        self._crossings_left -= 1
        # The farther end, so that a robot that ran out of time is not handed an arrival.
        self.goal = (math.copysign(self.goal[0], -self.robot.x), self.goal[1])
        self.time_limit = self.time + CrowdWorld.time_limit
        self.crowd.pushed = 0.0
        return True

    def _truth(self) -> tuple[list[Hashable], np.ndarray]:
        people = self.crowd.people
        return people["id"].tolist(), people["position"]
