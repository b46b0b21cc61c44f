"""The third stage: how far along its way the robot is, and which way it takes from here."""

import math
from typing import NamedTuple

import numpy as np

from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.interface.plan import Plan
from imsg_ros.interface.settings import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.perception.yielding import Beliefs, Yielding
from imsg_ros.robot.ego import Ego
from imsg_ros.routing.arrival import Arrival
from imsg_ros.routing.keep_out import Discs, keep_out
from imsg_ros.routing.route_choice import RouteChooser
from imsg_ros.routing.router import LocalReference


class Route(NamedTuple):
    reference: LocalReference
    obstruction: str  # why the robot may have to wait
    discs: Discs  # walls, and the people who are avoided as walls are
    beliefs: Beliefs  # on which this way was chosen
    speed_limit: float = math.inf  # m/s, towards people who are to step aside


def find_route(
    given: CheckedInputs,
    ego: Ego,
    around: Surroundings,
    routes: RouteChooser,
    arrival: Arrival,
    yielding: Yielding,
    settings: Settings,
    tuning: Tuning,
) -> Route | Plan:
    """The way ahead. At the goal there is none, and the braking or the last turn is the plan."""
    remaining = routes.follow(ego.time, ego.position, given.goal[:2], given.path)
    if arrival.has_reached(ego.position, given.goal, remaining.length, settings.goal_tolerance):
        everybody = np.ones(len(around.people.ids), bool)
        discs = _discs(ego, around, everybody, settings)
        return arrival.finish(given.goal, ego.start, ego.limits, discs, settings)

    beliefs = yielding.update(ego, around.people, settings, tuning)
    chosen = routes.choose(ego.time, ego.position, remaining, around, beliefs.gives_way, settings)
    # Somebody who stands walks into nobody, so braking mends this hope.
    beliefs.gives_way[chosen.asked] = 1
    discs = _discs(ego, around, chosen.fixed, settings)
    return Route(chosen.reference, chosen.obstruction, discs, beliefs, chosen.speed_limit)


def _discs(ego: Ego, around: Surroundings, who: np.ndarray, settings: Settings) -> Discs:
    crowd = around.people
    speed = max(ego.limits.speed, ego.limits.lateral_speed, ego.start.twist.speed)
    people = np.column_stack([crowd.positions[who] - ego.position, crowd.radii[who]])
    return keep_out(around.walls - ego.position, people, ego.start, settings.body, speed)
