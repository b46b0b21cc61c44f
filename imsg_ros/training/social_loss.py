"""The loss that fits the social CVAE to people among their neighbours."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import length, rotate_back
from imsg_ros.model.networks.compiling import quick_jit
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
MOST_SCALING = 1.1  # of a scene
NATS_A_METRE = 5.0  # what `centring` is multiplied by


_vary = quick_jit(vary, 1, 4, 5)
_dodge = quick_jit(dodge, 1, 3)


def _complex(points: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(points, np.float32).view(np.complex64)[..., 0]


def _real(points: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(points, np.complex64)[..., None].view(np.float32)


def with_variety(
    settings: ModelSettings, config: TrainingConfig, random: np.random.Generator, batch: Batch
) -> Batch:
    """Give some people a manoeuvre of their own, then turn, scale and mirror each whole scene."""
    own, now = batch.own, settings.history - 1
    paths, goals = own.paths.copy(), np.where(np.isnan(own.goals), own.ends, own.goals)
    keys = random.integers(2**32, size=(2, 2), dtype=np.uint32)
    # A batch is in random order, so its first and last windows are as good as any.
    if count := round(config.variety * len(paths)):
        varied = _vary(keys[0], settings, paths[:count], goals[:count], 1.0, False)
        paths[:count], goals[:count] = varied
    if count := round(config.dodges * len(paths)):
        paths[-count:] = _dodge(keys[1], settings, paths[-count:], 1.0)
    turns, sizes = random.uniform(-1, 1, (2, len(paths), 1))
    spin = (np.exp(1j * np.pi * turns) * MOST_SCALING**sizes).astype(np.complex64)
    mirrored = random.random(len(paths)) < 0.5

    def placed(points: np.ndarray, origins: np.ndarray) -> np.ndarray:
        rows = (_complex(points).reshape(len(points), -1) - _complex(origins)[:, None]) * spin
        rows[mirrored] = rows[mirrored].conj()
        return _real(rows).reshape(points.shape)

    moved = own._replace(paths=placed(paths, paths[:, now]), goals=placed(goals, paths[:, now]))
    return batch._replace(own=moved, pasts=placed(batch.pasts, own.paths[:, now]))


def with_faults(config: TrainingConfig, random: np.random.Generator, batch: Batch) -> Batch:
    """Pass every past through a tracker. NumPy does that faster than XLA, and compiles nothing."""
    own, rows = batch.own, batch.known.shape[-1]
    pasts = _complex(np.concatenate([own.paths[..., None, :rows, :], batch.pasts], axis=-3))
    known = np.concatenate([own.seen[..., None, :rows], batch.known], axis=-2)
    is_robot = np.concatenate([own.is_robot[..., None], batch.is_robot], axis=-1)
    shape, tracks = known.shape, known.shape[-2]
    flat = pasts.reshape(-1, tracks, rows), known.reshape(-1, tracks, rows)
    pasts, known = observe(random, *flat, is_robot.reshape(-1, tracks), config)
    pasts, known = _real(pasts.reshape(shape)), known.reshape(shape)
    paths, seen = own.paths.copy(), own.seen.copy()
    paths[..., :rows, :], seen[..., :rows] = pasts[..., 0, :, :], known[..., 0, :]
    own = own._replace(paths=paths, seen=seen)
    return Batch(own, pasts[..., 1:, :, :], known[..., 1:, :], batch.is_robot)


def tracked_among(key: Array, batch: Any, config: TrainingConfig) -> tuple[Array, Array, Others]:
    """The pasts of a batch that has been through `with_faults`."""
    rows = batch.known.shape[-1]
    others = Others(batch.pasts, batch.known, batch.is_robot, batch.known.any(axis=-1))
    return batch.own.paths[:, :rows], batch.own.seen[:, :rows], others


def social_loss(
    settings: ModelSettings, config: TrainingConfig, params: Any, batch: Batch, key: Array
) -> Array:
    """The likelihood fits the mean and the spread. The samples' deviations from them are fitted by
    an evidence bound and an energy score, which leave the mean and the spread alone."""
    (offering, drawing), now = jax.random.split(key), settings.history
    pasts, known, others = tracked_among(key, batch, config)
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
