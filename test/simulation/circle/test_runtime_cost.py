import numpy as np
import pytest

from imsg_ros.simulation.circle.runtime_cost import runtime_cost

GOAL = np.array([8.0, 0.0])


def cost_of(xs, beside=50.0):
    """The robot moves along the x axis, with somebody at a fixed distance to its left."""
    robot = np.column_stack([xs, 0 * xs])
    return runtime_cost(np.stack([robot, robot + np.array([0, beside])], axis=1), GOAL, 0.4)


def test_the_straight_line_at_the_preferred_speed_is_free():
    np.testing.assert_allclose(cost_of(0.1 * np.arange(76)), 0, atol=1e-6)


def test_standing_costs_the_distance_to_the_reference_in_every_window():
    ahead = np.arange(1, 41)
    windows = 301 - ahead  # those in which that many steps are left
    expected = 0.1 * 100 * 0.4 * (windows * (0.1 * ahead) ** 2).sum() / 40
    np.testing.assert_allclose(cost_of(np.zeros(301)), [expected, 0], rtol=1e-5)


def test_intrusion_costs_its_square():
    windows = (76 - np.arange(1, 41)).sum()
    expected = 0.1 * 1000 * 0.6 * 0.5**2 * windows / 40
    assert cost_of(0.1 * np.arange(76), beside=1.2)[1] == pytest.approx(expected, rel=1e-5)


def test_dawdling_near_the_goal_does_not_dilute_a_cost():
    slow = 0.05 * np.arange(149)
    assert cost_of(np.pad(slow, (0, 150), "edge"))[0] > cost_of(slow)[0] > 0
