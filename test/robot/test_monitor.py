"""The monitor on a simulated base, with a driver who changes speed and turn at random."""

import math
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.robot import axis
from imsg_ros.robot.monitor import BaseMonitor
from imsg_ros.simulation.mobile_base import Faults, SimulatedBase

IDEAL = {"command_delay": 0, "max_turn_acceleration": 1000, "max_acceleration": 20}
GENTLE = {"max_acceleration": 0.3, "max_turn_acceleration": 0.3, "max_speed": 0.25}


def drive(told=(), truth=(), faults=(), seconds=15, rough=False, seed=0, dt=0.1, **special):
    """`wanted(time)` replaces the driver, and `meddle(time, base, command)` alters a command."""
    random, settings = np.random.default_rng(seed), Settings(**dict(told))
    start = RobotState(500_000, 4_000_000, 3, 0)
    base = SimulatedBase(replace(settings, **dict(truth)), start, Faults(**dict(faults)))
    monitor = BaseMonitor()
    monitor.configure(settings)
    speeds = np.append(1, random.choice([1, 1, 0.6, 0.3, 0], seconds))
    turns = random.uniform(-1, 1, seconds + 1) * random.choice([1, 1, 0.2], seconds + 1)
    tops = np.array([settings.max_speed, settings.max_turn_rate, 0])
    wanted = special.get("wanted", lambda t: tops * (speeds[int(t / 2.5)], turns[int(t / 1.5)], 0))
    time, planned, rows = 0.0, np.zeros(3), []
    while time < seconds:
        state, *rates = base.odometry()
        pose = random.normal(state[:3], 0.01 * rough) + special.get("shift", np.zeros_like)(time)
        twist = random.normal([state.speed, *rates], 0.03 * rough)
        measured = monitor.observe(time, pose.tolist(), twist.tolist())
        limits, step = monitor.limits, dt + 0.02 * rough * random.uniform(-1, 1)
        change = step * np.array([limits.max_acceleration, limits.max_turn_acceleration, 1])
        top = np.array([limits.max_speed, limits.max_turn_rate, limits.max_lateral_speed])
        planned = np.clip(wanted(time), planned - change, planned + change).clip(-top, top)
        command = monitor.send(planned.tolist())
        rows.append((time, monitor.note, limits, command, base.state.speed, base.turn_rate))
        base.advance(*special.get("meddle", lambda *given: given[2])(time, base, command), step)
        time += step
    times, notes, limits, commands, speeds, turn_rates = zip(*rows, strict=True)
    return SimpleNamespace(
        times=np.array(times),
        notes=notes,
        named=set(re.findall(r"\w+_\w+", notes[-1])),
        limits=limits[-1],
        commands=np.array(commands),
        speeds=np.array(speeds),
        turn_rates=np.array(turn_rates),
        measured=measured,
        monitor=monitor,
    )


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize(
    ("told", "truth", "dt"),
    [
        ({}, {}, 0.1),
        ({}, IDEAL, 0.1),
        ({}, {"command_delay": 0.15}, 0.05),
        ({"command_delay": 0.5}, {}, 0.2),
        ({"command_delay": 0.5}, IDEAL, 0.1),
        (GENTLE, {}, 0.1),
        ({"max_speed": 2.5, "max_acceleration": 3, "max_turn_acceleration": 0.1}, {}, 0.1),
    ],
)
def test_a_base_as_good_as_its_settings_raises_no_word(told, truth, dt, rough):
    for seed in range(2):
        run = drive(told, truth, rough=rough, seed=seed, dt=dt)
        assert not any(run.notes)
        assert run.limits == Settings(**told)


@pytest.mark.parametrize("rough", [False, True])
@pytest.mark.parametrize(
    ("truth", "faults", "name", "value"),
    [
        ({}, {"speed_cap": 0.5}, "max_speed", 0.5),
        ({}, {"speed_cap": 0.26}, "max_speed", 0.26),
        ({}, {"turn_rate_cap": 0.6}, "max_turn_rate", 0.6),
        ({"max_acceleration": 0.5}, {}, "max_acceleration", 0.5),
        ({"max_turn_acceleration": 1.0}, {}, "max_turn_acceleration", 1.0),
        ({}, {"extra_delay": 0.3}, "command_delay", 0.4),
        ({}, {"lag": 0.4}, "command_delay", 0.45),
    ],
)
def test_a_fault_is_measured_and_its_setting_alone_is_named(truth, faults, name, value, rough):
    run = drive({}, truth, faults, rough=rough)
    assert run.named == {name}
    assert getattr(run.limits, name) == pytest.approx(value, rel=0.2)
    assert (np.abs(run.commands) <= (1.0, 2.0, 0.0)).all()


@pytest.mark.parametrize("delay", [0.3, 0.5, 0.7])
@pytest.mark.parametrize("turn", [-1.0, 1.9])
def test_a_delay_is_not_taken_for_a_hold_and_then_for_a_weak_turn(delay, turn):
    def wanted(time):
        return 1, turn * (time < 0.8), 0

    run = drive(faults={"extra_delay": delay}, wanted=wanted, seconds=5)
    assert set(re.findall(r"\w+_\w+", " ".join(run.notes))) == {"command_delay"}


@pytest.mark.parametrize("seed", range(6))
def test_casters_that_wander_are_no_fault(seed):
    phase, pace = np.random.default_rng(seed).uniform((0, 0.3), (6, 1.5))
    heading = [0.0]

    def casters(time, base, command):
        heading[0] = math.remainder(base.state.yaw - 3, math.tau)
        return command[0], command[1] + 0.15 * math.sin(pace * time + phase), 0

    run = drive(wanted=lambda time: (1, -3 * heading[0], 0), meddle=casters)
    assert not any(run.notes)


def test_a_dead_band_in_turning_is_still_found_while_it_rolls():
    run = drive(faults={"turn_dead_band": 0.3}, wanted=lambda time: (1, 0.2, 0), seconds=4)
    assert "dead band, and is told to turn" in run.notes[-1]


def test_a_cap_is_found_as_it_comes_and_dropped_as_it_goes():
    def zone(time, base, command):
        base.faults = Faults(speed_cap=0.4 if 4 < time < 12 else np.inf)
        return command

    run = drive(wanted=lambda time: (1, 0, 0), meddle=zone, seconds=17, rough=True)
    capped = run.times[["max_speed" in note for note in run.notes]]
    assert 4 < capped[0] < 6.5 and 12 < capped[-1] < 15
    assert run.commands[(run.times > 8) & (run.times < 12), 0].max() < 0.6
    assert run.speeds[-1] == 1


def test_an_acceleration_that_comes_back_is_used_again():
    def unloaded(time, base, command):
        base.settings = Settings(max_acceleration=0.5 if time < 8 else 1.5)
        return command

    run = drive(wanted=lambda time: (time % 6 < 3, 0, 0), meddle=unloaded, seconds=22)
    assert "max_acceleration" in run.notes[70]
    assert not run.notes[-1]


@pytest.mark.parametrize(("begin", "end"), [(0, 5), (3, 9), (4, 4.7)])
@pytest.mark.parametrize("seed", range(3))
def test_an_emergency_stop_is_named_and_leaves_nothing_behind(begin, end, seed):
    def stop(time, base, command):
        return (0, 0, 0) if begin <= time < end else command

    def wanted(time):
        return 1, np.sin(time + seed), 0

    run = drive(wanted=wanted, meddle=stop, seconds=13, rough=seed > 0, seed=seed)
    said = [note for time, note in zip(run.times, run.notes, strict=True) if time < end]
    assert ("does not move" in said[-1]) == (end - begin > 3)
    assert not any(run.notes[round(10 * end) + 15 :])


def test_a_dead_band_is_stepped_over_at_the_planned_speed_on_average():
    run = drive(
        faults={"dead_band": 0.2, "turn_dead_band": 0.35},
        wanted=lambda time: (0.08, -0.15, 0),
        seconds=20,
    )
    assert "dead band" in run.notes[-1]
    assert run.speeds[100:].mean() == pytest.approx(0.08, abs=0.02)
    assert run.turn_rates[100:].mean() == pytest.approx(-0.15, abs=0.04)


def test_a_skid_steered_base_is_told_to_turn_harder():
    run = drive(meddle=lambda time, base, command: (command[0], 0.6 * command[1], 0), seconds=20)
    assert "60% of its commands" in run.notes[-1]
    assert run.limits.max_turn_rate == pytest.approx(1.2)


def test_a_base_that_scales_its_speed_down_is_not_followed_to_a_standstill():
    run = drive(
        wanted=lambda time: (1, 0, 0), meddle=lambda time, base, command: (0.5 * command[0], 0, 0)
    )
    assert run.speeds[-30:].min() == pytest.approx(0.5)


@pytest.mark.parametrize("rough", [False, True])
def test_a_twist_of_zero_gives_way_to_the_poses(rough):
    run = drive(faults={"zero_twist": True}, wanted=lambda time: (0.8, -1, 0), rough=rough)
    assert "twist" in run.notes[20] and not run.named
    assert run.measured == pytest.approx([0.8, -1, 0], abs=0.1)


def test_jumps_of_the_pose_are_no_motion():
    run = drive(shift=lambda time: np.array([1.5, -0.7, 1.0]) * (time // 2))
    assert not any(run.notes)


def test_a_base_that_cannot_go_sideways_is_planned_without():
    told, truth = {"max_lateral_speed": 0.5}, {"max_lateral_speed": 0}
    run = drive(told, truth, wanted=lambda time: (0.5, 0, 0.5), seconds=6)
    assert run.named == {"max_lateral_speed"}
    assert run.limits.max_lateral_speed == 0


def test_settings_that_are_put_right_end_the_word():
    monitor = drive(faults={"speed_cap": 0.5}, seconds=4).monitor
    monitor.configure(Settings(max_speed=0.5))
    assert not monitor.note and monitor.limits == Settings(max_speed=0.5)


def test_fits_are_rare_even_on_a_base_that_no_model_explains(monkeypatch):
    calls, fit = [], axis.fit
    monkeypatch.setattr(axis, "fit", lambda *given: calls.append(1) or fit(*given))
    drive(rough=True)
    assert len(calls) <= 2
    random = np.random.default_rng(0)
    drive(meddle=lambda *given: (random.uniform(0, 1), random.uniform(-2, 2), 0), seconds=40)
    assert len(calls) < 40


def test_with_watch_base_off_nothing_is_found_or_said():
    run = drive({"watch_base": False}, faults={"speed_cap": 0.5, "zero_twist": True}, seconds=4)
    assert not any(run.notes) and run.limits.max_speed == 1


@pytest.mark.parametrize("seed", range(4))
def test_wild_odometry_and_clocks_never_raise_or_pass_the_settings(seed):
    random, monitor, time = np.random.default_rng(seed), BaseMonitor(), 1e9 * (seed % 2)
    for step in range(600):
        if step % 150 == 0:
            top = float(random.choice([0.01, 0.3, 3]))
            settings = Settings(max_speed=top, max_lateral_speed=top * random.integers(2))
            monitor.configure(settings)
        time += random.choice(
            [0.1, 0, 1e-4, 0.5, 5, -1e-7], p=[0.9, 0.03, 0.03, 0.03, 0.005, 0.005]
        )
        wild = random.normal(size=6) * random.choice([0, 0.05, 1e7], 6, p=[0.3, 0.69, 0.01])
        measured = monitor.observe(time, wild[:3].tolist(), [*wild[3:5].tolist(), None])
        command = monitor.send((top, float(np.sin(step / 9)), 1e-300 * (step % 50)))
        assert np.isfinite(measured).all()
        assert (np.abs(command) <= (top, 2, settings.max_lateral_speed)).all()
        assert monitor.limits.max_speed <= top and monitor.limits.command_delay >= 0.1


def smoother(rise, fall, dead_band=0.0):
    """Like Nav2's: it ramps its own last output, and then drops what is in the dead band."""
    speed = 0.0

    def smooth(time, base, command):
        nonlocal speed
        speed = np.clip(command[0], speed - fall / 10, speed + rise / 10)
        return speed * (speed >= dead_band), command[1], 0

    return smooth


@pytest.mark.parametrize(("rise", "fall"), [(0.5, 2.5), (2.5, 0.5)])
def test_a_base_that_is_weak_one_way_only_stays_found(rise, fall):
    run = drive(wanted=lambda time: (time % 6 < 3, 0, 0), meddle=smoother(rise, fall), seconds=20)
    assert all("max_acceleration" in note for note in run.notes[60:])
    assert run.limits.max_acceleration == pytest.approx(0.5, rel=0.15)


def test_a_dead_band_behind_a_smoother_is_stepped_over_too():
    run = drive(wanted=lambda time: (0.08, 0, 0), meddle=smoother(0.5, 0.5, 0.15), seconds=20)
    assert run.speeds[100:].mean() == pytest.approx(0.08, abs=0.03)
