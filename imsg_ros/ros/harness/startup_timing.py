"""Measuring a real `planner_node`: the time from its start to its first command, and its memory."""

import os
import re
import subprocess
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

from imsg_ros.ros.harness.subprocesses import private_network, running
from imsg_ros.support.errors import InputError, require

PATIENCE = 300.0  # s
DRIVING_SECONDS = 2.0  # before the memory is read


def measure_node(model: str) -> dict[str, float]:
    """The figures of a second start, which finds the compilation cache warm."""
    rclpy = require("rclpy", "ros")
    from rclpy.executors import SingleThreadedExecutor

    network, context = private_network(), rclpy.Context()
    with patch.dict(os.environ, network):
        rclpy.init(args=[], context=context)
        executor = SingleThreadedExecutor(context=context)
        try:
            for attempt in ("cold", "warm"):
                namespace = f"/imsg_{attempt}_{os.getpid()}"
                node = rclpy.create_node("robot", namespace=namespace, context=context)
                executor.add_node(node)
                figures = _start(node, executor, model)
                executor.remove_node(node)
                node.destroy_node()
        finally:
            executor.shutdown()
            rclpy.shutdown(context=context)
    return figures


def _start(node: Any, executor: Any, model: str) -> dict[str, float]:
    from geometry_msgs.msg import PoseArray, PoseStamped, Twist
    from nav_msgs.msg import Odometry

    from imsg_ros.interface.plan import RobotState
    from imsg_ros.ros.io.conversions import to_header, to_odometry, to_pose

    odom = node.create_publisher(Odometry, "odom", 1)
    people = node.create_publisher(PoseArray, "people", 1)
    goal = node.create_publisher(PoseStamped, "goal_pose", 1)
    moved_at: list[float] = []

    def publish() -> None:
        header = to_header(time.time(), "odom")
        odom.publish(to_odometry(header, "base_link", RobotState(0.0, 0.0, 0.0, 0.0), 0.0))
        people.publish(PoseArray(header=header, poses=[to_pose((x, 2)) for x in range(2, 6)]))
        goal.publish(PoseStamped(header=header, pose=to_pose((10, 0))))

    def listen(command: Twist) -> None:
        if command.linear.x or command.angular.z:
            moved_at.append(time.monotonic())

    node.create_timer(0.1, publish)
    node.create_subscription(Twist, "cmd_vel", listen, 10)
    started = time.monotonic()
    quiet = {"stderr": subprocess.DEVNULL}
    with running("planner_node", node.get_namespace(), {"model": model}, {}, **quiet) as planner:
        while not moved_at or time.monotonic() < moved_at[0] + DRIVING_SECONDS:
            if planner.poll() is not None or time.monotonic() > started + PATIENCE:
                raise InputError(f"planner_node sent no command with {model}; try `imsg doctor`")
            executor.spin_once(0.1)
        status = Path(f"/proc/{planner.pid}/status").read_text()
    peak_kib = int(re.findall(r"VmHWM:\s*(\d+)", status)[0])
    return {"first_command_s": moved_at[0] - started, "memory_mb": peak_kib * 1024 / 1e6}
