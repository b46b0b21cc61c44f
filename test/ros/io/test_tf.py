"""planner_node with the real tf2, and with trackers whose messages are in other packages."""

import math
from contextlib import suppress

import numpy as np
import pytest

pytest.importorskip("tf2_ros")

from geometry_msgs.msg import PoseArray, TransformStamped
from tf2_msgs.msg import TFMessage
from tf2_ros import StaticTransformBroadcaster
from visualization_msgs.msg import MarkerArray

from imsg_ros.ros.io.conversions import to_pose
from imsg_ros.ros.io.tf import Tf2Tree
from imsg_ros.sensors.frame_tree import NoTransformError


def link(header, child, x, y, z=0.0, rotation=(0.0, 0.0, 0.0, 1.0)):
    message = TransformStamped(header=header, child_frame_id=child)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z = x, y, z
    turn.x, turn.y, turn.z, turn.w = rotation
    return message


def watch_histories(robot):
    """A list that gets each point of each history that the planner draws."""
    points = []

    def note(picture):
        for marker in picture.markers:
            if marker.ns == "histories":
                origin = marker.pose.position
                points.extend((origin.x + p.x, origin.y + p.y) for p in marker.points)

    robot.node.create_subscription(MarkerArray, "planner_node/markers", note, 10)
    return points


def test_after_a_map_correction_nobody_has_moved_and_the_goal_stays_on_the_map(robot):
    correction = 0.0
    robot.sensors = {
        "/tf": lambda: TFMessage(transforms=[link(robot.header("map"), "odom", 0.0, correction)]),
        **robot.sensors,
        "people": lambda: PoseArray(
            header=robot.header("/map"), poses=[to_pose((1.0, 3.0 + correction))]
        ),
    }
    points = watch_histories(robot)
    robot.set_off(4.0, 0.0, "map")
    robot.step(5)
    points.clear()
    correction = 1.5
    robot.until_status("arrived")
    assert math.dist(robot.state[:2], (4.0, -1.5)) <= 0.3
    assert np.abs(np.subtract(points, (1.0, 3.0))).max() < 0.05


def test_detections_in_a_cameras_optical_frame_are_placed_and_other_classes_left_out(robot):
    vision = pytest.importorskip("vision_msgs.msg")
    optical = (-0.5, 0.5, -0.5, 0.5)
    broadcaster = StaticTransformBroadcaster(robot.node)
    broadcaster.sendTransform(link(robot.header("base_link"), "camera", 0.2, 0.0, 1.0, optical))

    def detection(label, spot):
        x, y, yaw, _ = robot.state
        east, north = spot[0] - x, spot[1] - y
        found = vision.Detection3D(results=[vision.ObjectHypothesisWithPose()])
        found.results[0].hypothesis.class_id = label
        found.bbox.center.position.z = east * math.cos(yaw) + north * math.sin(yaw) - 0.2
        found.bbox.center.position.x = east * math.sin(yaw) - north * math.cos(yaw)
        return found

    robot.sensors["people"] = lambda: vision.Detection3DArray(
        header=robot.header("camera"),
        detections=[detection("person", (2.0, 0.0)), detection("chair", (2.0, 3.0))],
    )
    points = watch_histories(robot)
    robot.set_off(4.0, 0.0)
    robot.step(5)
    points.clear()
    robot.until_status("arrived")
    assert np.abs(np.subtract(points, (2.0, 0.0))).max() < 0.1
    assert robot.report["ignored_classes"] == "chair"


def test_a_goal_in_a_sensors_frame_does_not_ride_along(robot):
    broadcaster = StaticTransformBroadcaster(robot.node)
    broadcaster.sendTransform(link(robot.header("base_link"), "laser", 0.5, 0.0))
    robot.set_off(1.5, 0.0, "laser")
    robot.until_status("arrived")
    assert math.dist(robot.state[:2], (2.0, 0.0)) <= 0.3


def test_people_msgs_keep_their_yaw_out_of_their_position(robot):
    people = pytest.importorskip("people_msgs.msg")
    person = people.Person(name="agent1")
    person.position.x, person.position.y, person.position.z = 2.0, 2.0, 1.57
    robot.sensors["people"] = lambda: people.People(header=robot.header(), people=[person])
    points = watch_histories(robot)
    robot.set_off()
    robot.until(lambda: points)
    assert points[-1] == pytest.approx((2.0, 2.0), abs=1e-3)


def test_a_robot_with_a_tf_of_its_own_does_not_use_anothers(lone_robot):
    def map_at(x):
        return lambda: TFMessage(transforms=[link(lone_robot.header("map"), "odom", x, 0.0)])

    def offset():
        tree.adapt()
        with suppress(NoTransformError):
            return tree.lookup("map", "odom", 0.0).translation[0]

    tree = Tf2Tree(lone_robot.node)
    lone_robot.sensors = {"/tf": map_at(1.0)}
    lone_robot.until(lambda: offset() == 1.0)
    lone_robot.sensors = {"tf": map_at(2.0), "/tf": map_at(1.0)}
    lone_robot.until(lambda: offset() == 2.0)
    del lone_robot.sensors["tf"]
    lone_robot.step(3)
    assert offset() == 2.0
