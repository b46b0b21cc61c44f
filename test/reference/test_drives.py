"""Stored drives show what a change does to the commands. `pytest --renew` stores them afresh.

A closed loop magnifies rounding. So the base follows the stored commands, and the tracker repeats
its stored reports: the planner sees the same drive on any processor, whatever it answers.
"""

import math
from dataclasses import asdict
from io import BytesIO
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from imsg_ros import Planner, RobotState, Settings, Status
from imsg_ros.data.formats.bag.reader import open_bag
from imsg_ros.data.source import Source
from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.replay.bag_source import BagPlayer, find_topics
from imsg_ros.replay.run import steps
from imsg_ros.simulation.crowds.scenarios import make_world
from imsg_ros.simulation.mobile_base import Faults, SimulatedBase
from imsg_ros.simulation.occlusion import laser_scan
from imsg_ros.support.files import write_atomically

FILES = Path(__file__).parent / "files"
MOST_STEPS = 200
ROUNDING = 2e-4  # m/s or rad/s
# Rounding can tip a choice between two candidates, and each plan builds on the last. So the goal
# is withheld for one step in so many, which drops the plan, and some stretches may disagree.
PAUSE_STEPS = 20
AGREEING_SHARE = 0.6


class Drive:
    """The commands and the tracker's reports of one drive: stored ones, unless it is renewed."""

    def __init__(self, name, renew=False):
        self.path, self.renew = FILES / f"{name}.npz", renew
        self.stored = None if renew else dict(np.load(self.path))
        self.commands, self.statuses, self.reports = [], [], []

    def people(self, seen):
        """What the tracker reports at this step, in whole millimetres."""
        step = len(self.commands)
        if self.renew:
            rows = [(step, name, round(1000 * x), round(1000 * y)) for name, (x, y) in seen.items()]
            self.reports += rows
        else:
            reports = self.stored["reports"].T
            rows = reports[reports[:, 0] == step].tolist()
        return {name: (x / 1000, y / 1000) for _, name, x, y in rows}

    def command(self, plan):
        """Note the plan, and give the command that the base follows."""
        self.commands.append(np.float32([plan.linear, plan.angular, plan.lateral]))
        self.statuses.append(f"{plan.status.value}: {plan.reason}")
        followed = self.commands if self.renew else self.stored["commands"]
        return followed[len(self.commands) - 1].tolist()

    def is_over(self):
        if not self.renew:
            return len(self.commands) == len(self.stored["commands"])
        arrived = self.statuses and self.statuses[-1].startswith(Status.ARRIVED.value)
        return arrived or len(self.commands) == MOST_STEPS

    def agreement(self):
        """The share of the steps with the stored command, status and reason."""
        errors = np.abs(self.commands - self.stored["commands"]).max(axis=1)
        return np.mean((errors < ROUNDING) & (self.statuses == self.stored["statuses"]))

    def store(self):
        archive, reports = BytesIO(), np.int16(self.reports).T.copy()
        np.savez_compressed(
            archive, commands=self.commands, statuses=self.statuses, reports=reports
        )
        write_atomically(self.path, archive.getvalue())


def episode(scenario, robot):
    def drive_in(planner, drive, **_):
        pytest.importorskip("pyrvo")
        world = make_world(scenario, 0, robot=robot)
        planner.configure(**asdict(world.settings) | {"device": "cpu"})
        while not drive.is_over():
            seen = world.observe()
            seen = seen._replace(people=drive.people(seen.people))
            if len(drive.commands) % PAUSE_STEPS == 0:
                seen = seen._replace(goal=None)
            plan = planner.step(*seen, turn_rate=world.turn_rate, lateral_speed=world.lateral_speed)
            world.advance(*drive.command(plan))

    return drive_in


def corner(planner, drive, **_):
    """A long, slow robot takes a path round a blind corner, pauses, and turns at its goal."""
    outline = [[0.35, 0.25], [0.35, -0.25], [-0.3, -0.25], [-0.3, 0.25]]
    planner.configure(footprint=outline, people_fov=4.0)
    corners = np.array([(-1, 1.5), (3.5, 1.5), (3.5, 6), (6.5, 6), (6.5, -1.5), (-1, -1.5)])
    walls = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
    base = SimulatedBase(planner.settings, RobotState(0, 0, 0.3, 0), Faults(speed_cap=0.7))
    random, path = np.random.default_rng(0), [(0, 0), (5, 0), (5, 4)]
    for step in count():
        time = step / 10
        walker, cart = (5.6, 5.5 - 0.9 * min(time, 7)), (4 - 0.5 * min(time, 9), -1.0)
        hits = laser_scan(base.state, 360, walls, np.array([walker, cart]), 0.2)
        people = drive.people({1: random.normal(walker, 0.03)})
        goal = None if step % PAUSE_STEPS == 0 else (5, 4, math.pi)
        plan = planner.step(time, base.state, people, goal, hits, path, turn_rate=base.turn_rate)
        base.advance(*drive.command(plan))
        if drive.is_over():
            return


def bag(planner, drive, run, folder):
    """The node's side: a late tracker that falls silent, a laser, and a goal after a second."""
    run.drive(seconds=8).track(seconds=5)
    for time in np.arange(6, 8, 0.1):
        poses = [run.pose(*run.STANDING)]
        people = run.make("geometry_msgs/PoseArray", header=run.header(time, "odom"), poses=poses)
        run.add("/people", time, people)
    bearings = np.linspace(-1.5, 1.5, 181)
    for time in np.arange(0.03, 8, 0.1):
        x, _, yaw = run.robot(time)
        ranges = np.float32((4.5 - x) / np.cos(yaw + bearings).clip(0.01))  # to a wall
        scan = run.make(
            "sensor_msgs/LaserScan", header=run.header(time, "base_link"), ranges=ranges
        )
        scan.angle_min, scan.angle_increment, scan.range_max = -1.5, 3 / 180, 9.0
        run.add("/scan", time, scan)
    goal = run.make("geometry_msgs/PoseStamped", header=run.header(1, "odom"), pose=run.pose(3, 4))
    run.add("/goal_pose", 1, goal)
    planner.configure(watch_base=False)
    with open_bag(Source(run.write(folder / "run"), "run")) as recorded:
        for step in steps(BagPlayer(recorded, find_topics(recorded, {}), planner, NodeSettings())):
            drive.command(step.plan)


DRIVES = {
    "crowd": episode("30-half", "realistic"),
    "doorway": episode("doorway", "realistic"),
    "standing": episode("standing", "omnidirectional"),
    "corner": corner,
    "bag": bag,
}


@pytest.fixture(scope="module")
def loaded():
    return Planner.load("pedestrians", device="cpu")


@pytest.fixture
def planner(loaded):
    usual = loaded.tuning
    loaded.configure(**asdict(Settings(device="cpu")))
    loaded.reset()
    yield loaded
    loaded.tuning = usual


@pytest.mark.parametrize("name", DRIVES)
def test_the_commands_are_the_stored_ones(name, planner, run, tmp_path, request):
    drive = Drive(name, request.config.getoption("--renew"))
    DRIVES[name](planner, drive, run=run, folder=tmp_path)
    if drive.renew:
        drive.store()
        pytest.skip("renewed")
    assert drive.agreement() >= AGREEING_SHARE


@pytest.mark.parametrize("weight", ["progress", "risk", "steering"])
def test_a_weight_that_moves_by_a_tenth_is_noticed(weight, planner):
    planner.tuning = planner.tuning._replace(**{weight: 1.1 * getattr(planner.tuning, weight)})
    drive = Drive("crowd")
    DRIVES["crowd"](planner, drive)
    assert drive.agreement() < AGREEING_SHARE
