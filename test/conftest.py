import math
import os
from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros import Planner, RobotState, Settings, Status
from imsg_ros.simulation.mobile_base import Faults, SimulatedBase


def pytest_addoption(parser):
    parser.addoption("--renew", action="store_true", help="store the reference drives afresh")


@pytest.fixture
def public_data():
    if "IMSG_DATA" not in os.environ:
        pytest.skip("IMSG_DATA does not name the folder of public recordings")
    return Path(os.environ["IMSG_DATA"])


class Run:
    """Writes real bags of a robot that drives an arc past a standing person and a walking one."""

    START = 1_700_000_000
    STANDING = (3.0, 1.0)

    def __init__(self, ros1):
        typesys = pytest.importorskip("rosbags.typesys")
        self.ros1, self.entries = ros1, []
        stores = typesys.Stores
        self.store = typesys.get_typestore(stores.ROS1_NOETIC if ros1 else stores.ROS2_HUMBLE)
        if ros1:
            self.define("tf2_msgs/TFMessage", "geometry_msgs/TransformStamped[] transforms")

    def define(self, name, fields):
        from rosbags.typesys import get_types_from_msg

        self.store.register(get_types_from_msg(fields, name.replace("/", "/msg/")))

    def make(self, type_name, **given):
        """A message with zeros in the fields not given."""
        name = type_name if "/msg/" in type_name else type_name.replace("/", "/msg/")
        fields = self.store.fielddefs[name][1]
        return self.store.types[name](**{k: self._zero(kind) for k, kind in fields} | given)

    def _zero(self, field):
        kind, detail = field[0].name, field[1]
        if kind == "BASE":
            return "" if detail[0] == "string" else 0
        if kind == "NAME":
            return self.make(detail)
        (inner, element), length = detail
        if inner.name == "BASE" and element[0] != "string":
            return np.zeros(length if kind == "ARRAY" else 0, element[0])
        return []

    def header(self, time, frame):
        sec, nanosec = divmod(self.START * 10**9 + round(time * 1e9), 10**9)
        stamp = self.make("builtin_interfaces/Time", sec=sec, nanosec=nanosec)
        return self.make("std_msgs/Header", stamp=stamp, frame_id=frame)

    def pose(self, x, y, z=0.0, yaw=0.0):
        turn = self.make("geometry_msgs/Quaternion", z=math.sin(yaw / 2), w=math.cos(yaw / 2))
        point = self.make("geometry_msgs/Point", x=x, y=y, z=z)
        return self.make("geometry_msgs/Pose", position=point, orientation=turn)

    def add(self, topic, time, message):
        self.entries.append((self.START * 10**9 + round(time * 1e9), topic, message))

    def add_tf(self, topic, time, parent, child, translation, quaternion):
        transform = self.make(
            "geometry_msgs/Transform",
            translation=self.store.types["geometry_msgs/msg/Vector3"](*translation),
            rotation=self.store.types["geometry_msgs/msg/Quaternion"](*quaternion),
        )
        stamped = self.make(
            "geometry_msgs/TransformStamped",
            header=self.header(time, parent),
            child_frame_id=child,
            transform=transform,
        )
        self.add(topic, time, self.make("tf2_msgs/TFMessage", transforms=[stamped]))

    @staticmethod
    def robot(time):
        return 2 * math.sin(time / 4), 2 - 2 * math.cos(time / 4), time / 4

    def seen_from_robot(self, time):
        x, y, yaw = self.robot(time)
        offsets = np.array([self.STANDING, (6.0 - 1.2 * time, -1.0)]) - (x, y)
        return offsets @ [[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]]

    def drive(self, odometry=True, tf=False, seconds=4):
        for time in np.arange(0, seconds + 0.01, 0.05):
            x, y, yaw = self.robot(time)
            if odometry:
                message = self.make(
                    "nav_msgs/Odometry",
                    header=self.header(time, "/odom"),
                    child_frame_id="base_link",
                )
                message.pose.pose, message.twist.twist.linear.x = self.pose(x, y, yaw=yaw), 0.5
                self.add("/odom", time, message)
            if tf:
                turn = 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)
                self.add_tf("/tf", time, "odom", "/base_link", (x, y, 0), turn)
        return self

    def track(self, topic="/people", frame="base_link", seconds=4):
        """Pose arrays in a changing order, each recorded 0.2 s after its stamp."""
        for step, time in enumerate(np.arange(0.02, seconds, 0.1)):
            points = self.seen_from_robot(time)[:: (-1) ** step]
            if frame == "optical":
                poses = [self.pose(-y, 0.3, x - 0.2) for x, y in points]
            else:
                poses = [self.pose(x, y) for x, y in points]
            header = self.header(time, frame)
            self.add(
                topic, time + 0.2, self.make("geometry_msgs/PoseArray", header=header, poses=poses)
            )
        return self

    def write(self, path, mcap=False, compression=None):
        from rosbags import rosbag1, rosbag2

        storage = rosbag2.StoragePlugin.MCAP if mcap else rosbag2.StoragePlugin.SQLITE3
        if self.ros1:
            writer, serialize = rosbag1.Writer(path), self.store.serialize_ros1
        else:
            writer = rosbag2.Writer(path, version=8, storage_plugin=storage)
            serialize = self.store.serialize_cdr
            if compression:
                mode = rosbag2.CompressionMode[compression]
                writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        with writer:
            connections = {}
            for time, topic, message in sorted(self.entries, key=lambda entry: entry[0]):
                kind = message.__msgtype__
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=self.store)
                writer.write(connections[topic], time, serialize(message, kind))
        return path


@pytest.fixture
def run():
    return Run(ros1=False)


@pytest.fixture
def ros1_run():
    return Run(ros1=True)


@pytest.fixture(scope="session")
def compiled_planner():
    return Planner.load("pedestrians")


@pytest.fixture
def planner(compiled_planner):
    compiled_planner.configure(**asdict(Settings()))
    compiled_planner.reset()
    return compiled_planner


@pytest.fixture
def travel(planner):
    """Drive until the robot has arrived and stands, among people given as a function of time."""

    def travel(
        goal,
        people=lambda time: {},
        start=(0, 0, 0, 0),
        seconds=25,
        lag=0,
        noise=0,
        beside=None,
        **scene,
    ):
        planner.reset()
        random = np.random.default_rng(0)
        robot = RobotState(*start)
        base = SimulatedBase(planner.settings, robot, Faults(extra_delay=lag / 10))
        states, plans, nearest = [robot], [], math.inf
        for step in range(round(10 * seconds)):
            truth = people(step / 10)
            if beside:
                truth = truth | {"companion": np.add(robot[:2], beside)}
            nearest = min([nearest, *(math.dist(robot[:2], place) for place in truth.values())])
            seen = {name: random.normal(place, noise) for name, place in truth.items()}
            plans.append(planner.step(step / 10, robot, seen, goal, **scene))
            if plans[-1].status is Status.ARRIVED and robot.speed == 0:
                break
            robot = base.advance(plans[-1].linear, plans[-1].angular, plans[-1].lateral)
            states.append(robot)
        states = np.array(states)
        return SimpleNamespace(
            arrived=plans[-1].status is Status.ARRIVED,
            seconds=len(plans) / 10,
            places=states[:, :2],
            yaws=states[:, 2],
            turned=np.abs(np.diff(np.unwrap(states[:, 2]))).sum(),
            plans=plans,
            commands=np.array([(plan.linear, plan.angular) for plan in plans]),
            gap=nearest - planner.settings.robot_radius - planner.settings.person_radius,
        )

    return travel
