import math

import numpy as np
import pytest

from imsg_ros import Settings
from imsg_ros.simulation.rooms import LEAST_GAP, draw_rooms
from imsg_ros.simulation.walls import body_to_walls


@pytest.mark.parametrize("seed", range(6))
def test_every_episode_has_a_way_that_never_reverses(seed):
    world, way = draw_rooms(np.random.default_rng(seed), Settings())
    settings, strides = world.settings, np.diff(way[:, :2], axis=0) @ (1, 1j)
    assert (tuple(way[0]), tuple(way[-1, :2])) == (world.robot[:3], world.goal)
    assert np.abs(strides) == pytest.approx((strides * np.exp(-1j * way[1:, 2])).real, abs=1e-4)
    gap = body_to_walls(way, settings.footprint, settings.robot_radius, world.walls)
    assert LEAST_GAP < gap <= 0.15


def test_a_turning_tail_touches_a_wall_that_the_centre_keeps_off():
    footprint = "[[0.1, 0.2], [0.1, -0.2], [-0.6, -0.2], [-0.6, 0.2]]"
    wall, poses = np.array([[(-2, -0.3), (2, -0.3)]]), np.array([(0, 0, 0), (0, 0, math.pi / 4)])
    assert body_to_walls(poses[:1], footprint, 0.0, wall) == pytest.approx(0.1)
    assert body_to_walls(poses, footprint, 0.0, wall) == 0
