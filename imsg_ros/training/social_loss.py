"""The loss that fits the social CVAE to people among their neighbours."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from imsg_ros.model.agent_frame import length, rotate, rotate_back
from imsg_ros.model.networks.social import SocialDecoder, SocialEncoder, deviation_basis
from imsg_ros.model.networks.social_input import social_input
from imsg_ros.model.settings import ModelSettings
from imsg_ros.model.strategy import Others, log_density
from imsg_ros.training.augment import dodge, offer_goals, vary
from imsg_ros.training.config import TrainingConfig
from imsg_ros.training.cvae_loss import PRIOR_SAMPLES, energy_score, scored_rows
from imsg_ros.training.examples import Batch
from imsg_ros.training.tracker_faults import observe

# The samples' terms are in spreads, and the likelihood in nats.
RECONSTRUCTION_WEIGHT = 0.15
KL_WEIGHT = 0.02
NATS_A_METRE = 5.0  # what `centring` is multiplied by


def tracked_among(
    key: Array, batch: Batch, config: TrainingConfig
) -> tuple[Array, Array, Others | None]:
    rows = batch.known.shape[-1]
    pasts = jnp.concatenate([batch.own.paths[:, None, :rows], batch.pasts], axis=1)
    known = jnp.concatenate([batch.own.seen[:, None, :rows], batch.known], axis=1)
    is_robot = jnp.concatenate([batch.own.is_robot[:, None], batch.is_robot], axis=1)
    return observe(key, pasts, known, is_robot, config)


def _varied(key: Array, settings: ModelSettings, config: TrainingConfig, batch: Batch) -> Batch:
    """Give some people a manoeuvre of their own, then turn and mirror each scene as a whole."""
    varying, dodging, turning = jax.random.split(key, 3)
    own, now = batch.own, settings.history - 1
    goals = jnp.where(jnp.isnan(own.goals), own.ends, own.goals)
    paths, goals = vary(varying, settings, jnp.asarray(own.paths), goals, config.variety, False)
    if config.dodges:
        paths = dodge(dodging, settings, paths, config.dodges)
    direction, mirror = jnp.split(jax.random.normal(turning, (len(paths), 3)), [2], axis=1)
    flip = jnp.hstack([jnp.ones_like(mirror), jnp.where(mirror < 0, -1.0, 1.0)])

    def placed(points: Array, origin: Any) -> Any:
        rows = (points.reshape(len(points), -1, 2) - origin[:, None]) * flip[:, None]
        return rotate(rows, direction / length(direction)[:, None]).reshape(points.shape)

    moved = own._replace(paths=placed(paths, paths[:, now]), goals=placed(goals, paths[:, now]))
    return batch._replace(own=moved, pasts=placed(jnp.asarray(batch.pasts), own.paths[:, now]))


def social_loss(
    settings: ModelSettings, config: TrainingConfig, params: Any, batch: Batch, key: Array
) -> Array:
    """The likelihood fits the mean and the spread. The samples' deviations from them are fitted by
    an evidence bound and an energy score, which leave the mean and the spread alone."""
    varying, tracking, offering, drawing = jax.random.split(key, 4)
    batch, now = _varied(varying, settings, config, batch), settings.history
    pasts, known, others = tracked_among(tracking, batch, config)
    goals, scored = jnp.asarray(batch.own.goals), batch.own.seen[:, now:]
    seen = social_input(
        settings.dt, pasts, known, goals, offer_goals(offering, goals, config), others
    )
    # The tracks hold no weights, and this keeps XLA from recomputing them in each gradient.
    seen = jax.lax.optimization_barrier(seen)
    future = rotate_back(batch.own.paths[:, now:] - seen.origin[:, None], seen.heading)

    decoder = SocialDecoder(settings).bind({"params": params["decoder"]})
    context = decoder.context(seen)
    mean, spread = decoder.moments(seen, context)
    rows, weights = scored_rows(settings)
    weights = weights * scored[:, rows]
    misses = (future - mean)[:, rows]
    fit = NATS_A_METRE * config.centring * length(misses) - log_density(misses, spread[:, rows])

    truth = jax.lax.stop_gradient((future - mean) / spread) * scored[..., None]
    encoded: Any = SocialEncoder(settings).apply({"params": params["encoder"]}, seen, truth)
    centre, log_variance = encoded
    kl = 0.5 * (centre**2 + jnp.exp(log_variance) - 1 - log_variance).sum(axis=-1).mean()
    noise = jax.random.normal(drawing, (len(pasts), 1 + PRIOR_SAMPLES, settings.latent))
    latents = noise.at[:, 0].set(centre + jnp.exp(log_variance / 2) * noise[:, 0])
    curves = decoder.deviations(context, latents)
    decoded = (curves @ deviation_basis(settings)[:, rows]).swapaxes(2, 3)
    reconstruction, energy = energy_score(decoded, truth[:, rows], weights)
    bound = RECONSTRUCTION_WEIGHT * reconstruction + KL_WEIGHT * kl
    return (fit * weights).sum(axis=1).mean() + bound + energy
