"""What several networks share."""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import view_of
from imsg_ros.model.settings import ModelSettings
from imsg_ros.model.strategy import Nominal, Others, from_samples

VELOCITY_KNOTS = 6


def dense(width: int, **options: Any) -> nn.Dense:
    """A layer that a GPU computes in full single precision too."""
    return nn.Dense(width, precision="highest", **options)


def hidden_layers(values: Array, width: int, count: int) -> Array:
    """Call inside a compact Flax module."""
    for _ in range(count):
        values = nn.relu(dense(width)(values))
    return values


def smooth_basis(settings: ModelSettings) -> np.ndarray:
    """(curves, horizon): a constant offset, then the paths of piecewise-linear velocities."""
    middles = (np.arange(settings.horizon) + 0.5) / settings.horizon
    knots = np.linspace(0.0, 1.0, VELOCITY_KNOTS) ** 1.5
    velocities = np.array([np.interp(middles, knots, one) for one in np.eye(VELOCITY_KNOTS)])
    return np.vstack([np.full(settings.horizon, 0.1), velocities.cumsum(axis=1) * settings.dt])


def flat(values: Array) -> Array:
    return values.reshape(len(values), -1)


def lone_nominal(
    decoder: nn.Module,
    params: Any,
    histories: Array,
    known: Array,
    goals: Array,
    has_goal: Array,
    latents: Array,
    others: Others | None,
) -> Nominal:
    """For a decoder that reads one agent alone, and knows of no gaps in a track."""
    since_first = jnp.arange(known.shape[1]) >= known.argmax(axis=1)[:, None]
    since_first &= known.any(axis=1, keepdims=True)
    view = view_of(decoder.settings.dt, histories, since_first, goals, has_goal)
    decoded = jnp.asarray(decoder.apply({"params": params}, view, latents))
    return from_samples(view.to_world(decoded))
