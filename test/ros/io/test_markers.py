from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy")

from visualization_msgs.msg import Marker

from imsg_ros.interface.plan import Plan, Players, RobotState, Status
from imsg_ros.interface.settings import Settings
from imsg_ros.ros.io.conversions import to_header
from imsg_ros.ros.io.markers import plan_markers
from imsg_ros.sensors.messages import seconds

ORIGIN = np.array([500_000.0, 4_000_000.0])


@pytest.fixture
def picture():
    samples = np.ones((1, 3, 30, 2), np.float32) * np.float32([1, 2, 3])[:, None, None]
    weights = np.array([[0.1, 0.5, 0.4]])
    players = Players(("a",), ORIGIN, np.ones((1, 10, 2)), samples, weights, np.array([0.75]))
    plan = Plan(1.0, 0.0, Status.DRIVING, trajectory=ORIGIN + np.eye(2), players=players)
    candidates = ORIGIN + samples[0].astype(float)
    plan = replace(plan, candidates=candidates, candidate_weights=np.array([0.6, 0.3, 0.1]))
    robot = RobotState(*ORIGIN, 0.0, 0.0)
    return plan_markers(to_header(1.0, "odom"), plan, robot, ORIGIN + 5, Settings()).markers


def test_a_samples_weight_is_its_opacity(picture):
    opacities = {m.points[-1].x: m.color.a for m in picture if m.ns == "samples"}
    assert opacities == pytest.approx({1: 0.2, 2: 1.0, 3: 0.8})


def test_it_replaces_the_last_picture_and_shows_every_part(picture):
    assert picture[0].action == Marker.DELETEALL
    assert len({(marker.ns, marker.id) for marker in picture}) == len(picture)
    named = {marker.ns: marker for marker in picture}
    assert {"robot", "goal", "plan", "people", "histories"} <= named.keys()
    assert named["gives_way"].text == "75%"
    assert (named["people"].pose.position.x, named["people"].pose.position.y) == (
        500_001,
        4_000_001,
    )


def test_the_robots_own_strategy_is_drawn_too(picture):
    opacities = {m.points[-1].x: m.color.a for m in picture if m.ns == "candidates"}
    assert opacities == pytest.approx({1: 1.0, 2: 0.5, 3: 1 / 6})


def test_the_picture_needs_no_transform_at_its_own_stamp(picture):
    assert all(marker.frame_locked for marker in picture[1:])


def test_a_dead_nodes_picture_fades(picture):
    assert all(0 < seconds(marker.lifetime) <= 1 for marker in picture[1:])


def test_a_footprint_and_a_goals_heading_are_drawn_turned():
    settings = Settings(footprint="[[0.5, 0.3], [0.5, -0.3], [-0.5, 0]]")
    robot, goal = RobotState(1.0, 2.0, np.pi, 0.0), np.array([3.0, 4.0, np.pi / 2])
    stop = Plan(0.0, 0.0, Status.BAD_INPUT)
    picture = plan_markers(to_header(1.0, "odom"), stop, robot, goal, settings, "failed").markers
    named = {marker.ns: marker for marker in picture}
    assert [point.x for point in named["robot"].points] == [0.5, 0.5, -0.5, 0.5]
    assert named["robot"].pose.orientation.z == pytest.approx(1)
    assert named["goal_heading"].pose.orientation.z == pytest.approx(0.5**0.5)
    assert named["status"].text == "failed"


def test_a_line_leads_to_whatever_the_shield_brakes_for(picture):
    assert not any(marker.ns == "shield" for marker in picture)
    robot, plan = RobotState(1.0, 2.0, 0.0, 0.0), Plan(0, 0, Status.WAITING, braking_for=(2.0, 2.5))
    drawn = plan_markers(to_header(1.0, "odom"), plan, robot, None, Settings(), "waiting").markers
    line = next(marker for marker in drawn if marker.ns == "shield" and marker.points)
    start, end = line.pose.position, line.points[-1]
    assert (start.x + end.x, start.y + end.y) == (2.0, 2.5)
