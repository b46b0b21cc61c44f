"""The node's judgement, on real messages and an injected clock."""

import math
import random
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import MarkerArray

from imsg_ros.interface.plan import RobotState, Status
from imsg_ros.ros.io.conversions import to_header, to_odometry, to_path, to_pose
from imsg_ros.ros.io.markers import people_markers
from imsg_ros.sensors.messages import TooLargeError
from imsg_ros.sensors.transforms import Transform

POSE_ARRAY = "geometry_msgs/msg/PoseArray"
MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"
AT_REST = RobotState(0.0, 0.0, 0.0, 0.0)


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


def test_a_tracker_that_may_be_silent_still_stops_it_with_people_that_cannot_be_placed(bench):
    bench.navigator.configure(silent_when_empty=True)
    bench.odom()
    assert bench.step().status is Status.DRIVING
    bench.people((1.0, 1.0), frame="nowhere")
    assert bench.step().status is Status.BAD_INPUT


@pytest.mark.parametrize(
    "topic", ["people", "odom", "scan", "path", "costmap", "keepout", "goal_pose"]
)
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
    assert bench.planner.costmap.tolist() == [[99.5, 0.5]]


def grid_of(*costs):
    grid = OccupancyGrid(header=to_header(0, "odom"), data=costs)
    grid.info.width, grid.info.height, grid.info.resolution = len(costs), 1, 1.0
    return grid


def test_unknown_cells_are_walls_only_by_the_setting_which_needs_no_new_costmap(bench):
    bench.navigator.receive("costmap", grid_of(0, -1, 100))
    for walled, columns in (False, [2.5]), (True, [1.5, 2.5]), (False, [2.5]):
        bench.navigator.configure(unknown_is_obstacle=walled)
        bench.quiet_step()
        assert bench.planner.costmap[:, 0].tolist() == columns


def test_a_keepout_mask_adds_to_the_costmap_but_its_unknown_cells_do_not(bench):
    bench.navigator.configure(unknown_is_obstacle=True)
    bench.navigator.receive("costmap", grid_of(100))
    bench.navigator.receive("keepout", grid_of(0, -1, 100, 50))
    bench.quiet_step()
    assert bench.navigator.obstacles[:, 0].tolist() == [0.5, 2.5]
    assert bench.planner.keepout.tolist() == [[2.5, 0.5]]


@pytest.mark.parametrize("topic", ["scan", "costmap", "keepout", "speed_limit"])
def test_a_publisher_that_cannot_be_heard_stops_it(bench, topic):
    bench.navigator.unreadable_topics[topic] = "it carries another type"
    assert bench.quiet_step().reason == f"{topic}: it carries another type"


def test_a_goals_heading_counts_by_the_setting_and_turns_with_the_map(bench):
    bench.goal((4.0, 0.0), "map", yaw=1.0)
    for wanted, turn, goal in [
        (False, 0.0, (4, 0)),
        (True, 0.0, (4, 0, 1)),
        (True, math.pi / 2, (0, -4, 1 - math.pi / 2)),
    ]:
        bench.navigator.configure(goal_heading=wanted)
        bench.link("map", "odom", 0.0, 0.0, turn)
        bench.quiet_step()
        assert bench.planner.goal == pytest.approx(goal)


@pytest.mark.parametrize(
    ("z", "w", "goal"), [(1.0, 0.0, (3, 0, math.pi)), (0.0, 1.0, (3, 0, 0)), (0.0, 0.0, (3, 0))]
)
def test_a_followed_path_ends_as_its_last_pose_faces(bench, z, w, goal):
    path = to_path(to_header(0, "odom"), [(0, 0), (3, 0)])
    path.poses[-1].pose.orientation.z, path.poses[-1].pose.orientation.w = z, w
    bench.navigator.follow(path)
    bench.quiet_step()
    assert bench.planner.goal == pytest.approx(goal)


def test_the_whole_twist_reaches_the_planner_and_carries_the_pose_forward(bench):
    message = to_odometry(to_header(bench.now - 0.2, "odom"), "base_link", AT_REST, 0.01)
    message.twist.twist.linear.y = 0.5
    bench.navigator.receive("odom", message)
    bench.people()
    bench.step()
    assert (bench.planner.turn_rate, bench.planner.lateral_speed) == (0.01, 0.5)
    assert bench.planner.robot[:2] == pytest.approx((0.0, 0.1), abs=1e-3)


def limit_speed(bench, value, percentage=False):
    message = SimpleNamespace(speed_limit=value, percentage=percentage)
    bench.navigator.receive("speed_limit", message)
    limits = bench.planner.settings
    return limits.max_speed, limits.max_lateral_speed, limits.max_turn_rate


def test_a_speed_limit_scales_the_top_speeds_and_zero_lifts_it(bench):
    bench.navigator.configure(max_speed=0.8, max_lateral_speed=0.4)
    assert limit_speed(bench, 0.2) == pytest.approx((0.2, 0.1, 0.5))
    assert limit_speed(bench, 50.0, percentage=True) == pytest.approx((0.4, 0.2, 1.0))
    assert bench.navigator.diagnostics()["speed_limit"] == "50 %"
    assert limit_speed(bench, 1e-9) == pytest.approx((0.01, 0.0, 0.05), abs=1e-6)
    assert limit_speed(bench, 5.0) == limit_speed(bench, 0.0) == (0.8, 0.4, 2.0)


def test_a_speed_limit_outlasts_a_change_of_settings_and_the_reverse(bench):
    limit_speed(bench, 0.3)
    bench.navigator.configure(max_speed=0.6)
    assert bench.planner.settings.max_speed == pytest.approx(0.3)
    assert bench.navigator.limits.max_speed == 0.6
    assert limit_speed(bench, 0.0) == (0.6, 0.0, 2.0)


@pytest.mark.parametrize("value", [-1.0, math.nan])
def test_a_speed_limit_that_is_no_speed_stops_it_until_a_better_one_comes(bench, value):
    limit_speed(bench, value)
    assert bench.quiet_step().status is Status.BAD_INPUT
    limit_speed(bench, 0.5)
    assert bench.quiet_step().status is Status.DRIVING


@pytest.mark.parametrize("bad", [{"caution": -1}, {"odom_timeout": 0}, {"min_obstacle_height": 2}])
def test_if_one_setting_is_refused_none_changes(bench, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        bench.navigator.configure(max_speed=0.5, scan_timeout=2, **bad)
    assert (bench.planner.settings.max_speed, bench.navigator.settings.scan_timeout) == (1, 0.35)


def test_the_robot_slows_to_a_speed_limit_and_speeds_up_after_it(real_bench):
    real_bench.goal((50.0, 0.0))
    robot = AT_REST._replace(speed=1.0)
    for value, speed in (0.3, 0.3), (0.0, 1.0):
        limit_speed(real_bench, value)
        for _ in range(15):
            linear = real_bench.quiet_step(robot).linear
            robot = robot._replace(x=robot.x + linear / 10, speed=linear)
        assert 0.8 * speed <= robot.speed <= speed + 1e-6


def test_after_a_short_stop_it_accelerates_from_the_speed_that_the_base_has(real_bench):
    bench, planner, cruising = real_bench, real_bench.planner, AT_REST._replace(speed=1.0)
    bench.goal((50.0, 0.0))
    assert bench.quiet_step(cruising).linear > 0.8
    bench.navigator.refuse("people", TooLargeError("too large"))
    assert bench.step().linear == 0
    assert 0 < bench.quiet_step(AT_REST).linear <= 0.1 * planner.settings.max_acceleration + 1e-6


def test_it_keeps_driving_on_empty_arrays_with_no_stamp(real_bench):
    bench = real_bench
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
        header.frame_id = "base_link"  # Each other frame would be one more laser to wait for.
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
def test_whatever_arrives_every_command_is_finite_and_within_the_limits(real_bench, seed):
    draw, bench, limits = random.Random(seed), real_bench, real_bench.planner.settings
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
