"""A stock Nav2, with the planner in the place of its controller.

params_file, namespace and use_sim_time mean what they mean to Nav2. Nav2's other arguments, such
as autostart, reach it unchanged.
"""

import os
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription, LogInfo, RegisterEventHandler
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace

from imsg_ros.ros.launching import as_parameters, described, essential, rviz_if_installed, warn
from imsg_ros.ros.nav2 import parameters
from imsg_ros.ros.nav2.bringup import write_nav2_files
from imsg_ros.support.errors import InputError

CONFIG = Path(__file__).parents[1] / "config"
TOPICS = {
    "people": ("people", "The people tracker's topic"),
    "scan": ("scan", "The topic of the lasers or depth cameras"),
    "cmd_vel": ("cmd_vel_nav", "The velocity smoother's input"),
    "odom": ("", "The odometry's topic; by default Nav2's"),
    "speed_limit": ("", "The topic of speed limits; by default the controller server's"),
    "keepout": ("", "The topic of the keep-out mask; by default the one in Nav2's parameters"),
    "costmap": ("", "An occupancy grid to plan on as well, such as map"),
}
ARGUMENTS = {
    "params_file": ("", "Nav2's parameter file; by default nav2_bringup's"),
    "imsg_params_file": ("", "The planner's parameter file; what it leaves out comes from Nav2's"),
    "namespace": ("", "The robot's namespace, and that of topics without a leading slash"),
    "use_sim_time": ("false", "Take the time from /clock"),
    "map": ("", "A map's YAML file; with one, Nav2's localisation starts too"),
    "slam": ("False", "True to start Nav2's mapping too"),
    "nav2_launch_file": ("", "Your own launch file for Nav2, which must take params_file"),
    "start_nav2": ("true", "false if you start Nav2 yourself, with config/nav2_overlay.yaml"),
    "people_source": ("", "tracker, scan or both, instead of the parameter file's"),
    "rviz": ("false", "Show it in RViz"),
} | TOPICS


def stock(name: str) -> Path:
    try:
        return Path(get_package_share_directory("nav2_bringup"), name)
    except PackageNotFoundError:
        raise InputError("this needs Nav2: apt install ros-$ROS_DISTRO-nav2-bringup") from None


def actions(context: LaunchContext, given: dict[str, str]) -> list[Action]:
    file = Path(given["params_file"] or stock("params/nav2_params.yaml")).expanduser()
    nav2 = parameters.read(file, "params_file")
    if not parameters.is_nav2s(nav2):
        raise InputError(
            f"params_file is Nav2's, but {file} has no bt_navigator. "
            "The planner's file is imsg_params_file."
        )
    started = planner(context, given, nav2)
    if IfCondition(given["start_nav2"]).evaluate(context):
        started += bringup(context, given, nav2)
    return started


def planner(context: LaunchContext, given: dict[str, str], nav2: dict[str, Any]) -> list[Action]:
    # The planner is one level down, where goal_pose and follow_path are not Nav2's own.
    outer = context.launch_configurations.get("ros_namespace", "/")  # one that a parent has pushed
    robot = os.path.join("/", outer, given["namespace"])
    namespace, stated = os.path.join(robot, "imsg"), {}
    if given["imsg_params_file"]:
        file = Path(given["imsg_params_file"]).expanduser()
        stated = parameters.of_node(
            parameters.read(file, "imsg_params_file"), "planner_node", namespace
        )
        if not stated:
            raise InputError(f"imsg_params_file {file} has nothing for {namespace}/planner_node")
    stated |= {"people_source": given["people_source"]} if given["people_source"] else {}
    settings, warnings = parameters.planner_settings(nav2, stated)
    for warning in warnings:
        warn(warning)
    clock = {"use_sim_time": IfCondition(given["use_sim_time"]).evaluate(context)}
    topics = {"/tf": "tf", "/tf_static": "tf_static"} | parameters.topics(nav2)
    topics |= {topic: given[topic] for topic in TOPICS if given[topic]}
    remappings = [
        (name, os.path.join(robot, topic.replace("<robot_namespace>", robot.rstrip("/"))))
        for name, topic in topics.items()
    ]
    taken = ", ".join(f"{name} {value}" for name, value in sorted(settings.items()))
    return [
        LogInfo(msg=f"the planner takes from Nav2's parameters: {taken or 'nothing'}"),
        essential(
            "planner_node",
            namespace=namespace,
            parameters=[as_parameters(stated | settings | clock)],
            remappings=remappings,
        ),
        rviz_if_installed(
            CONFIG,
            arguments=["-f", parameters.of_node(nav2, "bt_navigator").get("global_frame", "map")],
            namespace=namespace,
            parameters=[clock],
            remappings=[*remappings, ("goal_pose", os.path.join(robot, "goal_pose"))],
        ),
    ]


def bringup(context: LaunchContext, given: dict[str, str], nav2: dict[str, Any]) -> list[Action]:
    distro, namespace = os.environ.get("ROS_DISTRO", ""), given["namespace"]
    folder = tempfile.TemporaryDirectory(prefix="imsg_nav2_")
    slam = IfCondition(given["slam"]).evaluate(context)
    arguments = {
        "params_file": str(write_nav2_files(nav2, CONFIG, Path(folder.name), distro)),
        "map": given["map"],
        "use_namespace": str(bool(namespace)),
        "slam": str(slam),  # Nav2 evaluates this as Python.
    }
    pushed = []
    if given["nav2_launch_file"]:
        file = Path(given["nav2_launch_file"]).expanduser()
    elif given["map"] or slam:
        file = stock("launch/bringup_launch.py")
    else:
        file = stock("launch/navigation_launch.py")
        if namespace and distro < "lyrical":  # Until then, this file leaves that to its parent.
            pushed = [PushRosNamespace(namespace)]
    # Our empty defaults must not hide those of the file that we include.
    for name in ARGUMENTS.keys() - arguments - {"namespace"}:
        if not given[name]:
            del context.launch_configurations[name]
    source = AnyLaunchDescriptionSource(str(file))
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
        GroupAction(
            [*pushed, IncludeLaunchDescription(source, launch_arguments=arguments.items())]
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    return described(ARGUMENTS, actions)
