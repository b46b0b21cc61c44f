"""Gazebo's lobby behind the bridge. This moves its people, and stands in for a localiser."""

import time
from collections import deque

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from std_msgs.msg import Float64
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from imsg_ros.interface.plan import RobotState
from imsg_ros.ros.io.conversions import to_header, to_pose, to_twist
from imsg_ros.ros.io.markers import truth_markers
from imsg_ros.ros.process import Interruption, Spin
from imsg_ros.ros.simulator.robot import BODY, FRAME, LASER, LATCHED, MAP
from imsg_ros.ros.simulator.sensor_messages import to_link, to_map
from imsg_ros.sensors import messages
from imsg_ros.sensors.transforms import Transform
from imsg_ros.simulation.gazebo.description import LASER_HEIGHT
from imsg_ros.simulation.gazebo.world import GazeboLobby
from imsg_ros.simulation.world import DT

DATED_AHEAD = 0.5  # s, as localisers do, so that the newest odometry can be put on the map
PATIENCE = 30.0  # s of the wall clock


class Stage:
    def __init__(self, node: Node, spin: Spin, interruption: Interruption, lobby: GazeboLobby):
        self._node, self._spin, self._interruption, self._lobby = node, spin, interruption, lobby
        self.command = Twist()  # the planner's newest
        self._truth: dict[float, dict[str, RobotState]] = {}  # by stamp and name
        self._wheels: deque[messages.Odometry] = deque(maxlen=20)
        topics = {"tf": TFMessage, "goal_pose": PoseStamped, "crowd": MarkerArray}
        for name in lobby.walkers:
            topics |= {f"{name}/cmd_vel": Twist, f"{name}/swing": Float64}
        self._out = {name: node.create_publisher(kind, name, 1) for name, kind in topics.items()}
        node.create_subscription(Odometry, "truth", self._take_truth, 100)
        node.create_subscription(Odometry, "odom", self._take_wheels, 20)
        node.create_subscription(Twist, "cmd_vel", self._take_command, 1)
        mount = to_pose((0, 0))
        mount.position.z = LASER_HEIGHT
        link = to_link(to_header(0, BODY), LASER, mount)
        node.create_publisher(TFMessage, "tf_static", LATCHED).publish(TFMessage(transforms=[link]))
        node.create_publisher(OccupancyGrid, "map", LATCHED).publish(
            to_map(to_header(0, MAP), lobby)
        )

    def step(self, with_goal: bool) -> None:
        """Wait for Gazebo's next report of every body, and answer it."""
        lobby = self._lobby
        lobby.place(*self._next_truth())
        header = to_header(lobby.time, MAP)
        self._localise()
        if with_goal:
            self._out["goal_pose"].publish(PoseStamped(header=header, pose=to_pose(lobby.goal)))
        if self._out["crowd"].get_subscription_count():
            drawn = truth_markers(header, lobby.robot, lobby.settings, lobby.people.values())
            self._out["crowd"].publish(drawn)
        for name, stride in lobby.walk().items():
            twist = to_twist(stride.forward, stride.turn_rate, stride.left)
            self._out[f"{name}/cmd_vel"].publish(twist)
            self._out[f"{name}/swing"].publish(Float64(data=stride.swing))

    def _next_truth(self) -> tuple[float, dict[str, RobotState]]:
        """Gazebo may be paused for as long as its user likes, so silence is no error."""
        everybody, remind_at = len(self._lobby.walkers) + 1, time.monotonic() + PATIENCE
        while not (whole := [at for at, seen in self._truth.items() if len(seen) == everybody]):
            if self._interruption.requested:
                raise KeyboardInterrupt
            if time.monotonic() > remind_at:
                remind_at += PATIENCE
                self._node.get_logger().warning("Gazebo is paused, or the bridge does not hear it")
            self._spin(DT)
        stamp, bodies = max(whole), self._truth[max(whole)]
        self._truth = {at: seen for at, seen in self._truth.items() if at > stamp}
        return stamp, bodies

    def _localise(self) -> None:
        """The wheels slip, so their odometry drifts from the map."""
        if not self._wheels:
            return
        now, robot = self._lobby.time, self._lobby.robot
        wheels = min(self._wheels, key=lambda odometry: abs(odometry.stamp - now))
        x, y, yaw = (Transform.from_planar(*robot[:3]) @ wheels.pose.inverse()).planar()
        link = to_link(to_header(now + DATED_AHEAD, MAP), FRAME, to_pose((x, y), yaw))
        self._out["tf"].publish(TFMessage(transforms=[link]))

    def _take_truth(self, message: Odometry) -> None:
        body = messages.odometry(message)
        state = RobotState(*body.pose.planar(), body.speed)
        self._truth.setdefault(body.stamp, {})[body.child_frame] = state

    def _take_wheels(self, message: Odometry) -> None:
        self._wheels.append(messages.odometry(message))

    def _take_command(self, message: Twist) -> None:
        self.command = message
