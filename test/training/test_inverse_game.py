from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from imsg_ros.data.recording import Recording, Track
from imsg_ros.data.windows import cut_windows
from imsg_ros.game import brne
from imsg_ros.model.cost import game_costs, new_cost
from imsg_ros.model.settings import ModelSettings
from imsg_ros.training.inverse_game import LOSSES, PLAYERS, choose_games, personal_space
from imsg_ros.training.optimiser import Stage, fit

SETTINGS = ModelSettings(dt=0.5, history=2, horizon=4)
GAMES, HELD_OUT, SAMPLES = 1200, 200, 16
BOTH = jnp.ones(2, bool)


def equilibria(tables):
    solve = jax.vmap(lambda table: brne.solve(table, jnp.zeros((2, SAMPLES)), BOTH).weights)
    return np.asarray(jax.jit(solve)(tables))


@pytest.mark.parametrize("name", ["likelihood", "forecast"])
def test_a_planted_costs_equilibrium_is_recovered_from_its_demonstrations(name):
    random = np.random.default_rng(0)
    times = np.arange(-1, 5)[:, None] * SETTINGS.dt
    velocities = random.normal(0, 0.4, (GAMES, 2, 1, 1, 2))
    swerves = random.normal(0, 0.4, (GAMES, 2, SAMPLES, 1, 2)) * times.clip(0)
    paths = velocities * (times - 1.5) + random.normal(0, 0.3, (GAMES, 2, 1, 1, 2)) + swerves
    samples, pasts = paths[:, :, :, 2:], paths[:, :, 0, :2]
    # Not of the learned cost's family: a Gaussian of the distance, summed over the rows.
    squared = ((samples[:, :, :, None, None] - samples[:, None, None]) ** 2).sum(axis=-1)
    planted = equilibria(4 * np.exp(-squared / 0.8).sum(axis=-1))
    chosen = (random.random((GAMES, 2, 1)) > planted.cumsum(axis=2)[..., :-1]).sum(axis=2)
    shown = np.take_along_axis(samples, chosen[..., None, None, None], axis=2)[:, :, 0]

    def loss(cost, games, _):
        one = partial(LOSSES[name], SETTINGS, 0.2, cost)
        return jax.vmap(lambda *game: one(*game, np.ones((2, 4), bool), BOTH))(*games).mean()

    def draw(random, _):
        games = random.integers(HELD_OUT, GAMES, 32)
        return samples[games], pasts[games], shown[games]

    def distance(cost):
        tables = jax.jit(jax.vmap(partial(game_costs, SETTINGS), (None, 0, 0)))
        found = equilibria(tables({"cost": cost}, samples, pasts))
        return brne.total_variation(found, planted)[:HELD_OUT].mean()

    untrained = jax.jit(partial(new_cost, SETTINGS))(jax.random.key(0))
    stage = Stage("cost", loss, draw, steps=240, learning_rate=0.06, anneal=True)
    learned, _ = fit(stage, untrained, 0, None)
    assert distance(learned) < 0.15 < 0.25 < distance(untrained)


def standing(*places):
    times = np.arange(3) * 0.5
    tracks = tuple(Track("a", times, np.full((3, 2), [place, 0.0])) for place in places)
    return Recording("standing", tracks)


def test_small_scenes_are_one_game_and_large_ones_a_game_a_person():
    windows = cut_windows([standing(0), standing(0, 1), standing(*range(10))], 0.5, 2, 4)
    games = choose_games(windows, 2)
    assert (games >= 0).sum(axis=1).tolist() == [2] * 2 + [PLAYERS] * 20
    assert windows.paths[games[2], 0, 0].tolist() == list(range(PLAYERS))


@pytest.mark.parametrize(("apart", "space"), [(0.05, 0.2), (0.9, 0.9), (8.0, 1.5)])
def test_personal_space_is_what_people_keep_within_limits(apart, space):
    windows = cut_windows([standing(0, apart)], 0.5, 2, 4)
    assert personal_space(windows, choose_games(windows, 2)) == pytest.approx(space)


def test_players_who_know_each_others_plans_show_their_cost_by_the_response_loss():
    """The pair is drawn jointly, so each one's choice is a best response to the other's."""
    random = np.random.default_rng(0)
    times = np.arange(-1, 5)[:, None] * SETTINGS.dt
    velocities = np.array([(0.6, 0), (-0.6, 0)])[:, None, None]
    swerves = random.normal(0, 0.4, (GAMES, 2, SAMPLES, 1, 2)) * times.clip(0)
    paths = velocities * (times - 1.5) + swerves
    samples, pasts = paths[:, :, :, 2:], paths[:, :, 0, :2]
    untrained = jax.jit(partial(new_cost, SETTINGS))(jax.random.key(0))
    true = untrained | {"heights": untrained["heights"] + np.log(4)}
    price = jax.jit(jax.vmap(partial(game_costs, SETTINGS), (None, 0, 0)))
    tables = np.asarray(price({"cost": true}, samples, pasts))[:, 0, :, 1].reshape(GAMES, -1)
    chosen = np.divmod((random.gumbel(size=tables.shape) - tables).argmax(axis=1), SAMPLES)
    shown = np.stack([samples[range(GAMES), side, chosen[side]] for side in (0, 1)], axis=1)

    def loss(factor):
        cost = true | {"heights": true["heights"] + np.log(factor)}
        one = partial(LOSSES["response"], SETTINGS, 0.2, cost)
        games = samples[::-1], pasts, shown  # other draws than those that were chosen from
        return jax.vmap(lambda *game: one(*game, np.ones((2, 4), bool), BOTH))(*games).mean()

    assert loss(1) < min(loss(0.6), loss(1.6))
