"""The last stage: every command leaves the planner through one of these two functions."""

import math
from dataclasses import replace

import numpy as np

from imsg_ros.interface.plan import SHIELD_REASON, Plan, Status, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.surroundings import Surroundings
from imsg_ros.robot.command_history import CommandHistory
from imsg_ros.robot.ego import Ego
from imsg_ros.robot.monitor import BaseMonitor
from imsg_ros.robot.motion_model import Twist, reachable
from imsg_ros.safety.shield import Hazards, Threat, guard

WAITING_SHARE = 0.1  # of the top speed, below which a robot whose way is taken is waiting
FRESH = 0.3  # s; somebody who has been out of sight for longer is taken to have walked on
_COMPLEX = np.array([1, 1j])


def release(
    plan: Plan,
    ego: Ego,
    around: Surroundings,
    base: BaseMonitor,
    commands: CommandHistory,
    settings: Settings,
) -> Plan:
    """The plan with the command to send: within the limits, shielded, and compensated.

    A status that the command would belie becomes DRIVING.
    """
    wanted, hardest = (
        reachable(ego.start.twist, twist, ego.limits, commands.period(ego.time))
        for twist in (Twist(plan.linear, plan.angular, plan.lateral), Twist())
    )
    if not settings.is_published:
        hazards = _hazards(ego, around)
        wanted, threat = guard(
            wanted, hardest, ego.carried, ego.delay, ego.limits, settings.body, hazards
        )
        plan = plan if threat is None else _naming(plan, threat, ego, around)
    commands.add(ego.time, wanted)
    command = Twist(*base.send(wanted))
    status, reason = plan.status, plan.reason
    fastest = max(abs(command.speed), abs(ego.start.twist.speed))
    if status is Status.WAITING and fastest >= WAITING_SHARE * settings.max_speed:
        status = Status.DRIVING
    elif status is Status.ARRIVED and math.hypot(*command) > 0:
        status, reason = Status.DRIVING, "braking at the goal"
    linear, angular, lateral = command
    return replace(
        plan, linear=linear, angular=angular, lateral=lateral, status=status, reason=reason
    )


def _hazards(ego: Ego, around: Surroundings) -> Hazards:
    crowd, coverage = around.people, around.coverage
    ages, velocities = np.minimum(crowd.ages, FRESH), crowd.velocities @ _COMPLEX
    # A smoothed place is the more exact, but it runs on past somebody who stops dead.
    places = np.where(crowd.standing[:, None], crowd.positions, crowd.histories[:, -1])
    sightings = (places - ego.position) @ _COMPLEX + (crowd.ages - ages) * velocities

    def covered(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert coverage is not None
        return coverage.covers(ego.time, ego.position + np.column_stack([places.real, places.imag]))

    walls = (around.walls - ego.position) @ _COMPLEX
    looks = None if coverage is None else covered
    return Hazards(walls, sightings, velocities, ages, crowd.radii, crowd.standing, looks)


def _naming(plan: Plan, threat: Threat, ego: Ego, around: Surroundings) -> Plan:
    """The plan of a robot that the shield holds back."""
    what = "space that no sensor covers" if threat.is_blind else "an obstacle"
    if threat.person is not None:
        name = around.people.ids[threat.person]
        what = f"person {name}" if around.people.is_person[threat.person] else str(name)
    x, y = (ego.position + np.array([threat.place.real, threat.place.imag])).tolist()
    reason = "; ".join(filter(None, (plan.reason, f"{SHIELD_REASON} {what}")))
    return replace(plan, status=Status.WAITING, reason=reason, braking_for=(x, y))


def stop(cause: StopError) -> Plan:
    """A stop for a fault, or for want of a goal, is immediate."""
    return Plan(0.0, 0.0, cause.status, cause.reason)
