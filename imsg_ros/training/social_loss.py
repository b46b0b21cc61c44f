"""The losses that fit the social CVAE, or its flow, to people among their neighbours."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import length, rotate_back
from imsg_ros.model.networks.compiling import quick_jit
from imsg_ros.model.networks.flow import FLOW_LATENT, FlowDecoder
from imsg_ros.model.networks.social import SocialDecoder, SocialEncoder, deviation_basis
from imsg_ros.model.networks.social_input import SocialInput, social_input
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
FLOW_DRAWS = 4  # pairs of noise and time for each window
FLOW_WEIGHT = 0.25
LARGEST_DEVIATION = 8.0  # spreads; a squared error would let rarer ones rule the flow
CURVE_RIDGE = 0.02  # keeps the curves that a deviation hardly decides from being mere noise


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


class _Fitted(NamedTuple):
    loss: Array  # of the mean and the spread
    seen: SocialInput
    context: Array
    deviation: Array  # of the truth from the mean, in spreads; no gradient passes through it


def _fit_moments(
    decoder: SocialDecoder, config: TrainingConfig, batch: Batch, key: Array
) -> _Fitted:
    settings, now = decoder.settings, decoder.settings.history
    pasts, known, others = tracked_among(key, batch, config)
    goals, scored = jnp.asarray(batch.own.goals), batch.own.seen[:, now:]
    seen = social_input(settings.dt, pasts, known, goals, offer_goals(key, goals, config), others)
    # The tracks hold no weights, and this keeps XLA from recomputing them in each gradient.
    seen = jax.lax.optimization_barrier(seen)
    future = rotate_back(batch.own.paths[:, now:] - seen.origin[:, None], seen.heading)

    context = decoder.context(seen)
    mean, spread = decoder.moments(seen, context)
    rows, weights = scored_rows(settings)
    misses = (future - mean)[:, rows]
    fit = NATS_A_METRE * config.centring * length(misses) - log_density(misses, spread[:, rows])
    deviation = jax.lax.stop_gradient((future - mean) / spread) * scored[..., None]
    return _Fitted((fit * (weights * scored[:, rows])).sum(axis=1).mean(), seen, context, deviation)


def social_loss(
    settings: ModelSettings, config: TrainingConfig, params: Any, batch: Batch, key: Array
) -> Array:
    """The likelihood fits the mean and the spread. The samples' deviations from them are fitted by
    an evidence bound and an energy score, which leave the mean and the spread alone."""
    offering, drawing = jax.random.split(key)
    decoder = SocialDecoder(settings).bind({"params": params["decoder"]})
    fit, seen, context, truth = _fit_moments(decoder, config, batch, offering)
    rows, weights = scored_rows(settings)
    weights = weights * batch.own.seen[:, settings.history + rows]

    encoded: Any = SocialEncoder(settings).apply({"params": params["encoder"]}, seen, truth)
    centre, log_variance = encoded
    kl = 0.5 * (centre**2 + jnp.exp(log_variance) - 1 - log_variance).sum(axis=-1).mean()
    noise = jax.random.normal(drawing, (len(truth), 1 + PRIOR_SAMPLES, settings.latent))
    latents = noise.at[:, 0].set(centre + jnp.exp(log_variance / 2) * noise[:, 0])
    curves = decoder.deviations(context, latents)
    decoded = (curves @ deviation_basis(settings)[:, rows]).swapaxes(2, 3)
    reconstruction, energy = energy_score(decoded, truth[:, rows], weights)
    return fit + (RECONSTRUCTION_WEIGHT * reconstruction + KL_WEIGHT * kl) + energy


def flow_loss(
    settings: ModelSettings, config: TrainingConfig, params: Any, batch: Batch, key: Array
) -> Array:
    """The same likelihood. The deviations are fitted by conditional flow matching."""
    offering, drawing = jax.random.split(key)
    decoder: Any = FlowDecoder(settings).bind({"params": params["decoder"]})
    fit, _, context, truth = _fit_moments(decoder, config, batch, offering)
    basis = deviation_basis(settings)
    gram = basis @ basis.T
    to_curves = np.linalg.solve(gram + CURVE_RIDGE * gram.mean() * np.eye(len(gram)), basis)
    curves = jnp.einsum("atx,ct->axc", truth.clip(-LARGEST_DEVIATION, LARGEST_DEVIATION), to_curves)
    whole = batch.own.seen[:, settings.history :].all(axis=1)
    errors = matching_errors(
        lambda points, time: decoder.deviations.velocity(context, points, time),
        curves.reshape(-1, FLOW_LATENT),
        drawing,
    )
    return fit + FLOW_WEIGHT * (errors * whole).sum() / jnp.maximum(whole.sum(), 1)


def matching_errors(velocity: Callable[[Array, Array], Array], targets: Array, key: Array) -> Array:
    """For each target, the field's squared error on straight lines that lead to it from noise."""
    starting, timing = jax.random.split(key)
    starts = jax.random.normal(starting, (len(targets), FLOW_DRAWS, targets.shape[1]))
    time, lines = jax.random.uniform(timing, (*starts.shape[:2], 1)), targets[:, None] - starts
    return ((velocity(starts + time * lines, time) - lines) ** 2).mean(axis=(1, 2))
