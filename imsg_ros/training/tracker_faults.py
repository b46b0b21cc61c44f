"""True pasts of a person and their neighbours, as a tracker of random quality would give them."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.strategy import Others
from imsg_ros.training.config import TrainingConfig

# Shares of the tracks.
YOUNG = 0.14  # cut short, mostly to three rows or fewer
OCCLUDED = 0.16  # hidden for a stretch, which may last until now
MISSED = 0.04  # neighbours who are not tracked at all
# Shares of the scenes.
FLICKERING = 0.25  # single rows are lost
SLOW = 0.1  # the tracker reports every second or third row
BRIDGED = 0.5  # gaps are filled by straight lines, and pass for measured
ALONE = 0.04  # no neighbour is tracked
OUTLIERS = 0.01  # of the rows, with three times the noise
ROBOT_NOISE = 0.15  # a robot knows its own track this much better than a person's


def observe(
    key: Array, pasts: Array, known: Array, is_robot: Array, config: TrainingConfig
) -> tuple[Array, Array, Others]:
    """For (scenes, tracks, history, ...), of which track 0 is the agent's and the rest `Others`."""
    scenes, tracks, rows = known.shape
    choices, noise = jax.random.split(key)
    chance = jax.random.uniform(choices, (scenes, tracks + 1, max(8, rows + 6)))
    level, smoothed, flickering, slow, bridged, alone = (chance[:, :1, i, None] for i in range(6))
    young, age, occluded, start, factor, missed = (chance[:, 1:, i, None] for i in range(6))
    each_row, ago = chance[:, 1:, 6 : rows + 6], np.arange(rows)[::-1]
    person = ~is_robot[..., None]

    present = known.any(axis=2)
    known &= (young >= YOUNG) | (ago <= age**2 * (rows - 1))
    hidden_until = (2 * start - 1) * rows / 2
    hidden_for = (occluded / OCCLUDED) ** 1.5 * (rows - 1)
    lost = (
        (occluded < OCCLUDED) & (ago >= hidden_until) & (ago <= hidden_until.clip(0) + hidden_for)
    )
    lost |= each_row < 0.4 * (1 - flickering / FLICKERING)
    lost |= (slow < SLOW) & (ago % jnp.where(slow < SLOW / 3, 3, 2) > 0)
    kept = known & ~(lost & person)
    known = jnp.where(kept.any(axis=2, keepdims=True), kept, known)

    level = config.jitter * jnp.maximum((level - config.clean) / (1 - config.clean), 0.0) ** 1.5
    level *= jnp.where(person, 0.7 + 0.6 * factor, ROBOT_NOISE)
    level *= jnp.where(each_row > 1 - OUTLIERS, 3.0, 1.0)
    white = jax.random.normal(noise, pasts.shape)
    pasts += level[..., None] * _lasting(white, jnp.maximum(2.5 * smoothed - 1.75, 0.0))
    pasts, known = _bridge(pasts, known, bridged < BRIDGED)

    visible = present & (is_robot | ((missed >= MISSED) & (alone >= ALONE))[..., 0])
    others = Others(pasts[:, 1:], known[:, 1:], is_robot[:, 1:], visible[:, 1:])
    return pasts[:, 0], known[:, 0], others


def _lasting(white: Array, memory: Array) -> Array:
    """A tracker that filters makes errors that last. Their size stays the same."""
    rows = np.arange(white.shape[2])
    lags = rows[:, None] - rows
    mixing = jnp.where(lags >= 0, (memory + 1e-6) ** lags.clip(0), 0.0)
    mixing /= jnp.sqrt((mixing**2).sum(axis=2, keepdims=True))
    return jnp.einsum("srq,stqx->strx", mixing, white)


def _bridge(pasts: Array, known: Array, chosen: Array) -> tuple[Array, Array]:
    count = known.shape[2]
    rows = np.arange(count)
    before = jax.lax.cummax(jnp.where(known, rows, -1), axis=2)
    after = jax.lax.cummin(jnp.where(known, rows, count), axis=2, reverse=True)
    gap = chosen & (before >= 0) & (after < count)
    first, last = (
        jnp.take_along_axis(pasts, ends[..., None], axis=2, mode="clip") for ends in (before, after)
    )
    share = ((rows - before) / jnp.maximum(after - before, 1))[..., None]
    return jnp.where(gap[..., None], first + share * (last - first), pasts), known | gap
