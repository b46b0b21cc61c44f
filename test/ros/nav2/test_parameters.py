from pathlib import Path
from xml.etree import ElementTree

import pytest

from imsg_ros.ros.nav2 import parameters
from imsg_ros.ros.nav2.bringup import TREES, replaced_trees, tree_for, write_nav2_files
from imsg_ros.support.errors import InputError

yaml = pytest.importorskip("yaml")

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
        "footprint": "[[0.41, 0.21], [0.41, -0.21], [-0.31, -0.21], [-0.31, 0.21]]",
        "footprint_frame": "base_link",
        "goal_tolerance": 0.2,
        "yaw_tolerance": 0.15,
    }
    assert warnings == []


def test_the_body_has_the_costmaps_padding_and_frame():
    costmap = {"robot_radius": 0.2, "footprint_padding": 0.05, "robot_base_frame": "chassis"}
    nav2 = {"local_costmap": {"ros__parameters": costmap}}
    settings, _ = parameters.planner_settings(nav2, {})
    assert (settings["robot_radius"], settings["footprint_frame"]) == (0.25, "chassis")
    assert "footprint_frame" not in parameters.planner_settings(nav2, {"robot_radius": 0.3})[0]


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
    assert parameters.topics(nav2) == wanted | {"collision_monitor_state": "monitor/state"}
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
        ("lyrical", {"error_code_id", "error_msg", "tracking_feedback"}),
    ],
)
def test_nav2_gets_both_trees_with_the_ports_of_its_distribution(nav2, tmp_path, distro, ports):
    written = parameters.read(write_nav2_files(nav2, CONFIG, tmp_path, distro), "")
    navigator = parameters.of_node(written, "bt_navigator")
    assert navigator["default_server_timeout"] == 1000
    assert navigator["odom_topic"] == "wheels/odom"
    smoother = parameters.of_node(nav2, "velocity_smoother") | {"velocity_timeout": 0.35}
    assert parameters.of_node(written, "velocity_smoother") == smoother
    for parameter in TREES:
        tree = ElementTree.parse(navigator[parameter])
        follow = tree.find(".//FollowPath").attrib
        assert follow.keys() == {"path", "server_name", "server_timeout"} | ports
        assert (follow["server_name"], follow["server_timeout"]) == ("imsg/follow_path", "1000")
        assert {node.get("planner_id") for node in tree.iterfind(".//*[@planner_id]")} == {"Smac"}


def section(node, **values):
    return {node: {"ros__parameters": values}}


@pytest.mark.parametrize(("own", "wanted"), [(None, 0.35), (1.0, 0.35), (0.2, 0.2)])
def test_the_smoother_soon_drops_a_dead_planners_command(tmp_path, own, wanted):
    nav2 = section("bt_navigator") | section("collision_monitor", polygons=["Front"])
    nav2 |= section("velocity_smoother", velocity_timeout=own) if own else {}
    written = parameters.read(write_nav2_files(nav2, CONFIG, tmp_path, "jazzy"), "")
    assert parameters.of_node(written, "velocity_smoother") == {"velocity_timeout": wanted}
    state = parameters.of_node(written, "collision_monitor")["state_topic"]
    assert state == parameters.topics(nav2)["collision_monitor_state"]


def test_a_tree_of_the_users_own_is_not_replaced_in_silence(nav2):
    assert replaced_trees(nav2) == []
    assert replaced_trees(parameters.read(CONFIG / "nav2_overlay.yaml", "")) == []
    (warning,) = replaced_trees(section("bt_navigator", default_nav_to_pose_bt_xml="/a/mine.xml"))
    assert "/a/mine.xml, but nav2_tree.xml replaces it" in warning


def test_the_check_for_a_new_goal_sees_only_the_last_pose_and_the_route_all_of_them():
    tree = ElementTree.fromstring(tree_for(CONFIG / "nav2_through_poses_tree.xml", "kilted"))
    keep, cut, choice = tree.find(".//RateController[@hz='1.0']/Sequence")
    assert (keep.get("input_goals"), keep.get("radius")) == ("{goals}", "0")
    assert (cut.get("output_goals"), float(cut.get("radius"))) == ("{goals}", 1e6)
    check, *branches = choice
    assert (check.tag, len(branches)) == ("GlobalUpdatedGoal", 2)
    for restore, _ in branches:
        ports = [restore.get(port) for port in ("input_goals", "output_goals", "radius")]
        assert ports == [keep.get("output_goals"), "{goals}", "0"]
    marking = tree.findall(".//*[@output_waypoint_statuses]")
    assert [node.get("radius") for node in marking] == ["0.7"]


@pytest.mark.parametrize(
    ("costmap", "binds"),
    [
        ({"filters": ["zones"], "zones.enabled": True}, True),
        ({"plugins": ["zones"], "zones.enabled": "KEEPOUT_ZONE_ENABLED"}, True),
        ({"filters": ["zones"], "zones.enabled": False}, False),
        ({"filters": []}, False),
    ],
)
def test_a_keepout_filter_that_is_off_does_not_bind_the_planner(costmap, binds):
    nav2 = section("global_costmap", zones={"plugin": "nav2_costmap_2d::KeepoutFilter"}, **costmap)
    assert ("keepout" in parameters.topics(nav2)) == binds
    assert parameters.topics(nav2, {"keepout": "mine"})["keepout"] == "mine"


def test_a_substitution_is_expanded_and_one_that_cannot_be_is_named_if_it_matters():
    nav2 = section("velocity_smoother", max_velocity=["$(var top)", 0.0, 1.0], other="$(var x)")
    known = parameters.expanded(nav2, lambda text: text.replace("$(var top)", "0.26"))
    assert parameters.planner_settings(known, {})[0]["max_speed"] == 0.26
    with pytest.raises(InputError, match=r"max_velocity is .*\$\(var top\).* cannot be expanded"):
        parameters.planner_settings(nav2, {})


def test_rviz_can_localise_the_robot_and_shows_nav2s_map_and_route():
    manager = yaml.safe_load((CONFIG / "imsg.rviz").read_text())["Visualization Manager"]
    topics = {
        entry["Class"].rpartition("/")[2]: entry["Topic"]["Value"]
        for entry in manager["Displays"] + manager["Tools"]
        if "Topic" in entry
    }
    wanted = {"SetInitialPose": "initialpose", "SetGoal": "goal_pose", "Map": "map", "Path": "plan"}
    assert wanted.items() <= topics.items()
    assert set(wanted.values()) <= set(parameters.RVIZ_TOPICS)
