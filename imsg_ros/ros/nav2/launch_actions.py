"""Starting Nav2, and the planner and RViz beside it. `given` holds a launch file's arguments."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import GroupAction, IncludeLaunchDescription, LogInfo
from launch.launch_description_sources import AnyLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace

from imsg_ros.ros import launching
from imsg_ros.ros.nav2 import parameters
from imsg_ros.support.errors import InputError

NAMESPACE = "imsg"  # below the robot's, where goal_pose and follow_path are not Nav2's own
TF = {"/tf": "tf", "/tf_static": "tf_static"}
RESPAWN_DELAY = 2.0  # s, as for Nav2's servers


def read_nav2(given: Mapping[str, str]) -> dict[str, Any]:
    file = Path(given["params_file"] or _stock("params/nav2_params.yaml")).expanduser()
    nav2 = parameters.read(file, "params_file")
    if not parameters.is_nav2s(nav2):
        raise InputError(
            f"params_file is Nav2's, but {file} has no bt_navigator. "
            "The planner's file is imsg_params_file."
        )
    return nav2


def read_planners(given: Mapping[str, str], robot: str) -> dict[str, Any]:
    """What the user has stated for the planner of the robot in this namespace."""
    namespace, stated = os.path.join(robot, NAMESPACE), {}
    if given["imsg_params_file"]:
        file = Path(given["imsg_params_file"]).expanduser()
        content = parameters.read(file, "imsg_params_file")
        stated = parameters.of_node(content, "planner_node", namespace)
        if not stated:
            raise InputError(f"imsg_params_file {file} has nothing for {namespace}/planner_node")
    return stated | ({"people_source": given["people_source"]} if given["people_source"] else {})


def planner(
    nav2: Mapping[str, Any],
    stated: Mapping[str, Any],
    robot: str,
    topics: Mapping[str, str],
    respawn: bool = False,
) -> list[Any]:
    """The planner's node, with whatever `stated` and `topics` leave out from Nav2's parameters."""
    settings, warnings = parameters.planner_settings(nav2, stated)
    topics = parameters.topics(nav2, topics)
    if "keepout" not in topics:
        warnings.append("Nav2's keep-out filter is off, so the planner ignores the mask too")
    for warning in warnings:
        launching.warn(warning)
    taken = ", ".join(f"{name} {value}" for name, value in sorted(settings.items()))
    return [
        LogInfo(msg=f"the planner takes from Nav2's parameters: {taken or 'nothing'}"),
        launching.essential(
            "planner_node",
            namespace=os.path.join(robot, NAMESPACE),
            parameters=[launching.as_parameters({**stated, **settings})],
            remappings=remappings(robot, topics),
            respawn=respawn,
            respawn_delay=RESPAWN_DELAY,
        ),
    ]


def rviz(
    config: Path, nav2: Mapping[str, Any], robot: str, use_sim_time: bool, scan: str = "scan"
) -> Any:
    topics = {topic: topic for topic in parameters.RVIZ_TOPICS} | {"scan": scan}
    return launching.rviz_if_installed(
        config,
        fixed_frame=parameters.of_node(nav2, "bt_navigator").get("global_frame", "map"),
        namespace=os.path.join(robot, NAMESPACE),
        parameters=[{"use_sim_time": use_sim_time}],
        remappings=remappings(robot, topics),
    )


def remappings(robot: str, topics: Mapping[str, str]) -> list[tuple[str, str]]:
    """To the transforms and the `topics` in the robot's namespace."""
    return [
        (name, os.path.join(robot, topic.replace("<robot_namespace>", robot.rstrip("/"))))
        for name, topic in {**TF, **topics}.items()
    ]


def bringup(
    context: Any, given: Mapping[str, str], write: Callable[[Path, str], Path]
) -> list[Any]:
    """Nav2 itself. `write` takes a folder and the distribution, and gives the parameter file."""
    distro, namespace = os.environ.get("ROS_DISTRO", ""), given.get("namespace", "")
    slam, pushed = launching.is_true(context, given.get("slam", "false")), []
    if given["nav2_launch_file"]:
        file = Path(given["nav2_launch_file"]).expanduser()
    elif given.get("map") or slam:
        file = _stock("launch/bringup_launch.py")
    else:
        file = _stock("launch/navigation_launch.py")
        if namespace and distro < "lyrical":  # Until then, this file leaves that to its parent.
            pushed = [PushRosNamespace(namespace)]
    source = AnyLaunchDescriptionSource(str(file))
    folder, removal = launching.temporary_folder("imsg_nav2_")
    declared = source.get_launch_description(context).get_launch_arguments()
    optional = {entry.name for entry in declared if entry.default_value is not None}
    # What the user has left out is passed only where the file has no default for it.
    needed = {*context.launch_configurations, *(e.name for e in declared if e.name not in optional)}
    arguments = {name: given[name] for name in given.keys() & needed} | {
        "params_file": str(write(folder, distro)),
        "namespace": namespace,
        "use_namespace": _spelt(declared, "use_namespace", bool(namespace)),
    }
    if "slam" in arguments:
        arguments["slam"] = _spelt(declared, "slam", slam)
    return [
        removal,
        GroupAction(
            [*pushed, IncludeLaunchDescription(source, launch_arguments=arguments.items())]
        ),
    ]


def _spelt(declared: list[Any], name: str, value: bool) -> str:
    """Nav2 evaluates some arguments as Python, and some robots' files allow only lower case."""
    choices = [entry.choices for entry in declared if entry.name == name and entry.choices]
    return str(value) if all(str(value) in each for each in choices) else str(value).lower()


def _stock(name: str) -> Path:
    try:
        return Path(get_package_share_directory("nav2_bringup"), name)
    except PackageNotFoundError:
        raise InputError("this needs Nav2: apt install ros-$ROS_DISTRO-nav2-bringup") from None
