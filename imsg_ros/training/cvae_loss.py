"""The losses that fit a CVAE to single people."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import length, view_of
from imsg_ros.model.architectures import architecture
from imsg_ros.model.settings import ModelSettings
from imsg_ros.training.augment import as_tracked, dodge, offer_goals, vary
from imsg_ros.training.config import TrainingConfig
from imsg_ros.training.examples import Batch

PAPER_ERROR_WEIGHT = 100.0
PRIOR_SAMPLES = 6
RECONSTRUCTION_WEIGHT = 0.25
KL_WEIGHT = 0.004
# Scoring slightly narrow draws widens the full ones: new places vary more than those learned from.
PRIOR_SCALE = 0.94


def tracked_alone(key: Array, batch: Batch, config: TrainingConfig) -> tuple[Array, Array, None]:
    rows, own = batch.known.shape[-1], batch.own
    pasts, known = jnp.asarray(own.paths[:, :rows]), jnp.asarray(own.seen[:, :rows])
    return *as_tracked(key, pasts, known, config), None


def _autoencode(
    settings: ModelSettings,
    config: TrainingConfig,
    params: Any,
    batch: Batch,
    key: Array,
    extra: int,
) -> tuple[Array, Array, Array]:
    """The future; its reconstruction, followed by `extra` draws from the prior; and the KL."""
    varying, tracking, offering, drawing = jax.random.split(key, 4)
    now, own = settings.history, batch.own
    goals = jnp.where(jnp.isnan(own.goals), own.ends, own.goals)
    paths, goals = vary(varying, settings, jnp.asarray(own.paths), goals, config.variety)
    if config.dodges:
        paths = dodge(jax.random.fold_in(varying, 1), settings, paths, config.dodges)
    pasts, known = as_tracked(tracking, paths[:, :now], jnp.asarray(own.seen[:, :now]), config)
    view = view_of(settings.dt, pasts, known, goals, offer_goals(offering, goals, config))
    future, parts = view.to_own(paths[:, now:]), architecture(settings)

    assert parts.encoder is not None
    encoded: Any = parts.encoder(settings).apply({"params": params["encoder"]}, view, future)
    mean, log_variance = encoded
    kl = 0.5 * (mean**2 + jnp.exp(log_variance) - 1 - log_variance).sum(axis=-1).mean()
    latents = jax.random.normal(drawing, (len(paths), 1 + extra, settings.latent))
    # Opposite pairs steady the mean of so few draws. `energy_score` never compares a pair.
    latents = latents.at[:, 1 + extra // 2 :].set(-latents[:, 1 : 1 + extra // 2])
    latents = (PRIOR_SCALE * latents).at[:, 0].set(mean + jnp.exp(log_variance / 2) * latents[:, 0])
    decoded: Any = parts.decoder(settings).apply({"params": params["decoder"]}, view, latents)
    return future, decoded, kl


def paper_loss(
    settings: ModelSettings, config: TrainingConfig, params: Any, batch: Batch, key: Array
) -> Array:
    """100 MSE + KL."""
    future, decoded, kl = _autoencode(settings, config, params, batch, key, 0)
    squared = ((decoded[:, 0] - future) ** 2).mean(axis=-1)
    scored = batch.own.seen[:, settings.history :]
    return PAPER_ERROR_WEIGHT * (squared * scored).sum() / scored.sum() + kl


def fast_loss(
    settings: ModelSettings, config: TrainingConfig, params: Any, batch: Batch, key: Array
) -> Array:
    """An evidence bound, the energy score, and the error of the samples' mean."""
    future, decoded, kl = _autoencode(settings, config, params, batch, key, PRIOR_SAMPLES)
    rows, weights = scored_rows(settings)
    future, decoded = future[:, rows], decoded[:, :, rows]
    weights = weights * batch.own.seen[:, settings.history + rows]
    reconstruction, energy = energy_score(decoded, future, weights)
    bias = (length(decoded[:, 1:].mean(axis=1) - future) * weights).sum(axis=-1).mean()
    bound = RECONSTRUCTION_WEIGHT * reconstruction + KL_WEIGHT * kl
    return bound + energy + config.centring * bias


def energy_score(decoded: Array, truth: Array, weights: Any) -> tuple[Array, Array]:
    """The error of the first of (windows, samples, rows, 2), and the energy score of the rest.

    An evidence bound never looks at draws from the prior, which are all that a planner gets. The
    energy score does, and is least when they are spread as the truth is.
    """
    misses = (length(decoded - truth[:, None]) * weights[:, None]).sum(axis=-1)
    drawn = decoded[:, 1:]
    apart = sum(length(drawn - jnp.roll(drawn, shift, axis=1)) for shift in (1, 2)) / 2
    energy = misses[:, 1:].mean() - 0.5 * (apart * weights[:, None]).sum(axis=-1).mean()
    return misses[:, 0].mean(), energy


def scored_rows(settings: ModelSettings) -> tuple[np.ndarray, np.ndarray]:
    """Some rows of the future, and weights that keep its far end from drowning its near end."""
    rows = np.unique(np.linspace(0, settings.horizon - 1, 12).round().astype(int))
    weights = (rows + 1.0) ** -0.5
    return rows, weights / weights.sum()
