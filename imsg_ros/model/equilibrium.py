"""The game of a crowd of any size: each agent answers the few whose paths come nearest its own."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from imsg_ros.game import brne
from imsg_ros.model.agent_frame import length
from imsg_ros.model.cost import costs_against
from imsg_ros.model.settings import ModelSettings

NEIGHBOURS = 11


def crowd_weights(
    settings: ModelSettings, params: Any, samples: Array, histories: Array, people: Array | int
) -> Array:
    """The equilibrium (agents, samples). Only the first `people` agents are real.

    A table of everybody against everybody would be quadratic in the crowd.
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
        return tables[0].at[agent].set(near), tables[1].at[agent].set(costs)

    empty = jnp.zeros((agents, size), jnp.int32), jnp.zeros((agents, count, size, count))
    neighbours, costs = jax.lax.fori_loop(0, people, meet, empty)
    even = jnp.zeros((agents, count))
    return brne.solve(costs, even, indices < people, opponents=neighbours).weights
