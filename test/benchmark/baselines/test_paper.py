import numpy as np

from imsg_ros.benchmark.baselines.paper import GroundTruth, OwnGame, blind, oracle
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.simulation.circle.world import TUNING_SEEDS, CircleWorld


def commands(make, steps=10):
    world, found = CircleWorld(1), []
    method = make(world)
    for _ in range(steps):
        plan = method.step(*world.observe())
        world.advance(plan.linear, plan.angular)
        found.append((plan.linear, plan.angular))
    return np.array(found)


def test_an_oracle_that_guesses_right_is_the_ground_truth():
    truth = commands(GroundTruth)
    assert np.abs(truth[:, 1]).max() > 0.05
    np.testing.assert_array_equal(commands(lambda w: OwnGame(w, w.selfishness)), truth)


def test_blind_drives_straight_at_the_preferred_speed():
    np.testing.assert_allclose(commands(blind), [(1.0, 0.0)] * 10, atol=1e-3)


def test_two_games_that_disagree_on_the_sides_do_not_drive_through_each_other():
    # Clinging to their warm starts, these two pass 0.2 m apart.
    world = CircleWorld(TUNING_SEEDS + 1)

    assert run_trial(world, oracle(world), "", "", 0).scores["min_distance"] > 1.0
