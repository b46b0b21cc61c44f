"""Lasers, clouds and grids, against a real planner_node over DDS."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2, PointField

from imsg_ros.ros.io.conversions import to_pose
from imsg_ros.sensors.transforms import Transform
from imsg_ros.simulation.occlusion import beam_ranges
from imsg_ros.simulation.rooms import box

PILLAR, RADIUS = (2.0, 0.0), 0.3
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def laser(robot, start=0.0, span=math.tau, range_min=0.0):
    """What a laser at the robot's centre sees of the pillar."""
    angles = start + np.arange(180) * span / 180
    to_pillar = np.subtract(PILLAR, robot.state[:2])
    along = np.c_[np.cos(angles + robot.state.yaw), np.sin(angles + robot.state.yaw)] @ to_pillar
    with np.errstate(invalid="ignore"):
        ranges = along - np.sqrt(along**2 - to_pillar @ to_pillar + RADIUS**2)
        ranges = np.where(ranges > 0, np.where(ranges < range_min, -np.inf, ranges), np.inf)
    scan = robot.scan(ranges.tolist())
    scan.angle_min, scan.angle_increment, scan.range_min = start, span / 180, range_min
    scan.angle_max = float(angles[-1])
    return scan


def assert_it_gets_round(robot, clearance=RADIUS + 0.3):
    robot.set_off(4.0, 0.0)
    trace = robot.trace_to_goal()
    assert np.linalg.norm(trace - PILLAR, axis=1).min() > clearance
    assert np.abs(trace[:, 1]).max() < 2.0


def test_it_gets_round_a_pillar_whose_beams_become_too_close(robot):
    robot.sensors["scan"] = lambda: laser(robot, range_min=0.6)
    assert_it_gets_round(robot)


def test_beams_that_are_too_close_from_the_start_are_an_obstacle(robot):
    robot.state = robot.state._replace(x=1.15)
    robot.sensors["scan"] = lambda: laser(robot, range_min=0.8)
    robot.until_status("no_goal")
    robot.send_goal(4.0, 0.0)
    for _ in range(25):
        robot.step(patience=0.2)
        assert math.dist(robot.state[:2], PILLAR) > RADIUS + 0.3
    assert robot.report["status"] in ("driving", "waiting")


def test_it_publishes_whom_it_finds_in_the_laser_while_it_has_no_goal(robot):
    assert robot.configure(people_source="scan").successful
    del robot.sensors["people"]
    rays = np.exp(1j * np.arange(360) * math.tau / 360)
    rays, legs = np.c_[rays.real, rays.imag], np.array([(1.5, 0.9), (1.4, 1.1)])
    ranges = beam_ranges(0 * rays, rays, box((0, 0), (5, 5)), legs, 0.06)
    robot.sensors["scan"], heard = lambda: robot.scan(ranges.tolist()), []
    robot.node.create_subscription(PoseArray, "planner_node/people", heard.append, 1)
    robot.until(lambda: heard and heard[-1].poses, "a person")
    (pose,) = heard[-1].poses
    assert (pose.position.x, pose.position.y) == pytest.approx((1.45, 1.0), abs=0.1)


def test_a_rear_laser_does_not_hide_what_the_front_one_sees(private_robot):
    robot = private_robot
    robot.sensors["scan"] = lambda: [laser(robot, side * math.pi / 2, math.pi) for side in (-1, 1)]
    assert_it_gets_round(robot)


def test_a_clouds_pillar_counts_but_not_its_floor_and_ceiling(private_robot):
    robot = private_robot
    ground = np.mgrid[-2:6:0.25, -3:3:0.25].reshape(2, -1).T
    angles = np.linspace(0, math.tau, 40)
    pillar = PILLAR + RADIUS * np.c_[np.cos(angles), np.sin(angles)]
    layers = [(ground, 0.01), (ground, 2.5), (pillar, 0.5)]
    heights = np.concatenate([np.full(len(points), z) for points, z in layers])
    fields = [
        PointField(name=name, offset=4 * n, datatype=PointField.FLOAT32, count=1)
        for n, name in enumerate("xyz")
    ]

    def cloud():
        view = Transform.from_planar(*robot.state[:3]).inverse()
        seen = view.to_ground(np.vstack([points for points, _ in layers]))
        data = np.c_[seen, heights].astype("<f4").tobytes()
        size = {"height": 1, "width": len(seen), "point_step": 12, "row_step": len(data)}
        return PointCloud2(header=robot.header("base_link"), fields=fields, data=data, **size)

    robot.sensors["scan"] = cloud
    assert_it_gets_round(robot)


@pytest.mark.parametrize(("topic", "value"), [("costmap", 100), ("costmap", -1), ("keepout", 100)])
def test_it_gets_round_a_block_in_a_latched_grid(robot, topic, value):
    assert robot.configure(unknown_is_obstacle=value < 0).successful
    grid = OccupancyGrid(header=robot.header(), data=[value] * 16)
    grid.info.width, grid.info.height, grid.info.resolution = 4, 4, 0.1
    grid.info.origin = to_pose((1.8, -0.2))
    robot.publisher(topic, OccupancyGrid, LATCHED).publish(grid)
    robot.step(10, patience=0.1)
    try:
        assert_it_gets_round(robot, 0.45)
    finally:
        grid.data = [0] * 16
        robot.send(topic, grid)
