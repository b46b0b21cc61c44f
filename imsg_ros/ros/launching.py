"""What the launch files share."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.event_handlers import OnProcessExit, OnShutdown
from launch.frontend.parse_substitution import parse_substitution
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch.utilities import perform_substitutions
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from imsg_ros.support.errors import InputError


def described(
    arguments: Mapping[str, tuple[str, str]], actions: Callable[[Any, dict[str, str]], list[Any]]
) -> LaunchDescription:
    """A launch file, from its arguments' defaults and meanings, and what it does with their values.

    The defaults stay inside. They would otherwise hide those of a file that ours includes, or
    that a parent includes after ours, and Nav2 has arguments of the same names.
    """
    stated: set[str] = set()

    def note(context: Any) -> None:
        stated.update(name for name, value in context.launch_configurations.items() if value)

    def start(context: Any) -> list[Any]:
        given = {name: LaunchConfiguration(name).perform(context) for name in arguments}
        for name in given.keys() - stated:
            del context.launch_configurations[name]
        return actions(context, given)

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=meaning)
        for name, (default, meaning) in arguments.items()
    ]
    steps = [OpaqueFunction(function=note), *declared, OpaqueFunction(function=start)]
    return LaunchDescription([GroupAction(steps)])


def is_true(context: Any, value: str) -> bool:
    return bool(IfCondition(value).evaluate(context))


def whole_number(given: dict[str, str], name: str) -> int:
    if not given[name].isdecimal():
        raise InputError(f"{name} must be a whole number, not {given[name]!r}")
    return int(given[name])


def substituting(context: Any) -> Callable[[str], str]:
    """Expands a text's `$(...)`. One that it cannot, it leaves for whoever needs the value."""

    def substitute(text: str) -> str:
        try:
            return str(perform_substitutions(context, parse_substitution(text)))
        except Exception:  # Each substitution fails in its own way.
            return text

    return substitute


def as_parameters(values: Mapping[str, Any]) -> dict[str, Any]:
    """Keeps text as text. launch_ros would read a footprint as a list, and 7 as a number."""
    return {
        name: ParameterValue(value, value_type=str) if isinstance(value, str) else value
        for name, value in values.items()
    }


def warn(text: str) -> None:
    get_logger("imsg_ros").warning(text)


def ending_the_launch(name: str) -> Callable[[Any, Any], Any]:
    """An `on_exit`, with which a process's end ends the launch, and its failure fails it."""

    def on_exit(event: Any, context: Any) -> Any:
        interrupted = context.is_shutdown and (event.returncode < 0 or event.returncode == 130)
        if event.returncode and not interrupted:  # By itself, `ros2 launch` would exit with 0.
            raise RuntimeError(f"{name} ended with status {event.returncode}")
        return None if context.is_shutdown else Shutdown(reason=f"{name} has finished")

    return on_exit


def failing_with_any_process() -> RegisterEventHandler:
    """Any process that fails then fails the launch, even one that an included file has started."""

    def on_exit(event: Any, context: Any) -> None:
        if event.returncode and not context.is_shutdown:
            raise RuntimeError(f"{event.process_name} ended with status {event.returncode}")

    return RegisterEventHandler(OnProcessExit(on_exit=on_exit))


def temporary_folder(prefix: str) -> tuple[Path, RegisterEventHandler]:
    """A folder, and the action that keeps it until the launch ends."""
    folder = tempfile.TemporaryDirectory(prefix=prefix)
    removal = RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup()))
    return Path(folder.name), removal


def essential(executable: str, **options: Any) -> Node:
    """One of our nodes. Without `respawn`, the launch ends with it."""
    return Node(
        package="imsg_ros",
        executable=executable,
        name=executable,
        output="screen",
        on_exit=None if options.get("respawn") else ending_the_launch(executable),
        **options,
    )


def rviz(config_folder: Path, fixed_frame: str = "", **options: Any) -> OpaqueFunction:
    """RViz with our configuration, if the launch argument `rviz` is true."""

    def start(_: Any) -> list[Any]:
        file, actions = config_folder / "imsg.rviz", []
        if fixed_frame:
            # After RViz's own -f, a map would show only once it can be put in the file's frame.
            config = yaml.safe_load(file.read_text("utf-8"))
            config["Visualization Manager"]["Global Options"]["Fixed Frame"] = fixed_frame
            folder, removal = temporary_folder("imsg_rviz_")
            file = folder / file.name
            file.write_text(yaml.safe_dump(config, sort_keys=False), "utf-8")
            actions = [removal]
        arguments = ["-d", str(file)]
        return [*actions, Node(package="rviz2", executable="rviz2", arguments=arguments, **options)]

    return OpaqueFunction(function=start, condition=_rviz_is_wanted())


def rviz_if_installed(config_folder: Path, **options: Any) -> Any:
    """`rviz`, or a warning. A robot seldom has it, and should start all the same."""
    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        text = "rviz is true, but RViz is not installed: apt install ros-$ROS_DISTRO-rviz2"
        return OpaqueFunction(function=lambda _: warn(text), condition=_rviz_is_wanted())
    return rviz(config_folder, **options)


def _rviz_is_wanted() -> IfCondition:
    return IfCondition(LaunchConfiguration("rviz", default="false"))
