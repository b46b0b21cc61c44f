"""Feedback Nash strategies of a linear-quadratic game, from the coupled Riccati recursion."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array


class Stage(NamedTuple):
    """One step of the game; stack them in time. The state moves to `y = A x + Σ B_i u_i`.

    Player i pays `y'Q_i y / 2 + q_i'y + u_i'R_i u_i / 2 + r_i'u_i`.
    """

    transition: Array  # A, (state, state)
    inputs: Array  # B, (players, state, controls)
    state_hessian: Array  # Q, (players, state, state)
    state_gradient: Array  # q, (players, state)
    control_hessian: Array  # R, (players, controls, controls)
    control_gradient: Array  # r, (players, controls)


class Strategies(NamedTuple):
    """Player i plays `u_i = -gains_i x - offsets_i`."""

    gains: Array  # (steps, players, controls, state)
    offsets: Array  # (steps, players, controls)


def solve_lq_game(stages: Stage) -> Strategies:
    """Each player's best answer to the others' strategies, from every state at every step."""
    _, players, size, controls = stages.inputs.shape

    def step_back(value: tuple[Array, Array], stage: Stage) -> tuple[tuple, Strategies]:
        hessian = value[0] + stage.state_hessian
        gradient = value[1] + stage.state_gradient
        inputs = stage.inputs.transpose(1, 0, 2).reshape(size, -1)

        # The players' first-order conditions, as one linear system.
        pull = jnp.einsum("isc,ist->ict", stage.inputs, hessian).reshape(-1, size)
        coupling = pull @ inputs + jax.scipy.linalg.block_diag(*stage.control_hessian)
        slope = (stage.inputs * gradient[..., None]).sum(axis=1) + stage.control_gradient
        wanted = jnp.column_stack([pull @ stage.transition, slope.ravel()])
        answer = jnp.linalg.solve(coupling, wanted)
        gains = answer[:, :-1].reshape(players, controls, size)
        offsets = answer[:, -1].reshape(players, controls)

        closed_loop = stage.transition - inputs @ answer[:, :-1]
        drift = -inputs @ answer[:, -1]
        effort = (stage.control_hessian * offsets[:, None]).sum(axis=-1) - stage.control_gradient
        gradient = (gradient + hessian @ drift) @ closed_loop
        gradient += (gains * effort[..., None]).sum(axis=1)
        hessian = (hessian @ closed_loop).mT @ closed_loop
        hessian += gains.mT @ (stage.control_hessian @ gains)
        return (hessian, gradient), Strategies(gains, offsets)

    nothing = jnp.zeros((players, size, size)), jnp.zeros((players, size))
    return jax.lax.scan(step_back, nothing, stages, reverse=True)[1]
