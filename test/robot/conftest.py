import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros import RobotState, Status
from imsg_ros.simulation.mobile_base import Faults, SimulatedBase
from imsg_ros.simulation.walls import wall_points


def gaps(points, robot, size):
    """From a rectangle of (length, width), or a disc of that radius. Negative is inside."""
    cos, sin = math.cos(robot.yaw), math.sin(robot.yaw)
    seen = (np.reshape(points, (-1, 2)) - robot[:2]) @ [[cos, -sin], [sin, cos]]
    if np.isscalar(size):
        return np.linalg.norm(seen, axis=1) - size
    outside = np.abs(seen) - np.divide(size, 2)
    return np.linalg.norm(outside.clip(0), axis=1) + outside.max(axis=1).clip(None, 0)


@pytest.fixture
def drive(planner):
    """Drive a simulated base through `Planner.step` until it has arrived and stands.

    Other keywords are the planner's settings. The base has them too, but for `truth` and `faults`.
    """

    def drive(
        goal, *, people=lambda time: {}, walls=(), path=None, start=(0, 0, 0, 0), box=None,
        truth=(), faults=(), held=(0, 0), twist=True, seconds=30, seed=0, mended_at=math.inf,
        **settings,
    ):  # fmt: skip
        if box:
            settings["footprint"] = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]]) * box / 2
        planner.configure(**settings)
        planner.reset()
        real = replace(planner.settings, **dict(truth))
        base = SimulatedBase(real, RobotState(*start), Faults(**dict(faults)))
        points = wall_points(np.reshape(walls, (-1, 2, 2)).astype(float)) if len(walls) else None
        random, size = np.random.default_rng(seed), box or real.robot_radius
        states, plans, gap, wall_gap = [], [], math.inf, math.inf
        for time in np.arange(10 * seconds) / 10:
            present = people(time)
            gap = min([gap, *gaps(list(present.values()), base.state, size) - real.person_radius])
            if points is not None:
                wall_gap = min(wall_gap, gaps(points, base.state, size).min())
            seen = {name: random.normal(place, 0.03) for name, place in present.items()}
            robot, turn_rate, lateral = base.odometry()
            rates = {"turn_rate": turn_rate, "lateral_speed": lateral} if twist else {}
            plan = planner.step(time, robot, seen, goal, points, path, **rates)
            plans.append(plan)
            states.append((*base.state, base.turn_rate, base.lateral_speed))
            if plan.status is Status.ARRIVED and np.abs(states[-1][3:]).max() < 0.01:
                break
            if time >= mended_at:
                base.faults = Faults()
            stopped = held[0] <= time < held[1]
            base.advance(*((0, 0, 0) if stopped else (plan.linear, plan.angular, plan.lateral)))
        x, y, yaws, speeds, _, laterals = np.transpose(states)
        arrived = plans[-1].status is Status.ARRIVED
        return SimpleNamespace(
            clean=arrived and min(gap, wall_gap) > 0,
            gaps=(gap, wall_gap),
            seconds=len(plans) / 10,
            x=x, y=y, yaws=yaws, speeds=speeds, laterals=laterals,
            turned=np.abs(np.diff(np.unwrap(yaws))).sum(),
            reasons=[plan.reason for plan in plans],
            said=" | ".join(dict.fromkeys(plan.reason for plan in plans)),
        )  # fmt: skip

    return drive
