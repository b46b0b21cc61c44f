"""BRNE for a crowd of any size: each agent answers the few whose paths come nearest its own."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from imsg_ros.game.brne import best_response
from imsg_ros.model.agent_frame import length
from imsg_ros.model.cost import costs_against
from imsg_ros.model.settings import ModelSettings

NEIGHBOURS = 11
SWEEPS = 10


def crowd_weights(
    settings: ModelSettings, params: Any, samples: Array, histories: Array, people: Array | int
) -> Array:
    """The equilibrium (agents, samples). Only the first `people` agents are real, or cost time.

    Up to NEIGHBOURS + 1 people, this is `game.brne.solve`. Its table is quadratic in the crowd.
    """
    agents, count = samples.shape[:2]
    size = min(agents - 1, NEIGHBOURS)
    means, indices = samples.mean(axis=1), jnp.arange(agents)

    def meet(agent: Array, tables: tuple[Array, Array]) -> tuple[Array, Array]:
        real = (indices < people) & (indices != agent)
        closest = length(means - means[agent]).min(axis=1)
        _, near = jax.lax.top_k(jnp.where(real, -closest, -jnp.inf), size)
        costs = costs_against(
            settings, params, samples[agent], samples[near], histories[agent], histories[near]
        )
        costs = (costs * real[near, None]).reshape(count, -1)
        return tables[0].at[agent].set(near), tables[1].at[agent].set(costs)

    empty = jnp.zeros((agents, size), jnp.int32), jnp.zeros((agents, count, size * count))
    neighbours, costs = jax.lax.fori_loop(0, people, meet, empty)

    def take_turn(turn: Array, weights: Array) -> Array:
        agent = turn % people
        expected = costs[agent] @ weights[neighbours[agent]].ravel()
        return weights.at[agent].set(jnp.exp(best_response(jnp.zeros(count), expected)))

    return jax.lax.fori_loop(0, SWEEPS * people, take_turn, jnp.full((agents, count), 1 / count))
