"""The nominal strategy: a conditional variational autoencoder (CVAE) of one agent's future.

The `paper` decoder is the paper's: three layers of 256, then a GRU that emits a row at a time.
The `fast` one reads the past once an agent, and emits a smooth correction to a straight line.
"""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

from imsg_ros.model.agent_frame import AgentCentricInput, length, view_of
from imsg_ros.model.settings import ModelSettings

PAPER_WIDTH = 256
VELOCITY_KNOTS = 6


def hidden_layers(values: Array, width: int, count: int) -> Array:
    """Call inside a compact Flax module."""
    for _ in range(count):
        values = nn.relu(nn.Dense(width)(values))
    return values


def smooth_basis(settings: ModelSettings) -> np.ndarray:
    """(curves, horizon): a constant offset, then the paths of piecewise-linear velocities."""
    middles = (np.arange(settings.horizon) + 0.5) / settings.horizon
    knots = np.linspace(0.0, 1.0, VELOCITY_KNOTS) ** 1.5
    velocities = np.array([np.interp(middles, knots, one) for one in np.eye(VELOCITY_KNOTS)])
    return np.vstack([np.full(settings.horizon, 0.1), velocities.cumsum(axis=1) * settings.dt])


def _flat(values: Array) -> Array:
    return values.reshape(len(values), -1)


class FastDecoder(nn.Module):
    settings: ModelSettings

    @nn.compact
    def __call__(self, view: AgentCentricInput, latents: Array) -> Array:
        dt, basis = self.settings.dt, smooth_basis(self.settings)
        context = self._read_past(view)
        width = self.settings.width
        hidden = nn.relu(nn.Dense(width)(context)[:, None] + nn.Dense(width)(latents))
        hidden = hidden_layers(hidden, width, 2)
        outputs = 2 * len(basis)
        # A spread of its own lets one network serve both those who stand and those who run.
        spread = nn.softplus(nn.Dense(outputs, kernel_init=nn.initializers.zeros)(context))
        centre = nn.Dense(outputs, kernel_init=nn.initializers.zeros)(context)
        curves = centre[:, None] + spread[:, None] * nn.Dense(outputs)(hidden)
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
        seen = jnp.concatenate([memory, _flat(rows), summary, 2 * view.waypoint], axis=-1)
        return hidden_layers(seen, self.settings.width, 3)


class PaperDecoder(nn.Module):
    settings: ModelSettings

    @nn.compact
    def __call__(self, view: AgentCentricInput, latents: Array) -> Array:
        agents, samples = len(view.past), latents.shape[1]
        latents = jnp.broadcast_to(latents, (agents, *latents.shape[1:]))
        given = jnp.concatenate([_flat(view.past), view.known, view.waypoint], axis=-1)
        given = jnp.concatenate(
            [given.repeat(samples, 0), latents.reshape(agents * samples, -1)], 1
        )
        state = hidden_layers(given, PAPER_WIDTH, 3)
        clock = jnp.linspace(0.0, 1.0, self.settings.horizon)[:, None]
        clocks = jnp.broadcast_to(clock, (len(state), *clock.shape))
        states = nn.RNN(nn.GRUCell(PAPER_WIDTH, name="gru"))(clocks, initial_carry=state)
        steps = nn.Dense(2)(states) * self.settings.dt
        return steps.cumsum(axis=1).reshape(agents, samples, -1, 2)


class Encoder(nn.Module):
    """The mean and log variance of the latent, given the future too. Only training needs it."""

    settings: ModelSettings

    @nn.compact
    def __call__(self, view: AgentCentricInput, future: Array) -> list[Array]:
        path = jnp.concatenate([view.past, future], axis=1)
        if self.settings.architecture == "paper":
            seen, width = jnp.asarray(nn.RNN(nn.GRUCell(PAPER_WIDTH))(path))[:, -1], PAPER_WIDTH
        else:
            times = jnp.arange(1 - self.settings.history, self.settings.horizon + 1)
            off_line = path - view.velocity[:, None] * (times * self.settings.dt)[:, None]
            seen = jnp.concatenate([_flat(jnp.arcsinh(2 * off_line)), view.velocity, view.known], 1)
            width = self.settings.width
        hidden = hidden_layers(jnp.concatenate([seen, view.waypoint], axis=-1), width, 3)
        return jnp.split(nn.Dense(2 * self.settings.latent)(hidden), 2, axis=-1)


def spread_latents(settings: ModelSettings, samples: int, seed: int) -> np.ndarray:
    """(samples, latent) standard normal points that cover their space more evenly than chance.

    They are a randomly shifted Kronecker sequence, so a mean over them has far less noise.
    """
    root = 2.0
    for _ in range(40):
        root = (1 + root) ** (1 / (settings.latent + 1))
    strides = root ** -np.arange(1.0, settings.latent + 1)
    random = np.random.default_rng(seed)
    shift = random.random(settings.latent)
    return ndtri(
        ((shift + random.permutation(samples)[:, None] * strides) % 1).clip(1e-6, 1 - 1e-6)
    )


def decoder(settings: ModelSettings) -> nn.Module:
    return PaperDecoder(settings) if settings.architecture == "paper" else FastDecoder(settings)


def decode(settings: ModelSettings, params: Any, view: AgentCentricInput, latents: Array) -> Array:
    """(agents, samples, horizon, 2) in the agents' own frames."""
    return jnp.asarray(decoder(settings).apply({"params": params["decoder"]}, view, latents))


def sample(
    settings: ModelSettings,
    params: Any,
    histories: Array,
    known: Array,
    goals: Array,
    has_goal: Array,
    latents: Array,
) -> Array:
    """Draw futures from each agent's nominal strategy.

    Args:
        histories: (agents, history, 2), oldest first, the last row being now.
        known: (agents, history) bool. Unknown rows are the oldest ones, and are not read.
        goals: (agents, 2), read only where `has_goal` (agents,) is true.
        latents: (agents, samples, latent), standard normal; (1, samples, latent) if shared.

    Returns:
        (agents, samples, horizon, 2) in the inputs' frame, the first row one step from now.
    """
    view = view_of(settings.dt, histories, known, goals, has_goal)
    return view.to_world(decode(settings, params, view, latents))
