"""The configuration agrees with the code."""

from dataclasses import asdict, fields
from pathlib import Path

import pytest

from imsg_ros.interface.settings import Settings
from imsg_ros.navigation.settings import PARAMETERS, NodeSettings, choose_types, parameter_table
from imsg_ros.sensors import detections
from imsg_ros.simulation.circle.world import CircleWorld

ROOT = Path(__file__).parents[2]


def section(file, node):
    yaml = pytest.importorskip("yaml")
    return yaml.safe_load((ROOT / "config" / file).read_text("utf-8"))[node]["ros__parameters"]


def test_a_nodes_help_gives_the_default_and_the_range_of_a_parameter():
    lines = parameter_table(*PARAMETERS["planner_node"]).splitlines()
    rows = [" ".join(line.split()) for line in lines]
    assert "| `max_speed` | `1.0` | 0.01 to 3 m/s | yes | Top speed. |" in rows
    assert len(rows) == 2 + len(fields(Settings)) + len(fields(NodeSettings))


def test_the_robots_parameter_file_states_the_defaults_but_for_the_heading_and_the_attentiveness():
    defaults = asdict(Settings(attentiveness=0.9)) | asdict(NodeSettings(goal_heading=True))
    assert section("robot.yaml", "/**").items() <= defaults.items()
    assert section("robot.yaml", "/**")["goal_heading"]


def test_the_benchmarks_parameter_file_gives_the_planner_the_worlds_settings():
    given = section("benchmark.yaml", "/**/planner_node")
    limits = {entry.name: given[entry.name] for entry in fields(Settings) if entry.name in given}
    assert Settings(**limits) == CircleWorld.settings


@pytest.mark.parametrize(
    "name", ["PoseArray", "pose_array", "geometry_msgs/PoseArray", "geometry_msgs/msg/PoseArray"]
)
def test_a_type_may_be_named_in_any_usual_way(name):
    assert choose_types("people_type", name, detections.TYPES) == ["geometry_msgs/msg/PoseArray"]
