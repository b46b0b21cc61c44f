"""Notices a robot that cannot go on, so that it stands still and says why."""

import math
from collections.abc import Mapping

import numpy as np

from imsg_ros.planning.method import Proposal
from imsg_ros.robot.ego import Ego
from imsg_ros.robot.motion_model import STEP
from imsg_ros.routing.stage import Route
from imsg_ros.support.polyline import norms

PATIENCE = 3.0  # s, beyond the time that a half turn takes
HEADWAY = 0.3  # m, or what a second at the top speed covers
FIDGET = 0.04  # of what the limits allow in a plan's time; a plan that does less goes nowhere
NO_COST = 0.01
NO_ROOM = "there is too little room to go on"
_PEOPLE_TERMS = ("collision_risk", "crowding", "yielder_risk", "learned")


class StallMonitor:
    def __init__(self) -> None:
        self._place, self._since = np.full(2, np.inf), 0.0
        self.is_stuck = False  # for want of room, though the way is open

    def update(
        self, ego: Ego, route: Route, proposal: Proposal, tolerance: float
    ) -> tuple[str, bool]:
        """Why the robot cannot go on, if it cannot, and whether it had better stand quite still.

        A plan is a mean of candidates, so even one that goes nowhere would creep.
        """
        limits = ego.limits
        if math.dist(ego.position, self._place) > min(HEADWAY, max(limits.speed, 0.01)):
            self._place, self._since = ego.position, ego.time
        overdue = ego.time - self._since >= PATIENCE + math.pi / limits.turn_rate
        stands = (overdue or route.discs.cramped) and _goes_nowhere(
            proposal.rows, ego, route, tolerance
        )
        cause = _cause(proposal.costs) if overdue or stands else ""
        self.is_stuck = cause == NO_ROOM and not route.obstruction
        return cause, stands


def _goes_nowhere(rows: np.ndarray, ego: Ego, route: Route, tolerance: float) -> bool:
    allowed = FIDGET * STEP * len(rows)
    moved = norms(rows[:, :2] - ego.start[:2]).max()
    turned = STEP * np.abs(rows[:, 3].cumsum()).max()
    left = math.inf if route.obstruction else route.reference.length - tolerance
    little = min(allowed * ego.limits.speed, left / 2)  # The last bit to the goal is no fidget.
    return bool(moved < little and turned < allowed * ego.limits.turn_rate)


def is_held_by_people(costs: Mapping[str, float]) -> bool:
    people = sum(costs.get(name, 0.0) for name in _PEOPLE_TERMS)
    return people > max(costs.get("obstacles", 0.0), NO_COST)


def _cause(costs: Mapping[str, float]) -> str:
    if is_held_by_people(costs):
        return "people are in the way"
    return NO_ROOM if costs.get("obstacles", 0.0) >= NO_COST else "the robot makes no headway"
