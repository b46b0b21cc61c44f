"""A world of walls and discs, seen only as real sensors would see it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros import RobotState, Status
from imsg_ros.simulation.mobile_base import SimulatedBase
from imsg_ros.simulation.occlusion import behind_people, behind_walls
from imsg_ros.simulation.walls import distance_to_segments


def raycast(pose, walls=(), discs=(), fov=math.tau, near=0.0, far=20.0, beams=720, noise=None):
    """The hits on segments and on discs (x, y, radius). A beam that ends too near gives none."""
    angles = pose[2] + fov * ((np.arange(beams) + 0.5) / beams - 0.5)
    rays = np.column_stack([np.cos(angles), np.sin(angles)])
    left, ranges = rays[:, ::-1] * (-1, 1), np.full(beams, np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):
        for start, end in np.reshape(walls, (-1, 2, 2)) - pose[:2]:
            share = (left @ start) / (left @ (start - end))
            hit = rays @ start + share * (rays @ (end - start))
            ranges = np.where((share >= 0) & (share <= 1) & (hit > 0), np.fmin(hit, ranges), ranges)
        for *centre, radius in np.reshape(discs, (-1, 3)) - (*pose[:2], 0):
            hit = rays @ centre - np.sqrt(radius**2 - (left @ centre) ** 2)
            ranges = np.where(hit > 0, np.fmin(hit, ranges), ranges)
    seen = (ranges >= near) & (ranges <= far)
    ranges = ranges if noise is None else ranges + noise.normal(0, 0.015, beams)
    return pose[:2] + ranges[seen, None] * rays[seen]


@pytest.fixture
def laser():
    return raycast


@pytest.fixture
def drive(planner):
    """Drive among walls, tracked `people` and untracked `things`, each a function of time."""

    def drive(
        goal, walls=(), people=lambda t: {}, things=lambda t: [], ghosts=lambda t, robot: {},
        sense="scan", start=(0, 0, 0, 0), seconds=25, seed=0, path=None,
    ):  # fmt: skip
        planner.reset()
        settings, random = planner.settings, np.random.default_rng(seed)
        walls = np.reshape(walls, (-1, 2, 2)).astype(float)
        base, states, plans, gaps = SimulatedBase(settings, RobotState(*start)), [], [], [math.inf]
        for time in np.arange(round(10 * seconds)) / 10:
            robot, truth = base.state, people(time)
            eye, places = np.array(robot[:2]), np.reshape(list(truth.values()), (-1, 2))
            discs = np.reshape([*((*place, 0.25) for place in places), *things(time)], (-1, 3))
            gaps += list(np.hypot(*(discs[:, :2] - eye).T) - discs[:, 2])
            gaps += list(distance_to_segments(eye, walls[:, 0], walls[:, 1]))
            bearings = np.arctan2(*(places - eye).T[::-1]) - robot.yaw
            visible = np.cos(bearings) >= math.cos(min(settings.people_fov / 2, math.pi))
            visible &= np.hypot(*(places - eye).T) >= settings.people_min_range
            visible &= ~behind_walls(eye, places, walls) & ~behind_people(eye, places, 0.25)
            noisy = zip(truth, random.normal(places, 0.03), visible, strict=True)
            seen = {name: place for name, place, is_seen in noisy if is_seen} | ghosts(time, robot)
            if sense == "scan":
                fan = settings.obstacle_fov, settings.obstacle_min_range
                scene = {"obstacles": raycast(robot, walls, discs, *fan, noise=random)}
            else:
                scene = sense(time, robot, discs) if sense else {}
            plan = planner.step(
                time, robot, seen, goal, path=path, turn_rate=base.turn_rate, **scene
            )
            states.append(robot)
            plans.append(plan)
            if plan.status is Status.ARRIVED and robot.speed == 0:
                break
            base.advance(plan.linear, plan.angular, plan.lateral)
        states = np.array(states)
        return SimpleNamespace(
            arrived=plans[-1].status is Status.ARRIVED,
            seconds=len(plans) / 10,
            gap=min(gaps) - settings.body.inscribed,
            places=states[:, :2],
            yaws=np.unwrap(states[:, 2]),
            speeds=states[:, 3],
            plans=plans,
            reasons={plan.reason for plan in plans},
        )

    return drive
