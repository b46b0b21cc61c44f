"""Bayesian recursive Nash equilibrium (BRNE) on weighted samples: the paper's Algorithm 1.

Each best response reweights the *nominal* strategy. The paper prints the previous iterate in its
place, which is not the best response to "expected cost + KL" and collapses onto one sample.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array


class Equilibrium(NamedTuple):
    log_weights: Array  # (agents, samples)
    residual: Array  # (), the largest total variation between a strategy and its best response

    @property
    def weights(self) -> Array:
        return jnp.exp(self.log_weights)


def best_response(log_nominal: Array, expected_cost: Array) -> Array:
    """The log weights that minimise expected cost plus KL divergence from the nominal."""
    return jax.nn.log_softmax(log_nominal - expected_cost, axis=-1)


def total_variation(weights: Array, others: Array) -> Array:
    return 0.5 * jnp.abs(weights - others).sum(axis=-1)


def cost_against_others(costs: Array, weights: Array, agent: Array | int) -> Array:
    """The expected cost of each of one agent's samples. Absent agents have zero `weights`."""
    others = jnp.where(jnp.arange(len(weights))[:, None] == agent, 0.0, weights)
    return costs[agent].reshape(weights.shape[1], -1) @ others.ravel()


def solve(costs: Array, log_nominal: Array, present: Array, sweeps: int = 10) -> Equilibrium:
    """Let each agent in turn answer the others, `sweeps` times over.

    Args:
        costs: (agents, samples, agents, samples), finite. An agent's own block is ignored.
        log_nominal: (agents, samples), need not be normalised.
        present: (agents,) bool. An absent agent moves nobody and keeps its nominal weights.
        sweeps: fixed, so that the solve is differentiable and takes a known time.
    """
    agents = jnp.arange(len(present))

    def answer(log_weights: Array, agent: Array) -> Array:
        weights = jnp.exp(log_weights) * present[:, None]
        expected = cost_against_others(costs, weights, agent) * present[agent]
        return best_response(log_nominal[agent], expected)

    def take_turn(log_weights: Array, agent: Array) -> tuple[Array, None]:
        return log_weights.at[agent].set(answer(log_weights, agent)), None

    start = jax.nn.log_softmax(log_nominal, axis=-1)
    log_weights, _ = jax.lax.scan(take_turn, start, jnp.tile(agents, sweeps))
    answers = jax.vmap(answer, (None, 0))(log_weights, agents)
    return Equilibrium(log_weights, total_variation(jnp.exp(answers), jnp.exp(log_weights)).max())
