"""The two baselines must be competent, or beating them means nothing."""

import numpy as np
import pytest

from imsg_ros.benchmark.baselines.mpc import Mpc
from imsg_ros.benchmark.baselines.orca import Orca
from imsg_ros.benchmark.runner import drive_to_goal, run_trial
from imsg_ros.interface.plan import RobotState, Status
from imsg_ros.simulation.crowds.base import CrowdWorld, Tracker
from imsg_ros.simulation.crowds.scenarios import doorway
from imsg_ros.simulation.robots import ROBOTS
from imsg_ros.simulation.walls import NO_WALLS

pytest.importorskip("pyrvo")


class Scripted(CrowdWorld):
    """People of (x, y, vx, vy) who never look up."""

    def __init__(self, walkers=(), walls=NO_WALLS, robot="ideal"):
        goal = np.array([5.5, 0.0])
        super().__init__(-goal, goal, Tracker(), np.random.default_rng(0), walls, ROBOTS[robot])
        self.walkers = walkers

    @property
    def people(self):
        rows = enumerate(self.walkers)
        return {k: (x + vx * self.time, y + vy * self.time) for k, (x, y, vx, vy) in rows}


@pytest.fixture(params=[Mpc, Orca])
def planner(request):
    return request.param(CrowdWorld.settings)


@pytest.mark.parametrize(
    ("scene", "seconds"),
    [
        ({}, 11.3),
        ({"walkers": [(6, 0.1, -1.2, 0)]}, 13),
        ({"walkers": [(0, -6.5, 0, 1.1)]}, 14),
        ({"walkers": [(0, y, 0, 0) for y in (-1.6, -0.8, 0, 0.8, 1.6)]}, 16),
        ({"walls": doorway(np.random.default_rng(0)).walls}, 16),
    ],
    ids=["empty", "head-on", "crossing", "row", "doorway"],
)
@pytest.mark.parametrize("robot", ["ideal", "realistic", "omnidirectional"])
def test_it_arrives_untouched_and_within_its_limits(planner, scene, seconds, robot):
    planner.settings = ROBOTS[robot].settings
    trial = run_trial(Scripted(**scene, robot=robot), planner, "baseline", "scripted", 0)
    assert trial.scores["success"]
    assert trial.scores["time"] < seconds
    assert (trial.commands >= (0, -2)).all() and (trial.commands <= (1, 2)).all()


@pytest.mark.parametrize("robot", ["realistic", "omnidirectional"])
def test_the_mpc_knows_where_a_lagging_base_will_be(robot):
    world = Scripted([(-2, 0.1, -1, 0), (-1, -4, 0, 1)], robot=robot)
    steps = [(world.robot, plan) for plan, _ in drive_to_goal(world, Mpc(world.settings))]
    assert max(abs(plan.angular) for _, plan in steps) > 0.3
    assert any(plan.lateral for _, plan in steps) == (robot == "omnidirectional")
    # A plan's first point is one step after the delay of two.
    planned = [plan.trajectory[0] for _, plan in steps[:-3]]
    np.testing.assert_allclose(planned, [state[:2] for state, _ in steps[3:]], atol=0.002)


def test_caution_buys_clearance(planner):
    clearances = []
    for caution in (0.25, 4.0):
        planner.configure(caution=caution)
        trial = run_trial(Scripted([(6, 0.1, -1, 0)]), planner, "baseline", "scripted", 0)
        clearances.append(trial.scores["clearance"])
    assert clearances[1] > clearances[0] + 0.1


def test_it_stops_at_the_goal(planner):
    plan = planner.step(0.0, RobotState(0, 0, 0, 1), {}, (0.2, 0))
    assert (plan.linear, plan.angular, plan.status) == (0, 0, Status.ARRIVED)
