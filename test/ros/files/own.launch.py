"""A robot's own launch file for Nav2, which only says what it was given."""

from pathlib import Path

import yaml
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction


def tell(context):
    given = context.launch_configurations
    navigator = yaml.safe_load(Path(given["params_file"]).read_text())["/**/bt_navigator"]
    tree = Path(navigator["ros__parameters"]["default_nav_through_poses_bt_xml"])
    assert tree.is_file()
    where = f"{given['namespace']}, autostart {given['autostart']}"
    print(f"Nav2 starts in {where}, with {tree.name}", flush=True)
    print(f"its map is {given['map']}, scan {given['scan']} and slam {given['slam']}", flush=True)


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("autostart", default_value="true"),
            DeclareLaunchArgument("use_sim_time"),  # required, as the map is in Humble's bringup
            DeclareLaunchArgument("map", default_value="office.yaml"),
            DeclareLaunchArgument("scan", default_value="front"),
            DeclareLaunchArgument("slam", default_value="false", choices=["true", "false"]),
            OpaqueFunction(function=tell),
        ]
    )
