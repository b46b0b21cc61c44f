"""A world's robot behind the topics of a real one."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker, MarkerArray

from imsg_ros.navigation.settings import SimulatorSettings
from imsg_ros.ros.io.conversions import to_header, to_odometry, to_pose
from imsg_ros.ros.io.markers import people_markers, truth_markers
from imsg_ros.ros.simulator.sensor_messages import to_laser_scan, to_link, to_map
from imsg_ros.simulation.lidar import Lidar
from imsg_ros.simulation.walls import NO_WALLS
from imsg_ros.simulation.world import DT, People, World

MAP, FRAME, BODY, LASER = "map", "odom", "base_link", "laser"
LASER_HEIGHT = 0.2  # m; a costmap ignores hits on the floor
START = 10.0  # s on a crowd's clock; the first scan began a step earlier, and zero is no stamp
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

Messages = dict[str, Any]  # by topic, in the order of sending


class SimulatedRobot:
    """The circle's has odometry and a tracker. A crowd's also has a lidar and a map."""

    def __init__(self, node: Node, settings: SimulatorSettings) -> None:
        self._in_crowd, self._has_tracker = not settings.is_circle, settings.people_source != "scan"
        # Only Nav2 is sure to have tf2. Elsewhere the scan must need no transform.
        self._laser = LASER if settings.has_nav2 else BODY
        topics: dict[str, Any] = {"/clock": (Clock, 1), "odom": (Odometry, 10)}
        if self._has_tracker:
            topics["people"] = (MarkerArray, 10)
        if not settings.has_nav2:
            topics["goal_pose"] = (PoseStamped, 10)
        if self._in_crowd:
            topics |= {"scan": (LaserScan, 10), "crowd": (MarkerArray, 1)}
            topics["map"] = (OccupancyGrid, LATCHED)
        self._transforms: Any = None
        with suppress(ImportError):
            from tf2_msgs.msg import TFMessage

            self._transforms = TFMessage
            topics["tf"] = (TFMessage, 10)
            topics |= {"tf_static": (TFMessage, LATCHED)} if self._in_crowd else {}
        self.publishers = {
            topic: node.create_publisher(kind, topic, qos) for topic, (kind, qos) in topics.items()
        }

    def enter(self, world: World, seed: int) -> None:
        """Begin an episode."""
        self._world, self._lidar = world, Lidar(np.random.default_rng(seed))
        self._numbers: dict[Hashable, int] = {}
        self._report: tuple[float, People] = (0.0, {})
        self._is_new = True

    def surroundings(self, time: float) -> Messages:
        """The map, and the transforms that never change."""
        messages: Messages = {"map": to_map(to_header(time, MAP), self._world)}
        if self._transforms is not None:
            mount = to_pose((0, 0))
            mount.position.z = LASER_HEIGHT
            links = [to_link(to_header(time, MAP), FRAME, to_pose((0, 0)))]
            links += [to_link(to_header(time, BODY), LASER, mount)] * (self._laser == LASER)
            messages["tf_static"] = self._transforms(transforms=links)
        return messages

    def sense(self, time: float, is_waiting: bool = False) -> Messages:
        """One step's messages. A robot that `is_waiting` for its trial stands, and is alone."""
        world, header = self._world, to_header(time, FRAME)
        robot = world.robot._replace(speed=0.0) if is_waiting else world.robot
        odometry = to_odometry(header, BODY, robot, 0.0 if is_waiting else world.turn_rate)
        messages: Messages = {"odom": odometry}
        if self._transforms is not None:
            link = to_link(header, BODY, odometry.pose.pose)
            messages["tf"] = self._transforms(transforms=[link])
        if self._has_tracker:
            messages["people"] = self._tracked(time, is_waiting)
        if self._in_crowd:
            people = {} if is_waiting else world.people
            # This scan began before the robot was put here, so its hits would be misplaced.
            walls = NO_WALLS if is_waiting and self._is_new else world.walls
            scan = self._lidar.scan(time, robot, walls, people)
            messages["scan"] = to_laser_scan(to_header(time - DT, self._laser), scan)
            if self.publishers["crowd"].get_subscription_count():
                messages["crowd"] = truth_markers(header, robot, world.settings, people.values())
        if "goal_pose" in self.publishers:
            messages["goal_pose"] = PoseStamped(header=header, pose=to_pose(world.goal))
        self._is_new = False
        return messages | {"/clock": Clock(clock=header.stamp)}  # last, since it fires timers

    def publish(self, messages: Messages) -> None:
        for topic, message in messages.items():
            self.publishers[topic].publish(message)

    def _tracked(self, time: float, is_waiting: bool) -> MarkerArray:
        world = self._world
        people = {} if is_waiting else world.observe().people
        seen_at = time
        if people is None:  # This tracker has a rate of its own, so its last report is repeated.
            self._report = [self._report, *world.messages()][-1]
            seen_at, people = time - world.time + self._report[0], self._report[1]
        radius = world.settings.person_radius
        if not self._in_crowd:
            return people_markers(to_header(time, FRAME), people, radius)
        numbered: People = {
            self._numbers.setdefault(name, len(self._numbers)): at for name, at in people.items()
        }
        drawn = people_markers(to_header(round(seen_at, 6), FRAME), numbered, radius).markers
        # This also dates a message with nobody in it.
        wipe = Marker(header=to_header(time, FRAME), action=Marker.DELETEALL)
        return MarkerArray(markers=[wipe, *drawn])
