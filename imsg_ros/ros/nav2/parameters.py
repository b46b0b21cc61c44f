"""Between Nav2's parameters and the planner's.

Nav2's stock accelerations are more than many bases achieve, so the planner's defaults cap them. A
setting that depends on a substitution which cannot be expanded fails the launch by name.
"""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from imsg_ros.interface.footprint import footprint_text, parse_footprint
from imsg_ros.interface.settings import Settings
from imsg_ros.navigation.topics import MONITOR
from imsg_ros.support.errors import InputError

# Nav2 starts its smoother whatever the file says.
SMOOTHER_DEFAULTS = {
    "max_velocity": [0.5, 0.0, 2.5],
    "min_velocity": [-0.5, 0.0, -2.5],
    "max_accel": [2.5, 0.0, 3.2],
    "max_decel": [-2.5, 0.0, -3.2],
}
SMOOTHER_PARAMETERS = tuple(SMOOTHER_DEFAULTS)
# What Nav2's own controllers call each limit.
CONTROLLER_LIMITS = {
    "max_speed": ("max_vel_x", "max_speed_xy", "vx_max", "desired_linear_vel", "v_linear_max"),
    "max_turn_rate": ("max_vel_theta", "wz_max", "v_angular_max"),
    "max_acceleration": ("acc_lim_x", "decel_lim_x", "ax_max", "ax_min"),
    "max_turn_acceleration": ("acc_lim_theta", "decel_lim_theta", "az_max", "max_angular_accel"),
}
# Those of config/imsg.rviz that are the robot's, and not the planner's.
RVIZ_TOPICS = ("map", "map_updates", "plan", "initialpose", "goal_pose", "crowd")
PADDING = 0.01  # m, unless a costmap states its footprint_padding
_SPECS = {entry.name: entry.metadata["spec"] for entry in fields(Settings)}


def read(path: Path, argument: str) -> dict[str, Any]:
    """A parameter file. ROS would carry on without one that is missing, with the default limits."""
    import yaml

    if not path.is_file():
        raise InputError(f"{argument} {path} is not a file")
    try:
        content = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError as error:
        raise InputError(f"{argument} {path} is not YAML: {error}") from None
    if not any(_sections(content)):
        raise InputError(f"{argument} {path} has no ros__parameters")
    return dict(content)


def expanded(content: Any, substitute: Callable[[str], str]) -> Any:
    """A copy in which each `$(...)` is replaced, as Nav2's launch files do."""
    import yaml

    if isinstance(content, dict):
        return {key: expanded(value, substitute) for key, value in content.items()}
    if isinstance(content, list):
        return [expanded(value, substitute) for value in content]
    if isinstance(content, str) and "$(" in content:
        with suppress(yaml.YAMLError):
            return yaml.safe_load(substitute(content))
    return content


def of_node(content: Mapping[str, Any], node: str, namespace: str | None = None) -> dict[str, Any]:
    """What a parameter file gives a node: in this namespace or in none, or else in whichever."""
    found: dict[str, Any] = {}
    for name, values in _sections(content):
        where, _, last = name.rpartition("/")
        anywhere = namespace is None or not where
        if fnmatchcase(node, last) and (anywhere or fnmatchcase(f"{namespace}/{node}", name)):
            found |= values
    return found


def is_nav2s(content: Mapping[str, Any]) -> bool:
    return any(name.endswith("/bt_navigator") for name, _ in _sections(content))


def overlaid(content: Mapping[str, Any], overlay: Mapping[str, Any]) -> dict[str, Any]:
    """A copy, with the overlay's values in the sections of the same nodes, or in new ones."""
    merged = copy.deepcopy(dict(content))
    for node, changes in _sections(overlay):
        sections = [values for name, values in _sections(merged) if name.endswith(node)]
        for values in sections:
            values.update(copy.deepcopy(changes))  # or YAML would get an alias, which ROS refuses
        if not sections:
            merged[node.lstrip("/")] = {"ros__parameters": dict(changes)}
    return merged


def planner_settings(
    nav2: Mapping[str, Any], stated: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The settings that follow from Nav2's file, and warnings.

    What the user has `stated` for the planner stands, unless the smoother would not let it pass.
    """
    limits = smoother_limits(SMOOTHER_DEFAULTS | of_node(nav2, "velocity_smoother"))
    warnings = [f"{text}, so the smoother's is used" for text in disagreements(stated, limits)]
    for name, limit in _controller_limits(of_node(nav2, "controller_server")).items():
        if name not in stated:
            limits[name] = min(limit, limits.get(name, math.inf))
        elif _exceeds(stated[name], limit) and limit < limits.get(name, math.inf):
            warnings.append(f"{name} is {stated[name]:g}, but Nav2's controller kept to {limit:g}")
    # Many files keep Nav2's stock accelerations on a base that cannot brake so hard.
    for name in {"max_acceleration", "max_turn_acceleration"} & limits.keys() - stated.keys():
        limits[name] = min(limits[name], getattr(Settings, name))
    for name in {"max_lateral_speed", "max_reverse_speed"} - stated.keys():
        limits.pop(name, None)  # A smoother may allow what the base cannot or should not do.
    settings = {
        name: min(limit, _SPECS[name].limits[1])
        for name, limit in limits.items()
        if name not in stated or _exceeds(stated[name], limit)
    }
    costmap = of_node(nav2, "local_costmap")
    body = _body(costmap)
    own = {name: stated[name] for name in {"footprint", "robot_radius"} & stated.keys()}
    if body and not own:
        settings |= _padded(body, float(_known(costmap, "footprint_padding", PADDING)))
        if "footprint_frame" not in stated:
            settings["footprint_frame"] = _known(costmap, "robot_base_frame", "base_link")
    elif body and _sticks_out(body, own):
        ((name, value),) = body.items()
        warnings.append(
            f"the planner's footprint or robot_radius does not cover Nav2's {name} {value}; "
            "delete both from imsg_params_file to take Nav2's"
        )
    tolerances = _tolerances(of_node(nav2, "controller_server"))
    return settings | {name: tolerances[name] for name in tolerances.keys() - stated}, warnings


def smoother_limits(values: Mapping[str, Any]) -> dict[str, float]:
    """The velocity smoother's limits, by the names of our settings."""

    def least(axis: int, *names: str) -> float:
        # The lists are x, y and yaw, or on newer distributions all six axes: yaw is the last.
        lists = [_known(values, name) for name in names]
        numbers = [row[axis] for row in lists if isinstance(row, list) and len(row) >= 3]
        return min((abs(float(n)) for n in numbers if _is_number(n)), default=math.inf)

    limits = {
        "max_speed": least(0, "max_velocity"),
        "max_reverse_speed": least(0, "min_velocity"),
        "max_lateral_speed": least(1, "max_velocity", "min_velocity"),
        "max_turn_rate": least(-1, "max_velocity", "min_velocity"),
        "max_acceleration": least(0, "max_accel", "max_decel"),
        "max_turn_acceleration": least(-1, "max_accel", "max_decel"),
    }
    return {name: limit for name, limit in limits.items() if math.isfinite(limit)}


def disagreements(settings: Mapping[str, Any], limits: Mapping[str, float]) -> list[str]:
    """Where the planner would count on more than the smoother lets through."""
    return [
        f"{name} is {settings[name]:g}, but the velocity smoother allows {limit:g}"
        for name, limit in limits.items()
        if _exceeds(settings.get(name), limit)
    ]


def topics(nav2: Mapping[str, Any], given: Mapping[str, str] | None = None) -> dict[str, str]:
    """The planner's topics that Nav2's file names, relative to its namespace, or those `given`."""
    masks = [v["mask_topic"] for _, v in _sections(nav2) if "mask_topic" in v and not v.get("type")]
    controller = of_node(nav2, "controller_server")
    odom = of_node(nav2, "bt_navigator").get("odom_topic", "odom")
    found = {
        # Up to Jazzy, the stock file gives bt_navigator /odom, whatever the robot's namespace.
        "odom": controller.get("odom_topic", "odom" if odom == "/odom" else odom),
        "speed_limit": controller.get("speed_limit_topic", "speed_limit"),
        "keepout": masks[0] if masks else "keepout_filter_mask",
        MONITOR: of_node(nav2, "collision_monitor").get("state_topic") or MONITOR,
    }
    if keepout_is_off(nav2):
        del found["keepout"]
    found |= given or {}
    return {name: _known(found, name) for name in found}


def keepout_is_off(nav2: Mapping[str, Any]) -> bool:
    """Whether the costmaps have keep-out filters, and none of them is both loaded and enabled."""
    are_on = []
    for _, values in _sections(nav2):
        loaded = [*(values.get("filters") or ()), *(values.get("plugins") or ())]
        for name in {key.partition(".")[0] for key in map(str, values)}:
            layer = _plugin(values, name)
            if str(layer.get("plugin")).endswith("KeepoutFilter"):
                are_on.append(name in loaded and layer.get("enabled") is not False)
    return bool(are_on) and not any(are_on)


def _plugin(server: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Its parameters, whether they are nested or have dots in their names."""
    nested, start = server.get(name), f"{name}."
    dotted = {key[len(start) :]: server[key] for key in server if str(key).startswith(start)}
    return dotted | (nested if isinstance(nested, dict) else {})


def _known(values: Mapping[str, Any], name: str, default: Any = None) -> Any:
    """A value that the planner depends on, so that a guess will not do."""
    value = values.get(name, default)
    if "$(" in str(value):
        raise InputError(
            f"{name} is {value} in Nav2's parameters, and that cannot be expanded; "
            "give the launch argument or set the variable that it names"
        )
    return value


def _body(costmap: Mapping[str, Any]) -> dict[str, Any]:
    if str(costmap.get("footprint", "")).strip("[] "):
        return {"footprint": str(costmap["footprint"])}
    return {"robot_radius": costmap["robot_radius"]} if "robot_radius" in costmap else {}


def _padded(body: Mapping[str, Any], padding: float) -> dict[str, Any]:
    if "robot_radius" in body:
        radius = Settings(robot_radius=_known(body, "robot_radius")).robot_radius
        return {"robot_radius": round(radius + padding, 6)}
    corners = parse_footprint(_known(body, "footprint"))
    return {"footprint": footprint_text((corners + padding * np.sign(corners)).round(6))}


def _sticks_out(body: Mapping[str, Any], of: Mapping[str, Any]) -> bool:
    with suppress(InputError):  # The planner names what is wrong with its own.
        inner, outer = Settings(**body), Settings(**of).body
        corners = parse_footprint(inner.footprint)
        if len(corners):
            return bool(outer.gaps(corners).max() > 0.01)
        return bool(inner.robot_radius > outer.inscribed + 0.01)
    return False


def _controller_limits(server: Mapping[str, Any]) -> dict[str, float]:
    """Those of its first plugin. A robot's owner often holds it back there."""
    plugin, limits = _plugin(server, (server.get("controller_plugins") or ["FollowPath"])[0]), {}
    for ours, names in CONTROLLER_LIMITS.items():
        values = [_known(plugin, name) for name in names]
        if found := [abs(float(value)) for value in values if _is_number(value) and value]:
            limits[ours] = min(found)
    return limits


def _tolerances(controller: Mapping[str, Any]) -> dict[str, Any]:
    checker = _plugin(controller, (controller.get("goal_checker_plugins") or ["goal_checker"])[0])
    names = {"goal_tolerance": "xy_goal_tolerance", "yaw_tolerance": "yaw_goal_tolerance"}
    found = {}
    for ours, theirs in names.items():
        value = _known(checker, theirs)
        if _is_number(value):
            low, high = _SPECS[ours].limits
            found[ours] = float(min(max(value, low), high))
    return found


def _sections(content: Any, name: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each `ros__parameters`, with the full name or pattern of the node that it is for."""
    if not isinstance(content, Mapping):
        return
    for key, value in content.items():
        if key != "ros__parameters":
            yield from _sections(value, f"{name}/{str(key).strip('/')}")
        elif isinstance(value, dict):
            yield name, value


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _exceeds(value: Any, limit: float) -> bool:
    return _is_number(value) and value > limit + 1e-6
