"""The node's judgement, on real messages and an injected clock."""

import math
import random

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import MarkerArray

from imsg_ros.navigation.navigator import Navigator
from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.planning.plan import Plan, RobotState, Status
from imsg_ros.planning.planner import Planner
from imsg_ros.planning.settings import Settings
from imsg_ros.ros.io.conversions import to_header, to_odometry, to_path, to_pose
from imsg_ros.ros.io.markers import people_markers
from imsg_ros.sensors.frame_tree import FrameTree
from imsg_ros.sensors.messages import TooLargeError
from imsg_ros.sensors.transforms import Transform

POSE_ARRAY = "geometry_msgs/msg/PoseArray"
MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"
AT_REST = RobotState(0.0, 0.0, 0.0, 0.0)


class Notebook:
    """In the planner's place: it notes what it is told, and always drives."""

    def __init__(self, **settings):
        self.settings, self.seen = Settings(**settings), []

    def observe(self, stamp, people):
        self.seen.append((stamp, people))

    def step(self, time, robot, people, goal, obstacles, path):
        self.robot, self.goal, self.obstacles, self.path = robot, goal, obstacles, path
        return Plan(1.0, 0.0, Status.DRIVING)

    def reset(self):
        self.seen.clear()


class Tree(FrameTree):
    clear = FrameTree.__init__


class Bench:
    def __init__(self, planner):
        self.now, self.planner, self.tree = 100.0, planner, Tree()
        self.navigator = Navigator(planner, NodeSettings(), lambda: self.now, self.tree)

    def odom(self, state=AT_REST, turn_rate=0.0, delay=0.0):
        header = to_header(self.now - delay, "odom")
        self.navigator.receive("odom", to_odometry(header, "base_link", state, turn_rate))

    def people(self, *spots, frame="odom", stamp=None):
        header = to_header(self.now if stamp is None else stamp, frame)
        message = PoseArray(header=header, poses=[to_pose(spot) for spot in spots])
        self.navigator.receive("people", message, POSE_ARRAY)

    def goal(self, spot, frame="odom"):
        message = PoseStamped(header=to_header(self.now, frame), pose=to_pose(spot))
        self.navigator.receive("goal_pose", message)

    def link(self, parent, child, x, y, yaw=0.0, static=False):
        self.tree.add(parent, child, None if static else self.now, Transform.from_planar(x, y, yaw))

    def step(self):
        plan = self.navigator.step()
        self.now = round(self.now + 0.1, 9)
        return plan

    def quiet_step(self, state=AT_REST):
        self.odom(state)
        self.people()
        return self.step()


@pytest.fixture
def bench():
    return Bench(Notebook())


def test_a_map_correction_moves_the_goal_and_not_the_people(bench):
    bench.goal((10.0, 0.0), "map")
    for correction in (0.0, 0.0, 2.0, 2.0):
        bench.link("map", "odom", 0.0, correction)
        bench.odom()
        bench.people((3.0, 1.0 + correction), frame="map")
        bench.step()
        assert bench.planner.goal == pytest.approx((10.0, -correction))
    assert np.array([people for _, people in bench.planner.seen]) == pytest.approx(
        np.tile((3.0, 1.0), (4, 1, 1))
    )


def test_a_goal_in_a_sensors_frame_does_not_ride_along(bench):
    bench.link("base_link", "camera", 0.5, 0.0, math.pi / 2, static=True)
    bench.goal((2.0, 0.0), "camera")
    for x in (0.0, 0.1, 0.2):
        bench.quiet_step(AT_REST._replace(x=x))
        assert bench.planner.goal == pytest.approx((0.5, 2.0))


@pytest.mark.parametrize("delay", [0.2, 0.13, -0.04])
def test_people_in_the_robots_frame_are_placed_by_where_it_was_at_their_stamp(bench, delay):
    def pose_at(time):  # on a circle of radius 1 m, at 1 m/s
        return math.sin(time), 1 - math.cos(time), time

    for _ in range(10):
        bench.odom(RobotState(*pose_at(bench.now), 1.0), turn_rate=1.0)
        stamp = bench.now - delay
        (seen,) = Transform.from_planar(*pose_at(stamp)).inverse().to_ground(np.array([[4.0, 3.0]]))
        bench.people(seen, frame="base_link", stamp=stamp)
        bench.step()
    for _, people in bench.planner.seen[-5:]:
        assert people[0] == pytest.approx((4.0, 3.0), abs=0.005)


def test_late_odometry_is_carried_forward_to_now(bench):
    bench.odom(RobotState(1.0, 0.0, 0.0, 1.0), delay=0.2)
    bench.people()
    bench.step()
    assert bench.planner.robot == pytest.approx((1.2, 0.0, 0.0, 1.0))


def test_a_message_waits_for_its_transform_and_the_node_does_not(bench):
    bench.odom()
    bench.people((1.0, 0.0), frame="camera")
    assert "'camera' to 'odom'" in bench.step().reason
    bench.link("base_link", "camera", 0.5, 0.0, static=True)
    assert bench.step().status is Status.DRIVING
    assert bench.planner.seen[0][1][0] == pytest.approx((1.5, 0.0))


def test_a_tracker_that_repeats_one_stamp_counts_as_silent(bench):
    plans = []
    for _ in range(6):
        bench.odom()
        bench.people((1.0, 1.0), stamp=100.0)
        plans.append(bench.step())
    assert plans[0].status is Status.DRIVING
    assert (plans[-1].status, plans[-1].reason) == (
        Status.STALE_INPUT,
        "people: its stamps do not advance",
    )


def test_messages_with_no_stamp_are_taken_as_made_on_arrival(bench):
    bench.odom(delay=bench.now)
    bench.people((1.0, 1.0), frame="base_link", stamp=0.0)
    assert bench.step().status is Status.DRIVING
    assert bench.planner.seen[0][0] == 100.0


@pytest.mark.parametrize("delay", [0.0, 0.2, 0.6])
def test_an_empty_array_with_no_stamp_does_not_hide_a_person_who_is_reported_late(bench, delay):
    stamps = []
    for step in range(10):
        message = MarkerArray()
        if step % 2:
            stamps.append(bench.now - delay)
            message = people_markers(to_header(stamps[-1], "odom"), {7: (1.0, 0.0)}, 0.25)
        bench.odom()
        bench.navigator.receive("people", message, MARKER_ARRAY)
        assert bench.step().status is Status.DRIVING
    assert [stamp for stamp, people in bench.planner.seen if people] == pytest.approx(stamps)


def test_a_tracker_that_may_be_silent_still_stops_it_with_people_that_cannot_be_placed():
    bench = Bench(Notebook(silent_when_empty=True))
    bench.odom()
    assert bench.step().status is Status.DRIVING
    bench.people((1.0, 1.0), frame="nowhere")
    assert bench.step().status is Status.BAD_INPUT


@pytest.mark.parametrize("topic", ["people", "odom", "scan", "path", "costmap", "goal_pose"])
def test_a_message_past_the_limit_stops_the_very_next_step(bench, topic):
    bench.goal((5.0, 0.0))
    assert bench.quiet_step().status is Status.DRIVING
    bench.navigator.refuse(topic, TooLargeError("too large"))
    assert bench.step().status is Status.OVERLOADED


def test_a_path_that_ends_elsewhere_is_ignored_and_says_so(bench):
    bench.navigator.receive("path", to_path(to_header(0, "odom"), [(0, 0), (0, 5)]))
    bench.goal((5.0, 0.0))
    assert "path is ignored" in bench.quiet_step().reason
    assert bench.planner.path is None
    bench.goal((0.0, 5.0))
    assert not bench.quiet_step().reason
    assert bench.planner.path.tolist() == [[0, 0], [0, 5]]


def test_only_the_part_of_a_map_near_the_robot_is_planned_on(bench):
    grid = OccupancyGrid(header=to_header(0, "odom"), data=[100, *[0] * 98, 100])
    grid.info.width, grid.info.height, grid.info.resolution = 100, 1, 1.0
    bench.navigator.receive("costmap", grid)
    bench.quiet_step(AT_REST._replace(x=95.0))
    assert bench.planner.obstacles.tolist() == [[99.5, 0.5]]


@pytest.fixture(scope="module")
def planner():
    return Planner.load("pedestrians")


def test_after_a_short_stop_it_accelerates_from_the_speed_that_the_base_has(planner):
    bench, cruising = Bench(planner), AT_REST._replace(speed=1.0)
    planner.reset()
    bench.goal((50.0, 0.0))
    assert bench.quiet_step(cruising).linear > 0.8
    bench.navigator.refuse("people", TooLargeError("too large"))
    assert bench.step().linear == 0
    assert 0 < bench.quiet_step(AT_REST).linear <= 0.1 * planner.settings.max_acceleration + 1e-6


def test_it_keeps_driving_on_empty_arrays_with_no_stamp(planner):
    bench = Bench(planner)
    planner.reset()
    bench.goal((50.0, 0.0))
    for _ in range(15):
        bench.navigator.receive("people", MarkerArray(), MARKER_ARRAY)
        bench.now += 0.2  # a late step
        bench.odom()
        assert bench.step().status is Status.DRIVING


def random_message(draw, now):
    """A topic and a message, which is usually sound."""

    def number(spread):
        odd = [math.nan, math.inf, -math.inf, 1e300, -1e38, 9e7, 0.0]
        return draw.choice(odd) if draw.random() < 0.015 else draw.uniform(-spread, spread)

    def spots(counts):
        return [(number(8), number(8)) for _ in range(draw.choice(counts))]

    stamp = draw.choice([now] * 25 + [now - 0.3, now - 5, now + 0.3, now + 1e6, 0.0])
    header = to_header(stamp, draw.choice(["odom"] * 25 + ["/odom", "base_link", "map", ""]))
    topic = draw.choice(["odom"] * 6 + ["people"] * 6 + ["scan"] * 5 + ["goal_pose", "other"])
    if topic == "odom":
        state = RobotState(number(0.2), number(0.2), draw.uniform(-4, 4), number(2))
        message = to_odometry(header, "base_link", state, number(3))
        if draw.random() < 0.03:
            message.pose.pose.orientation.w = message.pose.pose.orientation.z = number(0)
    elif topic == "people":
        counts = [0, 1, 3, 8] * 15 + [60, 1100]
        message = PoseArray(header=header, poses=[to_pose(spot) for spot in spots(counts)])
    elif topic == "scan":
        with np.errstate(over="ignore"):
            ranges = np.float32([number(30) for _ in range(draw.choice([0, 30]))]).tolist()
        message = LaserScan(header=header, angle_increment=0.2, range_max=30.0, ranges=ranges)
    elif topic == "goal_pose":
        message = PoseStamped(header=header, pose=to_pose((number(8), number(8))))
    elif draw.random() < 0.5:
        topic, message = "path", to_path(header, spots([0, 1, 2, 20]))
    else:
        topic, message = "costmap", OccupancyGrid(header=header, data=[0, 100, -1, 100])
        message.info.width, message.info.height = 2, draw.choice([2] * 9 + [3])
        message.info.resolution, message.info.origin = 0.1, to_pose((number(8), number(8)))
    return topic, message


@pytest.mark.parametrize("seed", range(4))
def test_whatever_arrives_every_command_is_finite_and_within_the_limits(planner, seed):
    draw, bench, limits = random.Random(seed), Bench(planner), planner.settings
    planner.reset()
    bench.link("map", "odom", 1.0, 2.0, 0.3, static=True)
    sent, statuses = [], []
    for _ in range(150):
        for _ in range(draw.randrange(10)):
            sent.append(random_message(draw, bench.now))
            topic, message = draw.choice(sent[-30:]) if draw.random() < 0.1 else sent[-1]
            bench.navigator.receive(topic, message, POSE_ARRAY)
        plan = bench.step()
        assert 0 <= plan.linear <= limits.max_speed
        assert abs(plan.angular) <= limits.max_turn_rate
        if plan.status not in (Status.DRIVING, Status.WAITING):
            assert (plan.linear, plan.angular) == (0, 0)
        statuses.append(plan.status)
        bench.now += draw.choice([0.0] * 60 + [-3.0, 3.0])
    assert {Status.DRIVING, Status.STALE_INPUT} <= set(statuses)
