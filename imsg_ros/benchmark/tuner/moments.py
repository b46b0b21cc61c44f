"""Moments of an episode, kept so that the seconds after each can be run again with other weights.

Contacts are rare, and two whole episodes soon have nothing in common. Two short runs from one
moment stay alike, and most of them can be spent where the robot nearly touched somebody.

The stretches are weighted so that they add up to the episode. Each is charged for the rest of its
way at the top speed: a metre gained now spares the robot none of the later waits and risks. At what
a metre costs on average, haste would seem to pay far more than it does in whole episodes.
"""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.benchmark.metrics import distances_to_people
from imsg_ros.benchmark.runner import conclude
from imsg_ros.benchmark.tuner import objective
from imsg_ros.benchmark.tuner.objective import Outcome
from imsg_ros.simulation.world import World

STRETCH = 4  # s that are run again. A moment is kept each second.
LEAD = 2.5  # s before a near miss, by which its stretch has begun
NEAR_GAP = 0.05  # m
NEAR_RUNS = 3  # pairs of runs of such a stretch; an ordinary one has one


class Moment(NamedTuple):
    world: World
    method: Any
    runs: int
    weight: float  # of each run, so that all of an episode's add up to that episode

    def rerun(self, tuning: Any) -> Outcome:
        world, method = copy.deepcopy((self.world, self.method))
        method.tuning = tuning
        return objective.measure(world, method, STRETCH, 1 / world.settings.max_speed)


def keep_moments(world: World, method: Any, random: np.random.Generator) -> list[Moment]:
    """Drive a whole episode, and give those moments of it that are worth running again."""
    recorder, kept = objective.recorder_of(world), []
    method.reset()
    while not world.finished and world.time < objective.CUT_OFF:
        kept.append(copy.deepcopy((world, method)))
        objective.drive(world, method, recorder, 1.0)
    trial = conclude(recorder, world)
    distances = distances_to_people(trial).min(axis=1, initial=np.inf)
    misses = trial.times[distances - trial.robot_radius - trial.person_radius < NEAR_GAP]
    chosen = choose_stretches(len(kept), misses, random)
    return [Moment(*kept[start], runs, weight) for start, runs, weight in chosen]


def choose_stretches(
    seconds: int, misses: np.ndarray, random: np.random.Generator
) -> list[tuple[int, int, float]]:
    """The start, the runs and their weight for each, given the times of the near misses."""
    near, ordinary = list[int](), np.ones(seconds, bool)
    for time in misses.tolist():
        if not near or time > near[-1] + STRETCH:
            near.append(max(math.floor(time - LEAD), 0))
            ordinary[near[-1] : near[-1] + STRETCH] = False
    (free,) = ordinary.nonzero()
    # Each second of the rest is as likely to begin a stretch.
    starts = free[random.integers(STRETCH) :: STRETCH].tolist()
    return [(start, NEAR_RUNS, 1 / NEAR_RUNS) for start in near] + [(s, 1, 1.0) for s in starts]
