"""The losses that learn the cost by differentiating through BRNE: the paper's Algorithm 2."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.spatial import KDTree

from imsg_ros.data.windows import Windows
from imsg_ros.game import brne
from imsg_ros.model.agent_frame import fill_unknown, length
from imsg_ros.model.cost import MAX_REACH, closest_squared, costs_against, game_costs
from imsg_ros.model.nominal import nominal
from imsg_ros.model.settings import ModelSettings
from imsg_ros.training.augment import offer_goals
from imsg_ros.training.config import TrainingConfig
from imsg_ros.training.examples import Batch
from imsg_ros.training.scores.metrics import COLLISION_DISTANCE

PLAYERS = 6
SWEEPS = 5
# In m², over the personal space: a wide space is intruded on more often, and less gravely.
DRAW_INTRUSION_WEIGHT = 0.04
MEAN_INTRUSION_WEIGHT = 0.025
USUAL_HORIZON = 3.0  # s, for which those weights were chosen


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
    people = (chosen >= 0) & ~windows.is_robot[chosen]
    return chosen[(windows.seen[chosen, history] & people).any(axis=1)]


def anybody_meets(windows: Windows, games: np.ndarray, history: int) -> bool:
    """Whether any two players are ever near enough for a cost to act."""
    places = windows.paths[games, history - 1]
    apart = np.linalg.norm(places[:, 1:] - places[:, :1], axis=-1)
    others = np.linalg.norm(np.diff(places[:, 1:], axis=1), axis=-1)
    seated = games[:, 1:] >= 0
    return bool(
        (seated & (apart < MAX_REACH)).any() or (seated[:, 1:] & (others < MAX_REACH)).any()
    )


def personal_space(windows: Windows, games: np.ndarray) -> float:
    """The distance that the recorded people hardly ever come within."""
    games = games[:: max(1, len(games) // 5000)]
    paths, seen = windows.paths[games], windows.seen[games] & (games >= 0)[..., None]
    apart = np.linalg.norm(paths[:, 1:] - paths[:, :1], axis=-1)
    closest = np.where(seen[:, 1:] & seen[:, :1], apart, np.inf).min(axis=(1, 2))
    return float(np.clip(np.quantile(closest, 0.01), COLLISION_DISTANCE, MAX_REACH / 2))


def game_loss(
    settings: ModelSettings,
    config: TrainingConfig,
    tracked: Callable[..., Any],
    cost: Any,
    key: Array,
    decoder: Any,
    space: float,
    games: Batch,
) -> Array:
    """The mean loss of a batch of games. A robot plays, but what it did is not scored."""
    tracking, offering, drawing = jax.random.split(key, 3)
    now, shape = settings.history, games.own.scenes.shape
    players = jax.tree.map(lambda column: jax.lax.collapse(jnp.asarray(column), 0, 2), games)
    paths, seen, goals = players.own[:3]
    pasts, known, others = tracked(tracking, players, config)
    latents = jax.random.normal(drawing, (len(paths), config.cost_samples, settings.latent))
    told = goals, offer_goals(offering, goals, config)
    samples = nominal(settings, {"decoder": decoder}, pasts, known, *told, latents, others).samples
    # The cost reads whole pasts, so a gap keeps its rows.
    pasts = fill_unknown(pasts, known.cumsum(axis=1) > 0)
    scored = seen[:, now:] & ~players.own.is_robot[:, None]
    columns = (samples, pasts, paths[:, now:], scored, seen[:, :now].any(axis=1))
    one: Callable[..., Array] = partial(LOSSES[config.cost_loss], settings, space, cost)
    if settings.architecture == "paper":
        one = jax.checkpoint(one)  # or every game's hidden layers would be held at once
    by_game = [rows.reshape(shape + rows.shape[1:]) for rows in columns]
    return jax.lax.map(lambda game: one(*game), by_game).mean()


def _equilibrium(
    settings: ModelSettings, cost: Any, samples: Array, pasts: Array, present: Array
) -> Array:
    table = game_costs(settings, {"cost": cost}, samples, pasts)
    return brne.solve(table, jnp.zeros(samples.shape[:2]), present, SWEEPS).weights


def likelihood_loss(
    settings: ModelSettings,
    space: float,
    cost: Any,
    samples: Array,
    pasts: Array,
    truth: Array,
    scored: Array,
    present: Array,
) -> Array:
    """The paper's objective itself: minus the log likelihood of what the players did.

    An equilibrium strategy is `q exp(-h) / Z`, and q does not depend on the cost. So the true
    future joins the samples, which estimate Z, and is scored by its share of `exp(-h)`. That is
    least at the true cost. Only a future that was seen whole counts.
    """
    agents, count = samples.shape[:2]
    with_truth = jnp.concatenate([samples, truth[:, None]], axis=1)
    table = game_costs(settings, {"cost": cost}, with_truth, pasts)
    never_played = jnp.zeros((agents, count + 1)).at[:, -1].set(-jnp.inf)
    weights = brne.solve(table, never_played, present, SWEEPS).weights
    expected = jax.vmap(partial(brne.expected_cost, table, weights, present))(jnp.arange(agents))
    return _surprise(expected, scored, present)


def response_loss(
    settings: ModelSettings,
    space: float,
    cost: Any,
    samples: Array,
    pasts: Array,
    truth: Array,
    scored: Array,
    present: Array,
) -> Array:
    """The same, for players who know each other's plans, as iLQGames agents do.

    Each has answered what the others really did, so no game needs solving. A mixed equilibrium
    may pass on the other side than they agreed, and would explain that by a weak cost.
    """
    with_truth = jnp.concatenate([samples, truth[:, None]], axis=1)

    def against_truth(own: Array, past: Array) -> Array:
        return costs_against(settings, {"cost": cost}, own, truth[:, None], past, pasts)[..., 0]

    others = present & scored[:, -1] & ~jnp.eye(len(present), dtype=bool)
    expected = (jax.vmap(against_truth)(with_truth, pasts) * others[:, None]).sum(axis=-1)
    return _surprise(expected, scored, present)


def _surprise(expected: Array, scored: Array, present: Array) -> Array:
    """Minus the log share of `exp(-h)` that falls to each player's last sample, the true one."""
    return -(jax.nn.log_softmax(-expected)[:, -1] * scored.all(axis=1)).sum() / present.sum()


def paper_loss(
    settings: ModelSettings,
    space: float,
    cost: Any,
    samples: Array,
    pasts: Array,
    truth: Array,
    scored: Array,
    present: Array,
) -> Array:
    """The weighted squared error, which rewards piling the weight on central samples."""
    weights = _equilibrium(settings, cost, samples, pasts, present)
    squared = (((samples - truth[:, None]) ** 2).sum(axis=-1) * scored[:, None]).sum(axis=-1)
    return (weights * squared).sum() / present.sum()


def forecast_loss(
    settings: ModelSettings,
    space: float,
    cost: Any,
    samples: Array,
    pasts: Array,
    truth: Array,
    scored: Array,
    present: Array,
) -> Array:
    """How badly the equilibrium forecasts. It does not recover a true cost, but overstates it.

    It is the energy score, which keeps the spread honest, plus the error of the mean and a price
    on coming within the personal `space`.
    """
    weights = _equilibrium(settings, cost, samples, pasts, present)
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
    energy = (weights * misses).sum() - 0.5 * spread.sum()
    means = (weights[..., None, None] * samples).sum(axis=1)
    bias = (length(means[:, rows] - truth[:, rows]) * counted).sum()
    crowding = _intrusions(samples, weights, means, present, space)
    # Errors grow with the horizon, and intrusions must keep their weight beside them.
    crowding *= (settings.horizon * settings.dt / USUAL_HORIZON) ** 2
    return (energy + bias + crowding) / present.sum()


def _intrusions(
    samples: Array, weights: Array, means: Array, present: Array, space: float
) -> Array:
    """Real people do not walk through each other, which each one's own error barely tells."""
    agents, count = weights.shape
    others = present[:, None] & present & ~jnp.eye(agents, dtype=bool)

    def closest(paths: Array) -> Array:
        return reduce(jnp.minimum, closest_squared(paths, paths))

    touch = closest(jax.lax.collapse(samples, 0, 2)) < space**2
    touch &= others.repeat(count, axis=0).repeat(count, axis=1)
    of_draws = weights.ravel() @ touch @ weights.ravel()
    overlap = jnp.maximum(1 - jnp.sqrt(closest(means).clip(1e-4)) / (space + 0.1), 0.0)
    of_means = (overlap * others).sum()
    return (DRAW_INTRUSION_WEIGHT * of_draws + MEAN_INTRUSION_WEIGHT * of_means) / space


LOSSES = {
    "likelihood": likelihood_loss,
    "response": response_loss,
    "paper": paper_loss,
    "forecast": forecast_loss,
}
