"""A robot on real DDS, and planner processes for it to talk to."""

import itertools
import math
import os
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from unittest.mock import patch

import numpy as np
import pytest

from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.ros.harness.subprocesses import private_network, running
from imsg_ros.sensors.messages import seconds
from imsg_ros.simulation.world import DT, drive

with suppress(ImportError):  # Without ROS, the tests that need it skip.
    import rclpy
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import PoseArray, PoseStamped, Twist, TwistStamped
    from rcl_interfaces.srv import SetParametersAtomically
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.parameter import Parameter
    from rosgraph_msgs.msg import Clock
    from sensor_msgs.msg import LaserScan
    from std_srvs.srv import Trigger

    from imsg_ros.ros.io.conversions import to_header, to_odometry, to_pose

PATIENCE = 300.0  # s of wall time for anything; only a failing test waits that long
_numbers = itertools.count()


class Robot:
    """A base, its sensors and a clock. In simulated time it waits for the planner at each step.

    `sensors` maps a topic to a function that makes its message, or a list of them.
    """

    def __init__(self, namespace, simulated=True, qos=10, twist=None, planner=None):
        self.node = rclpy.create_node(f"robot_{next(_numbers)}", namespace=namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.simulated, self.qos, self.planner = simulated, qos, planner
        self.time = 100.0
        self.state = RobotState(0.0, 0.0, 0.0, 0.0)
        self.turn_rate = 0.0
        self.people = []
        self.commands = []
        self.lateral = 0.0
        self.report, self.reporter = {}, f"{namespace}/"
        self.configured = set()
        self.sensors = {"odom": self.odometry, "people": self.pose_array, "scan": self.scan}
        self._publishers = {}
        self._answered = None
        self.node.create_subscription(twist or TwistStamped, "cmd_vel", self._obey, 100)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._read_report, 100)

    @property
    def command(self):
        return self.commands[-1] if self.commands else (0.0, 0.0)

    def header(self, frame="odom"):
        return to_header(self.time, frame)

    def odometry(self):
        return to_odometry(self.header(), "base_link", self.state, self.turn_rate)

    def pose_array(self):
        return PoseArray(header=self.header(), poses=[to_pose(spot) for spot in self.people])

    def scan(self, ranges=(math.inf,) * 360, frame="base_link"):
        return LaserScan(
            header=self.header(frame),
            angle_increment=math.tau / len(ranges),
            range_max=20.0,
            ranges=list(ranges),
        )

    def publisher(self, topic, kind, qos=None):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos or self.qos)
        return self._publishers[topic]

    def send(self, topic, message, qos=10):
        """Publish once, when somebody listens."""
        publisher = self.publisher(topic, type(message), qos)
        self.wait(lambda: publisher.get_subscription_count(), f"a subscriber of {topic}")
        publisher.publish(message)

    def send_goal(self, x, y, frame="odom", yaw=0.0):
        self.send("goal_pose", PoseStamped(header=self.header(frame), pose=to_pose((x, y), yaw)))

    def set_off(self, x=50.0, y=0.0, frame="odom"):
        self.until_status("no_goal")
        self.send_goal(x, y, frame)
        self.until_driving()

    def step(self, count=1, patience=PATIENCE):
        """Move on by `DT`. With a goal, the planner answers every step."""
        for _ in range(count):
            yaw, self.state = self.state.yaw, drive(self.state, *self.command, Settings())
            self.turn_rate = math.remainder(self.state.yaw - yaw, math.tau) / DT
            self.time = round(self.time + DT, 9) if self.simulated else time.time()
            for topic, make in self.sensors.items():
                made = make()
                for message in made if isinstance(made, list) else [made]:
                    self.publisher(topic, type(message)).publish(message)
            if not self.simulated:
                self.spin(DT)
                continue
            deadline = time.monotonic() + patience
            while self._answered != self.time and time.monotonic() < deadline:
                self.publisher("clock", Clock).publish(Clock(clock=self.header().stamp))
                self.spin(DT, lambda: self._answered == self.time)
            assert self._answered == self.time or patience < PATIENCE, self.report

    def until(self, is_done, what="the condition"):
        deadline = time.monotonic() + PATIENCE
        while not is_done():
            assert time.monotonic() < deadline, f"waited in vain for {what}: {self.report}"
            self.step(patience=DT)

    def until_status(self, status, *words):
        def is_reported():
            reason = self.report.get("reason", "")
            return self.report.get("status") == status and all(word in reason for word in words)

        self.until(is_reported, f"{status} {words}")

    def until_driving(self):
        self.until(lambda: self.command[0] > 0 and self.report.get("status") == "driving", "motion")

    def trace_to_goal(self, steps=300):
        trace = []

        def has_arrived():
            trace.append(self.state[:2])
            assert len(trace) < steps, self.report
            return self.report["status"] == "arrived"

        self.until(has_arrived)
        return np.array(trace)

    def spin(self, duration, is_done=lambda: False):
        assert self.planner is None or self.planner.poll() is None, "the planner has died"
        deadline = time.monotonic() + duration
        while not is_done() and (remaining := deadline - time.monotonic()) > 0:
            self.executor.spin_once(min(remaining, DT))

    def wait(self, is_done, what="the condition"):
        """Listen, with the sensors and the simulated clock standing still."""
        self.spin(PATIENCE, is_done)
        assert is_done(), f"waited in vain for {what}: {self.report}"

    def call(self, kind, name, **request):
        client = self.node.create_client(kind, f"planner_node/{name}")
        self.wait(client.service_is_ready, name)
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:  # An answer can overtake discovery, and be lost.
            answer = client.call_async(kind.Request(**request))
            self.spin(3.0, answer.done)
            if answer.done():
                return answer.result()
        raise AssertionError(f"{name} did not answer")

    def cancel(self):
        return self.call(Trigger, "cancel")

    def configure(self, **values):
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        service = "set_parameters_atomically"
        result = self.call(SetParametersAtomically, service, parameters=parameters).result
        self.configured |= values.keys() if result.successful else set()
        return result

    def _obey(self, message):
        twist = getattr(message, "twist", message)
        self.commands.append((twist.linear.x, twist.angular.z))
        self.lateral = twist.linear.y
        if twist is not message:
            self._answered = seconds(message.header.stamp)

    def _read_report(self, message):
        entry = message.status[0]
        if entry.hardware_id.startswith(self.reporter):
            self.report = {pair.key: pair.value for pair in entry.values} | {"level": entry.level}


@pytest.fixture(scope="session")
def network():
    """DDS on loopback, in a domain of this run's own, which child processes inherit."""
    pytest.importorskip("rclpy")
    with patch.dict(os.environ, private_network()):
        rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
        yield
        rclpy.shutdown()


class Launch(subprocess.Popen):
    def __init__(self, command, is_captured=True):
        # A shell's background job inherits an ignored SIGINT, and `ros2 launch` would keep that.
        super().__init__(
            ["env", "--default-signal=INT", *command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE if is_captured else None,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def interrupt(self):
        """Its output after Ctrl-C. No node outlives a launch that hangs."""
        self.send_signal(signal.SIGINT)
        try:
            return self.communicate(timeout=120)[0]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)


@pytest.fixture(scope="session")
def start():
    return Launch


def new_namespace():
    return f"/test_{os.getpid()}_{next(_numbers)}"


@pytest.fixture
def namespace(network):
    return new_namespace()


@contextmanager
def robot_in(namespace, **options):
    robot = Robot(namespace, **options)
    try:
        yield robot
    finally:
        robot.executor.shutdown()
        robot.node.destroy_node()


@pytest.fixture
def lone_robot(namespace):
    """A robot on the wall clock, for a test that starts its own planner in `namespace`."""
    with robot_in(namespace, simulated=False) as robot:
        yield robot


@pytest.fixture(scope="module")
def nav2_robot(network):
    """A robot with no namespace, as Nav2's stock file expects, that takes Jazzy's commands."""
    with robot_in("/", twist=Twist) as robot:
        robot.reporter = "/imsg/"
        yield robot


@pytest.fixture(scope="session")
def shared_planner(network):
    """The namespace of one planner that many tests use, since starting one takes seconds."""
    namespace = new_namespace()
    parameters = {"use_sim_time": True, "watchdog_timeout": 60, "max_speed": 1}
    with running("planner_node", namespace, parameters, {}) as process:
        yield namespace, process


@pytest.fixture
def connect(shared_planner):
    """Makes a robot for the shared planner. Its clock starts afresh, which resets that."""
    namespace, process = shared_planner

    def restore(robot):
        robot.cancel()
        defaults = asdict(Settings()) | asdict(NodeSettings())
        if robot.configured:
            assert robot.configure(**{name: defaults[name] for name in robot.configured}).successful

    def make(**options):
        robot = stack.enter_context(robot_in(namespace, planner=process, **options))
        stack.callback(restore, robot)
        return robot

    with ExitStack() as stack:
        yield make


@pytest.fixture
def private_robot(namespace):
    """A robot with a planner of its own. One that has heard a sensor requires it for good."""
    parameters = {"use_sim_time": True, "watchdog_timeout": 60}
    with (
        running("planner_node", namespace, parameters, {}) as process,
        robot_in(namespace, planner=process) as robot,
    ):
        yield robot


@pytest.fixture
def robot(connect):
    return connect()
