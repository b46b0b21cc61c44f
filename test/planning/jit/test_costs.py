import numpy as np
import pytest

from imsg_ros.planning.jit import costs
from imsg_ros.planning.tuning import Tuning

CHECKS = len(costs.CHECKED_STEPS)
PREFER = Tuning()


def density(distances, trust=0.0, under_way=1.0, speed=1.0):
    """What it costs to walk abreast of people at these distances."""
    walk = speed * np.outer(costs.CHECKED_TIMES, (0, 1))
    people = walk + np.outer(distances, (1, 0))[:, None]
    robot = (walk[None], np.full((1, CHECKS), under_way))
    return float(costs.density_cost(*robot, people, np.full(len(people), trust), 0.55, PREFER)[0])


def test_two_people_at_once_cost_more_than_one_after_another():
    assert density([1.2, 1.2]) > 3 * density([1.2]) > 0


def test_a_dense_crowd_ends_at_its_reach_and_at_the_goal():
    assert density([0.56 + PREFER.density_reach] * 5) == 0
    assert density([1.0] * 5, under_way=0.0) == 0


def test_people_who_stand_are_no_dense_crowd():
    assert density([1.0] * 5, speed=0.1) == 0


def test_a_dense_crowd_of_any_size_has_a_bounded_cost():
    assert density([1.0] * 60) == pytest.approx(density([1.0] * 30), rel=0.05)


def test_people_who_give_way_make_less_of_a_dense_crowd():
    assert density([1.0] * 2, trust=1.0) < density([1.0] * 2) / 4
