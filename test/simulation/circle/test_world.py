import numpy as np
import pytest
from scipy.spatial.distance import pdist

from imsg_ros.cli.options import SEED, TRIALS
from imsg_ros.simulation.circle import ilqgames
from imsg_ros.simulation.circle.world import (
    DEMONSTRATION_SEEDS,
    TUNING_SEEDS,
    CircleWorld,
    play_out,
)


@pytest.mark.parametrize("seed", range(20))
def test_starts_are_apart_on_the_circle_and_face_the_opposite_side(seed):
    world = CircleWorld(seed)
    starts, yaws = world.states[:, :2], world.states[:, 2]
    assert pdist(starts).min() > 1.75
    ahead = np.column_stack([np.cos(yaws), np.sin(yaws)])
    np.testing.assert_allclose(starts, -4 * ahead, atol=1e-9)
    np.testing.assert_allclose(world.goals, 4 * ahead, atol=1e-9)
    assert ((world.selfishness >= 0.1) & (world.selfishness <= 0.9)).all()


def test_five_agents_arrive_untouched_and_never_need_a_fresh_start(monkeypatch):
    world = CircleWorld(0)
    states = play_out(world)
    assert (np.linalg.norm(states[-1, :, :2] - world.goals, axis=1) < 0.5).all()
    assert not states[-1, :, 3].any()
    assert states[..., 3].max() <= 1.0
    assert min(pdist(moment[:, :2]).min() for moment in states) > 1.0
    monkeypatch.setattr(ilqgames, "MOST_SURPRISE", np.inf)
    np.testing.assert_array_equal(play_out(CircleWorld(0)), states)


def test_noise_changes_only_what_is_seen_of_the_people():
    clean, noisy = CircleWorld(3), CircleWorld(3, noise=0.1)
    assert clean.observe().people == clean.people
    seen = np.array([list(noisy.observe().people.values()) for _ in range(500)])
    assert (seen - noisy.states[1:, :2]).std() == pytest.approx(0.1, rel=0.05)
    for world in clean, noisy:
        world.advance(0.5, 0.3)
    assert (noisy.observe().robot, noisy.people) == (clean.robot, clean.people)


def test_no_command_reaches_the_seeds_of_another_purpose():
    most_seed, most_trials = 2**31 - 1, 10_000
    for parse, most in (SEED, most_seed), (TRIALS, most_trials):
        with pytest.raises(Exception, match="is not a whole number"):
            parse(str(most + 1))
    assert np.diff([0, DEMONSTRATION_SEEDS, TUNING_SEEDS]).min() > most_seed + most_trials


def test_the_released_weights_span_the_authors_range_and_keep_agents_farther_apart():
    navigation, safety = ilqgames.cost_weights(np.array([0.1, 0.9, 1.0]), ilqgames.RELEASED)
    np.testing.assert_allclose([navigation, safety], [[10, 10, 10], [1500, 1000, 0]], rtol=1e-6)
    states = play_out(CircleWorld(0, weights=ilqgames.RELEASED))
    assert not states[-1, :, 3].any()
    assert min(pdist(moment[:, :2]).min() for moment in states) > 1.55


def test_agents_who_assume_a_selfish_robot_expect_it_to_drive_straight():
    world = CircleWorld(0, assumed_selfishness=1.0)
    np.testing.assert_array_equal(world.selfishness, CircleWorld(0).selfishness)
    assert abs(world.solution.controls[:, 0, 0]).max() < 0.01
    assert abs(CircleWorld(0).solution.controls[:, 0, 0]).max() > 0.05
