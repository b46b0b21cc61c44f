"""The paper's method, in `Planner`."""

import re
from dataclasses import asdict

import jax
import jax.export
import numpy as np
import pytest

from imsg_ros import Model, Planner, Settings, Status, solve_game
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.planning.compiled import StepCall, step_for_gpu
from imsg_ros.simulation.circle.world import TUNING_SEEDS, CircleWorld

SAMPLES = 100


@pytest.fixture(scope="module")
def loaded():
    return Planner.load("published", method="published", samples=SAMPLES)


@pytest.fixture
def planner(loaded):
    loaded.configure(**asdict(Settings(method="published", samples=SAMPLES, command_delay=0.0)))
    loaded.reset()
    return loaded


def meet(planner, people=1, **scene):
    """The plan after a second of driving at somebody who comes head-on."""
    planner.reset()
    for time in np.arange(11) / 10:
        walkers = {i: (4.5 - time, 0.3 + 2 * i) for i in range(people)}
        plan = planner.step(time, (time, 0, 0, 1), walkers, (9, 0), **scene)
    return plan


def test_its_weights_are_the_equilibrium_of_the_learned_cost_alone_and_it_tracks_their_mean(
    planner,
):
    plan = meet(planner)
    players = plan.players
    own_past = np.column_stack([np.arange(1, 11) / 10, np.zeros(10)])
    pasts = np.stack([own_past, players.origin + players.histories[0]])
    table = np.zeros((2, SAMPLES, 2, SAMPLES))
    table[0, :, 1] = planner.model.cost(plan.candidates, players.origin + players.samples[0], pasts)
    table[1, :, 0] = table[0, :, 1].T
    weights = np.asarray(solve_game(table).weights)
    np.testing.assert_allclose([plan.candidate_weights, players.weights[0]], weights, atol=1e-3)
    assert plan.costs == {"learned": pytest.approx(weights[0] @ table[0, :, 1] @ weights[1], 0.01)}
    mean = np.einsum("k,ktx->tx", weights[0], plan.candidates)
    assert np.abs(mean - plan.candidates.mean(axis=0)).max() > 0.2
    np.testing.assert_allclose(plan.trajectory[:20], mean[:20], atol=0.1)


def test_with_the_game_off_it_sees_nobody(planner):
    with_game = meet(planner)
    planner.configure(game=False)
    alone, met = meet(planner, people=0), meet(planner)
    assert (met.linear, met.angular) == pytest.approx((alone.linear, alone.angular), abs=1e-4)
    assert with_game.trajectory[-1, 1] < met.trajectory[-1, 1] - 0.1


def test_the_printed_update_leaves_fewer_samples(planner):
    corrected = meet(planner).candidate_weights
    planner.configure(printed_update=True)
    assert (meet(planner).candidate_weights ** 2).sum() > 1.5 * (corrected**2).sum()


def test_it_knows_no_walls(planner):
    wall = [(2.0, y / 20) for y in range(-40, 40)]
    assert meet(planner, obstacles=wall, keepout=wall) == meet(planner)


def test_it_never_reverses(planner):
    planner.configure(max_reverse_speed=0.3)
    wall = np.linspace((0.31, -1), (0.31, 1))
    plans = [planner.step(step / 10, (0, 0, 0, 0), {}, (-3, 0), wall) for step in range(5)]
    assert min(plan.linear for plan in plans) >= 0


def test_in_a_crowd_the_most_pressing_play(planner):
    plan = meet(planner, people=40)
    assert plan.status is Status.DRIVING
    assert plan.players.ids[0] == 0 and len(plan.players.ids) == 12


@pytest.mark.parametrize("goal", [(6, 0), (2, 4), (-4, 1)])
def test_from_a_standstill_it_reaches_a_goal(planner, travel, goal):
    assert travel(goal, seconds=20).arrived


def test_the_game_keeps_it_from_the_agents(planner):
    planner.configure(**asdict(CircleWorld.settings) | {"method": "published", "samples": SAMPLES})
    nearest = {}
    for game in (True, False):
        planner.configure(game=game)
        worlds = (CircleWorld(TUNING_SEEDS + seed) for seed in range(6))
        trials = [run_trial(world, planner, "", "", 0).scores for world in worlds]
        assert all(scores["arrived"] for scores in trials)
        nearest[game] = np.mean([scores["min_distance"] for scores in trials])
    assert nearest[True] > nearest[False] + 0.15


def test_it_lowers_for_a_gpu_as_one_program_with_no_short_floats(planner):
    meet(planner)
    call = planner._method.last_call
    step = jax.jit(lambda *data: step_for_gpu(StepCall(*call[:3], *data)))
    program = jax.export.export(step, platforms=["cuda"])(*call[3:]).mlir_module()
    assert "lapack" not in program and "callback" not in program
    products = re.findall(r"stablehlo\.dot_general.*", program)
    assert products and all("precision = [HIGHEST, HIGHEST]" in line for line in products)


def test_the_method_is_chosen_at_loading(planner):
    with pytest.raises(ValueError, match="method can only be set when"):
        planner.configure(method="default")


@pytest.mark.parametrize("model", ["published", "paper"])
def test_a_slow_robot_near_its_goal_is_expected_to_drive_on(model):
    """Demonstrators are slow only once they have arrived, and a robot that copies that stalls."""
    history = np.arange(-9, 1)[:, None] / 10 * (0.1, 0.0)
    forecast = Model.load(model).predict([history], [(1.3, 0.0)], samples=32, game=False)
    assert forecast.mean[0, 9, 0] > 0.35
