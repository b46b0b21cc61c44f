"""What users of planners run into, against a real planner_node over DDS."""

import math
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseArray, Twist, TwistStamped
from nav_msgs.msg import Path
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from imsg_ros.ros.io.conversions import to_header, to_path, to_pose
from imsg_ros.ros.io.markers import people_markers
from imsg_ros.ros.nav2.parameters import SMOOTHER_PARAMETERS
from imsg_ros.sensors.transforms import Transform

STOP = (0.0, 0.0)


def listen(robot, kind, topic):
    heard = []
    robot.node.create_subscription(kind, topic, heard.append, 10)
    robot.until(lambda: heard, topic)
    return heard


def test_it_drives_on_empty_arrays_arrives_and_then_leaves_cmd_vel_alone(robot):
    robot.set_off(1.5, 0.0)
    robot.trace_to_goal()
    assert math.dist(robot.state[:2], (1.5, 0.0)) <= 0.3
    robot.step(8, patience=0.1)
    robot.cancel()  # Its answer comes after every command of those steps.
    robot.spin(0.2)
    assert robot.command == STOP
    sent = len(robot.commands)
    robot.step(5, patience=0.1)
    assert len(robot.commands) == sent


def test_it_sends_a_negative_speed_to_back_out_of_a_passage(robot):
    robot.time = 5000.0  # so that the next robot's clock is sure to jump back, and clear the walls
    footprint = "[[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]"
    assert robot.configure(footprint=footprint, max_reverse_speed=0.2).successful
    sines = np.abs(np.sin(np.radians(np.arange(360))))
    robot.sensors["scan"] = lambda: robot.scan((0.5 / (sines + 1e-9)).tolist())
    robot.until_status("no_goal")
    robot.send_goal(-3.0, 0.0)
    robot.until(lambda: robot.command != STOP, "motion")
    robot.step(10)
    assert robot.command[0] == pytest.approx(-0.2, abs=0.02)


def test_a_base_that_listens_for_plain_twists_drives(connect):
    connect(twist=Twist).set_off()


def test_best_effort_sensors_are_heard(connect):
    connect(qos=qos_profile_sensor_data).set_off()


def test_a_tracker_of_markers_is_found_and_its_people_are_avoided(robot):
    robot.sensors["people"] = lambda: people_markers(robot.header("/odom"), {7: (2.0, 0.0)}, 0.25)
    robot.set_off(4.0, 0.0)
    assert np.linalg.norm(robot.trace_to_goal() - (2.0, 0.0), axis=1).min() > 0.55


def test_a_speed_limit_topic_that_is_not_nav2s_is_left_alone(robot):
    robot.sensors["speed_limit"] = String
    robot.set_off()
    robot.spin(0.5)  # It reads the graph by the wall clock.
    robot.step(3)
    assert robot.command[0] > 0


def test_a_people_topic_of_another_type_is_named(robot):
    robot.sensors["people"] = String
    robot.until_status("stale_input", "people", "std_msgs/msg/String")


@pytest.mark.parametrize("topic", ["people", "odom", "scan"])
def test_a_silent_sensor_stops_it_within_half_a_second_until_it_is_back(robot, topic):
    robot.set_off()
    robot.step(3)
    sensor = robot.sensors.pop(topic)
    robot.step(5)
    assert robot.command == STOP
    robot.until_status("stale_input", topic)
    assert robot.report["level"] == DiagnosticStatus.ERROR
    assert float(robot.report[f"{topic}_age_s"]) >= 0.3
    robot.sensors[topic] = sensor
    robot.until_driving()


def test_a_tracker_may_be_silent_when_it_sees_nobody_but_not_absent(robot):
    robot.set_off()
    assert robot.configure(silent_when_empty=True).successful
    del robot.sensors["people"]
    robot.step(20)
    assert robot.command[0] > 0
    robot.node.destroy_publisher(robot.publisher("people", PoseArray))
    robot.until_status("stale_input", "people", "nobody publishes")


def test_it_carries_on_without_the_old_histories_when_the_clock_jumps_back(robot):
    robot.people = [(3.0, 3.0)]
    robot.set_off()
    pictures = listen(robot, MarkerArray, "planner_node/markers")
    robot.time, robot.people = 10.0, [(3.0, 3.4)]
    robot.until(lambda: pictures[-1].markers[0].header.stamp.sec < 50 and robot.command[0] > 0)
    robot.until(lambda: drawn(pictures[-1], "histories"))
    (history,) = drawn(pictures[-1], "histories")
    assert np.abs(history - (3.0, 3.4)).max() < 1e-3


def drawn(picture, name):
    return [
        np.array([(m.pose.position.x + p.x, m.pose.position.y + p.y) for p in m.points])
        for m in picture.markers
        if m.ns == name
    ]


@pytest.mark.parametrize("topic", ["people", "odom"])
def test_a_sensor_on_the_wall_clock_stops_it_and_names_use_sim_time(robot, topic):
    robot.set_off()
    make = robot.sensors[topic]

    def on_the_wall_clock():
        message = make()
        message.header = to_header(time.time(), "odom")
        return message

    robot.sensors[topic] = on_the_wall_clock
    robot.step(5)
    assert robot.command == STOP
    robot.until_status("stale_input", topic, "use_sim_time")


def test_a_goal_in_the_robots_frame_stays_where_it_was_at_its_stamp(robot):
    robot.state = robot.state._replace(x=5.0, yaw=math.pi / 2)
    robot.step(2, patience=0.1)
    robot.set_off(1.5, 0.0, "/base_link")
    robot.trace_to_goal()
    assert math.dist(robot.state[:2], (5.0, 1.5)) <= 0.3


def test_a_goal_with_no_transform_stops_it_and_names_both_frames(robot):
    robot.set_off()
    robot.send_goal(1.0, 1.0, "nowhere")
    robot.until_status("bad_input", "goal", "'nowhere'", "'odom'")
    robot.step()
    assert robot.command == STOP


def test_people_with_no_transform_stop_it_and_name_both_frames(robot):
    robot.set_off()
    robot.sensors["people"] = lambda: PoseArray(
        header=robot.header("nowhere"), poses=[to_pose((3.0, 3.0))]
    )
    robot.step(5)
    assert robot.command == STOP
    robot.until_status("bad_input", "people", "'nowhere'", "'odom'")


def test_a_standing_person_seen_from_the_turning_robot_stays_still(robot):
    def seen_from_the_robot():
        view = Transform.from_planar(*robot.state[:3]).inverse()
        (spot,) = view.to_ground(np.array([[2.0, -2.0]]))
        return PoseArray(header=robot.header("base_link"), poses=[to_pose(spot)])

    robot.sensors["people"] = seen_from_the_robot
    pictures = listen(robot, MarkerArray, "planner_node/markers")
    robot.set_off(0.0, 50.0)
    robot.step(12)
    assert robot.state.yaw > 0.7
    (history,) = drawn(pictures[-1], "histories")
    assert np.abs(history - (2.0, -2.0)).max() < 0.1


def spoil_person(robot):
    robot.people = [(math.nan, 1.0)]


def spoil_goal(robot):
    robot.send_goal(math.inf, 0.0)


def spoil_orientation(robot):
    def odometry():
        message = robot.odometry()
        message.pose.pose.orientation.z = message.pose.pose.orientation.w = 0.0
        return message

    robot.sensors["odom"] = odometry


def spoil_position(robot):
    robot.state = robot.state._replace(x=math.nan)


def spoil_scan(robot):
    def scan():
        message = robot.scan()
        message.angle_increment = math.nan
        return message

    robot.sensors["scan"] = scan


@pytest.mark.parametrize(
    ("spoil", "word"),
    [
        (spoil_person, "people"),
        (spoil_goal, "goal"),
        (spoil_orientation, "quaternion"),
        (spoil_position, "odom"),
        (spoil_scan, "scan"),
    ],
)
def test_input_that_is_not_finite_stops_it_with_a_reason(robot, spoil, word):
    robot.set_off()
    spoil(robot)
    robot.until_status("bad_input", word)
    robot.step()
    assert robot.command == STOP
    assert (np.abs(robot.commands) <= (1.0, 2.0)).all()


def test_beams_with_no_reading_are_no_obstacles(robot):
    robot.sensors["scan"] = lambda: robot.scan([math.nan, math.inf, 0.0] * 120)
    robot.set_off()


def test_a_hundred_thousand_poses_stop_it_with_a_reason(robot):
    robot.set_off()
    empty = serialize_message(PoseArray(header=robot.header()))
    one = serialize_message(PoseArray(header=robot.header(), poses=[to_pose((1.0, 1.0))]))
    # Repeating the bytes of one pose is much quicker than making the objects.
    count_at = next(i for i, (a, b) in enumerate(zip(empty, one, strict=False)) if (a, b) == (0, 1))
    flood = one[:count_at] + (100_000).to_bytes(4, "little") + one[count_at + 4 :]
    flood += one[-56:] * 99_999
    del robot.sensors["people"]
    robot.publisher("people", PoseArray).publish(flood)
    robot.until_status("overloaded", "people", "too large")
    robot.step()
    assert robot.command == STOP
    robot.sensors["people"] = robot.pose_array
    robot.until_driving()


def test_a_message_of_another_version_of_its_type_stops_it_with_a_reason(robot):
    robot.set_off()
    shorter = serialize_message(PoseArray(header=robot.header(), poses=[to_pose((9, 9))]))[:-32]
    del robot.sensors["people"]

    def is_named():
        robot.publisher("people", PoseArray).publish(shorter)
        stopped = robot.report["status"] == "bad_input"
        return stopped and "cannot be read as PoseArray" in robot.report["reason"]

    robot.until(is_named)
    robot.step()
    assert robot.command == STOP
    robot.sensors["people"] = robot.pose_array
    robot.until_driving()


def test_it_follows_a_path_and_publishes_its_plan(robot):
    plans = listen(robot, Path, "planner_node/plan")
    robot.send("path", to_path(robot.header(), [(0, 0), (0, 3), (3, 3), (3, 0)]))
    robot.set_off(3.0, 0.0)
    assert robot.trace_to_goal()[:, 1].max() > 2.0
    assert any(plan.poses and plan.header.frame_id == "odom" for plan in plans)


def test_cancel_stops_it(robot):
    robot.set_off()
    assert robot.cancel().message == "cancelled"
    robot.until_status("no_goal")
    robot.wait(lambda: robot.command == STOP)


def test_limits_change_while_it_drives_and_a_bad_value_is_refused_by_name(robot):
    robot.set_off()
    robot.step(10)
    assert robot.command[0] > 0.8
    assert robot.configure(max_speed=0.4).successful
    for name, value in [("caution", -1), ("max_speed", math.nan), ("game", 3), ("samples", 50)]:
        result = robot.configure(**{"max_turn_rate": 0.1, "max_speed": 0.9, name: value})
        assert not result.successful
        assert name in result.reason
    robot.step(10)
    assert 0.3 < robot.command[0] <= 0.4


def test_diagnostics_give_the_status_the_ages_the_step_time_and_the_device(robot):
    robot.set_off()
    assert robot.report["level"] == DiagnosticStatus.OK
    assert robot.report["device"] in ("cpu", "gpu")
    assert float(robot.report["step_time_ms"]) > 0
    assert all(float(robot.report[f"{name}_age_s"]) < 0.4 for name in ("odom", "people", "scan"))
    shares = [float(share) for key, share in robot.report.items() if key.startswith("cost_share_")]
    assert len(shares) > 2
    assert sum(map(abs, shares)) == pytest.approx(1, abs=0.02)


def test_rviz_is_told_of_a_stop_though_the_odometry_is_silent(robot):
    robot.set_off()
    pictures = listen(robot, MarkerArray, "planner_node/markers")
    del robot.sensors["odom"]
    robot.until(lambda: "stale_input" in [marker.text for marker in pictures[-1].markers])


def test_it_names_a_limit_that_the_velocity_smoother_would_cap(robot):
    smoother = rclpy.create_node("velocity_smoother", namespace=robot.node.get_namespace())
    smoother.declare_parameters("", [(name, [0.5, 0.0, 4.0]) for name in SMOOTHER_PARAMETERS])
    smoother.create_subscription(TwistStamped, "cmd_vel", lambda _: None, 1)
    robot.executor.add_node(smoother)
    try:
        robot.until_status("no_goal", "max_speed is 1, but the velocity smoother allows 0.5")
        assert robot.report["level"] == DiagnosticStatus.WARN
        assert robot.configure(max_speed=0.5, max_acceleration=0.5).successful
        robot.until(lambda: not robot.report["reason"])
    finally:
        robot.executor.remove_node(smoother)
        smoother.destroy_node()


def test_it_says_when_the_collision_monitor_overrules_it(robot):
    state = pytest.importorskip("nav2_msgs.msg").CollisionMonitorState
    robot.set_off()
    robot.send("collision_monitor_state", state(action_type=state.APPROACH, polygon_name="Front"))
    robot.until_status("driving", "collision monitor", "Front")
    robot.send("collision_monitor_state", state())
    robot.until(lambda: "collision monitor" not in robot.report["reason"])


def test_an_omnidirectional_base_is_sent_sideways(robot):
    assert robot.configure(max_lateral_speed=1).successful
    robot.until_status("no_goal")
    robot.send_goal(0.0, 0.8)
    robot.until(lambda: robot.lateral > 0.05)


def test_it_ends_facing_as_the_goal_does_if_it_is_told_to(robot):
    assert robot.configure(goal_heading=True).successful
    robot.until_status("no_goal")
    robot.send_goal(1.0, 0.0, yaw=-2.0)
    robot.until_status("arrived")
    assert abs(math.remainder(robot.state.yaw + 2.0, math.tau)) <= 0.3
