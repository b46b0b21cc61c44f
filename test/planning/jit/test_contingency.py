import numpy as np
import pytest

from imsg_ros.planning.jit import contingency
from imsg_ros.planning.jit.costs import CHECKED_STEPS
from imsg_ros.planning.jit.motion_model import STEP, STEPS, InitialState, KinematicLimits, roll_out
from imsg_ros.planning.tuning import Tuning

PREFER = Tuning(blocked_branch_weight=0.5, residual_risk=0.1)


@pytest.mark.parametrize("limits", [KinematicLimits(1.0, 1.5, 2.0), KinematicLimits(2.0, 0.4, 0.5)])
def test_ways_out_leave_the_plan_within_the_robots_limits(limits):
    random = np.random.default_rng(0)
    speeds = random.uniform(0, limits.speed, (20, 1)).repeat(STEPS, axis=1)
    plans = roll_out(InitialState(0.7, 0.0, 0.0), speeds, random.uniform(-0.5, 0.5, (20, STEPS)))
    ways, branch = (
        np.asarray(contingency.contingency_branches(plans, limits)),
        CHECKED_STEPS[contingency.BRANCH],
    )
    assert np.abs(ways[:, :, 0] - plans.positions[:, branch]).max() < 1e-6
    strides = np.diff(ways @ (1, 1j)) / STEP
    paces = np.concatenate([np.tile(speeds[:, :1], (len(ways), 1, 1)), np.abs(strides)], axis=-1)
    assert paces.max() <= limits.speed + 1e-3
    assert np.abs(np.diff(paces)).max() <= limits.acceleration * STEP + 1e-3
    turns = np.angle(strides[..., 1:] * strides[..., :-1].conj())[paces[..., 2:] > 0.05]
    assert np.abs(turns).max() == pytest.approx(limits.turn_rate * STEP, abs=1e-3)


def test_the_first_way_out_is_the_shortest_stop():
    plans = roll_out(InitialState(0.0, 1.0, 0.0), np.ones((1, STEPS)), np.zeros((1, STEPS)))
    stop = np.asarray(contingency.contingency_branches(plans, KinematicLimits(1.0, 2.0, 2.0)))[0, 0]
    np.testing.assert_allclose(stop[-1] - stop[0], (0.08 + 0.06 + 0.04 + 0.02, 0), atol=1e-5)


def left(leaving, in_the_way=((0, 0), (0, 0)), staying=1.0):
    """What is left of the first of two people's touch, given two ways out that cost 0.1 each."""
    stay = np.array([staying, 0.0]).reshape(1, 2, 1)
    leave = np.outer(leaving, (1, 0)).reshape(2, 1, 2, 1)
    hindered = np.array(in_the_way, float)[:, None]
    return float(
        contingency.after_evading(stay, leave, hindered, np.full((2, 1), 0.1), PREFER)[0, 0, 0]
    )


def test_a_touch_costs_its_cheapest_way_out_and_a_share_of_the_rest():
    assert left([2.0, 0.0]) == pytest.approx(0.1 + 0.1 * 0.9)


def test_without_a_way_out_or_a_need_for_one_nothing_changes():
    assert left([2.0, 1.5]) == 1.0
    assert left([0.0, 0.0], staying=0.05) == pytest.approx(0.05)


def test_a_way_out_is_blocked_by_others_but_not_by_where_the_strayer_should_have_been():
    assert left([2.0, 0.0], in_the_way=((0, 0), (0, 4))) == 1.0
    assert left([2.0, 0.0], in_the_way=((0, 0), (4, 0))) == left([2.0, 0.0])
