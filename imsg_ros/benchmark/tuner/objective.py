"""What an episode, or a stretch of one, costs in seconds."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from imsg_ros.benchmark.recorder import Recorder
from imsg_ros.benchmark.runner import Method, conclude, drive_to_goal
from imsg_ros.benchmark.trial import Trial
from imsg_ros.simulation.world import DT, World

# s. Behind the shield nearly every contact is a walker's bump, and a dearer one makes it timid.
CONTACT_PRICE = 30.0
NEAR_MISS = 0.025  # m of gap over which the odds of a contact fall by the factor e
MANNERS = {"turning": 0.15, "fast_close_passes": 1.0, "kept_left": 0.3, "cut_through": 3.0}  # s
STEERING_PRICE = 0.1  # s for changing the turn rate by 1 rad/s, or a search would make it weave
CUT_OFF = 40.0  # s, after which the rest of the way is charged at half the top speed
WATCHED = 1.5  # m of gap; nobody further off counts


class Outcome(NamedTuple):
    time: float  # with what the rest of the way is charged
    gap: float  # m, the least to a person; negative for a contact
    wall_contact: bool
    steering: float  # rad/s², the root mean square; 0 without an arrival
    manners: float = 0.0  # the sum of their prices

    @property
    def contact(self) -> bool:
        return self.gap < 0 or self.wall_contact

    @property
    def risk(self) -> float:
        """A contact, smoothed: near misses are more common, so they tell more in few episodes."""
        return 1.0 if self.wall_contact else float(expit(-self.gap / NEAR_MISS))

    @property
    def cost(self) -> float:
        return self.time + CONTACT_PRICE * self.risk + self.manners


def drive(world: World, method: Method, recorder: Recorder, seconds: float) -> None:
    """For so long at most, and so that it can go on from there."""
    until = min(world.time + seconds, CUT_OFF)
    for plan, _ in drive_to_goal(world, method):
        recorder.add(world.time, world.robot, world.people, world.goal)
        if world.time + DT > until - DT / 2:
            world.advance(plan.linear, plan.angular, plan.lateral)
            break


def measure(world: World, method: Method, seconds: float = math.inf, pace: float = 0.0) -> Outcome:
    """From the world's present moment on."""
    recorder = recorder_of(world)
    drive(world, method, recorder, seconds)
    return outcome_of(conclude(recorder, world), world, pace)


def recorder_of(world: World) -> Recorder:
    return Recorder("", "", 0, world.settings, world.walls)


def outcome_of(trial: Trial, world: World, pace: float = 0.0) -> Outcome:
    """`pace` is what a metre of the way that is left costs, if that is known."""
    settings, scores = world.settings, trial.scores
    left = max(math.dist(world.robot[:2], world.goal) - settings.goal_tolerance, 0.0)
    gap = scores["min_distance"] - settings.robot_radius - settings.person_radius
    return Outcome(
        time=scores["time"] + left * (pace or 2 / settings.max_speed),
        gap=gap if gap < WATCHED else WATCHED,
        wall_contact=bool(scores["wall_contact"]),
        steering=scores["steering"] if scores["arrived"] and len(trial.times) > 2 else 0.0,
        manners=sum(price * scores[name] for name, price in MANNERS.items())
        + STEERING_PRICE * np.abs(np.diff(np.unwrap(trial.robot[:, 2]), 2)).sum() / DT,
    )
