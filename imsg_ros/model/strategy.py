"""What a nominal strategy reads and what it gives, whatever the architecture."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import length, rotate_back

TAIL_DEGREES = 4.0  # of freedom, of the bivariate Student's t that a mean and a spread describe
LEAST_SPREAD = 0.01  # m


class Others(NamedTuple):
    """Everybody whom the agents may react to. An empty slot holds finite numbers."""

    histories: Array  # (others, history, 2)
    known: Array  # (others, history) bool
    is_robot: Array  # (others,) bool
    visible: Array  # (agents, others) bool: the agent reacts to the other, who is never itself


class Nominal(NamedTuple):
    """Where agents will truly be, before the game. The first row is one step from now."""

    samples: Array  # (agents, samples, horizon, 2)
    mean: Array  # (agents, horizon, 2)
    axis: Array  # (agents, 2), the unit vector of walking
    spread: Array  # (agents, horizon, 2), standard deviations along the axis and across it


def from_samples(samples: Array) -> Nominal:
    """The moments of (agents, samples, horizon, 2), which are taken as equally likely."""
    agents, count, rows = samples.shape[:3]
    mean = samples.reshape(agents, count, -1).mean(axis=1).reshape(agents, rows, 2)
    walked = mean[:, max(1, rows // 3)] - mean[:, 0]
    walked = jnp.where(length(walked)[:, None] > 1e-4, walked, jnp.array([1.0, 0.0]))
    axis = walked / length(walked)[:, None]
    squares = rotate_back(samples - mean[:, None], axis).reshape(agents, count, -1) ** 2
    spread = jnp.sqrt(squares.mean(axis=1) + LEAST_SPREAD**2).reshape(agents, rows, 2)
    return Nominal(samples, mean, axis, spread)


def log_density(misses: Array, spread: Array) -> Array:
    """Of the Student's t, for misses (..., 2) of the mean along the axis and across it."""
    squares = (misses / spread) ** 2
    remoteness = (squares[..., 0] + squares[..., 1]) / (TAIL_DEGREES - 2)
    area = 2 * np.pi * (1 - 2 / TAIL_DEGREES) * spread[..., 0] * spread[..., 1]
    return -(TAIL_DEGREES / 2 + 1) * jnp.log1p(remoteness) - jnp.log(area)
