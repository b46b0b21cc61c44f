"""The node's settings for a replay, from its parameter file and from the command line."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from imsg_ros.interface.settings import Settings
from imsg_ros.navigation.navigator import split_settings
from imsg_ros.navigation.settings import NodeSettings, choose_types
from imsg_ros.navigation.topics import TOPICS
from imsg_ros.support.errors import InputError, require

DEFAULTS = {f.name: f.default for group in (Settings, NodeSettings) for f in fields(group)}
NODE_NAMES = ("planner_node", "*", "**")
MAX_FILE_BYTES = 1_000_000


def from_text(name: str, text: str) -> Any:
    """The value of `--set NAME=TEXT`. What cannot be converted is left for `checked` to refuse."""
    if isinstance(DEFAULTS.get(name), str):
        return text
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return {"true": True, "false": False}.get(text.lower(), text)


def from_file(path: Path) -> dict[str, Any]:
    """What a ROS parameter file gives `planner_node`, in any namespace."""
    yaml = require("yaml", "tools")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path} is too large for a parameter file")
    try:
        sections = list(_sections(yaml.safe_load(path.read_bytes()), ""))
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path} is not YAML: {error}") from error
    if not sections:
        raise InputError(f"{path} has no ros__parameters for planner_node or /**")
    values = {name: value for section in sections for name, value in section.items()}
    values.pop("use_sim_time", None)
    return values


def _sections(tree: Any, name: str) -> Iterable[Mapping[str, Any]]:
    for key, branch in tree.items() if isinstance(tree, dict) else ():
        if key != "ros__parameters":
            yield from _sections(branch, str(key))
        elif name.rpartition("/")[2] in NODE_NAMES and isinstance(branch, dict):
            yield {str(setting): _number(setting, value) for setting, value in branch.items()}


def _number(name: str, value: Any) -> Any:
    """ROS reads 1e-1 as a number, and PyYAML as text."""
    return from_text(name, value) if isinstance(value, str) else value


def checked(values: Mapping[str, Any]) -> tuple[NodeSettings, dict[str, Any]]:
    """The node's settings, and the keywords of `Planner.load`."""
    for name in values.keys() - DEFAULTS.keys():
        near = get_close_matches(name, DEFAULTS, n=1)
        hint = f"did you mean {near[0]}?" if near else f"there are {', '.join(DEFAULTS)}"
        raise InputError(f"{name} is not a setting; {hint}")
    settings, of_planner = split_settings(NodeSettings(), values)
    Settings().changed(of_planner)
    choose_types("people_type", settings.people_type, TOPICS["people"])
    return settings, of_planner
