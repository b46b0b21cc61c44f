"""The chance of touching a person, from the mean and the spread of their forecast."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.planning.jit.geometry import Vector, closest_offset, gap_to
from imsg_ros.planning.jit.step_inputs import StepInputs, StepParams

TAIL = 8  # the power by which the chance falls far from a person. People do swerve hard.
OVERLAP_DEPTH = 0.25  # m of overlap that count twice, so that a graze beats a collision


def touch_risk(
    first: Vector,
    last: Vector,
    yaw: Array,
    axis: Array,
    spread: Array,
    inputs: StepInputs,
    params: StepParams,
) -> Array:
    """About 1 for a touch while a person's offset goes from `first` to `last`, and 0 far off.

    The offsets and the result are (..., people, candidates), and `yaw` broadcasts to that. `axis`
    is (people, 2), and `spread` (2, ..., people), along it and across.
    """
    x, y = closest_offset(first, last)
    gap = gap_to(params.body, (x, y), yaw) - inputs.people.radii[:, None]
    along, across = spread[..., None] ** 2 + params.tuning.spread_floor**2
    ahead = (x * axis[:, :1] + y * axis[:, 1:]) ** 2 / (x * x + y * y + 1e-9)
    # The scale of a Laplace distribution with the forecast's variance towards the robot.
    scale = np.sqrt(0.5) * jnp.sqrt(across + ahead * (along - across))
    tail = (1 + jnp.maximum(gap, 0.0) / (TAIL * scale)) ** -TAIL
    return (tail - jnp.minimum(gap, 0.0) / OVERLAP_DEPTH) * inputs.people.present[:, None]
