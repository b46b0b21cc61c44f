"""The two baselines must be competent, or beating them means nothing."""

import numpy as np
import pytest

from imsg_ros.benchmark.baselines.constant_velocity import VelocityFilter
from imsg_ros.benchmark.baselines.mpc import Mpc
from imsg_ros.benchmark.baselines.orca import Orca
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.planning.plan import RobotState, Status
from imsg_ros.simulation.crowds.base import CrowdWorld, Tracker
from imsg_ros.simulation.crowds.scenarios import doorway
from imsg_ros.simulation.walls import NO_WALLS

pytest.importorskip("pyrvo")


class Scripted(CrowdWorld):
    """People of (x, y, vx, vy) who never look up."""

    def __init__(self, walkers=(), walls=NO_WALLS):
        goal = np.array([5.5, 0.0])
        super().__init__(-goal, goal, Tracker(), np.random.default_rng(0), walls)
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
        ({}, 11.1),
        ({"walkers": [(6, 0.1, -1.2, 0)]}, 13),
        ({"walkers": [(0, -6.5, 0, 1.1)]}, 14),
        ({"walkers": [(0, y, 0, 0) for y in (-1.6, -0.8, 0, 0.8, 1.6)]}, 16),
        ({"walls": doorway(np.random.default_rng(0)).walls}, 16),
    ],
    ids=["empty", "head-on", "crossing", "row", "doorway"],
)
def test_it_arrives_untouched_and_within_its_limits(planner, scene, seconds):
    trial = run_trial(Scripted(**scene), planner, "baseline", "scripted", 0)
    assert trial.scores["success"]
    assert trial.scores["time"] < seconds
    assert (trial.commands >= (0, -2)).all() and (trial.commands <= (1, 2)).all()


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


@pytest.mark.parametrize("noise", [0.03, 0.1])
def test_the_filter_finds_a_velocity_through_noise(noise):
    random, tracker, errors = np.random.default_rng(0), VelocityFilter(process_noise=0.1), []
    for time in np.arange(200) / 10:
        found = tracker.update(time, {"a": tuple(random.normal((time, -0.5 * time), noise))})
        errors.append(found[0, 2:4] - (1, -0.5))
    assert np.sqrt(np.mean(np.square(errors[100:]))) < 0.15  # differences: 0.4 and 1.4 m/s


def test_the_filter_carries_a_person_through_a_dropout_and_then_forgets():
    tracker = VelocityFilter(process_noise=0.1)
    for time in np.arange(21) / 10:
        tracker.update(time, {"a": (time, 0.0)})
    assert tracker.update(2.4, {})[0, :4] == pytest.approx((2.4, 0, 1, 0), abs=0.01)
    assert len(tracker.update(3.0, {})) == 0
