"""The loss that fits the CVAE to single people."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.data.windows import Windows
from imsg_ros.model.agent_frame import length, view_of
from imsg_ros.model.architectures import architecture
from imsg_ros.model.settings import ModelSettings
from imsg_ros.training.augment import as_tracked, dodge, offer_goals, vary
from imsg_ros.training.config import TrainingConfig

PAPER_ERROR_WEIGHT = 100.0
PRIOR_SAMPLES = 6
RECONSTRUCTION_WEIGHT = 0.25
KL_WEIGHT = 0.004
# Scoring slightly narrow draws widens the full ones: new places vary more than those learned from.
PRIOR_SCALE = 0.94


def nominal_loss(
    settings: ModelSettings, config: TrainingConfig, params: Any, batch: Windows, key: Array
) -> Array:
    """The paper's 100 MSE + KL or, for the fast architecture, an evidence bound plus energy score.

    The bound alone never looks at draws from the prior, which are all that a planner gets. The
    energy score does, and is least when they are spread as the truth is.
    """
    varying, tracking, offering, drawing = jax.random.split(key, 4)
    now = settings.history
    goals = jnp.where(jnp.isnan(batch.goals), batch.ends, batch.goals)
    paths, goals = vary(varying, settings, jnp.asarray(batch.paths), goals, config.variety)
    if config.dodges:
        paths = dodge(jax.random.fold_in(varying, 1), settings, paths, config.dodges)
    seen = jnp.asarray(batch.seen)
    pasts, known = as_tracked(tracking, paths[:, :now], seen[:, :now], config)
    view = view_of(settings.dt, pasts, known, goals, offer_goals(offering, goals, config))
    future, scored = view.to_own(paths[:, now:]), seen[:, now:]

    parts = architecture(settings)
    encoded: Any = parts.encoder(settings).apply({"params": params["encoder"]}, view, future)
    mean, log_variance = encoded
    kl = 0.5 * (mean**2 + jnp.exp(log_variance) - 1 - log_variance).sum(axis=-1).mean()
    extra = 0 if settings.architecture == "paper" else PRIOR_SAMPLES
    latents = jax.random.normal(drawing, (len(paths), 1 + extra, settings.latent))
    # Opposite pairs steady the mean of so few draws. The spread below never compares a pair.
    latents = latents.at[:, 1 + extra // 2 :].set(-latents[:, 1 : 1 + extra // 2])
    latents = (PRIOR_SCALE * latents).at[:, 0].set(mean + jnp.exp(log_variance / 2) * latents[:, 0])
    decoded: Any = parts.decoder(settings).apply({"params": params["decoder"]}, view, latents)
    if settings.architecture == "paper":
        squared = ((decoded[:, 0] - future) ** 2).mean(axis=-1)
        return PAPER_ERROR_WEIGHT * (squared * scored).sum() / scored.sum() + kl

    rows, weights = scored_rows(settings)
    decoded, weights = decoded[:, :, rows], weights * scored[:, rows]
    misses = (length(decoded - future[:, None, rows]) * weights[:, None]).sum(axis=-1)
    drawn = decoded[:, 1:]
    apart = sum(length(drawn - jnp.roll(drawn, shift, axis=1)) for shift in (1, 2)) / 2
    energy = misses[:, 1:].mean() - 0.5 * (apart * weights[:, None]).sum(axis=-1).mean()
    bias = (length(drawn.mean(axis=1) - future[:, rows]) * weights).sum(axis=-1).mean()
    bound = RECONSTRUCTION_WEIGHT * misses[:, 0].mean() + KL_WEIGHT * kl
    return bound + energy + config.centring * bias


def scored_rows(settings: ModelSettings) -> tuple[np.ndarray, np.ndarray]:
    """Some rows of the future, and weights that keep its far end from drowning its near end."""
    rows = np.unique(np.linspace(0, settings.horizon - 1, 12).round().astype(int))
    weights = (rows + 1.0) ** -0.5
    return rows, weights / weights.sum()
