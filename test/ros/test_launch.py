"""The launch files under the real `ros2 launch`, which needs the package to be installed."""

import os
import shutil
import signal
import subprocess
from contextlib import suppress

import pytest

pytest.importorskip("launch_ros")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not on the path")

CAPTURED = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}


def launch(file, *arguments):
    return ["ros2", "launch", "imsg_ros", file, *arguments]


def start(command):
    # A shell's background job inherits an ignored SIGINT, which `ros2 launch` would go on ignoring.
    command = ["env", "--default-signal=INT", *command]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True, **CAPTURED)


def interrupt(process):
    """Its output after Ctrl-C. No node outlives a launch that hangs."""
    process.send_signal(signal.SIGINT)
    try:
        return process.communicate(timeout=120)[0]
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def test_the_benchmark_prints_its_results_and_shuts_down(namespace, tmp_path):
    arguments = [f"namespace:={namespace}", "trials:=1", "seed:=3", "noise:=0", "out:=7"]
    command = launch("benchmark.launch.py", *arguments)
    ran = subprocess.run(command, cwd=tmp_path, timeout=600, **CAPTURED)
    assert ran.returncode == 0, ran.stdout
    assert "Arrived in 1 of 1 trials" in ran.stdout
    assert "planner_node,circle,3," in (tmp_path / "7" / "trials.csv").read_text()


@pytest.mark.parametrize(
    ("file", "argument", "words"),
    [
        ("benchmark.launch.py", "trials:=0", "trials must be"),
        ("robot.launch.py", "params_file:=absent.yaml", "absent.yaml is not a file"),
    ],
)
def test_a_mistake_fails_the_launch(namespace, tmp_path, file, argument, words):
    command = launch(file, f"namespace:={namespace}", argument)
    ran = subprocess.run(command, cwd=tmp_path, timeout=600, **CAPTURED)
    assert ran.returncode != 0
    assert words in ran.stdout


def test_the_robot_drives_on_renamed_topics_and_stops_on_ctrl_c(lone_robot, namespace):
    lone_robot.sensors["tracker/out"] = lone_robot.sensors.pop("people")
    command = launch("robot.launch.py", f"namespace:={namespace}", "people:=tracker/out")
    process = start(command)
    try:
        lone_robot.set_off()
    finally:
        log = interrupt(process)
    assert process.returncode == 0, log
    assert "finished cleanly" in log
    lone_robot.spin(0.3)
    assert lone_robot.command == (0.0, 0.0)
