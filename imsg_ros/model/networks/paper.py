"""The paper's networks: three layers of 256, and a GRU that emits a row at a time."""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from imsg_ros.model.agent_frame import AgentCentricInput, length
from imsg_ros.model.networks.layers import dense, flat, hidden_layers
from imsg_ros.model.settings import ModelSettings

PAPER_WIDTH = 256
PAIRS_AT_ONCE = 2048  # bounds the memory that the cost takes


class PaperDecoder(nn.Module):
    settings: ModelSettings

    @nn.compact
    def __call__(self, view: AgentCentricInput, latents: Array) -> Array:
        agents, samples = len(view.past), latents.shape[1]
        latents = jnp.broadcast_to(latents, (agents, *latents.shape[1:]))
        given = jnp.concatenate([flat(view.past), view.known, view.waypoint], axis=-1)
        given = jnp.concatenate(
            [given.repeat(samples, 0), latents.reshape(agents * samples, -1)], 1
        )
        state = hidden_layers(given, PAPER_WIDTH, 3)
        clock = jnp.linspace(0.0, 1.0, self.settings.horizon)[:, None]
        clocks = jnp.broadcast_to(clock, (len(state), *clock.shape))
        states = nn.RNN(nn.GRUCell(PAPER_WIDTH, name="gru"))(clocks, initial_carry=state)
        steps = dense(2)(states) * self.settings.dt
        return steps.cumsum(axis=1).reshape(agents, samples, -1, 2)


class PaperEncoder(nn.Module):
    """The mean and log variance of the latent, given the future too. Only training needs it."""

    settings: ModelSettings

    @nn.compact
    def __call__(self, view: AgentCentricInput, future: Array) -> list[Array]:
        path = jnp.concatenate([view.past, future], axis=1)
        seen = jnp.asarray(nn.RNN(nn.GRUCell(PAPER_WIDTH))(path))[:, -1]
        hidden = hidden_layers(jnp.concatenate([seen, view.waypoint], axis=-1), PAPER_WIDTH, 3)
        return jnp.split(dense(2 * self.settings.latent)(hidden), 2, axis=-1)


class PaperCost(nn.Module):
    """Three layers of 256 on one pair of trajectories."""

    settings: ModelSettings

    @nn.compact
    def __call__(self, ours: Array, theirs: Array) -> Array:
        our_steps, their_steps = jnp.diff(ours, axis=-2), jnp.diff(theirs, axis=-2)
        pair = [
            2.0 - jnp.minimum(length(ours - theirs), 5.0),
            length(our_steps - their_steps) / self.settings.dt - 1.0,
            (length(our_steps) + length(their_steps)) / (2 * self.settings.dt) - 1.0,
        ]
        hidden = hidden_layers(jnp.concatenate(pair, axis=-1), PAPER_WIDTH, 3)
        return dense(1)(hidden)[..., 0]

    @nn.nowrap
    def new(self, key: Array) -> Any:
        future = jnp.zeros((1, self.settings.horizon, 2))
        return self.init(key, future, future)["params"]

    @nn.nowrap
    def against(self, params: Any, ours: Array, theirs: Array, *_: Any) -> Array:
        """It stays the paper's cost, so it reads neither the pasts nor an overlap penalty."""
        rows = max(1, min(len(ours), PAIRS_AT_ONCE // (theirs.shape[0] * theirs.shape[1])))
        variables = {"params": params}
        return jax.lax.map(lambda one: self.apply(variables, one, theirs), ours, batch_size=rows)

    @nn.nowrap
    def over_pairs(self, price: Any, samples: Array, pasts: Array, pairs: Any) -> Array:
        """One pair of agents at a time, or all their hidden layers would be held at once."""
        columns = [rows[agents] for rows in (samples, pasts) for agents in pairs]
        return jax.lax.map(lambda pair: price(*pair), columns)
