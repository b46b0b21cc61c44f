"""The node's inputs over DDS, with no planner behind them."""

import pytest

pytest.importorskip("rclpy")

import rclpy
from sensor_msgs.msg import PointCloud2

from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.ros.io.subscriptions import Inputs


def test_further_topics_feed_the_scan_and_must_have_a_publisher(lone_robot):
    heard = set()
    inputs = Inputs(lone_robot.node, NodeSettings(more_scan_topics="rear/scan, camera/points"))
    inputs.connect(lambda name, _, kind: heard.add((name, kind.split("/")[-1])), print)
    lone_robot.sensors = {"rear/scan": lone_robot.scan}
    lone_robot.until(lambda: inputs.adapt().get("scan", "").startswith("camera/points: nobody"))
    lone_robot.sensors["camera/points"] = PointCloud2
    lone_robot.until(lambda: inputs.adapt().keys() == {"people"} and len(heard) == 2)
    assert heard == {("scan", "LaserScan"), ("scan", "PointCloud2")}


def test_a_speed_limit_that_is_sent_while_the_model_loads_is_not_lost(lone_robot, namespace):
    nav2_msgs = pytest.importorskip("nav2_msgs.msg")
    node, heard = rclpy.create_node("loading", namespace=namespace), []
    try:
        inputs = Inputs(node, NodeSettings())
        lone_robot.send("speed_limit", nav2_msgs.SpeedLimit(speed_limit=0.25))
        inputs.connect(lambda _, message, __: heard.append(message.speed_limit), print)
        inputs.adapt()
        lone_robot.executor.add_node(node)
        lone_robot.wait(lambda: heard == [0.25])
    finally:
        lone_robot.executor.remove_node(node)
        node.destroy_node()
