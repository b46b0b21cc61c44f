import numpy as np
import pytest

from imsg_ros.interface.plan import SHIELD_REASON, Plan, Players, RobotState, Status
from imsg_ros.planning.jit.costs import term_names
from imsg_ros.replay.slowing import PEOPLE_TERMS, cause_of

ROBOT = RobotState(0.0, 0.0, 0.0, 1.0)
CORNER = "slowing down for a blind corner"
ANNA = Players(("{anna}",), np.array([1.0, 0.0]), np.ones((1, 8, 2)), *np.empty((3, 1)))


def explained(linear=0.3, angular=0.0, goal=(9, 0), before=1.0, allowed=1.0, **rest):
    plan = Plan(linear, angular, **{"status": Status.DRIVING, "players": ANNA, **rest})
    cause = cause_of(plan, ROBOT, goal, before, 1.0, allowed)
    return cause and (cause.kind, cause.reason(plan))


@pytest.mark.parametrize(
    ("given", "kind", "reason"),
    [
        ({"costs": {"crowding": 2}}, "a person", "slowing, probably for person {anna}"),
        (
            {"costs": {"crowding": 2, "obstacles": 3}},
            "an obstacle",
            "slowing, probably for an obstacle",
        ),
        ({"reason": CORNER, "costs": {"crowding": 2}}, "a blind corner", CORNER),
        (
            {"reason": CORNER, "costs": {"crowding": 9}},
            "a person",
            f"{CORNER}; probably also for person {{anna}}",
        ),
        ({"reason": f"{SHIELD_REASON} x"}, "the shield", f"{SHIELD_REASON} x"),
        ({"status": Status.STALE_INPUT, "reason": "odom"}, "an input", "odom"),
        ({"status": Status.WAITING, "reason": "blocked"}, "a blocked way", "blocked"),
        ({"allowed": 0.3}, "a speed limit", "keeping to a speed limit"),
        ({"goal": (0.5, 0)}, "the goal", "nearing the goal"),
        ({"before": 0.2}, "gathering speed", "gathering speed"),
        ({"angular": 1.0, "reason": "dropped 1"}, "a turn", "dropped 1; slowing to turn"),
        ({}, "nothing clear", "slow for no clear cause"),
    ],
)
def test_every_slow_command_has_a_reason(given, kind, reason):
    assert explained(**given) == (kind, reason)


def test_a_quick_command_needs_none():
    assert explained(0.9, costs={"crowding": 9}) is None
    assert explained(0.1, lateral=0.9) is None


def test_the_terms_that_it_reads_are_the_planners():
    assert {*PEOPLE_TERMS, "obstacles"} <= set(term_names())
