"""A stock Nav2, with the planner in the place of its controller.

params_file, namespace and use_sim_time mean what they mean to Nav2. Nav2's other arguments, such
as autostart, reach it unchanged.
"""

import os
from functools import partial
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription

from imsg_ros.ros.launching import described, is_true, substituting, warn
from imsg_ros.ros.nav2 import launch_actions, parameters
from imsg_ros.ros.nav2.bringup import replaced_trees, write_nav2_files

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
    "use_respawn": ("false", "Start the planner or a server of Nav2 again if it dies"),
    "people_source": ("", "tracker, scan or both, instead of the parameter file's"),
    "rviz": ("false", "Show it in RViz"),
} | TOPICS


def actions(context: LaunchContext, given: dict[str, str]) -> list[Action]:
    written = launch_actions.read_nav2(given)
    context.launch_configurations["namespace"] = given["namespace"]  # for $(var namespace)
    nav2 = parameters.expanded(written, substituting(context))
    outer = context.launch_configurations.get("ros_namespace", "/")  # one that a parent has pushed
    robot = os.path.join("/", outer, given["namespace"])
    use_sim_time, respawn = (is_true(context, given[n]) for n in ("use_sim_time", "use_respawn"))
    stated = launch_actions.read_planners(given, robot) | {"use_sim_time": use_sim_time}
    topics = {topic: given[topic] for topic in TOPICS if given[topic]}
    started = [
        *launch_actions.planner(nav2, stated, robot, topics, respawn),
        launch_actions.rviz(CONFIG, nav2, robot, use_sim_time, given["scan"] or "scan"),
    ]
    if is_true(context, given["start_nav2"]):
        for warning in replaced_trees(nav2):
            warn(warning)
        write = partial(write_nav2_files, written, CONFIG)
        started += launch_actions.bringup(context, given, write)
    return started


def generate_launch_description() -> LaunchDescription:
    return described(ARGUMENTS, actions)
