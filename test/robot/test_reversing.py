"""The base monitor with commands that go backwards."""

import numpy as np
import pytest

from imsg_ros import RobotState, Settings
from imsg_ros.robot.monitor import BaseMonitor
from imsg_ros.robot.motion_model import KinematicLimits, Twist, reachable
from imsg_ros.simulation.mobile_base import Faults, SimulatedBase


def shuttle(faults, lowest=-1.0):
    """Forwards and backwards by turns. The base takes a command under `lowest` as that."""
    settings, monitor = Settings(max_reverse_speed=0.25), BaseMonitor()
    base, planned, commands = SimulatedBase(settings, RobotState(0, 0, 0, 0), faults), Twist(), []
    monitor.configure(settings)
    for step in range(200):
        monitor.observe(step / 10, base.state[:3], (base.state.speed, 0.0, 0.0))
        wanted = Twist(1.0 if step % 100 < 40 else -1.0)
        planned = reachable(planned, wanted, KinematicLimits.of(monitor.limits))
        commands.append(monitor.send(planned)[0])
        base.advance(max(commands[-1], lowest), 0.0)
    return monitor, np.array(commands)


def test_a_sound_base_reverses_without_a_finding():
    monitor, commands = shuttle(Faults())
    assert (monitor.note, commands.min()) == ("", -0.25)


@pytest.mark.parametrize("faults", [Faults(speed_cap=0.2), Faults(dead_band=0.35)])
def test_making_up_for_a_fault_never_exceeds_the_reverse_speed(faults):
    monitor, commands = shuttle(faults)
    assert monitor.note
    assert commands.min() == -0.25


def test_a_base_that_will_not_reverse_is_named_and_has_no_dead_band():
    monitor, _ = shuttle(Faults(), lowest=0.0)
    assert "does not move when told to" in monitor.note
    assert "dead band" not in monitor.note


def test_a_lower_top_speed_holds_backwards_too():
    limits = KinematicLimits.of(Settings(max_speed=0.1, max_reverse_speed=0.4))
    assert reachable(Twist(), Twist(-1.0), limits, dt=10).speed == -0.1
