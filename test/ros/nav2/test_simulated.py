import copy

import pytest

from imsg_ros.ros.nav2 import parameters
from imsg_ros.ros.nav2.bringup import write_parameters
from imsg_ros.ros.nav2.simulated import fingerprint, fitted

yaml = pytest.importorskip("yaml")

NAV2 = """
bt_navigator:
  ros__parameters: {odom_topic: wheels/odom, robot_base_frame: chassis, use_sim_time: false}
controller_server:
  ros__parameters:
    goal_checker: {xy_goal_tolerance: 0.5}
    FollowPath: {batch_size: 500}
local_costmap:
  local_costmap:
    ros__parameters:
      footprint: "[[0.4, 0.2], [0.4, -0.2], [-0.3, 0.0]]"
      obstacles:
        observation_sources: front depth
        front: {topic: /front/scan, data_type: LaserScan}
        depth: {topic: /points, data_type: PointCloud2}
velocity_smoother:
  ros__parameters: {max_velocity: [1.8, 0.5, 1.5]}
"""


def test_nav2_is_fitted_to_the_simulated_robot_and_keeps_its_tuning(tmp_path):
    own = yaml.safe_load(NAV2)
    before = copy.deepcopy(own)
    nav2 = parameters.read(write_parameters(fitted(own), tmp_path), "")
    assert own == before
    assert parameters.of_node(nav2, "bt_navigator") == {
        "default_server_timeout": 1000,
        "odom_topic": "/odom",
        "robot_base_frame": "base_link",
        "use_sim_time": True,
    }
    assert parameters.of_node(nav2, "controller_server")["FollowPath"] == {"batch_size": 500}
    layer = parameters.of_node(nav2, "local_costmap")["obstacles"]
    assert layer["front"] == {"topic": "/scan", "data_type": "LaserScan", "inf_is_valid": True}
    assert layer["depth"]["topic"] == "/points"
    settings, _ = parameters.planner_settings(nav2, {})
    names = ("robot_radius", "max_speed", "max_turn_rate", "goal_tolerance")
    assert [settings[name] for name in names] == [0.31, 1.0, 1.5, 0.25]


def test_another_tuning_has_another_fingerprint():
    own, retuned = yaml.safe_load(NAV2), yaml.safe_load(NAV2.replace("500", "600"))
    assert fingerprint(own, {}) == fingerprint(dict(reversed(own.items())), {})
    assert len({fingerprint(own, {}), fingerprint(retuned, {}), fingerprint(own, {"a": 1})}) == 3
