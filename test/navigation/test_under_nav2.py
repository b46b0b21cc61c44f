"""What Nav2 does to a robot beside sending paths: its base frame and its collision monitor."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("rclpy")

from imsg_ros.interface.footprint import parse_footprint
from imsg_ros.interface.plan import RobotState, Status
from imsg_ros.navigation.topics import MONITOR
from imsg_ros.simulation.mobile_base import SimulatedBase

BOX = "[[0.4, 0.2], [0.4, -0.2], [-0.3, -0.2], [-0.3, 0.2]]"


def test_a_footprint_is_placed_by_its_own_frame(bench):
    bench.link("base_link", "chassis", 0.1, 0.0, math.pi, static=True)
    bench.navigator.configure(footprint=BOX, footprint_frame="/chassis")
    for _ in range(2):
        assert bench.quiet_step().reason == ""
        corners = parse_footprint(bench.planner.settings.footprint)
        assert corners.tolist() == [[-0.3, -0.2], [-0.3, 0.2], [0.4, 0.2], [0.4, -0.2]]
    assert bench.navigator.limits.footprint == BOX
    bench.navigator.configure(footprint_frame="")
    bench.quiet_step()
    assert bench.planner.settings.footprint == BOX


def test_a_disc_off_centre_is_covered_and_can_still_be_resized(bench):
    bench.link("base_link", "chassis", -0.15, 0.0, static=True)
    bench.navigator.configure(footprint_frame="chassis")
    bench.quiet_step()
    bench.navigator.configure(robot_radius=0.4)
    angles = np.linspace(0, math.tau, 100)
    rim = 0.4 * np.column_stack([np.cos(angles), np.sin(angles)]) - (0.15, 0.0)
    gaps = bench.planner.settings.body.gaps(rim)
    assert -0.04 < gaps.min() < gaps.max() < 1e-3


def test_a_footprints_frame_that_is_missing_or_far_off_is_named(bench):
    bench.navigator.configure(footprint_frame="chassis")
    assert "does not connect footprint_frame 'chassis'" in bench.quiet_step().reason
    bench.link("base_link", "chassis", 1.0, 0.0, static=True)
    plan = bench.quiet_step()
    assert plan.status is Status.BAD_INPUT
    assert plan.reason.startswith("seen from 'base_link', footprint must surround")


@pytest.mark.parametrize("is_told", [True, False])
def test_the_base_is_not_blamed_for_what_the_collision_monitor_does(real_bench, is_told):
    bench = real_bench
    base = SimulatedBase(bench.planner.settings, RobotState(0.0, 0.0, 0.0, 0.0))

    def drive(steps, cap, action):
        if is_told:
            state = SimpleNamespace(action_type=action, polygon_name="Front")
            bench.navigator.receive(MONITOR, state)
        for _ in range(steps):
            plan = bench.quiet_step(base.state)
            base.advance(min(plan.linear, cap), 0.0)
        return plan.reason

    bench.goal((50, 0))
    held = drive(40, 0.4, action=3)
    assert ("collision monitor holds the base back, for Front" in held) == is_told
    assert ("the base shows" in held) != is_told
    if is_told:
        assert drive(12, math.inf, action=0) == ""
        assert base.state.speed > 0.9
