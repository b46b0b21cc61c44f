"""The nominal strategy as a planner asks for it, from any architecture. `jit` can trace it."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from imsg_ros.model.architectures import architecture
from imsg_ros.model.settings import ModelSettings
from imsg_ros.model.strategy import TAIL_DEGREES, Nominal, Others, from_samples, log_density

__all__ = [
    "TAIL_DEGREES",
    "Nominal",
    "Others",
    "from_samples",
    "log_density",
    "nominal",
    "reads_neighbours",
]


def reads_neighbours(settings: ModelSettings) -> bool:
    """Whether `others` matters. If so, the moments cost no samples, and gaps are understood."""
    return architecture(settings).reads_neighbours


def nominal(
    settings: ModelSettings,
    params: Any,
    histories: Array,
    known: Array,
    goals: Array,
    has_goal: Array,
    latents: Array,
    others: Others | None,
) -> Nominal:
    """Each agent's samples, mean and spread, in the inputs' frame.

    Args:
        histories: (agents, history, 2), oldest first, the last row being now.
        known: (agents, history) bool, the rows that were measured. Rows after the first known one
            should hold an estimate all the same, which is read unless `reads_neighbours`.
        goals: (agents, 2), read only where `has_goal` (agents,) is true.
        latents: (1, samples, latent), standard normal; or a set for each agent.
        others: None if everybody is alone.
    """
    parts = architecture(settings)
    inputs = (jnp.asarray(values) for values in (histories, known, goals, has_goal, latents))
    return parts.nominal(parts.decoder(settings), params["decoder"], *inputs, others)
