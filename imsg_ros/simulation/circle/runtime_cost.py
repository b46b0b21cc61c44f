"""The paper's runtime cost: how far the robot's motion was from what the agents expected of it."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.simulation.circle.ilqgames import HORIZON, PAPER, Weights, reference, running_cost
from imsg_ros.simulation.world import DT


def runtime_cost(
    positions: np.ndarray, goal: np.ndarray, selfishness: float, weights: Weights = PAPER
) -> np.ndarray:
    """The navigation and safety parts, for `positions` (steps, agents, 2) with the robot first.

    This is the objective that the agents optimise, on the motion that really followed: from each
    step, l_i is averaged over the next `HORIZON` steps, against the straight reference from that
    step's position. Steps past the end count as zero. The averages are integrated over the trial,
    so neither standing nor dawdling can lower the cost.
    """
    padded = np.pad(positions, ((0, HORIZON), (0, 0), (0, 0)), "edge")
    total = np.zeros(2)
    for step in range(len(positions)):
        window, steps_left = padded[step : step + HORIZON + 1], len(positions) - 1 - step
        total += DT * np.asarray(_window_cost(window, steps_left, goal, selfishness, weights))
    return total


@jax.jit
def _window_cost(
    window: Array, steps_left: int, goal: Array, selfishness: float, weights: Weights
) -> Array:
    wanted = reference(window[0, 0], goal)
    costs = running_cost(window[1:, 0], wanted, window[1:, 1:], selfishness, weights)
    return jnp.where(jnp.arange(HORIZON)[:, None] < steps_left, costs, 0.0).mean(axis=0)
