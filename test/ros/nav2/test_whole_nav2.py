"""`nav2.launch.py` with all of a stock Nav2: a map, AMCL, the trees and the collision monitor."""

import math
from pathlib import Path

import numpy as np
import pytest
import yaml

pytest.importorskip("nav2_common.launch", reason="Nav2 is not installed")

from action_msgs.msg import GoalStatus
from ament_index_python.packages import get_package_share_directory
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from nav2_msgs.action import FollowWaypoints, NavigateThroughPoses, NavigateToPose
from rclpy.action import ActionClient
from tf2_msgs.msg import TFMessage

from imsg_ros.ros.io.conversions import to_header, to_pose
from imsg_ros.ros.simulator.robot import LATCHED
from imsg_ros.ros.simulator.sensor_messages import to_laser_scan, to_link
from imsg_ros.simulation.lidar import Lidar
from imsg_ros.simulation.walls import distance_to_segments, wall_points
from imsg_ros.simulation.world import DT

# Two rooms and a door, in the odometry's frame. The robot starts at its origin.
CORNERS = np.array([(-1.5, -2.0), (6.0, -2.0), (6.0, 2.5), (-1.5, 2.5)])
PARTITION = [[(2.5, -2.0), (2.5, 0.0)], [(2.5, 1.4), (2.5, 2.5)]]
WALLS = np.concatenate([np.stack([CORNERS, np.roll(CORNERS, 1, axis=0)], axis=1), PARTITION])
DOOR = [[(2.5, 0.0), (2.5, 1.4)]]
ON_THE_MAP = np.array([2.0, 3.0])  # of that origin
CELL, RADIUS = 0.05, 0.22  # m; the second is the stock file's
HOME, BEYOND = (0.0, 0.0), (4.5, 0.0)
NEAR = 0.5  # m, which covers the goal's tolerance and AMCL's error
SLOW_ZONE = {"type": "circle", "radius": 0.85, "action_type": "slowdown", "slowdown_ratio": 0.5}


def write_files(folder):
    pixels = np.full((130, 180), 254, np.uint8)
    columns, rows = ((wall_points(WALLS) + ON_THE_MAP) / CELL).round().astype(int).T
    pixels[rows, columns] = 0
    (folder / "map.pgm").write_bytes(b"P5 180 130 255\n" + pixels[::-1].tobytes())
    described = {"image": "map.pgm", "resolution": CELL, "origin": [-CELL / 2, -CELL / 2, 0.0]}
    described |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.25}
    (folder / "map.yaml").write_text(yaml.safe_dump(described))
    stock = Path(get_package_share_directory("nav2_bringup"), "params/nav2_params.yaml")
    nav2 = yaml.safe_load(stock.read_text())
    monitor = nav2["collision_monitor"]["ros__parameters"]
    monitor |= {"polygons": [*monitor["polygons"], "SlowZone"], "SlowZone": SLOW_ZONE}
    (folder / "nav2.yaml").write_text(yaml.safe_dump(nav2))
    planner = {"people_source": "scan", "watchdog_timeout": 60}
    (folder / "imsg.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": planner}}))


def fit_out(robot):
    """Give it a lidar and transforms, and keep its trace and the planner's reasons."""
    lidar, robot.walls, robot.trace, robot.reasons = Lidar(np.random.default_rng(0)), WALLS, [], ""

    def scan():
        robot.trace.append(robot.state[:2])
        robot.reasons += robot.report.get("reason", "")
        swept = lidar.scan(robot.time, robot.state, robot.walls, {})
        return to_laser_scan(to_header(robot.time - DT, "laser"), swept)

    def transforms():
        pose = robot.odometry().pose.pose
        return TFMessage(transforms=[to_link(robot.header(), "base_footprint", pose)])

    mount = to_pose((0, 0))
    mount.position.z = 0.2
    links = [to_link(robot.header("base_footprint"), "base_link", to_pose((0, 0)))]
    links += [to_link(robot.header("base_link"), "laser", mount)]
    robot.publisher("tf_static", TFMessage, LATCHED).publish(TFMessage(transforms=links))
    robot.sensors = {"odom": robot.odometry, "tf": transforms, "scan": scan}


def pass_time(robot, seconds):
    robot.step(round(seconds / DT), patience=DT)


def answer(robot, future):
    robot.until(future.done)
    return future.result()


def is_active(robot, server):
    client = robot.node.create_client(GetState, f"{server}/get_state")
    robot.until(client.service_is_ready, server)
    state = client.call_async(GetState.Request())
    pass_time(robot, 1)
    return state.done() and state.result().current_state.id == State.PRIMARY_STATE_ACTIVE


@pytest.fixture(scope="module")
def started(start, nav2_robot, tmp_path_factory):
    robot, folder = nav2_robot, tmp_path_factory.mktemp("nav2")
    write_files(folder)
    fit_out(robot)
    command = ["ros2", "launch", "imsg_ros", "nav2.launch.py"]
    command += [f"map:={folder}/map.yaml", f"params_file:={folder}/nav2.yaml"]
    command += ["use_sim_time:=true", f"imsg_params_file:={folder}/imsg.yaml"]
    robot.planner = start(command, is_captured=False)
    try:
        initial = PoseWithCovarianceStamped(header=robot.header("map"))
        initial.pose.pose = to_pose(ON_THE_MAP)
        robot.sensors["initialpose"] = lambda: initial  # One alone could be lost.
        robot.until(lambda: is_active(robot, "waypoint_follower"))
        del robot.sensors["initialpose"]
        robot.until_status("no_goal")
        yield robot
    finally:
        robot.planner.interrupt()


@pytest.fixture
def robot(started):
    """At home, with the door open. It must touch no wall in the test."""
    started.walls = WALLS
    if math.dist(started.state[:2], HOME) > NEAR:
        assert outcome(started, go_to(started, HOME)) == GoalStatus.STATUS_SUCCEEDED
    started.trace, started.reasons = [], ""
    yield started
    assert clearance(started) > 0


def clearance(robot):
    starts, ends = robot.walls.swapaxes(0, 1)
    return distance_to_segments(np.array(robot.trace)[:, None], starts, ends).min() - RADIUS


def on_the_map(robot, place, yaw=0.0):
    return PoseStamped(header=robot.header("map"), pose=to_pose(ON_THE_MAP + place, yaw))


def send(robot, kind, name, **goal):
    clients = vars(robot).setdefault("clients", {})
    if name not in clients:
        clients[name] = ActionClient(robot.node, kind, name)
        robot.until(clients[name].server_is_ready, name)
        pass_time(robot, 1)  # An answer can overtake discovery, and be lost.
    handle = answer(robot, clients[name].send_goal_async(kind.Goal(**goal)))
    assert handle.accepted
    return handle


def go_to(robot, place, yaw=0.0):
    return send(robot, NavigateToPose, "navigate_to_pose", pose=on_the_map(robot, place, yaw))


def outcome(robot, handle):
    return answer(robot, handle.get_result_async()).status


def test_it_goes_through_the_door_and_does_not_blame_the_base_for_the_monitor(robot):
    assert outcome(robot, go_to(robot, BEYOND, math.pi / 2)) == GoalStatus.STATUS_SUCCEEDED
    assert math.dist(robot.state[:2], BEYOND) < NEAR
    assert robot.state.yaw == pytest.approx(math.pi / 2, abs=0.4)
    assert "collision monitor holds the base back, for SlowZone" in robot.reasons
    assert "max_speed is" not in robot.reasons


@pytest.mark.parametrize(
    ("kind", "name", "radius"),
    [
        (FollowWaypoints, "follow_waypoints", NEAR),
        (NavigateThroughPoses, "navigate_through_poses", NEAR + 0.5),
    ],
    ids=["waypoints", "through poses"],
)
def test_it_visits_poses_in_their_order(robot, kind, name, radius):
    places = [(1.5, -1.0), (1.2, 1.5), (-0.5, 1.5)]
    handle = send(robot, kind, name, poses=[on_the_map(robot, place) for place in places])
    assert outcome(robot, handle) == GoalStatus.STATUS_SUCCEEDED
    distances = np.linalg.norm(np.array(robot.trace)[:, None] - places, axis=2)
    assert distances.min(axis=0).max() < radius
    assert np.diff(distances.argmin(axis=0)).min() > 0


def test_a_cancellation_stops_it(robot):
    handle = go_to(robot, BEYOND)
    robot.until(lambda: robot.state.speed > 0.3)
    place = robot.state[:2]
    answer(robot, handle.cancel_goal_async())
    assert outcome(robot, handle) == GoalStatus.STATUS_CANCELED
    robot.until_status("no_goal")
    pass_time(robot, 2)
    assert robot.command == (0.0, 0.0)
    assert math.dist(robot.state[:2], place) < 1.0


def test_it_waits_at_a_door_that_shuts_and_goes_on_when_that_opens(robot):
    handle = go_to(robot, BEYOND)
    robot.until(lambda: robot.state.speed > 0.3)
    robot.walls = np.concatenate([WALLS, DOOR])
    pass_time(robot, 15)
    assert clearance(robot) > 0
    assert handle.status == GoalStatus.STATUS_EXECUTING
    robot.walls = WALLS
    assert outcome(robot, handle) == GoalStatus.STATUS_SUCCEEDED
    assert math.dist(robot.state[:2], BEYOND) < NEAR


def test_a_goal_with_no_route_stops_it_and_the_next_is_driven(robot):
    go_to(robot, BEYOND)
    robot.until(lambda: robot.state.speed > 0.3)
    go_to(robot, (50.0, 0.0))
    robot.until_status("no_goal")
    assert outcome(robot, go_to(robot, (0.5, 1.5))) == GoalStatus.STATUS_SUCCEEDED
    assert max(x for x, _ in robot.trace) < 2.5
