"""The launch files under the real `ros2 launch`, which needs the package to be installed."""

import csv
import os
import re
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

pytest.importorskip("launch_ros")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not on the path")

ROOT = Path(__file__).parents[2]
FILES = Path(__file__).parent / "files"
CAPTURED = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}


def launch(file, *arguments):
    return ["ros2", "launch", "imsg_ros", file, *arguments]


@pytest.mark.parametrize("method", [[], ["method:=published"]], ids=["default", "published"])
def test_the_benchmark_prints_its_results_and_shuts_down(namespace, tmp_path, method):
    arguments = [f"namespace:={namespace}", "trials:=1", "seed:=3", "noise:=0", "out:=7"]
    command = launch("benchmark.launch.py", *arguments, *method)
    ran = subprocess.run(command, cwd=tmp_path, timeout=600, **CAPTURED)
    assert ran.returncode == 0, ran.stdout
    assert "Arrived in 1 of 1 trials" in ran.stdout
    assert f"loading the model {'published' if method else 'benchmark'}" in ran.stdout
    assert ("knows no walls" in ran.stdout) == bool(method)
    assert "planner_node,circle,3," in (tmp_path / "7" / "trials.csv").read_text()


def test_the_benchmark_plays_a_crowd(namespace, tmp_path):
    arguments = [f"namespace:={namespace}", "scenario:=door", "trials:=1", "out:=out"]
    ran = subprocess.run(
        launch("benchmark.launch.py", *arguments), cwd=tmp_path, timeout=600, **CAPTURED
    )
    assert ran.returncode == 0, ran.stdout
    assert "loading the model pedestrians" in ran.stdout
    assert "planner_node,door,0,1," in (tmp_path / "out" / "trials.csv").read_text()


def test_a_server_of_nav2_that_crashes_ends_the_benchmark_by_name(start, tmp_path):
    pytest.importorskip("nav2_common.launch")
    process = start(launch("nav2_benchmark.launch.py", "controller:=nav2", f"out:={tmp_path}"))
    try:
        line = next(line for line in process.stdout if "[controller_server" in line)
        os.kill(int(re.findall(r"pid \[(\d+)", line)[0]), signal.SIGKILL)
        log = process.communicate(timeout=120)[0]
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode != 0
    assert re.search(r"controller_server\S* ended with status -9", log)


def test_both_controllers_drive_under_the_stock_nav2_into_one_report(tmp_path):
    pytest.importorskip("nav2_common.launch")
    for controller in ("nav2", "imsg"):
        arguments = [f"controller:={controller}", "scenario:=conversation", "trials:=1", "out:=out"]
        command = launch("nav2_benchmark.launch.py", *arguments)
        ran = subprocess.run(command, cwd=tmp_path, timeout=900, **CAPTURED)
        assert ran.returncode == 0, ran.stdout
    rows = csv.DictReader((tmp_path / "out" / "trials.csv").read_text().splitlines())
    assert {row["method"]: row["arrived"] for row in rows} == {"Nav2": "1", "ours": "1"}


@pytest.mark.skipif(not shutil.which("gz"), reason="Gazebo is not on the path")
def test_in_gazebo_the_robot_crosses_the_lobby_and_comes_back(namespace, tmp_path):
    pytest.importorskip("ros_gz_bridge")
    arguments = [f"namespace:={namespace}", "gui:=false", "trials:=2", "out:=out"]
    command = launch("gazebo.launch.py", *arguments)
    ran = subprocess.run(command, cwd=tmp_path, timeout=900, **CAPTURED)
    assert ran.returncode == 0, ran.stdout
    rows = list(csv.DictReader((tmp_path / "out" / "trials.csv").read_text().splitlines()))
    assert [(row["arrived"], row["wall_contact"]) for row in rows] == [("1", "0")] * 2
    assert all(float(row["path_length"]) > 10 for row in rows)


@pytest.mark.parametrize(
    ("file", "argument", "words"),
    [
        ("benchmark.launch.py", "trials:=0", "trials must be"),
        ("robot.launch.py", "params_file:=absent.yaml", "absent.yaml is not a file"),
        ("nav2.launch.py", f"params_file:={ROOT}/config/robot.yaml", "is imsg_params_file"),
        ("nav2_benchmark.launch.py", "controller:=mppi", "controller must be imsg or nav2"),
        ("gazebo.launch.py", "trials:=many", "trials must be a whole number"),
    ],
)
def test_a_mistake_fails_the_launch(namespace, tmp_path, file, argument, words):
    command = launch(file, f"namespace:={namespace}", argument)
    ran = subprocess.run(command, cwd=tmp_path, timeout=600, **CAPTURED)
    assert ran.returncode != 0
    assert words in ran.stdout


@pytest.mark.skipif(bool(shutil.which("rviz2")), reason="RViz is installed")
def test_a_missing_rviz_is_a_warning_and_the_planner_starts(namespace, tmp_path):
    command = launch("robot.launch.py", f"namespace:={namespace}", "rviz:=true", "model:=7")
    ran = subprocess.run(command, cwd=tmp_path, timeout=600, **CAPTURED)
    assert "RViz is not installed" in ran.stdout
    assert "loading the model 7" in ran.stdout


@pytest.mark.skipif(
    not (shutil.which("rviz2") and os.environ.get("DISPLAY")), reason="needs RViz and a screen"
)
def test_rviz_shows_the_map_before_the_robot_is_localised(start, lone_robot, namespace):
    from nav_msgs.msg import OccupancyGrid

    from imsg_ros.ros.simulator.robot import LATCHED

    grid = OccupancyGrid(header=lone_robot.header("map"), data=[0] * 6)
    grid.info.resolution, grid.info.width, grid.info.height = 0.05, 3, 2
    lone_robot.publisher("map", OccupancyGrid, LATCHED).publish(grid)
    arguments = [f"params_file:={FILES}/nav2_params.yaml", f"namespace:={namespace}"]
    arguments += ["start_nav2:=false", "rviz:=true"]
    process = start(["timeout", "120", *launch("nav2.launch.py", *arguments)])
    try:
        assert any("a map of size 3 x 2" in line for line in process.stdout)
    finally:
        process.interrupt()


def test_the_robot_drives_on_renamed_topics_and_stops_on_ctrl_c(start, lone_robot, namespace):
    lone_robot.sensors["tracker/out"] = lone_robot.sensors.pop("people")
    command = launch("robot.launch.py", f"namespace:={namespace}", "people:=tracker/out")
    command += ["model:=pedestrians"]
    process = start(command)
    try:
        lone_robot.set_off()
    finally:
        log = process.interrupt()
    assert process.returncode == 0, log
    assert "finished cleanly" in log
    lone_robot.spin(0.3)
    assert lone_robot.command == (0.0, 0.0)


def test_a_laser_and_odometry_are_enough(start, lone_robot, namespace):
    lone_robot.sensors = {"odom": lone_robot.odometry, "scan": lone_robot.scan}
    process = start(launch("robot.launch.py", f"namespace:={namespace}", "people_source:=scan"))
    try:
        lone_robot.set_off()
    finally:
        log = process.interrupt()
    assert process.returncode == 0, log


def test_included_under_nav2s_arguments_it_keeps_nav2s_limits_and_leaks_nothing(
    start, lone_robot, namespace
):
    arguments = [f"params_file:={FILES}/nav2_params.yaml", f"imsg_namespace:={namespace}"]
    process = start(["ros2", "launch", FILES / "parent.launch.py", "namespace:=other", *arguments])
    try:
        lone_robot.until_status("no_goal")
    finally:
        log = process.interrupt()
    assert "max_speed 0.4 m/s" in log
    assert "the parent has ['imsg_namespace', 'namespace', 'params_file']" in log


def test_nav2_and_the_planner_start_together_on_a_namespaced_robot(start, lone_robot, namespace):
    tf2_msgs = pytest.importorskip("tf2_msgs.msg")
    from geometry_msgs.msg import PoseStamped, TransformStamped, Twist

    def transforms():
        link = TransformStamped(header=lone_robot.header("map"), child_frame_id="odom")
        return tf2_msgs.TFMessage(transforms=[link])

    lone_robot.sensors |= {"wheels/odom": lone_robot.sensors.pop("odom"), "tf": transforms}
    speeds = []
    lone_robot.node.create_subscription(Twist, "cmd_vel_nav", speeds.append, 10)
    arguments = [f"params_file:={FILES}/nav2_params.yaml", f"namespace:={namespace}"]
    arguments += [f"imsg_params_file:={ROOT}/config/robot.yaml", "autostart:=false"]
    process = start(
        launch("nav2.launch.py", *arguments, f"nav2_launch_file:={FILES}/own.launch.py")
    )
    try:
        lone_robot.until_status("no_goal")
        goal = PoseStamped(header=lone_robot.header("map"))
        goal.pose.position.x = 50.0
        lone_robot.send("imsg/goal_pose", goal)
        lone_robot.until(lambda: any(twist.linear.x > 0 for twist in speeds))
    finally:
        log = process.interrupt()
    assert process.returncode == 0, log
    assert "max_speed is 1, but the velocity smoother allows 0.4" in log
    assert "max_speed 0.4 m/s" in log
    assert f"Nav2 starts in {namespace}, autostart false, with nav2_through_poses_tree.xml" in log
    assert "its map is office.yaml, scan front and slam false" in log


def test_under_use_respawn_a_planner_that_dies_comes_back_with_nav2s_substituted_speed(
    start, namespace, tmp_path
):
    file = tmp_path / "nav2.yaml"
    text = (FILES / "nav2_params.yaml").read_text().replace("[0.4, 0.1,", "[$(var top), 0.1,")
    file.write_text(text.replace("default_server_timeout", "unrelated: $(var absent)\n    other"))
    arguments = [f"params_file:={file}", f"namespace:={namespace}", "use_respawn:=True"]
    arguments += [f"nav2_launch_file:={FILES}/own.launch.py", "slam:=True", "top:=0.26"]
    process, log = start(launch("nav2.launch.py", *arguments)), ""
    try:
        for line in process.stdout:
            log += line
            if "loading the model" in line:
                first, *later = re.findall(r"process started with pid \[(\d+)", log)
                if later:
                    break
                os.kill(int(first), signal.SIGKILL)
    finally:
        log += process.interrupt()
    assert log.count("process started") == 2, log
    assert "max_speed 0.26" in log
    assert "slam true" in log
