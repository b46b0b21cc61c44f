"""The planner on a wheeled robot with a lidar, among people in a Gazebo lobby."""

import os
import shutil
from pathlib import Path

import yaml
from ament_index_python.packages import get_packages_with_prefixes
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, SetEnvironmentVariable
from launch_ros.actions import Node

from imsg_ros.ros.harness.subprocesses import loopback
from imsg_ros.ros.launching import (
    as_parameters,
    described,
    ending_the_launch,
    essential,
    is_true,
    rviz_if_installed,
    temporary_folder,
    whole_number,
)
from imsg_ros.ros.nav2 import parameters
from imsg_ros.simulation.gazebo.description import bridged_topics, world_sdf
from imsg_ros.simulation.gazebo.world import GazeboLobby
from imsg_ros.support.errors import InputError

CONFIG = Path(__file__).parents[1] / "config"
ARGUMENTS = {
    "trials": ("20", "How many trips to score; with 0, give goals on goal_pose or in RViz"),
    "seed": ("0", "Seed of the lobby"),
    "gui": ("true", "Show Gazebo's window; if false, it needs no screen"),
    "rviz": ("false", "Show it in RViz"),
    "imsg_params_file": ("", "The planner's parameter file; by default config/robot.yaml"),
    "out": ("results/gazebo", "Folder for the results and the report"),
    "namespace": ("imsg_gazebo", "Namespace of the nodes"),
}
PLANNER = {"use_sim_time": True, "people_source": "scan", "goal_heading": False}


def actions(context: LaunchContext, given: dict[str, str]) -> list[Action]:
    trips = {name: whole_number(given, name) for name in ("trials", "seed")} | {"out": given["out"]}
    planners_file = Path(given["imsg_params_file"] or CONFIG / "robot.yaml").expanduser()
    parameters.read(planners_file, "imsg_params_file")
    if not shutil.which("gz") or "ros_gz_bridge" not in get_packages_with_prefixes():
        raise InputError("this needs Gazebo and its bridge: apt install ros-$ROS_DISTRO-ros-gz")
    lobby = GazeboLobby(whole_number(given, "seed"))
    folder, removal = temporary_folder("imsg_gazebo_")
    world, topics = folder / "lobby.sdf", folder / "bridge.yaml"
    world.write_text(world_sdf(lobby), "utf-8")
    topics.write_text(yaml.safe_dump(bridged_topics(lobby)), "utf-8")

    # These keep its commands and its clock from any real robot, and from any other Gazebo.
    network = loopback() | {"GZ_IP": "127.0.0.1", "GZ_RELAY": ""}
    network["GZ_PARTITION"] = f"imsg_{os.getpid()}"
    remappings = [(f"/{topic}", topic) for topic in ("clock", "tf", "tf_static")]
    apart = {"namespace": given["namespace"], "remappings": remappings}
    has_window = is_true(context, given["gui"])
    commands = {"gazebo": ["-s", "-r", str(world), *["--headless-rendering"] * (not has_window)]}
    commands |= {"gazebo_window": ["-g"]} if has_window else {}
    return [
        removal,
        *(SetEnvironmentVariable(name, value) for name, value in network.items()),
        *(
            ExecuteProcess(
                cmd=["gz", "sim", *words],
                name=name,
                output="screen",
                on_exit=ending_the_launch(name),
            )
            for name, words in commands.items()
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(topics)}],
            on_exit=ending_the_launch("the bridge"),
            **apart,
        ),
        rviz_if_installed(CONFIG, fixed_frame="map", parameters=[{"use_sim_time": True}], **apart),
        essential("planner_node", parameters=[planners_file, as_parameters(PLANNER)], **apart),
        essential("gazebo_node", parameters=[as_parameters(trips)], **apart),
    ]


def generate_launch_description() -> LaunchDescription:
    return described(ARGUMENTS, actions)
