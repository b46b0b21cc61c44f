"""The files that make a stock Nav2 drive with the planner.

Nav2 refuses a tree with a port that it does not know, so the trees in config/ have only Humble's.
The ports for error codes (from Jazzy on), messages (Kilted) and tracking errors (Lyrical) are added
here.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from imsg_ros.navigation.topics import MONITOR
from imsg_ros.ros.nav2 import parameters
from imsg_ros.support.files import write_atomically

TREES = {
    "default_nav_to_pose_bt_xml": "nav2_tree.xml",
    "default_nav_through_poses_bt_xml": "nav2_through_poses_tree.xml",
}
# The names under which bt_navigator looks for each node's errors.
ERROR_PREFIXES = {
    "ComputePathToPose": "compute_path",
    "ComputePathThroughPoses": "compute_path",
    "FollowPath": "follow_path",
}


def write_nav2_files(nav2: Mapping[str, Any], config: Path, folder: Path, distro: str) -> Path:
    """Write our trees, and Nav2's parameters with our overlay on them. Gives the parameter file."""
    overlay = parameters.read(config / "nav2_overlay.yaml", "the overlay")
    planner_id = (parameters.of_node(nav2, "planner_server").get("planner_plugins") or [""])[0]
    for parameter, name in TREES.items():
        write_atomically(folder / name, tree_for(config / name, distro, planner_id))
        overlay["bt_navigator"]["ros__parameters"][parameter] = str(folder / name)
    timeout = parameters.of_node(nav2, "velocity_smoother").get("velocity_timeout")
    smoother = overlay["velocity_smoother"]["ros__parameters"]
    if isinstance(timeout, float):
        smoother["velocity_timeout"] = min(timeout, smoother["velocity_timeout"])
    monitor = parameters.of_node(nav2, "collision_monitor")
    if "polygons" in monitor and not monitor.get("state_topic"):
        overlay["collision_monitor"] = {"ros__parameters": {"state_topic": MONITOR}}
    return write_parameters(parameters.overlaid(nav2, overlay), folder)


def write_parameters(nav2: Mapping[str, Any], folder: Path) -> Path:
    import yaml

    file = folder / "nav2_params.yaml"
    write_atomically(file, yaml.safe_dump(nav2))
    return file


def replaced_trees(nav2: Mapping[str, Any]) -> list[str]:
    """A warning for each tree of the user's own that ours takes the place of."""
    navigator = parameters.of_node(nav2, "bt_navigator")
    return [
        f"{parameter} is {navigator[parameter]}, but {name} replaces it; "
        "to keep your tree, point its FollowPath at the planner and use start_nav2:=false"
        for parameter, name in TREES.items()
        if Path(navigator.get(parameter) or name).name != name
    ]


def tree_for(file: Path, distro: str, planner_id: str = "") -> str:
    """A tree with the ports that this distribution has. Nav2 refuses one that it does not know.

    The trees in config/ have only those that every distribution has.
    """
    root = ElementTree.parse(file).getroot()
    for node in root.iter():
        if planner_id and "planner_id" in node.attrib:
            node.set("planner_id", planner_id)
        prefix = ERROR_PREFIXES.get(node.tag)
        if prefix and distro >= "jazzy":
            node.set("error_code_id", f"{{{prefix}_error_code}}")
        if prefix and distro >= "kilted":
            node.set("error_msg", f"{{{prefix}_error_msg}}")
        if node.tag == "FollowPath" and distro >= "lyrical":
            node.set("tracking_feedback", "{tracking_feedback}")
        if node.tag == "RemovePassedGoals" and distro >= "kilted":
            node.set("input_waypoint_statuses", "{waypoint_statuses}")
            if node.get("input_goals") == node.get("output_goals"):  # The others only copy.
                node.set("output_waypoint_statuses", "{waypoint_statuses}")
    return ElementTree.tostring(root, encoding="unicode")
