"""Samples of the nominal strategy, which is a conditional variational autoencoder (CVAE)."""

from typing import Any

import numpy as np
from jax import Array
from scipy.special import ndtri

from imsg_ros.model.nominal import nominal
from imsg_ros.model.settings import ModelSettings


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


def sample(
    settings: ModelSettings,
    params: Any,
    histories: Array,
    known: Array,
    goals: Array,
    has_goal: Array,
    latents: Array,
) -> Array:
    """Draw futures from each agent's nominal strategy, as if it were alone.

    Args:
        histories: (agents, history, 2), oldest first, the last row being now.
        known: (agents, history) bool. Unknown rows are the oldest ones, and are not read.
        goals: (agents, 2), read only where `has_goal` (agents,) is true.
        latents: (agents, samples, latent), standard normal; (1, samples, latent) if shared.

    Returns:
        (agents, samples, horizon, 2) in the inputs' frame, the first row one step from now.
    """
    return nominal(settings, params, histories, known, goals, has_goal, latents, None).samples
