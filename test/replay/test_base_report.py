import math
from pathlib import Path

import numpy as np
import pytest

from imsg_ros.data.formats.bag.reader import open_bag
from imsg_ros.data.source import Source
from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.replay.base_report import base_report, lines
from imsg_ros.simulation.mobile_base import Faults, SimulatedBase

TRUTH = {
    "max_speed": 0.6,
    "max_acceleration": 0.8,
    "max_turn_rate": 1.0,
    "max_turn_acceleration": 1.6,
    "command_delay": 0.25,
}


def steps(time):
    return [1.0, 0.0, 0.3, 0.0][int(time / 2.5) % 4], [0.0, 2.0, -2.0, 0.5, 0.0][int(time / 2) % 5]


def record(driver=steps, seconds=24, held=(0, 0), noise=0.0, **faults):
    """Commands at 10 Hz, and odometry at 50 Hz."""
    base = SimulatedBase(Settings(**TRUTH), RobotState(3, 4, 3, 0), Faults(**faults))
    commands, odometry = [], []
    for tick in range(50 * seconds):
        time = tick / 50
        state, *rates = base.odometry()
        odometry.append((time, *state, *rates))
        if tick % 5 == 0:
            commands.append((time, *driver(time), 0.0))
        base.advance(*((0, 0) if held[0] <= time < held[1] else commands[-1][1:3]), seconds=0.02)
    odometry = np.array(odometry)
    odometry[:, 1:] += np.random.default_rng(0).normal(0, noise, (len(odometry), 6))
    return np.array(commands), odometry


def settings_in(text):
    pairs = [line.partition("#")[0].split(":") for line in text if not line.startswith("#")]
    return {name: float(value) for name, value in pairs}


@pytest.mark.parametrize("how", [{}, {"noise": 0.02}, {"held": (9, 13)}, {"zero_twist": True}])
def test_abrupt_steps_show_every_limit(how):
    text = lines(*record(**how))
    assert settings_in(text) == pytest.approx(TRUTH, rel=0.12, abs=0.051)
    assert any("twist" in line for line in text) == ("zero_twist" in how)


def test_limits_that_gentle_driving_never_reached_are_not_given():
    text = lines(*record(lambda time: (0.2 * (1 - math.cos(time)), 0.0)))
    assert settings_in(text).keys() <= {"command_delay"}
    assert "# max_speed: not exercised; at least 0.40 m/s" in text
    assert "# max_turn_rate: not exercised; the base was never told to turn" in text


def test_a_dead_band_is_remarked_on():
    text = lines(*record(lambda time: (0.25 * (1 - math.cos(time)), 0.0), dead_band=0.2))
    assert "# The base does not move under about 0.20 m/s." in text


def test_a_run_that_shows_nothing_gives_no_setting():
    commands, odometry = record(held=(0, 99), seconds=10)
    assert "did not move" in lines(commands, odometry)[0]
    for given in [
        (commands, odometry),
        (commands[:0], odometry),
        (commands, odometry[:1]),
        (commands * np.nan, odometry),
        (commands + np.array([1e9, 0, 0, 0]), odometry),
    ]:
        assert settings_in(lines(*given)) == {}


@pytest.mark.parametrize("stamped", [False, True])
def test_a_bag_on_simulated_time_gives_lines_to_copy(run, tmp_path, stamped):
    commands, odometry = record(seconds=12)
    for time, linear, angular, _ in commands:
        message = twist = run.make("geometry_msgs/Twist")
        twist.linear.x, twist.angular.z = linear, angular
        if stamped:
            message = run.make("geometry_msgs/TwistStamped", twist=twist)
        run.add("/cmd_vel", 2 * time, message)
    for time, x, y, yaw, speed, turn_rate, _ in odometry[::2]:
        message = run.make("nav_msgs/Odometry", header=run.header(time - 1e6, "odom"))
        message.pose.pose = run.pose(x, y, yaw=yaw)
        message.twist.twist.linear.x, message.twist.twist.angular.z = speed, turn_rate
        run.add("/odom", 2 * time, message)
    with open_bag(Source(run.write(tmp_path / "bag"), "bag")) as bag:
        report = base_report(bag, "/cmd_vel", "/odom")
    found = settings_in(report.code.splitlines())
    assert found == pytest.approx(TRUTH, rel=0.12, abs=0.051)
    Settings(**found)


def test_commands_that_come_once_a_second_are_taken_to_be_held():
    path = Path(__file__).parent / "files" / "commands_once_a_second.mcap"
    with open_bag(Source(path, "bag")) as bag:
        found = settings_in(base_report(bag, "/cmd_vel", "/odom").code.splitlines())
    truth = {"max_acceleration": 1.0, "max_turn_acceleration": 3.0, "command_delay": 0.1}
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=0.1)
