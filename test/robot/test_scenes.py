"""Bases that lag or fall short of their settings, driven through `Planner.step`."""

import math
import re

import numpy as np
import pytest


def corridor(width):
    return [[(-1, side * width / 2), (9, side * width / 2)] for side in (1, -1)]


def oncoming(time):
    return {"walker": (9 - 1.3 * time, 0)}


def crossing(seed, speed):
    """Four who never look up, each timed to meet a robot that holds `speed`."""
    random = np.random.default_rng(seed)
    xs = np.array([2, 3.2, 4.4, 5.6]) + random.uniform(-0.3, 0.3, 4)
    times = xs / speed + random.uniform(-0.3, 0.9, 4)
    velocities = random.choice([-1, 1], 4) * random.uniform(1, 1.4, 4)
    return lambda time: {k: (xs[k], velocities[k] * (time - times[k])) for k in range(4)}


@pytest.mark.parametrize(("turning", "delay"), [(3.2, 0.1), (1.0, 0.1), (1.0, 0.3), (20, 0.5)])
def test_a_walker_in_a_corridor_is_passed(drive, turning, delay):
    base = {"max_turn_acceleration": turning, "command_delay": delay}
    run = drive((7, 0), walls=corridor(2.2), people=oncoming, **base)
    assert run.clean, run.gaps
    assert "base" not in run.said


@pytest.mark.parametrize(
    ("turning", "delay", "untold"), [(3.2, 0.4, 0), (0.1, 0.5, 0), (20, 0, 0), (3.2, 0.1, 0.4)]
)
def test_a_late_base_settles_on_its_path(drive, turning, delay, untold):
    run = drive(
        (8, 0), walls=corridor(1.5), path=[(0, 0), (8, 0)], start=(0, 0.2, 0, 0),
        max_turn_acceleration=turning, command_delay=delay, faults={"extra_delay": untold},
    )  # fmt: skip
    assert run.clean, run.gaps
    assert np.abs(run.y[run.x > 6]).max() < 0.08
    assert ("command_delay" in run.said) == bool(untold)


@pytest.mark.parametrize("seed", range(4))
def test_a_long_lag_that_is_given_as_a_delay_keeps_the_base_off_the_wall(drive, seed):
    base = {"command_delay": 0.6, "truth": {"command_delay": 0.1}, "faults": {"lag": 0.5}}
    run = drive((7, 0), walls=corridor(2.2), people=oncoming, seed=seed, **base)
    assert run.x[-1] > 6.6
    assert run.gaps[1] > 0.02
    # It may be too slow to dodge a walker who never looks, but it does not drive into them.
    walks = np.array([at for step in range(len(run.x)) for at in oncoming(step / 10).values()])
    offsets = walks @ (1, 1j) - (run.x + 1j * run.y)
    towards = run.speeds * np.cos(np.angle(offsets) - run.yaws)
    assert (towards[abs(offsets) < 0.55][:1] < 0.1).all()


def test_a_slow_robot_lets_walkers_cross_without_driving_a_loop(drive):
    run = drive((6.5, 0), people=crossing(0, 0.5), max_speed=0.5)
    assert run.clean, run.gaps
    assert np.abs(run.yaws).max() < 2.5


@pytest.mark.parametrize("seed", [1, 2])
def test_a_smoothers_cap_is_named_and_planned_with(drive, seed):
    run = drive((6.5, 0), people=crossing(seed, 0.5), faults={"speed_cap": 0.5}, seed=seed)
    assert run.clean, run.gaps
    shown = re.search(r"max_speed is 1, but the base shows (\S+) m/s", run.reasons[20])
    assert float(shown[1]) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("twist", [True, False])
def test_a_twist_of_zero_is_named_and_costs_no_time(drive, twist):
    sound = drive((4, 1), max_acceleration=0.5, twist=twist)
    run = drive((4, 1), max_acceleration=0.5, twist=twist, faults={"zero_twist": True})
    assert run.clean and run.seconds <= sound.seconds + 0.3
    assert "twist" in run.said and "twist" not in sound.said


@pytest.mark.parametrize("acceleration", [0.1, 0.3])
def test_a_dead_band_is_named_and_stepped_over(drive, acceleration):
    faults = {"dead_band": 0.2, "turn_dead_band": 0.3}
    run = drive((2, 1, 2), max_acceleration=acceleration, faults=faults)
    assert run.clean and abs(run.yaws[-1] - 2) <= 0.25
    assert "dead band" in run.said


def test_after_an_emergency_stop_it_drives_on_at_full_speed(drive):
    run = drive((6, 0), held=(2, 6))
    assert "the base does not move" in run.reasons[55]
    assert run.clean and run.speeds[80] == pytest.approx(1, abs=0.02)
    assert "base" not in run.reasons[80]


@pytest.mark.parametrize("cap", [0.1, 0.15])
def test_after_a_safety_fields_low_cap_it_drives_on_at_full_speed(drive, cap):
    run = drive((30, 0), faults={"speed_cap": cap}, mended_at=4, seconds=9)
    assert "max_speed" in run.reasons[39]
    assert run.speeds[-1] > 0.9


def test_an_ideal_base_raises_no_word_and_loses_no_time(drive):
    ideal = {"command_delay": 0, "max_turn_acceleration": 1000}
    told = drive((-2, 5), twist=False, **ideal)
    untold = drive((-2, 5), twist=False, truth=ideal, command_delay=0.1, max_turn_acceleration=3.2)
    matched = drive((-2, 5), twist=False)
    assert untold.clean and "base" not in untold.said + told.said
    assert untold.seconds <= matched.seconds


@pytest.mark.parametrize(
    ("box", "door", "start"), [((1.0, 0.6), 0.9, (0, 0, 0, 0)), ((1.4, 0.5), 0.85, (0, 1.5, 0, 0))]
)
def test_a_long_robot_passes_a_door_narrower_than_its_length(drive, box, door, start):
    walls = [[(3, side * door / 2), (3, side * 6)] for side in (1, -1)]
    run = drive((5, 0), walls=walls, box=box, start=start)
    assert run.clean, run.gaps


@pytest.mark.parametrize(
    ("goal", "turning", "delay"),
    [((2, 0, 1.57), 3.2, 0.1), ((0, 0, -3), 20, 0.5), ((1.5, 0, 2), 0.1, 0.3)],
)
def test_it_ends_facing_the_goals_heading(drive, goal, turning, delay):
    run = drive(goal, max_turn_acceleration=turning, command_delay=delay)
    assert run.clean and abs(math.remainder(run.yaws[-1] - goal[2], math.tau)) <= 0.25
    assert run.turned < abs(goal[2]) + 0.5


def test_an_omnidirectional_base_faces_where_it_goes(drive):
    run = drive((0, 5), max_lateral_speed=0.8)
    assert run.clean and "base" not in run.said
    assert run.yaws[run.y > 2] == pytest.approx(math.pi / 2, abs=0.3)


def test_an_omnidirectional_base_that_turns_slowly_steps_aside(drive):
    base = {"max_lateral_speed": 0.8, "max_turn_acceleration": 0.1}
    run = drive((7, 0), walls=corridor(2.2), people=oncoming, **base)
    assert run.clean, run.gaps
    assert np.abs(run.laterals).max() > 0.2
