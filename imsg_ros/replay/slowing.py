"""Why a command is slow. The planner names only what overrules it, so the rest is inferred."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from imsg_ros.interface.plan import SHIELD_REASON, Plan, RobotState, Status

SLOW = 0.7  # of the top speed
NOWHERE = (math.nan, math.nan)
TELLING_COST = 1.0  # which divides a plan's odds by e
PEOPLE_TERMS = (
    "collision_risk", "crowding", "close_pass", "wrong_side", "intrusion",
    "learned", "yielder_risk",
)  # fmt: skip
NEAR_GOAL = 1.5  # s away at the top speed
TURNING = 0.25  # rad/s
GAINING = 0.02  # m/s in a step
GATHERING_SPEED = "gathering speed"
_OWN_WORDS = "slowing down"  # how the planner begins a speed limit of its own


class Cause(NamedTuple):
    kind: str  # the same whoever it is
    inferred: str = ""  # empty if the plan's own reason says it; {} stands for the first player
    place: tuple[float, float] = NOWHERE

    def reason(self, plan: Plan) -> str:
        """The plan's own, and then what is inferred."""
        inferred = self.inferred
        if plan.players is not None and plan.players.ids:
            name = plan.players.ids[0]
            inferred = inferred.format(name if is_object(name) else f"person {name}")
        return "; ".join(filter(None, (plan.reason, inferred)))


def is_object(name: Hashable) -> bool:
    """Whether this is the planner's name for something that moves in a scan, and is no person."""
    return str(name).startswith("moving object ")


def cause_of(
    plan: Plan,
    robot: RobotState,
    goal: tuple[float, float] | None,
    before: float,
    top: float,
    allowed: float,
) -> Cause | None:
    """None if the command is not slow.

    `before` is the last command's speed, `top` the user's top speed, and `allowed` what a speed
    limit leaves of it.
    """
    speed = math.hypot(plan.linear, plan.lateral)
    if speed >= SLOW * top:
        return None
    if SHIELD_REASON in plan.reason:
        return Cause("the shield", place=plan.braking_for or NOWHERE)
    if plan.status in (Status.ARRIVED, Status.NO_GOAL):
        return Cause("the goal")
    if plan.status not in (Status.DRIVING, Status.WAITING):
        return Cause("an input")
    if allowed < top and speed >= SLOW * allowed:
        return Cause("a speed limit", "keeping to a speed limit")
    if _OWN_WORDS in plan.reason:
        also = _from_costs(plan, 3 * TELLING_COST, "probably also")
        return also or Cause("a blind corner")
    if cause := _from_costs(plan, TELLING_COST):
        return cause
    if plan.status is Status.WAITING:
        return Cause("a blocked way")
    if goal is not None and math.dist(robot[:2], goal) < NEAR_GOAL * top:
        return Cause("the goal", "" if "goal" in plan.reason else "nearing the goal")
    if plan.linear > max(before, 0.0) + GAINING:
        return Cause(GATHERING_SPEED, GATHERING_SPEED)
    if abs(plan.angular) > TURNING:
        return Cause("a turn", "slowing to turn")
    return _from_costs(plan, 0.1 * TELLING_COST) or Cause(
        "nothing clear", "slow for no clear cause"
    )


def _from_costs(plan: Plan, least: float, words: str = "slowing, probably") -> Cause | None:
    """People or obstacles, whichever cost the plan more, if that is at least `least`."""
    people = sum(plan.costs.get(name, 0.0) for name in PEOPLE_TERMS)
    obstacles, players = plan.costs.get("obstacles", 0.0), plan.players
    if people >= max(least, obstacles) and players is not None and players.ids:
        x, y = (players.origin + players.histories[0, -1]).tolist()  # the most pressing
        kind = "a moving object" if is_object(players.ids[0]) else "a person"
        return Cause(kind, words + " for {}", (x, y))
    if obstacles >= least:
        return Cause("an obstacle", f"{words} for an obstacle")
    return None
