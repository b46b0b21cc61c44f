"""Bayesian recursive Nash equilibrium (BRNE) on weighted samples: the paper's Algorithm 1.

Each best response reweights the *nominal* strategy. The paper prints the previous iterate in its
place, which is not the best response to "expected cost + KL" and collapses onto one sample.
"""

from functools import partial
from numbers import Integral
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from imsg_ros.support.errors import InputError

SWEEPS = 10


class Equilibrium(NamedTuple):
    """What `solve_game` returns.

    Attributes:
        log_weights: (agents, samples), the logarithms of `weights`.
        residual: the largest total variation between a strategy and its best response, from 0
            at an equilibrium to 1.
    """

    log_weights: Array
    residual: Array

    @property
    def weights(self) -> Array:
        """(agents, samples), each agent's mixed strategy. Each row sums to 1."""
        return jnp.exp(self.log_weights)


def solve_game(
    costs: ArrayLike, nominal: ArrayLike | None = None, sweeps: int = SWEEPS
) -> Equilibrium:
    """BRNE on a table of costs. It works under `jax.grad`, `jax.jit` and `jax.vmap`.

    Args:
        costs: (agents, samples, agents, samples), finite. `costs[i, k, j, l]` is what agent i
            pays when it plays its sample k and agent j its sample l. An agent's own block is
            ignored. The sweeps are sure to converge only if both of a pair pay the same.
        nominal: (agents, samples), the nominal weights, in any scale. By default they are even.
        sweeps: how often each agent answers the others. Under `jax.jit` it must be static.

    Returns:
        The equilibrium's `weights`, their logarithms `log_weights`, and the `residual`.

    Raises:
        ValueError: an argument has the wrong shape, or `sweeps` is no whole number.
    """
    table = jnp.asarray(costs, float)
    shape = table.shape[:2]
    if table.ndim != 4 or table.shape[2:] != shape or not table.size:
        raise InputError(
            f"costs must have the shape (agents, samples, agents, samples), not {table.shape}"
        )
    weights = jnp.ones(shape) if nominal is None else jnp.asarray(nominal, float)
    if weights.shape != shape:
        raise InputError(f"nominal must have the shape {shape}, not {weights.shape}")
    if not isinstance(sweeps, Integral) or sweeps < 0:
        raise InputError(f"sweeps must be a whole number from 0 up, not {sweeps!r}")
    # The inner `where` keeps a weight of zero from making the gradient NaN.
    log_nominal = jnp.where(weights == 0, -jnp.inf, jnp.log(jnp.where(weights == 0, 1, weights)))
    return solve(table, log_nominal, jnp.ones(len(table), bool), int(sweeps))


def best_response(log_nominal: Array, expected_cost: Array) -> Array:
    """The log weights that minimise expected cost plus KL divergence from the nominal."""
    return jax.nn.log_softmax(log_nominal - expected_cost, axis=-1)


def total_variation(weights: Array, others: Array) -> Array:
    return 0.5 * jnp.abs(weights - others).sum(axis=-1)


def expected_cost(
    costs: Array, weights: Array, present: Array, agent: ArrayLike, opponents: Array | None = None
) -> Array:
    """What each of one agent's samples costs against the others' strategies: the paper's h."""
    met = jnp.arange(len(weights)) if opponents is None else opponents[agent]
    counted = present[agent] & present[met] & (met != agent)
    others = jnp.where(counted[:, None], weights[met], 0.0)
    return jnp.matmul(
        costs[agent].reshape(weights.shape[1], -1), others.ravel(), precision="highest"
    )


@partial(jax.jit, static_argnames="sweeps")  # or each call would compile its loops anew
def solve(
    costs: Array,
    log_nominal: Array,
    present: Array,
    sweeps: int = SWEEPS,
    opponents: Array | None = None,
    compound: ArrayLike = False,
) -> Equilibrium:
    """Let each agent in turn answer the others, `sweeps` times over.

    Args:
        costs: (agents, samples, opponents, samples), finite. An agent's own block is ignored.
        log_nominal: (agents, samples), need not be normalised.
        present: (agents,) bool. An absent agent moves nobody and keeps its nominal weights.
        sweeps: fixed, so that the solve is differentiable and takes a known time.
        opponents: (agents, opponents), whom each plays against; by default everybody.
        compound: reweight the last weights, as the paper prints it, and not the nominal ones.
    """
    agents = jnp.arange(len(present))

    def answer(log_weights: Array, agent: Array) -> Array:
        expected = expected_cost(costs, jnp.exp(log_weights), present, agent, opponents)
        return best_response(jnp.where(compound, log_weights, log_nominal)[agent], expected)

    def take_turn(log_weights: Array, agent: Array) -> tuple[Array, None]:
        return log_weights.at[agent].set(answer(log_weights, agent)), None

    start = jax.nn.log_softmax(log_nominal, axis=-1)
    log_weights, _ = jax.lax.scan(take_turn, start, jnp.tile(agents, sweeps))
    answers = jax.lax.map(lambda agent: answer(log_weights, agent), agents)
    return Equilibrium(log_weights, total_variation(jnp.exp(answers), jnp.exp(log_weights)).max())
