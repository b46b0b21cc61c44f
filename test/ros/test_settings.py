"""The docs, the configuration and the package's metadata agree with the code."""

import ast
import re
import sys
from dataclasses import asdict, fields
from pathlib import Path
from xml.etree import ElementTree

import pytest

from imsg_ros import __version__
from imsg_ros.data import trackers
from imsg_ros.planning.settings import Settings
from imsg_ros.ros.settings import PARAMETERS, NodeSettings, choose_types, parameter_table
from imsg_ros.simulation.circle import CircleWorld

ROOT = Path(__file__).parents[2]


def section(file, node):
    yaml = pytest.importorskip("yaml")
    return yaml.safe_load((ROOT / "config" / file).read_text("utf-8"))[node]["ros__parameters"]


def test_the_docs_hold_the_parameter_table_of_the_code():
    page = (ROOT / "docs" / "robot.md").read_text("utf-8")
    assert parameter_table(*PARAMETERS["planner_node"]) in page, "paste `planner_node --help`"


def test_the_robots_parameter_file_states_the_defaults():
    assert (
        section("robot.yaml", "/**").items()
        <= (asdict(Settings()) | asdict(NodeSettings())).items()
    )


def test_the_benchmarks_parameter_file_gives_the_planner_the_worlds_settings():
    given = section("benchmark.yaml", "/**/planner_node")
    limits = {entry.name: given[entry.name] for entry in fields(Settings) if entry.name in given}
    assert Settings(**limits) == CircleWorld.settings


@pytest.mark.parametrize(
    "name", ["PoseArray", "pose_array", "geometry_msgs/PoseArray", "geometry_msgs/msg/PoseArray"]
)
def test_a_type_may_be_named_in_any_usual_way(name):
    assert choose_types("people_type", name, trackers.TYPES) == ["geometry_msgs/msg/PoseArray"]


def imported_packages():
    by_type_name = (ROOT / "imsg_ros/ros/feeds.py").read_text("utf-8")
    names = set(re.findall(r'"(\w+)/msg/', by_type_name))
    for file in [*ROOT.glob("imsg_ros/**/*.py"), *ROOT.glob("launch/*.py")]:
        source = file.read_text("utf-8")
        names.update(re.findall(r'\brequire\(\s*"(\w+)', source))
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names - {"imsg_ros"}


def test_the_package_declares_what_it_imports_and_no_more():
    manifest = ElementTree.parse(ROOT / "package.xml")
    modules = {"python3-yaml": "yaml", "tf2_ros_py": "tf2_ros", "ros2launch": "launch"}
    declared = {modules.get(entry.text, entry.text) for entry in manifest.findall("exec_depend")}
    setup = (ROOT / "setup.py").read_text("utf-8")
    declared.update(re.findall(r'"(\w+)>=', setup))
    assert declared == imported_packages()
    assert manifest.findtext("version") == __version__
    assert f'version="{__version__}"' in setup
