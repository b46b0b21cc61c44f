"""planner_node as a process on the wall clock: its start, its signals and its watchdog."""

import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from imsg_ros.interface.tuning_file import write_weights
from imsg_ros.ros.harness.subprocesses import end, running

STOP = (0.0, 0.0)
CAPTURED = {"stderr": subprocess.PIPE, "text": True}


def assert_clean_end(process, robot):
    robot.wait(lambda: process.poll() is not None, "the exit")
    log = process.stderr.read()
    assert process.returncode == 0, log
    robot.spin(0.3)
    assert robot.command == STOP
    return log


@pytest.mark.parametrize("signals", [(signal.SIGINT, signal.SIGINT), (signal.SIGTERM,)])
def test_a_signal_while_moving_leaves_a_zero_command(lone_robot, namespace, signals, tmp_path):
    # No time-out may be what stops it.
    patient = {f"{name}_timeout": 60 for name in ("odom", "people", "scan", "watchdog")}
    write_weights(tmp_path / "weights.json", "ours", {"hurry": 1.0})
    mistakes = {"max_sped": 1, "tuning_file": str(tmp_path / "weights.json")}
    with running("planner_node", namespace, patient | mistakes, {}, **CAPTURED) as process:
        lone_robot.set_off()
        for number in signals:
            process.send_signal(number)
            lone_robot.spin(0.03)
        log = assert_clean_end(process, lone_robot)
    assert "Traceback" not in log
    assert "max_sped is not a parameter" in log
    assert "hurry is not a weight" in log
    assert "starting: loading the model pedestrians" in log
    assert "max_speed 1 m/s" in log
    assert "device is auto, so it plans on the" in log


def test_it_outlasts_an_error_a_clock_set_back_and_a_hang_and_obeys_a_signal(lone_robot, namespace):
    script = Path(__file__).parent / "files" / "faulty_node.py"
    command = [sys.executable, script, "--ros-args", "-r", f"__ns:={namespace}"]
    process = subprocess.Popen(command, **CAPTURED)
    try:
        lone_robot.set_off()
        for x, word in [(14.0, "out of memory"), (15.0, "set back"), (13.0, "watchdog")]:
            lone_robot.send_goal(50.0, 0.0)
            lone_robot.until_driving()
            lone_robot.send_goal(x, 0.0)
            lone_robot.until_status("failed", word)
            lone_robot.wait(lambda: lone_robot.command == STOP)

        process.terminate()
        assert_clean_end(process, lone_robot)
    finally:
        end(process)


def test_nav2_is_answered_and_told_why_to_wait_while_the_model_loads(lone_robot, namespace):
    script = Path(__file__).parent / "files" / "slow_node.py"
    process = subprocess.Popen([sys.executable, script, "--ros-args", "-r", f"__ns:={namespace}"])
    try:
        lone_robot.until_status("starting", "compiling")
        if find_spec("nav2_msgs"):
            action = f"{namespace}/follow_path/_action/status"
            lone_robot.wait(lambda: lone_robot.node.count_publishers(action), "the action")
    finally:
        end(process)
    assert process.returncode == 0


def test_a_wrong_use_sim_time_is_named_either_way(lone_robot, namespace):
    with running("planner_node", namespace, {"use_sim_time": True}, {}):
        lone_robot.until_status("stale_input", "use_sim_time", "/clock")
        assert lone_robot.configure(use_sim_time=False).successful
        lone_robot.set_off()
        lone_robot.simulated, lone_robot.time = True, 100.0
        lone_robot.until_status("stale_input", "use_sim_time", "behind")
        lone_robot.wait(lambda: lone_robot.command == STOP)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"max_speed": "fast"}, "max_speed must be a number"),
        ({"people_type": "Pose"}, "people_type must be auto or one of"),
        ({"cmd_vel_type": "Ackermann"}, "cmd_vel_type must be auto or one of"),
        ({"more_scan_topics": "rear, 2d"}, "more_scan_topics must list topics' names"),
        ({"model": "absent.safetensors"}, "absent.safetensors"),
        ({"device": "gpu"}, "device is 'gpu', but JAX finds none"),
    ],
)
def test_a_bad_parameter_ends_it_with_one_line(namespace, parameters, words):
    no_gpu = {"JAX_PLATFORMS": "cpu"}
    with running("planner_node", namespace, parameters, no_gpu, **CAPTURED) as process:
        log = process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert words in log.splitlines()[-1]
    assert "Traceback" not in log
