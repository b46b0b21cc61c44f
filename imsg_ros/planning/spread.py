"""The people's nominal strategies in the planner: the CVAE's samples, with a heavier tail.

People mostly walk on, and now and then swerve hard. So the samples are drawn towards their mean,
by anything from much to little, and the widest get the least weight. Those cost the robot little
until the game gives somebody a reason to take one.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.planning.preferences import Preferences


def spreads(count: int, prefer: Preferences) -> Array:
    """(samples,), the same for both of a pair of `scene.fixed_latents`."""
    ranks = jnp.asarray(np.resize(np.linspace(0, 1, (count + 1) // 2), count))
    return prefer.least_spread * (prefer.most_spread / prefer.least_spread) ** ranks


def log_nominal(count: int, prefer: Preferences) -> Array:
    return -prefer.spread_rarity * jnp.log(spreads(count, prefer))


def respread(samples: Array, prefer: Preferences) -> Array:
    """For (people, samples, horizon, 2)."""
    centres = mean(samples)
    return centres + spreads(samples.shape[1], prefer)[:, None, None] * (samples - centres)


def mean(samples: Array) -> Array:
    """(people, 1, horizon, 2)"""
    people, count = samples.shape[:2]
    return samples.reshape(people, count, -1).mean(axis=1).reshape(people, 1, -1, 2)
