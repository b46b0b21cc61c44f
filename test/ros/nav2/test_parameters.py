from pathlib import Path
from xml.etree import ElementTree

import pytest

from imsg_ros.interface.settings import Settings
from imsg_ros.ros.nav2 import parameters
from imsg_ros.ros.nav2.bringup import TREES, write_nav2_files
from imsg_ros.support.errors import InputError

pytest.importorskip("yaml")

CONFIG = Path(__file__).parents[3] / "config"
FILE = Path(__file__).parents[1] / "files" / "nav2_params.yaml"
FOOTPRINT = "[[0.4, 0.2], [0.4, -0.2], [-0.3, -0.2], [-0.3, 0.2]]"


@pytest.fixture
def nav2():
    return parameters.read(FILE, "params_file")


def test_what_the_user_leaves_out_comes_from_nav2(nav2):
    settings, warnings = parameters.planner_settings(nav2, {})
    assert settings == {
        "max_speed": 0.4,
        "max_turn_rate": 1.2,
        "max_acceleration": 0.8,
        "max_turn_acceleration": 2.0,
        "footprint": FOOTPRINT,
        "goal_tolerance": 0.2,
        "yaw_tolerance": 0.15,
    }
    assert warnings == []
    assert Settings(**settings).body.is_polygon


def test_what_the_user_states_stands_unless_the_smoother_would_cap_it(nav2):
    stated = {"max_speed": 1, "max_turn_rate": 0.5, "max_lateral_speed": 0.3}
    stated |= {"robot_radius": 0.5, "goal_tolerance": 0.5}
    settings, warnings = parameters.planner_settings(nav2, stated)
    assert {name: (stated | settings)[name] for name in stated} == stated | {
        "max_speed": 0.4,
        "max_lateral_speed": 0.1,
    }
    assert "footprint" not in settings
    assert [warning.split()[0] for warning in warnings] == ["max_speed", "max_lateral_speed"]


def test_reversing_is_never_switched_on_by_the_smoother_but_is_held_to_it():
    nav2 = {"velocity_smoother": {"ros__parameters": {"min_velocity": [-0.2, 0.0, -1.0]}}}
    assert "max_reverse_speed" not in parameters.planner_settings(nav2, {})[0]
    settings, (warning,) = parameters.planner_settings(nav2, {"max_reverse_speed": 0.5})
    assert settings["max_reverse_speed"] == 0.2
    assert warning.startswith("max_reverse_speed is 0.5")


def test_a_smoother_of_six_axes_has_its_yaw_last():
    limits = parameters.smoother_limits({"max_velocity": [1.0, 0.0, 0.5, 0.1, 0.2, 1.7]})
    assert limits == {"max_speed": 1.0, "max_lateral_speed": 0.0, "max_turn_rate": 1.7}


def test_without_a_section_the_smoother_has_its_defaults_and_the_braking_is_not_raised():
    settings, warnings = parameters.planner_settings({}, {})
    limits = "max_speed", "max_turn_rate", "max_acceleration", "max_turn_acceleration"
    assert (settings, warnings) == (dict(zip(limits, (0.5, 2.5, 1.5, 3.2), strict=True)), [])
    stated = {"max_acceleration": 2.0}
    assert "max_acceleration" not in parameters.planner_settings({}, stated)[0]


@pytest.mark.parametrize(
    "server",
    [
        {"FollowPath": {"max_vel_x": 0.22, "max_speed_xy": 0.0, "decel_lim_x": -0.9}},
        {"controller_plugins": ["Slow"], "Slow": {"vx_max": 0.22, "ax_min": -0.9, "ax_max": 3.0}},
        {"FollowPath.desired_linear_vel": 0.22, "FollowPath.acc_lim_x": 0.9},
    ],
)
def test_the_controllers_limits_hold_unless_others_are_stated(server):
    nav2 = {"controller_server": {"ros__parameters": server}}
    settings, _ = parameters.planner_settings(nav2, {})
    assert (settings["max_speed"], settings["max_acceleration"]) == (0.22, 0.9)
    settings, (warning,) = parameters.planner_settings(nav2, {"max_speed": 0.4})
    assert "max_speed" not in settings
    assert warning == "max_speed is 0.4, but Nav2's controller kept to 0.22"


@pytest.mark.parametrize(
    ("stated", "is_smaller"),
    [
        ({"robot_radius": 0.3, "footprint": ""}, True),
        ({"footprint": "[[0.3, 0.4], [0.3, -0.4], [-0.3, -0.4], [-0.3, 0.4]]"}, True),
        ({"footprint": FOOTPRINT}, False),
    ],
)
def test_a_stated_body_that_is_smaller_than_nav2s_is_a_warning(nav2, stated, is_smaller):
    _, warnings = parameters.planner_settings(nav2, stated)
    assert ["does not cover Nav2's footprint" in text for text in warnings] == [True] * is_smaller


def test_the_topics_are_nav2s(nav2):
    wanted = {"odom": "wheels/odom", "speed_limit": "zones/speed", "keepout": "zones/keepout"}
    assert parameters.topics(nav2) == wanted
    stock = {"bt_navigator": {"ros__parameters": {"odom_topic": "/odom"}}}
    assert parameters.topics(stock)["odom"] == "odom"


def test_another_robots_section_is_not_ours():
    sections = {"/**": "a", "planner_node": "b", "/one/imsg/planner_node": "c", "/two/**": "d"}
    content = {name: {"ros__parameters": {key: 1}} for name, key in sections.items()}
    assert list(parameters.of_node(content, "planner_node", "/one/imsg")) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("text", "words"), [(None, "is not a file"), ("a: [", "is not YAML"), ("", "no ros__param")]
)
def test_a_bad_file_is_named(tmp_path, text, words):
    if text is not None:
        (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"params_file .*p\.yaml .*{words}"):
        parameters.read(tmp_path / "p.yaml", "params_file")


@pytest.mark.parametrize(
    ("distro", "ports"),
    [
        ("humble", set()),
        ("jazzy", {"error_code_id"}),
        ("kilted", {"error_code_id", "error_msg"}),
        ("lyrical", {"error_code_id", "error_msg"}),
    ],
)
def test_nav2_gets_both_trees_with_the_ports_of_its_distribution(nav2, tmp_path, distro, ports):
    written = parameters.read(write_nav2_files(nav2, CONFIG, tmp_path, distro), "")
    navigator = parameters.of_node(written, "bt_navigator")
    assert navigator["default_server_timeout"] == 1000
    assert navigator["odom_topic"] == "wheels/odom"
    assert written["velocity_smoother"] == nav2["velocity_smoother"]
    for parameter in TREES:
        tree = ElementTree.parse(navigator[parameter])
        follow = tree.find(".//FollowPath").attrib
        assert follow.keys() == {"path", "server_name", "server_timeout"} | ports
        assert (follow["server_name"], follow["server_timeout"]) == ("imsg/follow_path", "1000")
        assert {node.get("planner_id") for node in tree.iterfind(".//*[@planner_id]")} == {"Smac"}
