"""What the launch files share."""

from pathlib import Path
from typing import Any

from launch.actions import Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def essential(executable: str, **options: Any) -> Node:
    """One of our nodes. Its end ends the launch, and its failure fails it."""

    def on_exit(event: Any, context: Any) -> Any:
        interrupted = context.is_shutdown and (event.returncode < 0 or event.returncode == 130)
        if event.returncode and not interrupted:  # By itself, `ros2 launch` would exit with 0.
            raise RuntimeError(f"{executable} ended with status {event.returncode}")
        return None if context.is_shutdown else Shutdown(reason=f"{executable} has finished")

    return Node(
        package="imsg_ros",
        executable=executable,
        name=executable,
        output="screen",
        on_exit=on_exit,
        **options,
    )


def rviz(config_folder: Path, **options: Any) -> Node:
    """RViz with our configuration, if the launch argument `rviz` is true."""
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(config_folder / "imsg.rviz")],
        condition=IfCondition(LaunchConfiguration("rviz")),
        **options,
    )
