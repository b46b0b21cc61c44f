"""Says why, when the robot has hardly moved for a while."""

import math
from collections.abc import Mapping

import numpy as np

from imsg_ros.robot.motion_model import KinematicLimits

PATIENCE = 3.0  # s, beyond the time that a half turn takes
HEADWAY = 0.3  # m, or what a second at the top speed covers
_PEOPLE_TERMS = ("collision_risk", "braking", "yielder_risk", "learned")


class StallMonitor:
    def __init__(self) -> None:
        self._place, self._since = np.full(2, np.inf), 0.0

    def update(
        self, time: float, position: np.ndarray, costs: Mapping[str, float], limits: KinematicLimits
    ) -> str:
        if math.dist(position, self._place) > min(HEADWAY, max(limits.speed, 0.01)):
            self._place, self._since = position, time
        if time - self._since < PATIENCE + math.pi / limits.turn_rate:
            return ""
        people = sum(costs.get(name, 0.0) for name in _PEOPLE_TERMS)
        obstacles = costs.get("obstacles", 0.0)
        if max(people, obstacles) < 0.01:
            return "the robot makes no headway"
        if people > obstacles:
            return "people are in the way"
        return "there is too little room to go on"
