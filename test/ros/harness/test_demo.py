"""Both real nodes, as processes that talk over DDS."""

import csv
import re
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial

import pytest

pytest.importorskip("rclpy")

import rclpy
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import MarkerArray

from imsg_ros.benchmark.runner import run_trial
from imsg_ros.planner.planner import Planner
from imsg_ros.ros.harness.subprocesses import running
from imsg_ros.ros.io.conversions import to_twist
from imsg_ros.simulation.circle.world import CircleWorld

CAPTURED = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def demo(*arguments, folder):
    command = [sys.executable, "-m", "imsg_ros", "demo", *arguments]
    return subprocess.run(command, cwd=folder, timeout=600, **CAPTURED)


def test_trials_in_lockstep_over_ros_equal_the_same_trials_in_process(tmp_path):
    out = "1: résultats #2"
    ran = demo("--trials", "2", "--seed", "7", "--noise", "0.05", "--out", out, folder=tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert "Arrived in 2 of 2 trials" in ran.stdout
    report = (tmp_path / out / "report.html").read_text("utf-8")
    assert re.search(r'"game": ?\{', report)
    assert '["GT","ground truth' in report
    rows = list(csv.DictReader((tmp_path / out / "trials.csv").read_text().splitlines()))
    planner = Planner.load("benchmark", **asdict(CircleWorld.settings))
    for seed, row in zip((7, 8), rows, strict=True):
        scores = run_trial(CircleWorld(seed, 0.05), planner, "", "", seed).scores
        for name in ("time", "min_distance", "path_length", "steering", "acceleration"):
            assert float(row[name]) == pytest.approx(scores[name], rel=1e-6), name


def test_the_published_method_runs_over_ros_with_its_game_in_the_report(tmp_path):
    ran = demo("--method", "published", "--trials", "1", "--out", "out", folder=tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert "knows no walls" in ran.stderr
    assert re.search(r'"game": ?\{', (tmp_path / "out" / "report.html").read_text("utf-8"))
    (row,) = csv.DictReader((tmp_path / "out" / "trials.csv").read_text().splitlines())
    planner = Planner.load("published", **asdict(CircleWorld.settings) | {"method": "published"})
    scores = run_trial(CircleWorld(0), planner, "", "", 0).scores
    assert float(row["path_length"]) == pytest.approx(scores["path_length"], rel=1e-6)


def test_with_a_laser_alone_it_passes_a_walker_and_then_fits_through_a_tight_door(tmp_path):
    pytest.importorskip("pyrvo")
    arguments = ["--scenario", "head-on,rooms", "--people-source", "scan", "--trials", "1"]
    ran = demo(*arguments, "--out", "out", folder=tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert "stale_input" not in ran.stderr
    rows = csv.DictReader((tmp_path / "out" / "trials.csv").read_text().splitlines())
    assert [(row["scenario"], row["success"]) for row in rows] == [("head-on", "1"), ("rooms", "1")]
    assert re.search(r'"game": ?\{', (tmp_path / "out" / "report.html").read_text("utf-8"))


def test_any_planner_gets_a_whole_robot_and_drives_it_with_plain_twists(lone_robot, tmp_path):
    pytest.importorskip("pyrvo")
    node, heard = lone_robot.node, {}
    kinds = {"odom": Odometry, "scan": LaserScan, "map": OccupancyGrid, "people": MarkerArray}
    kinds |= {"goal_pose": PoseStamped, "clock": Clock, "crowd": MarkerArray}
    for topic, kind in kinds.items():
        node.create_subscription(kind, topic, partial(heard.__setitem__, topic), 10)
    node.destroy_subscription(next(s for s in node.subscriptions if s.topic == "cmd_vel"))
    commands, forwards = node.create_publisher(Twist, "cmd_vel", 1), to_twist(1.0, 0.0)
    node.create_timer(0.05, lambda: commands.publish(forwards))
    settings = {"scenario": "corridor", "out": str(tmp_path)}
    with running("simulator_node", node.get_namespace(), settings, {}) as lone_robot.planner:
        lone_robot.wait(lambda: len(heard) == len(kinds) and heard["odom"].twist.twist.linear.x)
    assert heard["goal_pose"].pose.position.x == 5.5
    assert min(heard["scan"].ranges) < 1.55  # a wall
    assert 100 in heard["map"].data
    assert 1 < len(heard["people"].markers) < len(heard["crowd"].markers)


def test_the_demo_fails_at_once_when_the_planner_does(tmp_path):
    ran = demo("--model", "absent", folder=tmp_path)
    assert ran.returncode == 1
    assert "absent" in ran.stderr
    assert "planner_node ended with status 1" in ran.stderr
    assert "Traceback" not in ran.stderr


def test_the_simulator_waits_for_a_slow_planner_but_not_for_an_absent_one(namespace, tmp_path):
    planner = rclpy.create_node("planner_node", namespace=namespace)
    settings = {"out": str(tmp_path), "planner_timeout": 1}
    with running("simulator_node", namespace, settings, {}, **CAPTURED) as simulator:
        assert any("waiting for planner_node" in line for line in simulator.stderr)
        planner.destroy_node()
        assert simulator.wait(120) == 1
        assert "there is no planner_node" in simulator.stderr.read()


@contextmanager
def moving_pair(robot, out, real_time):
    namespace, commands = robot.node.get_namespace(), []
    robot.node.create_subscription(TwistStamped, "cmd_vel", commands.append, 10)
    planning = {"model": "benchmark", "use_sim_time": True, "lockstep": not real_time}
    simulating = {"trials": 100, "out": str(out), "real_time": real_time, "planner_timeout": 10}
    with (
        running("planner_node", namespace, planning, {}) as planner,
        running("simulator_node", namespace, simulating, {}, **CAPTURED) as simulator,
    ):
        robot.wait(lambda: any(command.twist.linear.x for command in commands), "motion")
        yield planner, simulator


def test_the_simulator_ends_when_the_planner_is_killed(lone_robot, tmp_path):
    with moving_pair(lone_robot, tmp_path, real_time=True) as (planner, simulator):
        planner.kill()
        log = simulator.communicate(timeout=120)[1]
    assert simulator.returncode == 1
    assert "the planner has" in log.splitlines()[-1]


def test_a_planner_in_lockstep_ends_with_its_simulator(lone_robot, tmp_path):
    with moving_pair(lone_robot, tmp_path, real_time=False) as (planner, simulator):
        simulator.terminate()
        assert planner.wait(120) == 0
        assert "Traceback" not in simulator.communicate(timeout=120)[1]
