"""How the robot moves over the planning horizon. Positions are relative to where it is now."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.planning.settings import Settings

STEP = 0.1  # s
STEPS = 30
TIMES = STEP * np.arange(1, STEPS + 1)
NEAR_TERM_WEIGHTS = (np.arange(STEPS) < 20) / 20  # weights for a mean over the first two seconds
ACTUATION_DELAY = 0.3  # s by which a base may trail its commands


class KinematicLimits(NamedTuple):
    speed: float
    acceleration: float
    turn_rate: float

    @classmethod
    def of(cls, settings: Settings) -> "KinematicLimits":
        return cls(settings.max_speed, settings.max_acceleration, settings.max_turn_rate)


class InitialState(NamedTuple):
    yaw: float
    speed: float
    turn_rate: float


class Trajectory(NamedTuple):
    """One trajectory, or several along a leading axis."""

    positions: Array  # (..., STEPS, 2), after each step
    yaws: Array  # (..., STEPS)
    speeds: Array  # (..., STEPS), during each step
    turn_rates: Array  # (..., STEPS)


def roll_out(start: InitialState, speeds: Array, turn_rates: Array) -> Trajectory:
    yaws = start.yaw + STEP * turn_rates.cumsum(axis=-1)
    headings = yaws - STEP * turn_rates / 2
    steps = STEP * speeds[..., None] * jnp.stack([jnp.cos(headings), jnp.sin(headings)], axis=-1)
    return Trajectory(steps.cumsum(axis=-2), yaws, speeds, turn_rates)


def reachable(wanted: Array, speed: Array, limits: KinematicLimits) -> Array:
    """The speed nearest to `wanted` that one step can reach."""
    change = limits.acceleration * STEP
    return jnp.clip(jnp.clip(wanted, 0.0, limits.speed), speed - change, speed + change)


def resample_at(
    inputs: Array | np.ndarray, future: Array, dt: float, times: Array | np.ndarray
) -> Array:
    """Trajectories (samples, steps, 2) at other times, continued straight past their end."""
    samples, steps, _ = future.shape
    before = jnp.clip(jnp.floor(times / dt + 1e-3), 0, steps - 1)
    share = times / dt - before
    rows = np.arange(1, steps + 1)[:, None]
    weights = (rows == before) * (1 - share) + (rows == before + 1) * share
    # One product of matrices is far quicker than gathering pairs of numbers.
    moved = jnp.matmul(
        future.reshape(samples, -1), jnp.kron(weights, np.eye(2)), precision="highest"
    )
    moved += (((before == 0) * (1 - share))[:, None] * inputs).ravel()
    return moved.reshape(samples, -1, 2)
