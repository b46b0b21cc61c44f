"""The time that the robot has lately lost to people.

A plan looks a few seconds ahead, and so takes any crowd to pass. One that does not would keep the
robot out for ever, so its caution falls as it loses time: see `Context.caution`.
"""

import math
from collections.abc import Mapping

from imsg_ros.planning.stall import is_held_by_people
from imsg_ros.robot.ego import Ego
from imsg_ros.robot.motion_model import STEP
from imsg_ros.routing.stage import Route

FORGOTTEN_AFTER = 5.0  # m of headway, over which the loss falls by the factor e
MOST_LOST = 25.0  # s
SLIGHT = 1.0  # the cost of `progress` for a plan that gives up next to no time


class Patience:
    def __init__(self) -> None:
        self.lost = 0.0  # s
        self._time = math.inf

    def update(self, ego: Ego, route: Route, costs: Mapping[str, float]) -> None:
        """`costs` are the chosen plan's. A wall, a blocked way or a held base adds nothing."""
        elapsed, self._time = min(max(ego.time - self._time, 0.0), 2 * STEP), ego.time
        way = route.reference.points[1] - route.reference.points[0]
        headway = float(ego.velocity @ way) / (math.hypot(*way) + 1e-9)
        holds_back = costs.get("progress", 0.0) > SLIGHT and is_held_by_people(costs)
        if holds_back and not route.obstruction and headway < ego.limits.speed:
            self.lost += elapsed * min(1 - headway / max(ego.limits.speed, 1e-3), 2.0)
        fading = math.exp(-elapsed * max(headway, 0.0) / FORGOTTEN_AFTER)
        self.lost = min(fading * self.lost, MOST_LOST)
