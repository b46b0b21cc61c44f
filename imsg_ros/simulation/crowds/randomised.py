"""Randomised crowds to train forecasts on, most of them round a robot."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from imsg_ros.data.recording import Recording, Track
from imsg_ros.simulation.crowds.crowd import Crowd, Random, Scene
from imsg_ros.simulation.crowds.random_scenes import draw_scene
from imsg_ros.simulation.crowds.scripted_robot import ScriptedRobot
from imsg_ros.simulation.mobile_base import SimulatedBase
from imsg_ros.simulation.walkers.families import TRAINING_FAMILIES
from imsg_ros.simulation.world import DT

STREAM = 0x7EA1  # keeps these draws apart from every scenario's
WITH_ROBOT = 0.85  # the share of the crowds
SETTLING = 1.0  # s before the record begins; people start with no regard for each other
DRIFT_TIME = 2.0  # s over which a party's heading and pace wander
PAUSE = 3.0  # s, the mean length of a stop
COHESION = 0.6  # m/s by which a companion hurries or waits, for each metre behind or ahead


class TrainingCrowd(NamedTuple):
    recording: Recording  # true positions, one row a step; the robot's track is the last
    gives_way: dict[str, bool]  # by `Track.person`: whether they react to the robot
    family: str


class RestlessCrowd(Crowd):
    """Its parties stop, wander, change pace and stay together, each crowd to its own degree."""

    def __init__(self, scene: Scene, random: Random, base: SimulatedBase | None) -> None:
        super().__init__(scene, random, base)
        self._random = random
        # A third of the crowds are free of each habit.
        habits = random.uniform(-0.5, 1, 4).clip(0)
        self._wander = habits[:2, None] * [[0.25], [0.15]]  # rad, and the share of the speed
        self._stop_rate = 0.03 * habits[2]  # a second
        self._inertia = 0.6 * habits[3] if scene.family == "orca" else 0.0  # the others have mass
        # Index -1 is for those who stand.
        self._drift = self._wander * random.normal(size=(2, len(scene.parties) + 1))
        self._paused = np.zeros(len(scene.parties) + 1, bool)
        self._has_companions = max(scene.parties, default=1) > 1

    def _preferred_velocities(self, table: np.ndarray) -> np.ndarray:
        random, parties, kept = self._random, table["party"], math.exp(-DT / DRIFT_TIME)
        shocks = self._wander * random.normal(size=self._drift.shape)
        self._drift = kept * self._drift + math.sqrt(1 - kept**2) * shocks
        rates = np.where(self._paused, 1 / PAUSE, self._stop_rate)
        self._paused ^= random.random(len(rates)) < rates * DT
        factors = (np.exp(1j * self._drift[0] + self._drift[1]) * ~self._paused)[parties]
        if self._has_companions:
            groups, left = parties + 1, np.hypot(*(table["target"] - table["position"]).T)
            means = np.bincount(groups, left)[groups] / np.bincount(groups)[groups]
            # A large difference means that they are bound for different waypoints.
            behind = np.where((np.abs(left - means) < 1.0) & (parties >= 0), left - means, 0)
            factors *= 1 + COHESION * behind
        wishes = (super()._preferred_velocities(table) @ (1, 1j)) * factors
        return np.column_stack([wishes.real, wishes.imag])

    def _choose_velocities(self) -> np.ndarray:
        chosen = super()._choose_velocities()
        return chosen + self._inertia * (self.people["velocity"] - chosen)


def training_crowd(seed: int, seconds: float = 30.0, family: str | None = None) -> TrainingCrowd:
    """One crowd, of the family whose turn it is. No seed gives an episode of a benchmark.

    Name a `family` to score a model on it, which is all that the held-out one may be used for.
    """
    random = np.random.default_rng([STREAM, seed])
    family = family or TRAINING_FAMILIES[seed % len(TRAINING_FAMILIES)]
    scene, extent = draw_scene(random)
    scene = replace(scene, family=family)
    robot = ScriptedRobot(extent, scene.standing, random) if random.random() < WITH_ROBOT else None
    crowd = RestlessCrowd(scene, random, robot.base if robot else None)
    frames, driven = [], []
    for step in range(-round(SETTLING / DT), round(seconds / DT)):
        if step >= 0:
            frames.append(crowd.people.copy())
            driven.append(robot.base.state[:2] if robot else None)
        crowd.step()
        if robot:
            robot.step(crowd.people)
        crowd.let_in()

    clock = DT * np.arange(len(frames))
    times = np.repeat(clock, [len(frame) for frame in frames])
    ids, places, reacts = (
        np.concatenate([frame[name] for frame in frames])
        for name in ("id", "position", "gives_way")
    )
    order = np.argsort(ids, kind="stable")
    tracks, gives_way = [], {}
    for rows in np.split(order, np.flatnonzero(np.diff(ids[order])) + 1):
        if len(rows) > 1:
            tracks.append(Track(str(ids[rows[0]]), times[rows], places[rows]))
            gives_way[tracks[-1].person] = robot is not None and bool(reacts[rows[0]])
    if robot:
        tracks.append(Track("robot", clock, np.array(driven), is_robot=True))
    return TrainingCrowd(Recording(f"{family}-{seed}", tuple(tracks)), gives_way, family)


def training_crowds(count: int, seed: int = 0, seconds: float = 30.0) -> Iterator[TrainingCrowd]:
    """The crowds of `count` seeds in a row."""
    return (training_crowd(each, seconds) for each in range(seed, seed + count))
