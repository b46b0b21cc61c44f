"""From a reference trajectory to the controls that follow it, by trajectory optimisation."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.planning.jit.fast_trig import wrap
from imsg_ros.planning.jit.motion_model import (
    STEP,
    STEPS,
    InitialState,
    KinematicLimits,
    Trajectory,
    reachable,
    roll_out,
)

# Only the first command is ever sent, so an error soon matters more than one later.
_ERROR_WEIGHTS = np.exp(-np.arange(STEPS) / 15)
_STEERING_CHANGE = 0.03  # m of error that a change of 1 rad/s between steps is worth
_DAMPING = np.repeat([0.3, 0.02], STEPS)  # the same for leaving the guess, in speed and turn rate
# From the controls, speeds first, to the weighted changes of steering.
_CHANGES = _STEERING_CHANGE * np.kron([0, 1], np.eye(STEPS) - np.eye(STEPS, k=-1))


@partial(jax.jit, static_argnames="iterations")
def track(
    reference: Array,
    start: InitialState,
    limits: KinematicLimits,
    guess: tuple[Array, Array] | None = None,
    iterations: int = 1,
) -> Trajectory:
    """Gauss-Newton on the distance to `reference` (STEPS, 2) and on changes of steering.

    `guess` is speeds and turn rates. Without one, allow about three iterations.
    """
    if guess is None:
        strides = jnp.diff(reference, axis=0, prepend=jnp.zeros((1, 2)))
        headings = jnp.arctan2(strides[:, 1], strides[:, 0])
        turns = wrap(jnp.diff(headings, prepend=jnp.reshape(start.yaw, 1)))
        guess = jnp.linalg.norm(strides, axis=1) / STEP, turns / STEP

    speeds, turn_rates = guess
    for _ in range(iterations):
        motion = roll_out(start, speeds, turn_rates)
        errors = (_ERROR_WEIGHTS * (motion.positions - reference).T).ravel()
        changes = jnp.diff(turn_rates, prepend=jnp.reshape(start.turn_rate, 1))
        jacobian = _jacobian(motion)
        with jax.default_matmul_precision("highest"):
            curvature = jacobian.T @ jacobian + (_CHANGES.T @ _CHANGES + np.diag(_DAMPING**2))
            slope = errors @ jacobian + _STEERING_CHANGE * changes @ _CHANGES
        change = jax.scipy.linalg.solve(curvature, slope, assume_a="pos")
        speeds, turn_rates = speeds - change[:STEPS], turn_rates - change[STEPS:]
        speeds = _within_limits(speeds, start, limits)
        turn_rates = jnp.clip(turn_rates, -limits.turn_rate, limits.turn_rate)
    return roll_out(start, speeds, turn_rates)


def _jacobian(motion: Trajectory) -> Array:
    """Of the weighted errors, x before y, by the controls.

    A step's speed shifts all that follows along it, and its turn swings that about its middle.
    """
    x, y = motion.positions.T
    headings = motion.yaws - STEP * motion.turn_rates / 2
    cos, sin, half = jnp.cos(headings), jnp.sin(headings), STEP * motion.speeds / 2
    arm_x, arm_y = x[:, None] - (x - half * cos), y[:, None] - (y - half * sin)
    later = STEP * _ERROR_WEIGHTS[:, None] * np.tri(STEPS)
    return jnp.block([[cos * later, -arm_y * later], [sin * later, arm_x * later]])


def _within_limits(speeds: Array, start: InitialState, limits: KinematicLimits) -> Array:
    def accelerate(speed: Array, wanted: Array) -> tuple[Array, Array]:
        speed = reachable(wanted, speed, limits)
        return speed, speed

    return jax.lax.scan(accelerate, jnp.asarray(start.speed, speeds.dtype), speeds)[1]
