"""The planner on a robot. Each topic has an argument of its own name."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from imsg_ros.ros.launching import essential, rviz

CONFIG = Path(__file__).parents[1] / "config"
TOPICS = {
    "people": "The people tracker's topic",
    "odom": "The odometry's topic",
    "cmd_vel": "The base's command topic",
    "goal_pose": "The topic of goals",
    "scan": "The laser's topic, if there is one",
    "costmap": "An occupancy grid's topic, if there is one",
    "path": "A global route's topic, if there is one",
}
ARGUMENTS = {
    "params_file": (str(CONFIG / "robot.yaml"), "The parameter file"),
    "model": ("", "A bundled model's name or a model file, instead of the parameter file's"),
    "use_sim_time": ("", "true to take the time from /clock, whatever the parameter file says"),
    "namespace": ("", "Namespace of the node, and of topics without a leading slash"),
    "rviz": ("false", "Show it in RViz"),
} | {topic: (topic, meaning) for topic, meaning in TOPICS.items()}


def nodes(context: LaunchContext) -> list[Node]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    parameters = Path(given["params_file"]).expanduser()
    if not parameters.is_file():  # launch_ros would carry on, with the default limits.
        raise FileNotFoundError(f"params_file {parameters} is not a file")
    clock, model = {}, {}
    if given["use_sim_time"]:
        clock["use_sim_time"] = IfCondition(given["use_sim_time"]).evaluate(context)
    if given["model"]:
        model["model"] = ParameterValue(LaunchConfiguration("model"), value_type=str)
    wiring = {
        "namespace": given["namespace"],
        "remappings": [(topic, given[topic]) for topic in TOPICS],
    }
    return [
        rviz(CONFIG, parameters=[clock], **wiring),
        essential("planner_node", parameters=[parameters, clock | model], **wiring),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=nodes)])
