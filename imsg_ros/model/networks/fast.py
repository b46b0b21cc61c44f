"""A decoder that reads the past once an agent, and emits a smooth correction to a straight line."""

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import AgentCentricInput, length
from imsg_ros.model.networks.layers import dense, flat, hidden_layers, smooth_basis
from imsg_ros.model.settings import ModelSettings


class FastDecoder(nn.Module):
    settings: ModelSettings

    @nn.compact
    def __call__(self, view: AgentCentricInput, latents: Array) -> Array:
        dt, basis = self.settings.dt, smooth_basis(self.settings)
        context = self._read_past(view)
        width = self.settings.width
        hidden = nn.relu(dense(width)(context)[:, None] + dense(width)(latents))
        hidden = hidden_layers(hidden, width, 2)
        outputs = 2 * len(basis)
        # A spread of its own lets one network serve both those who stand and those who run.
        spread = nn.softplus(dense(outputs, kernel_init=nn.initializers.zeros)(context))
        centre = dense(outputs, kernel_init=nn.initializers.zeros)(context)
        curves = centre[:, None] + spread[:, None] * dense(outputs)(hidden)
        paths = jnp.matmul(curves, np.kron(basis, np.eye(2)), precision="highest")
        line = view.velocity[:, None] * (jnp.arange(1, self.settings.horizon + 1) * dt)[:, None]
        return line[:, None] + paths.reshape(*paths.shape[:2], -1, 2)

    def _read_past(self, view: AgentCentricInput) -> Array:
        dt, known = self.settings.dt, view.known[:, :-1, None]
        surprise = (jnp.diff(view.past, axis=1) / dt - view.velocity[:, None]) * known
        times = jnp.arange(1 - self.settings.history, 0) * dt
        off_line = (view.past[:, :-1] - view.velocity[:, None] * times[:, None]) * known
        rows = jnp.concatenate([jnp.arcsinh(4 * surprise), 4 * off_line, known], axis=-1)
        memory = jnp.asarray(nn.RNN(nn.GRUCell(32, name="gru"))(rows))[:, -1]
        roughness = (length(surprise) * known[..., 0]).sum(1) / jnp.maximum(known.sum((1, 2)), 1)
        speed = view.velocity[:, 0]
        summary = jnp.stack([speed, jnp.log(speed + 0.03), jnp.log(roughness + 0.01) / 2], -1)
        seen = jnp.concatenate([memory, flat(rows), summary, 2 * view.waypoint], axis=-1)
        return hidden_layers(seen, self.settings.width, 3)


class FastEncoder(nn.Module):
    """The mean and log variance of the latent, given the future too. Only training needs it."""

    settings: ModelSettings

    @nn.compact
    def __call__(self, view: AgentCentricInput, future: Array) -> list[Array]:
        path = jnp.concatenate([view.past, future], axis=1)
        times = jnp.arange(1 - self.settings.history, self.settings.horizon + 1)
        off_line = path - view.velocity[:, None] * (times * self.settings.dt)[:, None]
        seen = [flat(jnp.arcsinh(2 * off_line)), view.velocity, view.known, view.waypoint]
        hidden = hidden_layers(jnp.concatenate(seen, axis=-1), self.settings.width, 3)
        return jnp.split(dense(2 * self.settings.latent)(hidden), 2, axis=-1)
