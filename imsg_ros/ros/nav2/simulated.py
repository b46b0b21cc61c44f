"""A user's Nav2 parameters, fitted to the robot of `simulator_node`. Their tuning is kept."""

import json
from collections.abc import Mapping
from typing import Any

from imsg_ros.ros.nav2 import parameters
from imsg_ros.simulation.robots import ROBOTS
from imsg_ros.support.digest import digest

BASE = ROBOTS["lidar"].settings
GOAL_TOLERANCE = BASE.goal_tolerance - 0.05  # m, so that Nav2 does not stop short of an arrival
SERVER_TIMEOUT = 1000  # ms; with the stock 20, a busy processor would fail goals
WIRING = {
    "use_sim_time": True,
    "robot_base_frame": "base_link",
    "base_frame_id": "base_link",
    "base_frame": "base_link",
    "odom_topic": "/odom",
    "map_topic": "/map",
    "cmd_vel_out_topic": "cmd_vel",
}


def fitted(nav2: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with the simulated robot's topics, frames and size, and no more than its speed."""
    smoother = parameters.SMOOTHER_DEFAULTS | parameters.of_node(nav2, "velocity_smoother")
    limits = parameters.smoother_limits({"max_velocity": smoother["max_velocity"]})
    fastest = [0.0] * len(smoother["max_velocity"])
    fastest[0] = min(limits.get("max_speed", BASE.max_speed), BASE.max_speed)
    fastest[-1] = min(limits.get("max_turn_rate", BASE.max_turn_rate), BASE.max_turn_rate)
    body = {"ros__parameters": {"robot_radius": BASE.robot_radius, "footprint": "[]"}}
    overlay = {"local_costmap": body, "global_costmap": body}
    overlay["velocity_smoother"] = {"ros__parameters": {"max_velocity": fastest}}
    overlay["bt_navigator"] = {"ros__parameters": {"default_server_timeout": SERVER_TIMEOUT}}
    changed = parameters.overlaid(nav2, overlay)
    _rewire(changed)
    return changed


def fingerprint(*settings: Mapping[str, Any]) -> str:
    """Differs if the settings do, so that a run is not resumed with others."""
    return digest(json.dumps(settings, sort_keys=True, default=str).encode())


def _rewire(values: dict[str, Any]) -> None:
    for key, value in values.items():
        name = str(key).rpartition(".")[2]
        if name in WIRING:
            values[key] = WIRING[name]
        elif name == "xy_goal_tolerance" and isinstance(value, float):
            values[key] = min(value, GOAL_TOLERANCE)
        elif isinstance(value, dict):
            _rewire(value)
            kind = value.get("data_type", value.get("type", "scan"))
            is_source = "observation_sources" in values and "topic" in value
            if is_source and kind in ("LaserScan", "scan"):
                value["topic"] = "/scan"
                # Most places here are open. Otherwise a costmap would keep every walker's trail.
                value.setdefault("inf_is_valid", True)
