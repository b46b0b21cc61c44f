"""What an episode costs, in seconds. It is measured without recording a trial."""

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from imsg_ros.benchmark.metrics import roughness
from imsg_ros.benchmark.runner import Method, drive_to_goal
from imsg_ros.simulation.walls import body_to_walls, distance_to_segments
from imsg_ros.simulation.world import DT, World

CONTACT_PRICE = 60.0  # s, as much as never arriving
NEAR_MISS = 0.04  # m of gap over which the odds of a contact fall by the factor e
STEERING_PRICE = 0.2  # s for each rad/s²
CUT_OFF = 40.0  # s, after which the rest of the way is charged at half the top speed
WATCHED = 1.5  # m of gap; nobody further off counts

People = Mapping[Hashable, tuple[float, float]]


class Outcome(NamedTuple):
    time: float
    gap: float  # m, the least to a person; negative for a contact
    wall_contact: bool
    steering: float  # rad/s², the root mean square

    @property
    def contact(self) -> bool:
        return self.gap < 0 or self.wall_contact

    @property
    def risk(self) -> float:
        """A contact, smoothed: near misses are more common, so they tell more in few episodes."""
        return 1.0 if self.wall_contact else float(expit(-self.gap / NEAR_MISS))

    @property
    def cost(self) -> float:
        return self.time + CONTACT_PRICE * self.risk + STEERING_PRICE * self.steering


def measure(world: World, planner: Method) -> Outcome:
    settings, states, crowds = world.settings, [], []
    planner.reset()
    for _ in chain(drive_to_goal(world, planner), [None]):  # and the last state
        states.append(world.robot)
        crowds.append(world.people)
        if world.time >= CUT_OFF - DT / 2:
            break
    robot, reach = np.array(states), settings.robot_radius + settings.person_radius
    left = max(math.dist(robot[-1, :2], world.goal) - settings.goal_tolerance, 0.0)
    steering, _ = roughness(DT * np.arange(len(robot)), robot)
    return Outcome(
        time=world.time + 2 * left / settings.max_speed,
        gap=_least_distance(robot[:, :2].tolist(), crowds, reach + WATCHED) - reach,
        wall_contact=body_to_walls(robot, settings.footprint, settings.robot_radius, world.walls)
        <= 0,
        steering=steering if math.isfinite(steering) else 0.0,
    )


def _least_distance(path: list[list[float]], crowds: Sequence[People], most: float) -> float:
    """Between the centres of the robot and anybody, also between two steps; at `most` this."""
    rows = [(most, 0.0, most, 0.0)]
    for step, (here, crowd) in enumerate(zip(path, crowds, strict=True)):
        for person, place in crowd.items():
            if math.dist(place, here) < most:
                before = step - 1 if step and person in crowds[step - 1] else step
                (x, y), (from_x, from_y) = crowds[before][person], path[before]
                rows.append((x - from_x, y - from_y, place[0] - here[0], place[1] - here[1]))
    offsets = np.array(rows)
    return float(distance_to_segments(np.zeros(2), offsets[:, :2], offsets[:, 2:]).min())
