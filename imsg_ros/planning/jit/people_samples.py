"""The people's nominal strategies in the planner: the CVAE's samples, with a heavier tail.

People mostly walk on, and now and then swerve hard. So the samples are drawn towards their mean,
by anything from much to little, and the widest get the least weight. Those cost the robot little
until the game gives somebody a reason to take one.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import length
from imsg_ros.planning.jit.fast_trig import arctan2
from imsg_ros.planning.tuning import Tuning

GOLDEN_SHARE = (3 - 5**0.5) / 2  # of a half turn between one spread's direction and the next's
MOST_STRETCH = 3.0


def spreads(count: int, tuning: Tuning) -> Array:
    """(samples,), the same for both of a pair of `scene.fixed_latents`."""
    ranks = jnp.asarray(np.resize(np.linspace(0, 1, (count + 1) // 2), count))
    return tuning.least_spread * (tuning.most_spread / tuning.least_spread) ** ranks


def log_nominal(count: int, tuning: Tuning) -> Array:
    return -tuning.spread_rarity * jnp.log(spreads(count, tuning))


def rescale_samples(samples: Array, tuning: Tuning, few: bool = False) -> Array:
    """For (people, samples, horizon, 2)."""
    centres = mean(samples)
    offsets = _stratify_by_direction(samples - centres) if few else samples - centres
    return centres + spreads(samples.shape[1], tuning)[:, None, None] * offsets


def _stratify_by_direction(offsets: Array) -> Array:
    """Offsets from the mean at one length, in an order that gives each spread its own direction.

    Of a few dozen samples only a handful stay wide, and they decide where the robot dares to go.
    Left to chance they bunch, and leave whole sides of a person unguarded.
    """
    count, midway = offsets.shape[1], offsets[:, :, offsets.shape[2] // 2]
    distances = length(midway)
    # The bound keeps a sample that only crosses the mean there from being blown up.
    stretches = jnp.minimum(distances.mean(axis=1, keepdims=True) / distances, MOST_STRETCH)
    evened = stretches[..., None, None] * offsets
    half = (count + 1) // 2
    turns = (np.arange(half) * GOLDEN_SHARE % 1).argsort().argsort()
    places = np.concatenate([turns, turns[turns + half < count] + half])
    by_direction = arctan2(midway[..., 1], midway[..., 0]).argsort(axis=1)
    return jnp.take_along_axis(evened, by_direction[:, places, None, None], axis=1)


def mean(samples: Array) -> Array:
    """(people, 1, horizon, 2)"""
    people, count = samples.shape[:2]
    return samples.reshape(people, count, -1).mean(axis=1).reshape(people, 1, -1, 2)
