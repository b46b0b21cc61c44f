"""The end of a drive: braking at the goal, and turning to its heading."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.interface.footprint import Body
from imsg_ros.interface.plan import Plan, Status
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.robot.motion_model import BaseState, KinematicLimits, turn_rate_towards
from imsg_ros.routing.keep_out import Discs, in_body_frame
from imsg_ros.routing.obstacles import occupant
from imsg_ros.support import polyline

AT_THE_GOAL = "at the goal"
ARRIVAL_SLACK = 0.1  # m, so that noise in the odometry does not restart a robot that has arrived
SAME_GOAL = 0.05  # m
DETOUR_AT_GOAL = 0.5  # m of path that may be left, beyond a straight line
AIMED_SHARE = 0.5  # of `yaw_tolerance`, to which it turns before it counts as arrived
IN_SIGHT = 0.08  # m from any wall, of the line to somebody whom it has reached
SWEEP_STEP = 0.05  # rad between the poses of a turn that are checked


class Arrival:
    def __init__(self) -> None:
        self._reached: np.ndarray | None = None
        self._facing = False
        self._distance = self._turned_to = 0.0  # m from the goal: now, and in the last turn
        self.is_complete = False  # the last command was that of a robot that stands at its goal
        self._aimed, self._tolerance = np.full(2, np.inf), 0.0

    def aim(
        self, position: np.ndarray, goal: np.ndarray, around: Surroundings, settings: Settings
    ) -> tuple[np.ndarray, float]:
        """The goal and its tolerance, which somebody who stands on the goal may change."""
        is_delivered = self.is_complete and self._tolerance > settings.goal_tolerance
        if is_delivered and math.dist(goal[:2], self._aimed[:2]) < SAME_GOAL:
            return self._aimed, self._tolerance  # It stays where it is when they leave.
        self._aimed, self._tolerance = goal, settings.goal_tolerance
        if settings.occupied_goal_tolerance > settings.goal_tolerance:
            standing = around.people.positions[around.people.standing & around.people.is_person]
            recipient = occupant(standing, goal[:2], settings)
            if recipient is not None and _is_in_sight(position, recipient, around.walls, settings):
                x, y = recipient - position
                self._aimed = np.append(goal[:2], math.atan2(y, x))
                self._tolerance = settings.occupied_goal_tolerance
        return self._aimed, self._tolerance

    def has_reached(
        self, position: np.ndarray, goal: np.ndarray, to_go: float, tolerance: float
    ) -> bool:
        was_there = self._reached is not None and math.dist(goal[:2], self._reached) < SAME_GOAL
        near = max(tolerance, self._turned_to) + ARRIVAL_SLACK if was_there else tolerance
        self._distance = math.dist(goal[:2], position)
        # A path may pass its goal, or start there, long before it ends.
        there = self._distance <= near and to_go <= 2 * near + DETOUR_AT_GOAL
        self._reached = goal[:2] if there else None
        self._facing &= there and was_there
        self._turned_to *= there and was_there
        return there

    def finish(
        self,
        goal: np.ndarray,
        start: BaseState,
        limits: KinematicLimits,
        discs: Discs,
        settings: Settings,
    ) -> Plan:
        """The command to aim for. The status is ARRIVED if only braking is left."""
        error = math.remainder(goal[2] - start.yaw, math.tau) if len(goal) > 2 else 0.0
        rate = start.twist.turn_rate
        at_rest = error - rate * abs(rate) / (2 * limits.turn_acceleration)
        allowed = settings.yaw_tolerance * (1.0 if self._facing else AIMED_SHARE)
        self._facing = len(goal) == 2 or max(abs(error), abs(at_rest)) <= allowed
        if rate:
            # A base that pivots off its frame leaves the goal as it turns, and would at each try.
            farthest = settings.goal_tolerance + 2 * settings.body.circumscribed
            self._turned_to = min(self._distance, farthest)
        if self._facing:
            off = f", but {self._distance:.2f} m from it" * (
                self._distance > max(settings.goal_tolerance, self._tolerance)
            )
            return Plan(0.0, 0.0, Status.ARRIVED, AT_THE_GOAL + off)
        if math.hypot(start.twist.speed, start.twist.lateral) > 0:
            return Plan(0.0, 0.0, Status.DRIVING, "braking at the goal")
        for turn in (error, error - math.copysign(math.tau, error)):
            if _has_room(turn, start, discs, settings.body):
                turning = turn_rate_towards(turn, limits)
                return Plan(0.0, turning, Status.DRIVING, "turning to the goal's heading")
        return Plan(0.0, 0.0, Status.WAITING, "there is no room to turn to the goal's heading")


def _is_in_sight(
    eye: np.ndarray, person: np.ndarray, walls: np.ndarray, settings: Settings
) -> bool:
    reach = min(math.dist(eye, person) - settings.person_radius, settings.occupied_goal_tolerance)
    line = polyline.evenly(np.stack([eye, person]), IN_SIGHT, max(reach, 0.0))
    return bool(cdist(line, walls).min(initial=np.inf) > IN_SIGHT)


def _has_room(turn: float, start: BaseState, discs: Discs, body: Body) -> bool:
    if not body.is_polygon:
        return True
    rows = discs.slots[: discs.used]
    yaws = start.yaw + np.linspace(0.0, turn, 2 + int(abs(turn) / SWEEP_STEP))
    seen = (in_body_frame(rows[:, :2], start._replace(yaw=yaw)) for yaw in yaws)
    return all((body.gaps(points) >= rows[:, 2]).all() for points in seen)
