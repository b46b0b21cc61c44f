"""Wheel odometry on the topic, while a filter publishes the robot's pose in TF."""

import math

import pytest

pytest.importorskip("rclpy")

from imsg_ros import RobotState


@pytest.mark.parametrize("lag", [0.0, 0.03, 0.25])
def test_the_robot_is_where_tf_puts_it_and_so_is_what_it_sees(bench, lag):
    bench.link("base_link", "camera", 0.1, 0.0, static=True)
    bench.goal((20, 0))
    for step in range(12):
        driven = 0.05 * (step - 10 * lag)
        bench.now -= lag
        bench.link("odom", "base_link", 3 + driven * math.cos(0.1), 1 + driven * math.sin(0.1), 0.1)
        bench.now += lag
        bench.odom(RobotState(0.05 * step, 0.0, 0.0, 0.5))
        bench.people((0.5, 0.0), frame="camera")
        bench.step()
    x, y, yaw, _ = bench.planner.robot
    assert (x, y, yaw) == pytest.approx((3 + 0.55 * math.cos(0.1), 1 + 0.55 * math.sin(0.1), 0.1))
    (person,) = bench.planner.seen[-1][1]
    assert tuple(person) == pytest.approx((x + 0.6 * math.cos(yaw), y + 0.6 * math.sin(yaw)))


def test_a_static_transform_does_not_hold_the_robot_in_place(bench):
    bench.link("odom", "base_link", 0.0, 0.0, static=True)
    bench.goal((20, 0))
    for step in range(6):
        bench.quiet_step(RobotState(0.1 * step, 0.0, 0.0, 1.0))
    assert bench.planner.robot.x == pytest.approx(0.5)
