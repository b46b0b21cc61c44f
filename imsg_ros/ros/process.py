"""A node as a process: start-up, signals and exit status. Importing this needs no ROS."""

import signal
import sys
from collections.abc import Callable
from importlib import import_module

from imsg_ros.support.environment import prepare_process
from imsg_ros.support.errors import USER_ERRORS, InputError, explain, require

Spin = Callable[[float], None]
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Interruption:
    """Notes a signal for later, so that a second one cannot cut the last stop command short."""

    def __init__(self) -> None:
        self.requested = False
        for number in SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self.request)

    def request(self, *_: object) -> None:
        self.requested = True


def planner_node() -> int:
    return run("planner_node")


def simulator_node() -> int:
    return run("simulator_node")


def gazebo_node() -> int:
    return run("gazebo_node")


def run(name: str) -> int:
    """Call `serve(node, spin, interruption)` in the module of this name."""
    interruption = Interruption()
    prepare_process()
    try:
        if {"-h", "--help"} & set(sys.argv):
            print(_usage(name))
            return 0
        return _serve(name, interruption)
    except USER_ERRORS as error:
        print(f"{name}: {explain(error)}", file=sys.stderr)
        return 1
    finally:
        for number in SIGNALS:  # Python restores the deadly defaults while it exits.
            signal.signal(number, signal.SIG_IGN)


def _usage(name: str) -> str:
    from imsg_ros.navigation.settings import PARAMETERS, parameter_table

    synopsis = f"usage: {name} --ros-args [-p NAME:=VALUE] [-r TOPIC:=TOPIC] [--params-file FILE]"
    return f"{synopsis}\n\n{parameter_table(*PARAMETERS[name])}"


def _serve(name: str, interruption: Interruption) -> int:
    rclpy = require("rclpy", "ros")
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node(name)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start with these arguments: {error}") from error
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        module = import_module(f"imsg_ros.ros.{name}")
        return int(module.serve(node, executor.spin_once, interruption))
    finally:
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
