import math
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros import RobotState
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.interface.tuning import Tuning
from imsg_ros.planning.jit.context import LEAST_CAUTION, Context
from imsg_ros.planning.patience import MOST_LOST, Patience
from imsg_ros.simulation.crowds.scenarios import make_world

HELD = {"progress": 20.0, "collision_risk": 5.0}


def lost_after(*stretches, obstruction=""):
    """Each stretch is its seconds, the speed along the route, and the plans' costs."""
    patience, step = Patience(), 0
    points = np.array([(0.0, 0.0), (0.0, 0.2)])
    route = SimpleNamespace(reference=SimpleNamespace(points=points), obstruction=obstruction)
    for seconds, speed, costs in ((0.1, 0.0, {}), *stretches):
        for _ in range(round(10 * seconds)):
            velocity, limits = np.array([0.3, speed]), SimpleNamespace(speed=1.0)
            step += 1
            ego = SimpleNamespace(time=step / 10, velocity=velocity, limits=limits)
            patience.update(ego, route, costs)
    return patience.lost


@pytest.mark.parametrize(("speed", "lost"), [(0.0, 8.0), (-0.5, 12.0), (1.0, 0.0)])
def test_time_is_lost_as_far_as_people_keep_it_from_its_way(speed, lost):
    assert lost_after((8, speed, HELD)) == pytest.approx(lost, abs=1e-6)


@pytest.mark.parametrize(
    ("costs", "obstruction"),
    [
        (HELD | {"obstacles": 9.0}, ""),
        (HELD | {"progress": 0.0}, ""),
        (HELD, "the way to the goal is blocked"),
    ],
    ids=["a wall", "a held base", "a blocked way"],
)
def test_no_other_wait_makes_it_bolder(costs, obstruction):
    assert lost_after((8, 0.0, costs), obstruction=obstruction) == 0


def test_headway_restores_its_patience_however_long_it_has_waited():
    assert lost_after((600, 0.0, HELD), (5, 1.0, {})) == pytest.approx(MOST_LOST / math.e)


@pytest.mark.parametrize(
    ("impatience", "lost", "share"),
    [(0.1, 0, 1), (0.1, 10, 0.5), (0.0, 25, 1), (1.0, 25, LEAST_CAUTION)],
)
def test_lost_time_lowers_the_caution_to_a_floor(impatience, lost, share):
    params = SimpleNamespace(caution=2.0, tuning=Tuning(impatience=impatience))
    context = Context(None, None, SimpleNamespace(lost=lost), params, None, None)
    assert context.caution == pytest.approx(2 * share)


def test_it_gets_back_to_its_goal_against_a_flow_that_never_thins(planner):
    pytest.importorskip("pyrvo")
    times = []
    for seed in range(4):
        world = make_world("with-flow", seed, tuning=True, robot="realistic")
        world.robot = RobotState(10.0, 0.0, math.pi, 0.0)
        planner.configure(**asdict(world.settings))
        scores = run_trial(world, planner, "ours", "with-flow", seed).scores
        assert not scores["fast_contact"]
        times.append(scores["time"])
    assert np.mean(times) < 42  # about 30 s, and 50 s without impatience
