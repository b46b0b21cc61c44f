import math
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros import Planner, RobotState, Status
from imsg_ros.planning.settings import Settings
from imsg_ros.simulation.mobile_base import Faults, SimulatedBase


@pytest.fixture(scope="session")
def compiled_planner():
    return Planner.load("pedestrians")


@pytest.fixture
def planner(compiled_planner):
    compiled_planner.configure(**asdict(Settings()))
    compiled_planner.reset()
    return compiled_planner


@pytest.fixture
def run(planner):
    """Drive until the robot has arrived and stands, among people given as a function of time."""

    def run(
        goal,
        people=lambda time: {},
        start=(0, 0, 0, 0),
        seconds=25,
        lag=0,
        noise=0,
        beside=None,
        **scene,
    ):
        planner.reset()
        random = np.random.default_rng(0)
        robot = RobotState(*start)
        base = SimulatedBase(planner.settings, robot, Faults(extra_delay=lag / 10))
        states, plans, nearest = [robot], [], math.inf
        for step in range(round(10 * seconds)):
            truth = people(step / 10)
            if beside:
                truth = truth | {"companion": np.add(robot[:2], beside)}
            nearest = min([nearest, *(math.dist(robot[:2], place) for place in truth.values())])
            seen = {name: random.normal(place, noise) for name, place in truth.items()}
            plans.append(planner.step(step / 10, robot, seen, goal, **scene))
            if plans[-1].status is Status.ARRIVED and robot.speed == 0:
                break
            robot = base.advance(plans[-1].linear, plans[-1].angular, plans[-1].lateral)
            states.append(robot)
        states = np.array(states)
        return SimpleNamespace(
            arrived=plans[-1].status is Status.ARRIVED,
            seconds=len(plans) / 10,
            places=states[:, :2],
            yaws=states[:, 2],
            turned=np.abs(np.diff(np.unwrap(states[:, 2]))).sum(),
            plans=plans,
            commands=np.array([(plan.linear, plan.angular) for plan in plans]),
            gap=nearest - planner.settings.robot_radius - planner.settings.person_radius,
        )

    return run
