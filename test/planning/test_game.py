"""What the game does to people's strategies, and what the plan says of its costs."""

import numpy as np
import pytest

from imsg_ros import Status
from imsg_ros.interface.tuning import Tuning
from imsg_ros.planning.jit.costs import term_names
from imsg_ros.planning.players import FEW


def head_on(planner, onlookers=0):
    """Somebody walks at the robot, a little to its left. Both are scripted."""
    random = np.random.default_rng(0)
    for time in np.arange(15) / 10:
        people = {"walker": (5.0 - 1.2 * time, 0.35)} | {i: (i, 9.0) for i in range(onlookers)}
        seen = {name: random.normal(place, 0.03) for name, place in people.items()}
        plan = planner.step(time, (time, 0, 0, 1), seen, (10, 0))
    assert plan.players.ids[0] == "walker"
    return plan


@pytest.mark.parametrize("onlookers", [0, FEW.people])
def test_with_the_game_a_persons_weights_move_away_from_the_robot(planner, monkeypatch, onlookers):
    # A robot that is wary or polite leaves them nothing to do.
    planner.configure(attentiveness=0.95)
    monkeypatch.setattr(planner, "tuning", Tuning(close_pass=0.0))
    plan = head_on(planner, onlookers)
    samples, weights = plan.players.origin + plan.players.samples[0], plan.players.weights[0]
    passing = np.linalg.norm(samples - plan.trajectory, axis=-1).min(axis=1)
    assert weights.sum() == pytest.approx(1)
    assert weights @ passing > passing.mean() + 0.05
    nearest_first = weights[passing.argsort()]
    assert nearest_first[:5].mean() < 0.9 / len(weights) < nearest_first[-5:].mean()


@pytest.mark.parametrize("onlookers", [0, FEW.people])
def test_without_the_game_they_stay_nominal_and_the_belief_stays(planner, onlookers):
    with_game = head_on(planner, onlookers).players
    planner.reset()
    planner.configure(game=False)
    players = head_on(planner, onlookers).players
    np.testing.assert_allclose(players.weights, 1 / players.weights.shape[1], rtol=1e-5)
    np.testing.assert_allclose(players.gives_way, with_game.gives_way, atol=1e-5)


def test_the_plan_says_what_each_term_costs(planner):
    alone = planner.step(0, (0, 0, 0, 1), {}, (10, 0))
    assert list(alone.costs) == term_names()
    for name in ("obstacles", "collision_risk", "learned", "yielder_risk", "path"):
        assert alone.costs[name] == 0
    planner.reset()
    walls = [(x / 20, y) for x in range(100) for y in (-0.42, 0.42)]
    assert planner.step(0, (0, 0, 0, 1), {}, (10, 0), walls).costs["obstacles"] > 0.1
    planner.reset()
    assert head_on(planner).costs["collision_risk"] > 0.1


def test_the_plan_lies_among_the_weightiest_candidates(planner):
    planner.configure(command_delay=0)
    plan = head_on(planner)
    assert plan.candidate_weights.sum() == pytest.approx(1, abs=1e-4)
    best = plan.candidates[plan.candidate_weights.argmax()]
    assert np.linalg.norm(best - plan.trajectory, axis=1)[:15].max() < 0.15


@pytest.mark.parametrize("name", Tuning._fields)
def test_any_weight_may_be_zero(planner, name):
    tuning = planner.tuning
    planner.tuning = tuning._replace(**{name: 0.0})
    try:
        plan = planner.step(0, (0, 0, 0, 0.5), {1: (2, 0.3), 2: (2, -0.5)}, (6, 0))
    finally:
        planner.tuning = tuning
    assert plan.status is Status.DRIVING
