"""Trajectories at other times than those of their rows."""

import jax.numpy as jnp
import numpy as np
from jax import Array


def interpolation_weights(times: Array | np.ndarray, dt: float, rows: int) -> Array:
    """(..., rows) for times (...), where the first row is at `dt`. Both ends go straight on."""
    before = jnp.clip(jnp.floor(times / dt + 1e-3), 1, rows - 1)[..., None]
    share, numbers = jnp.asarray(times)[..., None] / dt - before, np.arange(1, rows + 1)
    return (numbers == before) * (1 - share) + (numbers == before + 1) * share


def resample_at(paths: Array, dt: float, times: Array | np.ndarray) -> Array:
    """From (..., rows, 2) to (..., times, 2)."""
    weights = interpolation_weights(times, dt, paths.shape[-2])
    # One product of matrices is far quicker than gathering pairs of numbers.
    flat = paths.reshape(-1, 2 * paths.shape[-2])
    moved = jnp.matmul(flat, jnp.kron(weights.T, np.eye(2)), precision="highest")
    return moved.reshape(*paths.shape[:-2], -1, 2)
