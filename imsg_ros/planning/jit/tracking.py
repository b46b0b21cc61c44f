"""From a reference trajectory to the controls that follow it, by trajectory optimisation."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.planning.jit.control_flow import scan
from imsg_ros.planning.jit.fast_trig import wrap
from imsg_ros.robot.motion_model import STEP, STEPS, BaseState, KinematicLimits, Twist, advance

ITERATIONS = 3
# Only the first command is ever sent, so an error soon matters more than one later.
ERROR_WEIGHTS = np.exp(-np.arange(STEPS) / 15)
STEERING_CHANGE = 0.03  # m of error that a change of 1 rad/s between steps is worth
DAMPING = np.repeat([0.3, 0.02], STEPS)  # the same for leaving the guess, in speed and turn rate


def track(reference: Array, start: BaseState, limits: KinematicLimits) -> BaseState:
    """Gauss-Newton on the distance to `reference` (STEPS, 2) and on changes of steering."""
    start = jax.tree.map(jnp.float32, start)

    def drive(controls: Array) -> BaseState:
        def step(state: BaseState, command: Array) -> tuple[BaseState, BaseState]:
            return (advance(state, Twist(*command), limits, STEP, jnp),) * 2

        return scan(step, start, controls.reshape(2, STEPS).T)

    def residuals(controls: Array) -> Array:
        states = drive(controls)
        errors = ERROR_WEIGHTS * (jnp.stack(states[:2]) - reference.T)
        changes = jnp.diff(states.twist.turn_rate, prepend=start.twist.turn_rate[None])
        return jnp.concatenate([errors.ravel(), STEERING_CHANGE * changes])

    def improve(_: Array, controls: Array) -> Array:
        jacobian = jax.jacfwd(residuals)(controls)
        with jax.default_matmul_precision("highest"):
            curvature = jacobian.T @ jacobian + np.diag(DAMPING**2)
            return controls - jnp.linalg.solve(curvature, residuals(controls) @ jacobian)

    strides = jnp.diff(reference, axis=0, prepend=jnp.zeros((1, 2)))
    turns = wrap(jnp.diff(jnp.arctan2(strides[:, 1], strides[:, 0]), prepend=start.yaw[None]))
    guess = jnp.concatenate([jnp.linalg.norm(strides, axis=1), turns]) / STEP
    return drive(jax.lax.fori_loop(0, ITERATIONS, improve, guess))
