"""The planner on a robot. Each topic has an argument of its own name."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription

from imsg_ros.ros.launching import (
    as_parameters,
    described,
    essential,
    is_true,
    rviz_if_installed,
    substituting,
    warn,
)
from imsg_ros.ros.nav2 import parameters

CONFIG = Path(__file__).parents[1] / "config"
TOPICS = {
    "people": "The people tracker's topic",
    "odom": "The odometry's topic",
    "cmd_vel": "The base's command topic",
    "goal_pose": "The topic of goals",
    "scan": "The topic of the lasers or depth cameras, if there are any",
    "costmap": "An occupancy grid's topic, if there is one",
    "keepout": "The topic of a mask of keep-out zones, if there is one",
    "speed_limit": "The topic of Nav2's speed limits, if there is one",
    "path": "A global route's topic, if there is one",
}
ARGUMENTS = {
    "imsg_params_file": ("", "The parameter file; by default config/robot.yaml"),
    "imsg_namespace": ("", "Namespace of the node, and of topics without a leading slash"),
    "params_file": ("", "Stands in for imsg_params_file; Nav2 has an argument of this name too"),
    "namespace": ("", "Stands in for imsg_namespace; Nav2 has an argument of this name too"),
    "model": ("", "A bundled model's name or a model file, instead of the parameter file's"),
    "people_source": ("", "tracker, scan or both, instead of the parameter file's"),
    "use_sim_time": ("", "true to take the time from /clock, whatever the parameter file says"),
    "tf": ("", "The topic of transforms, if not /tf; that of static ones has _static added"),
    "rviz": ("false", "Show it in RViz"),
} | {topic: (topic, meaning) for topic, meaning in TOPICS.items()}


def nodes(context: LaunchContext, given: dict[str, str]) -> list[Action]:
    argument = "imsg_params_file" if given["imsg_params_file"] else "params_file"
    file = Path(given[argument] or CONFIG / "robot.yaml").expanduser()
    content = parameters.read(file, argument)
    values, clock = {}, {}
    ours = parameters.of_node(content, "planner_node").keys() - {"use_sim_time"}
    if parameters.is_nav2s(content) and not ours:
        warn(f"{file} is Nav2's, so the planner takes Nav2's limits; its own is imsg_params_file")
        file = CONFIG / "robot.yaml"
        nav2 = parameters.expanded(content, substituting(context))
        values, warnings = parameters.planner_settings(nav2, {})
        for warning in warnings:
            warn(warning)
    if given["use_sim_time"]:
        clock["use_sim_time"] = is_true(context, given["use_sim_time"])
    values |= {name: given[name] for name in ("model", "people_source") if given[name]}
    remappings = [(topic, given[topic]) for topic in TOPICS]
    if given["tf"]:
        remappings += [("/tf", given["tf"]), ("/tf_static", f"{given['tf']}_static")]
    wiring = {"namespace": given["imsg_namespace"] or given["namespace"], "remappings": remappings}
    return [
        rviz_if_installed(CONFIG, parameters=[clock], **wiring),
        essential("planner_node", parameters=[file, as_parameters(values | clock)], **wiring),
    ]


def generate_launch_description() -> LaunchDescription:
    return described(ARGUMENTS, nodes)
