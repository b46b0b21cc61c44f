"""From a reference trajectory to the controls that follow it, by trajectory optimisation."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.planning.motion import STEP, STEPS, Limits, Motion, Start, reachable, roll_out, wrap

# Only the first command is ever sent, so an error soon matters more than one later.
_ERROR_WEIGHTS = np.exp(-np.arange(STEPS) / 15).repeat(2)
_STEERING_CHANGE = 0.03  # m of error that a change of 1 rad/s between steps is worth
_DAMPING = np.repeat([0.3, 0.02], STEPS)  # the same for leaving the guess, in speed and turn rate


def track(
    reference: Array,
    start: Start,
    limits: Limits,
    guess: tuple[Array, Array] | None = None,
    iterations: int = 1,
) -> Motion:
    """Gauss-Newton on the distance to `reference` (STEPS, 2) and on changes of steering.

    `guess` is speeds and turn rates. Without one, allow about three iterations.
    """
    if guess is None:
        strides = jnp.diff(reference, axis=0, prepend=jnp.zeros((1, 2)))
        headings = jnp.arctan2(strides[:, 1], strides[:, 0])
        turns = wrap(jnp.diff(headings, prepend=jnp.reshape(start.yaw, 1)))
        guess = jnp.linalg.norm(strides, axis=1) / STEP, turns / STEP

    def residuals(controls: Array) -> Array:
        speeds, turn_rates = jnp.split(controls, 2)
        errors = (roll_out(start, speeds, turn_rates).positions - reference).ravel()
        changes = jnp.diff(turn_rates, prepend=jnp.reshape(start.turn_rate, 1))
        return jnp.concatenate([_ERROR_WEIGHTS * errors, _STEERING_CHANGE * changes])

    speeds, turn_rates = guess
    for _ in range(iterations):
        controls = jnp.concatenate([speeds, turn_rates])
        jacobian = jax.jacfwd(residuals)(controls)
        with jax.default_matmul_precision("highest"):
            curvature = jacobian.T @ jacobian + jnp.diag(_DAMPING**2)
            slope = jacobian.T @ residuals(controls)
        change = jax.scipy.linalg.solve(curvature, slope, assume_a="pos")
        speeds, turn_rates = jnp.split(controls - change, 2)
        speeds = _within_limits(speeds, start, limits)
        turn_rates = jnp.clip(turn_rates, -limits.turn_rate, limits.turn_rate)
    return roll_out(start, speeds, turn_rates)


def _within_limits(speeds: Array, start: Start, limits: Limits) -> Array:
    def accelerate(speed: Array, wanted: Array) -> tuple[Array, Array]:
        speed = reachable(wanted, speed, limits)
        return speed, speed

    return jax.lax.scan(accelerate, jnp.asarray(start.speed, speeds.dtype), speeds)[1]
