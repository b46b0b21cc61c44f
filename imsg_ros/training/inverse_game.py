"""The loss that learns the cost by differentiating through BRNE: the paper's Algorithm 2."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.spatial import KDTree

from imsg_ros.data.windows import Windows
from imsg_ros.game import brne
from imsg_ros.model.cost import game_costs
from imsg_ros.model.cvae import sample
from imsg_ros.model.frame import length
from imsg_ros.model.settings import ModelSettings
from imsg_ros.training.augment import as_tracked, offer_goals
from imsg_ros.training.recipe import Recipe

PLAYERS = 6
SWEEPS = 5
COLLISION_DISTANCE = 0.2  # m between centres, as in TrajNet++
COLLISION_WEIGHT = 0.1


def choose_games(windows: Windows, history: int) -> np.ndarray:
    """(games, players) indices of windows, -1 for an empty seat.

    A small scene is one game. A larger one gives each person a game with their neighbours.
    """
    scenes = [scene for scene in windows.by_scene() if len(scene) > 1]
    seats = min(PLAYERS, max(map(len, scenes), default=2))
    games = [np.empty((0, seats), int)]
    for scene in scenes:
        if len(scene) <= seats:
            games.append(np.pad(scene, (0, seats - len(scene)), constant_values=-1)[None])
        else:
            heading_for = 2 * windows.paths[scene, history - 1] - windows.paths[scene, 0]
            games.append(scene[KDTree(heading_for).query(heading_for, seats)[1]])
    chosen = np.concatenate(games)
    return chosen[(windows.seen[chosen, history] & (chosen >= 0)).any(axis=1)]


def game_loss(
    settings: ModelSettings, recipe: Recipe, cost: Any, decoder: Any, games: Windows, key: Array
) -> Array:
    """The mean loss of a batch whose columns are (games, players, ...)."""
    tracking, offering, drawing = jax.random.split(key, 3)
    now, shape = settings.history, games.scenes.shape
    paths, seen, goals = (jnp.concatenate(column) for column in games[:3])
    pasts, known = as_tracked(tracking, paths[:, :now], seen[:, :now], recipe.jitter)
    latents = jax.random.normal(drawing, (len(paths), recipe.cost_samples, settings.latent))
    has_goal = offer_goals(offering, goals)
    samples = sample(settings, {"decoder": decoder}, pasts, known, goals, has_goal, latents)
    columns = (samples, pasts, paths[:, now:], seen[:, now:], seen[:, now - 1])

    def one(game: list[Array]) -> Array:
        return equilibrium_loss(settings, cost, *game)

    if settings.architecture == "paper":
        one = jax.checkpoint(one)  # or every game's hidden layers would be held at once
    return jax.lax.map(one, [rows.reshape(shape + rows.shape[1:]) for rows in columns]).mean()


def equilibrium_loss(
    settings: ModelSettings,
    cost: Any,
    samples: Array,
    pasts: Array,
    truth: Array,
    scored: Array,
    present: Array,
) -> Array:
    """How badly one game's equilibrium over `samples` explains what its players did.

    The paper's loss is the weighted squared error, which rewards piling the weight on central
    samples. The fast architecture takes the energy score, which keeps the spread honest.
    """
    table = game_costs(settings, {"cost": cost}, samples, pasts)
    weights = brne.solve(table, jnp.zeros(samples.shape[:2]), present, SWEEPS).weights
    if settings.architecture == "paper":
        squared = (((samples - truth[:, None]) ** 2).sum(axis=-1) * scored[:, None]).sum(axis=-1)
        return (weights * squared).sum() / present.sum()

    rows = np.unique(np.linspace(0, settings.horizon - 1, 6).round().astype(int))[1:]
    points, counted = samples[:, :, rows], scored[:, rows] / len(rows)
    misses = (length(points - truth[:, None, rows]) * counted[:, None]).sum(axis=-1)
    apart = sum(
        length(points[:, :, None, row] - points[:, None, :, row]) * counted[:, row, None, None]
        for row in range(len(rows))
    )
    # A sample is no distance from itself; leaving those pairs in would favour even weights.
    pairs = weights[:, :, None] * weights[:, None] * (1 - jnp.eye(weights.shape[1]))
    spread = (pairs * apart).sum(axis=(1, 2)) / (pairs.sum(axis=(1, 2)) + 1e-3)
    return ((weights * misses).sum() - 0.5 * spread.sum()) / present.sum()
