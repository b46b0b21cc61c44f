"""From messages to motion: the real planner passes a pillar, however it is told of it."""

import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from imsg_ros.interface.plan import RobotState, Status
from imsg_ros.ros.io.conversions import to_header
from imsg_ros.sensors.transforms import Transform
from imsg_ros.simulation.world import drive

PILLAR, RADIUS, GOAL = np.array([2.5, 0.05]), 0.3, (5.0, 0.0)


def ranges_to_pillar(robot, bearings):
    offset = PILLAR - robot[:2]
    along = offset @ [np.cos(robot.yaw + bearings), np.sin(robot.yaw + bearings)]
    inside = RADIUS**2 - offset @ offset + along**2
    return np.where((inside > 0) & (along > 0), along - np.sqrt(np.abs(inside)), np.inf)


def two_lasers(bench, robot):
    bearings = np.linspace(-math.pi / 2, math.pi / 2, 181)
    for frame, yaw in ("front", 0.0), ("rear", math.pi):
        bench.link("base_link", frame, 0.0, 0.0, yaw, static=True)
        scan = LaserScan(header=to_header(bench.now, frame), range_min=0.5, range_max=9.0)
        scan.angle_min, scan.angle_increment = -math.pi / 2, math.pi / 180
        ranges = ranges_to_pillar(robot, yaw + bearings)
        scan.ranges = np.where(ranges < scan.range_min, -np.inf, ranges).tolist()
        bench.navigator.receive("scan", scan)


def depth_camera(bench, robot):
    """It is 0.5 m up, and sees 70° of floor, ceiling and pillar from 0.45 m to 8 m."""
    bench.tree.add("base_link", "optical", None, Transform.of((0, 0, 0.5), (-0.5, 0.5, -0.5, 0.5)))
    right, down = np.meshgrid(np.linspace(-0.7, 0.7, 80), np.linspace(-0.5, 0.5, 40))
    bearings = -np.arctan(right[0])
    depth = ranges_to_pillar(robot, bearings) * np.cos(bearings)
    depth = np.minimum(depth, np.where(down > 0, 0.5, -2.0) / down)
    depth[(depth < 0.45) | (depth > 8)] = np.nan
    cloud = PointCloud2(header=to_header(bench.now, "optical"), height=40, width=80, point_step=12)
    cloud.fields = [PointField(name=name, offset=4 * n, datatype=7) for n, name in enumerate("xyz")]
    cloud.data = np.dstack([right * depth, down * depth, depth]).astype(np.float32).tobytes()
    bench.navigator.receive("scan", cloud)


def send_grid(bench, topic, cost):
    centres = PILLAR - 1 + (np.dstack(np.meshgrid(range(40), range(40))) + 0.5) * 0.05
    costs = np.where(np.linalg.norm(centres - PILLAR, axis=-1) <= RADIUS + 0.025, cost, 0)
    grid = OccupancyGrid(header=to_header(0, "odom"), data=costs.ravel().tolist())
    grid.info.width, grid.info.height, grid.info.resolution = 40, 40, 0.05
    grid.info.origin.position.x, grid.info.origin.position.y = PILLAR - 1
    bench.navigator.receive(topic, grid)


def unknown_cells(bench, robot):
    bench.navigator.configure(unknown_is_obstacle=True)
    send_grid(bench, "costmap", -1)


def keepout_zone(bench, robot):
    send_grid(bench, "keepout", 100)


@pytest.mark.parametrize("sense", [two_lasers, depth_camera, unknown_cells, keepout_zone])
def test_it_arrives_facing_as_asked_and_touches_nothing(real_bench, sense):
    bench, limits = real_bench, real_bench.planner.settings
    robot, turn_rate = RobotState(0.0, 0.0, 0.0, 0.0), 0.0
    bench.navigator.configure(command_delay=0, max_turn_acceleration=1000, goal_heading=True)
    bench.goal(GOAL, yaw=1.5)
    for _ in range(200):
        bench.odom(robot, turn_rate)
        bench.people()
        sense(bench, robot)
        plan = bench.step()
        if plan.status is Status.ARRIVED:
            break
        robot, turn_rate = drive(robot, plan.linear, plan.angular, limits), plan.angular
        assert math.dist(robot[:2], PILLAR) > RADIUS + limits.robot_radius
    assert plan.status is Status.ARRIVED
    assert robot.yaw == pytest.approx(1.5, abs=limits.yaw_tolerance)
