"""The nominal strategies: what everybody would do, before the game.

Each person has two types. One ignores the robot, and is forecast by a mean and a spread. The other
gives way: it has the robot among its neighbours, and plays the game with samples.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.nominal import Nominal, Others, from_samples, nominal, reads_neighbours
from imsg_ros.model.settings import ModelSettings
from imsg_ros.perception.yield_belief import ENCOUNTER_SECONDS
from imsg_ros.planning.jit.geometry import route_point
from imsg_ros.planning.jit.resampling import interpolation_weights
from imsg_ros.planning.jit.step_inputs import GameSize, StepInputs

WAYPOINT_DISTANCE = 3.0  # m along the route, at least, of the goal that the robot's CVAE is told
BYSTANDER_SAMPLES = 8  # for a model whose mean and spread come from its samples


class Forecasts(NamedTuple):
    robot_samples: Array  # (samples, horizon, 2)
    giving_way: Nominal  # the players
    ignoring: Nominal  # everybody, without samples


def forecast(
    model: ModelSettings, size: GameSize, params: Any, latents: Array, inputs: StepInputs
) -> Forecasts:
    """The robot is agent 0. It has a waypoint, and the people have none."""
    people, players = inputs.people, size.players
    histories = jnp.concatenate([inputs.history[None], people.histories])
    known = jnp.concatenate([jnp.ones((1, model.history), bool), people.known])
    is_robot = np.arange(size.people + 1) == 0
    visible = jnp.append(True, people.present) & ~np.eye(size.people + 1, dtype=bool)
    along = jnp.maximum(inputs.route.lookahead, WAYPOINT_DISTANCE)
    goals = jnp.tile(route_point(inputs.route, along), (size.people + 1, 1))

    def of(agents: slice, seen: Array, count: int = len(latents)) -> Nominal:
        own = (histories[agents], known[agents], goals[agents], jnp.asarray(is_robot[agents]))
        others = Others(histories, known, jnp.asarray(is_robot), seen[agents])
        return nominal(model, params, *own, latents[None, :count], others)

    if people.given is not None:
        robot, ignoring = of(slice(1), visible), from_samples(jnp.asarray(people.given))
        giving_way = jax.tree.map(lambda rows: rows[:players], ignoring)
    else:
        robot = of(slice(players + 1), visible)
        ignoring = giving_way = jax.tree.map(lambda rows: rows[1:], robot)
        if reads_neighbours(model):
            ignoring = of(slice(1, None), visible & ~is_robot, 2)
        elif size.people > players:
            rest = of(slice(players + 1, None), visible, BYSTANDER_SAMPLES)
            parts = zip(giving_way[1:], rest[1:], strict=True)
            ignoring = Nominal(rest.samples, *(jnp.concatenate(pair) for pair in parts))
    return Forecasts(robot.samples[0], giving_way, ignoring._replace(samples=jnp.zeros(0)))


def means_at(model: ModelSettings, means: Array, times: Array | np.ndarray) -> Array:
    """From (people, horizon, 2) to (2, times, people)."""
    weights = interpolation_weights(times, model.dt, model.horizon)
    return jnp.einsum("th,phx->xtp", weights, means, precision="highest")


def moments_at(
    model: ModelSettings, strategy: Nominal, times: Array | np.ndarray, ages: Any
) -> tuple[Array, Array]:
    """Means and spreads, each (2, times, people). A spread has grown since the last sighting."""
    aged = interpolation_weights(jnp.asarray(times)[:, None] + ages, model.dt, model.horizon)
    spreads = jnp.abs((aged * strategy.spread.transpose(2, 0, 1)[:, None]).sum(axis=-1))
    return means_at(model, strategy.mean, times), spreads


def expected_places(
    model: ModelSettings, forecasts: Forecasts, beliefs: Any, times: Array | np.ndarray
) -> Array:
    """(2, times, players): the mean of the two types."""
    yielding = forecasts.giving_way.mean
    ignoring = forecasts.ignoring.mean[: len(yielding)]
    mixed = ignoring + beliefs[: len(yielding), None, None] * (yielding - ignoring)
    return means_at(model, mixed, times)


def expected_conduct(model: ModelSettings, forecasts: Forecasts) -> Array:
    """(types, players, 6): where each will be after an encounter, their axis, and their spread."""
    players = len(forecasts.giving_way.mean)
    weights = interpolation_weights(np.array(ENCOUNTER_SECONDS), model.dt, model.horizon)[:, None]

    def rows(strategy: Nominal) -> Array:
        mean, spread = ((weights * part).sum(axis=1) for part in (strategy.mean, strategy.spread))
        return jnp.concatenate([mean, strategy.axis, spread], axis=1)[:players]

    return jnp.stack([rows(forecasts.giving_way), rows(forecasts.ignoring)])
