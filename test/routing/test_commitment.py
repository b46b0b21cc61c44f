import numpy as np

from imsg_ros.routing.commitment import Commitment
from imsg_ros.routing.grid_search import find_detour

LEFT, RIGHT = (np.array([(0, 0), (3, side), (6, 0)], float) for side in (2, -2))


def dithered():
    commitment = Commitment()
    sides = [commitment.path(time, path)[1, 1] for time, path in enumerate([LEFT, RIGHT, LEFT])]
    assert sides == [2, -2, -2]  # The first change is taken at once.
    return commitment


def test_a_way_that_lasts_is_taken_in_the_end():
    commitment = dithered()
    assert [commitment.path(time, LEFT)[1, 1] for time in (3, 4, 5)] == [-2, -2, 2]


def test_another_goal_or_a_blocked_way_ends_the_commitment():
    assert dithered().path(3, LEFT[:2])[1, 1] == 2
    commitment = dithered()
    commitment.release()
    assert commitment.path(3, LEFT)[1, 1] == 2


def test_a_detour_keeps_its_side_until_the_other_is_clearly_shorter():
    def detour(left_end, earlier=None):
        wall = np.linspace((3, -1), (3, left_end), 100)
        return find_detour(np.array((6.0, 0.0)), [(wall, 0.3)], earlier=earlier)[0]

    left = detour(0.8)
    assert detour(1.3)[:, 1].min() < -1
    assert detour(1.3, left)[:, 1].max() > 1.3
    assert detour(3.0, left)[:, 1].min() < -1
