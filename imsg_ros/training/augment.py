"""What a robot meets and recordings seldom hold: a poor tracker, runners, stops and turns."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.random import bernoulli, uniform

from imsg_ros.model.agent_frame import fill_unknown, length, rotate
from imsg_ros.model.settings import ModelSettings
from imsg_ros.training.config import TrainingConfig

SHORTENED = 0.25  # the share of histories cut short
SPEED_FACTORS = (0.5, 2.3)
DODGE_SIZES = (0.12, 0.6)  # the spread of a dodge's change of velocity, as a share of the speed
# Shares of the varied windows.
STANDS, STOPS, STARTS, TURNS, STEADY = 0.08, 0.04, 0.05, 0.1, 0.33


def _unit(angles: Array) -> Array:
    return jnp.stack([jnp.cos(angles), jnp.sin(angles)], axis=-1)


def vary(
    key: Array,
    settings: ModelSettings,
    paths: Array,
    goals: Array,
    variety: float,
    turn: bool = True,
) -> tuple[Array, Array]:
    """Replay a share of the windows at another speed or on another course.

    With `turn`, every window is also turned and mirrored at random.
    """
    rows = paths.shape[1]
    varied, pace, kind, start, duration, bend, spin, mirror = uniform(key, (8, len(paths), 1))
    if not turn:
        spin, mirror = jnp.zeros_like(spin), jnp.ones_like(mirror)
    varied = varied < variety
    # The goal is one more step, so that it follows whatever happens to the path.
    steps = jnp.diff(jnp.concatenate([paths, goals[:, None]], axis=1), axis=1)
    seconds = (jnp.arange(rows) - start * rows) * settings.dt
    done = jnp.clip(seconds / (0.2 + duration) + 0.5, 0.0, 1.0)
    limits = jnp.cumsum(jnp.array([STANDS, STOPS, STARTS, TURNS, STEADY]))
    kind = jnp.where(varied, (kind >= limits).sum(axis=1, keepdims=True), len(limits))
    steady = steps[:, settings.history - 1, None] * jnp.ones((rows, 1)).at[-1].set(rows)
    steps = jnp.where(kind[..., None] == 4, steady, steps)
    slowest, fastest = SPEED_FACTORS
    speed = jnp.where(varied, slowest * (fastest / slowest) ** pace, 1.0)
    speed *= jnp.select([kind == 0, kind == 1, kind == 2], [0.0, 1.0 - done, done], 1.0)
    angle = jnp.pi * (2 * spin + jnp.where(kind == 3, (2 * bend - 1) ** 3 * done, 0.0))
    steps = rotate(steps * speed[..., None], _unit(angle))
    steps = steps.at[..., 1].multiply(jnp.where(mirror < 0.5, -1.0, 1.0))
    walked = jnp.pad(steps.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
    return walked[:, :-1], walked[:, -1]


def dodge(key: Array, settings: ModelSettings, paths: Array, share: float) -> Array:
    """Make a share of the walkers change their velocity abruptly, at about now and for a while.

    Smoothed recordings hold few such moments, and a model of them alone takes one for noise.
    """
    choices, direction = jax.random.split(key)
    chosen, start, onset, hold, size = uniform(choices, (5, len(paths), 1))
    now = settings.history - 1
    seconds = (jnp.arange(paths.shape[1]) - now) * settings.dt - (2.0 * start - 1.2)
    ramp = 0.1 + 0.5 * onset
    amount = jnp.clip(jnp.minimum(seconds, 1.0 + 3.0 * hold - seconds) / ramp, 0.0, 1.0)
    slightest, hardest = DODGE_SIZES
    stride = length(paths[:, now] - paths[:, now - 1])[:, None]
    change = stride * slightest * (hardest / slightest) ** size * (chosen < share)
    change *= jax.random.normal(direction, (len(paths), 2))
    return paths + amount.cumsum(axis=1)[..., None] * change[:, None]


def as_tracked(
    key: Array, pasts: Array, known: Array, config: TrainingConfig
) -> tuple[Array, Array]:
    """Pasts as a tracker gives them: some short, and many with noise on every row, now included."""
    count, rows = known.shape
    choices, noise = jax.random.split(key)
    shortened, kept, level, smoothed = uniform(choices, (4, count, 1))
    known &= (shortened >= SHORTENED) | (jnp.arange(rows)[::-1] <= kept**1.5 * (rows - 1))
    level = config.jitter * jnp.maximum((level - config.clean) / (1 - config.clean), 0.0) ** 1.5
    # A tracker that filters, or that runs slower than the model, makes errors that last.
    memory = jnp.maximum(2 * smoothed - 1.2, 0.0)
    white = jax.random.normal(noise, (rows, count, 2))

    def drift(error: Array, fresh: Array) -> tuple[Array, Array]:
        return memory * error + jnp.sqrt(1 - memory**2) * fresh, error

    errors = jax.lax.scan(drift, white[-1], white)[1].swapaxes(0, 1)
    return fill_unknown(pasts + level[..., None] * errors, known), known


def offer_goals(key: Array, goals: Array, config: TrainingConfig) -> Array:
    """Which goals the network is told."""
    return jnp.isfinite(goals[:, 0]) & bernoulli(key, config.goal_share, goals.shape[:1])
