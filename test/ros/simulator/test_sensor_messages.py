"""The simulator's messages, read back as the planner reads them."""

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("pyrvo")

from imsg_ros.ros.io.conversions import to_header
from imsg_ros.ros.simulator.sensor_messages import to_laser_scan, to_map
from imsg_ros.sensors.messages import costmap_points
from imsg_ros.sensors.scans import laser_scan
from imsg_ros.sensors.transforms import IDENTITY, Transform
from imsg_ros.simulation.crowds.scenarios import make_world
from imsg_ros.simulation.walls import distance_to_segments, wall_points


def test_a_scan_has_the_lidars_hits_and_its_sweep():
    world = make_world("lobby", 0, robot="lidar")
    world.robot = world.robot._replace(yaw=2.0)
    (scan,) = world.scans()
    pose = Transform.from_planar(*scan["pose"])
    read = laser_scan(to_laser_scan(to_header(1.0, "base_link"), scan), lambda *_: pose)
    assert read.hits == pytest.approx(scan["points"], abs=1e-4)
    assert (read.sweep, read.blind) == (pytest.approx(scan["sweep"]), ())


def test_the_map_has_every_wall_and_nothing_else():
    world = make_world("lobby", 0)
    cells = costmap_points(to_map(to_header(1.0, "map"), world), lambda *_: IDENTITY)
    gaps = distance_to_segments(cells[:, None], world.walls[:, 0], world.walls[:, 1])
    assert gaps.min(axis=1).max() < 0.04
    misses = np.abs(wall_points(world.walls)[:, None] - cells).max(axis=2).min(axis=1)
    assert misses.max() <= 0.05  # one cell, since the reader leaves out an enclosed one


def test_the_map_of_an_open_place_is_free_and_holds_the_trip():
    world = make_world("15-none", 0)
    grid = to_map(to_header(1.0, "map"), world)
    low = np.array([grid.info.origin.position.x, grid.info.origin.position.y])
    high = low + grid.info.resolution * np.array([grid.info.width, grid.info.height])
    assert not any(grid.data)
    assert all(
        (low + 1 < end).all() and (end < high - 1).all() for end in (world.robot[:2], world.goal)
    )
