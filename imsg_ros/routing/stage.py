"""The third stage: how far along its way the robot is, and which way it takes from here."""

import math
from typing import NamedTuple

import numpy as np

from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.interface.plan import Plan
from imsg_ros.interface.settings import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.perception.groups import flanks, in_company
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.perception.yield_belief import YieldBelief
from imsg_ros.robot.ego import Ego
from imsg_ros.routing.arrival import Arrival
from imsg_ros.routing.keep_out import Discs, keep_out
from imsg_ros.routing.route_choice import RouteChooser
from imsg_ros.routing.router import LocalReference


class Route(NamedTuple):
    reference: LocalReference
    obstruction: str  # why the robot may have to wait
    discs: Discs  # walls, and the people who are avoided as walls are
    beliefs: np.ndarray  # (people,), that they give way; this way was chosen on them
    asked: np.ndarray  # (people,), who stands in the way, and is being asked to step aside
    company: np.ndarray  # (people,), who walks with the robot
    groups: np.ndarray  # (groups, 2), the outermost of those who walk together
    speed_limit: float = math.inf  # m/s, towards people who are to step aside


def find_route(
    given: CheckedInputs,
    ego: Ego,
    around: Surroundings,
    routes: RouteChooser,
    arrival: Arrival,
    yielding: YieldBelief,
    settings: Settings,
    tuning: Tuning,
) -> Route | Plan:
    """The way ahead. At the goal there is none, and the braking or the last turn is the plan."""
    remaining = routes.follow(ego.time, ego.position, given.goal[:2], given.path)
    goal, tolerance = arrival.aim(ego.position, given.goal, around, settings)
    if arrival.has_reached(ego.position, goal, remaining.length, tolerance):
        everybody = np.ones(len(around.people.ids), bool)
        discs = _discs(ego, around, everybody, settings)
        return arrival.finish(goal, ego.start, ego.limits, discs, settings)

    crowd = around.people
    company, groups = in_company(crowd, ego, settings.body.inscribed), flanks(crowd, ego.position)
    stand = crowd.standing[groups[:, 0]]
    beliefs = yielding.update(ego, crowd, company, settings, tuning)
    talks = crowd.positions[groups[stand & (tuning.intrusion > 0)]]
    reference, obstruction, fixed, asked, limit = routes.choose(
        ego.time, ego.position, remaining, around, beliefs, talks, settings
    )
    discs = _discs(ego, around, fixed, settings)
    return Route(reference, obstruction, discs, beliefs, asked, company, groups[~stand], limit)


def _discs(ego: Ego, around: Surroundings, who: np.ndarray, settings: Settings) -> Discs:
    crowd = around.people
    speed = max(ego.limits.speed, ego.limits.lateral_speed, ego.start.twist.speed)
    people = np.column_stack([crowd.positions[who] - ego.position, crowd.radii[who]])
    return keep_out(around.walls - ego.position, people, ego.start, settings.body, speed)
