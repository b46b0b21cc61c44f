from functools import partial

import jax
import numpy as np
import pytest

from imsg_ros import solve_game
from imsg_ros.game import brne
from imsg_ros.model.cost import game_costs
from imsg_ros.model.model import Model
from imsg_ros.model.scene import MAX_PEOPLE

PAST = np.arange(-9, 1)[:, None] * 0.1
HEAD_ON = np.stack([PAST * [1.2, 0] - [2, 0], PAST * [-1.2, 0] + [2, 0.05]])


@pytest.fixture(scope="module")
def model():
    return Model.load("pedestrians")


def test_shapes_and_seeds(model):
    forecast = model.predict(HEAD_ON)
    assert forecast.samples.shape == (2, 200, 30, 2)
    assert forecast.mean.shape == (2, 30, 2)
    np.testing.assert_allclose(forecast.weights.sum(axis=1), 1)
    np.testing.assert_array_equal(model.predict(HEAD_ON).samples, forecast.samples)
    assert not np.allclose(model.predict(HEAD_ON, seed=1).samples, forecast.samples)
    assert model.predict([]).mean.shape == (0, 30, 2)


def test_a_forecast_moves_and_turns_with_its_scene(model):
    def moved(points):
        return points @ [[0.6, 0.8], [-0.8, 0.6]] + [5e5, 6e6]

    goals = np.array([[9.0, 1.0], [np.nan, np.nan]])
    here, there = model.predict(HEAD_ON, goals), model.predict(moved(HEAD_ON), moved(goals))
    np.testing.assert_allclose(there.samples, moved(here.samples), rtol=0, atol=5e-3)
    np.testing.assert_allclose(there.weights, here.weights, atol=1e-3)


def test_the_weights_are_the_equilibrium_of_the_whole_table(model):
    histories = np.concatenate([HEAD_ON, [PAST * [0, 1] - [0, 1.5]]])
    forecast = model.predict(histories)
    table = jax.jit(partial(game_costs, model.settings))(model.params, forecast.samples, histories)
    solved = jax.jit(brne.solve)(table, np.zeros((3, 200)), np.ones(3, bool))
    assert brne.total_variation(forecast.weights, 1 / 200).min() > 0.05
    assert brne.total_variation(forecast.weights, solved.weights).max() < 1e-3


def test_a_crowd_of_distant_pairs_plays_as_the_pairs_do(model):
    crowd = np.concatenate([HEAD_ON + np.array([0, 30 * row]) for row in range(7)])
    pair = model.predict(HEAD_ON).weights
    np.testing.assert_allclose(model.predict(crowd).weights, np.tile(pair, (7, 1)), atol=1e-3)


@pytest.mark.parametrize("speed", [0.7, 1.3, 3.0])
def test_walkers_and_runners_carry_on_and_may_step_either_way(model, speed):
    in_a_second = model.predict([PAST * [speed, 0]]).samples[0, :, 9]
    np.testing.assert_allclose(in_a_second.mean(axis=0), [speed, 0], atol=0.15 * speed)
    assert in_a_second[:, 1].min() < -0.1 and in_a_second[:, 1].max() > 0.1


def test_someone_standing_mostly_stays(model):
    history = np.random.default_rng(0).normal(0, 0.02, (1, 10, 2))
    assert np.median(np.linalg.norm(model.predict(history).samples[0, :, -1], axis=-1)) < 0.25


def test_someone_seen_once_may_go_anywhere(model):
    once = model.predict([[[0.0, 0.0]]])
    x, y = once.samples[0, :, 9].T
    assert min((side > 0.5).mean() for side in (x, -x, y, -y)) > 0.1
    padded = np.concatenate([np.full((1, 14, 2), np.nan), np.zeros((1, 1, 2))], axis=1)
    np.testing.assert_array_equal(model.predict(padded).samples, once.samples)


def test_samples_start_nearer_the_truth_than_a_noisy_last_row(model):
    noisy = np.random.default_rng(0).normal(PAST * [1.2, 0], 0.1, (50, 10, 2))
    starts = np.array([model.predict([history]).mean[0, 0] for history in noisy]) - [0.12, 0]
    assert (
        np.linalg.norm(starts, axis=1).mean() < 0.85 * np.linalg.norm(noisy[:, -1], axis=1).mean()
    )


def test_the_rows_before_a_gap_are_read(model):
    history = PAST * [1.2, 0]
    history[5:9] = np.nan
    assert model.predict([history]).mean[0, 9] == pytest.approx((1.2, 0), abs=0.15)


def test_a_goal_draws_the_forecast(model):
    left, right = (model.predict([PAST * [1, 0]], [[3, y]]).mean[0, -1, 1] for y in (4, -4))
    assert left > 0.5 and right < -0.5


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"histories": np.zeros((10, 2))}, "histories"),
        ({"histories": [[[0, 0]], [[0, 0], [1, 1]]]}, "histories"),
        ({"histories": np.full((1, 10, 2), np.inf)}, "last row"),
        ({"histories": [[[0, 0]], [[1e30, 0]]]}, "within"),
        ({"histories": np.zeros((MAX_PEOPLE + 1, 10, 2))}, "limit"),
        ({"histories": np.zeros((50, 10, 2)), "samples": 10_000}, "too many"),
        ({"goals": [[0, 0]]}, "goals"),
        ({"samples": 0}, "samples"),
        ({"robots": [True]}, "robots"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(model, arguments, name):
    with pytest.raises(ValueError, match=name):
        model.predict(**{"histories": HEAD_ON, **arguments})


def meeting(gap):
    times = np.arange(-9, 31)[:, None] / 10
    return np.stack([(times - 1.5) * (1, 0), (1.5 - times) * (1, 0) + (0, gap)])


def test_the_public_pieces_make_up_a_forecast():
    model, histories = Model.load("benchmark"), meeting(0.4)[:, :10] + (5e5, 4e6)
    nominal = model.predict(histories, samples=30, game=False)
    forecast = model.predict(histories, samples=30)
    np.testing.assert_array_equal(nominal.samples, forecast.samples)
    np.testing.assert_array_equal(nominal.weights, np.full((2, 30), 1 / 30))
    table = np.zeros((2, 30, 2, 30))
    table[0, :, 1] = model.cost(*nominal.samples, histories)
    table[1, :, 0] = table[0, :, 1].T
    assert brne.total_variation(forecast.weights, nominal.weights).min() > 0.05
    np.testing.assert_allclose(solve_game(table).weights, forecast.weights, atol=1e-3)


@pytest.mark.parametrize("name", ["pedestrians", "paper"])
def test_the_cost_of_one_pair_is_a_number_that_both_pay(name):
    model, near, far = Model.load(name), meeting(0.1), meeting(2.9)
    cost = model.cost(*near[:, 10:])
    assert cost.shape == ()
    assert cost > model.cost(*far[:, 10:]) + 1
    assert cost == pytest.approx(model.cost(*near[::-1, 10:], near[::-1, :10]), rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((29, 2)), np.zeros((30, 2))), "a must have the shape"),
        ((np.zeros((30, 2)), np.full((30, 2), np.nan)), "b must be finite"),
        ((np.zeros((30, 2)), np.zeros((30, 2)), np.zeros((3, 10, 2))), "two people"),
    ],
)
def test_the_cost_names_a_wrong_argument(arguments, message):
    with pytest.raises(ValueError, match=message):
        Model.load("benchmark").cost(*arguments)
