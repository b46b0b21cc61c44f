"""The last stage: every command leaves the planner through one of these two functions."""

import math
from dataclasses import replace

from imsg_ros.interface.plan import Plan, Status, StopError
from imsg_ros.interface.settings import Settings
from imsg_ros.robot.command_history import CommandHistory
from imsg_ros.robot.ego import Ego
from imsg_ros.robot.monitor import BaseMonitor
from imsg_ros.robot.motion_model import Twist, reachable

WAITING_SHARE = 0.1  # of the top speed, below which a robot whose way is taken is waiting


def release(
    plan: Plan, ego: Ego, base: BaseMonitor, commands: CommandHistory, settings: Settings
) -> Plan:
    """The plan with the command to send: within the limits, and making up for a faulty base.

    A status that the command would belie becomes DRIVING.
    """
    wanted = Twist(plan.linear, plan.angular, plan.lateral)
    feasible = reachable(ego.start.twist, wanted, ego.limits, commands.period(ego.time))
    commands.add(ego.time, feasible)
    command = Twist(*base.send(feasible))
    status, reason = plan.status, plan.reason
    is_slow = max(command.speed, ego.start.twist.speed) < WAITING_SHARE * settings.max_speed
    if status is Status.WAITING and not is_slow:
        status = Status.DRIVING
    elif status is Status.ARRIVED and math.hypot(*command) > 0:
        status, reason = Status.DRIVING, "braking at the goal"
    linear, angular, lateral = command
    return replace(
        plan, linear=linear, angular=angular, lateral=lateral, status=status, reason=reason
    )


def stop(cause: StopError) -> Plan:
    """A stop for a fault, or for want of a goal, is immediate."""
    return Plan(0.0, 0.0, cause.status, cause.reason)
