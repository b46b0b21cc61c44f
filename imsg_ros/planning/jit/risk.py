"""The risk of touching a person, from the mean and the spread of their forecast."""

import jax.numpy as jnp
from jax import Array

from imsg_ros.planning.jit.geometry import Vector, closest_offset, gap_to
from imsg_ros.planning.jit.step_inputs import StepInputs, StepParams

TAIL = 4  # the power by which the risk falls with the gap, as the forecast's own tail does
OVERLAP_DEPTH = 0.15  # m of overlap that count twice, so that a graze beats a collision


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
    tuning, along, across = params.tuning, spread[0, ..., None], spread[1, ..., None]
    ahead = x * axis[:, :1] + y * axis[:, 1:]
    # Behind somebody, braking mends a wrong forecast. In front of them nothing does.
    along = jnp.where(ahead < 0, tuning.cutting_in * along, along)
    variance = across**2 + ahead**2 / (x * x + y * y + 1e-9) * (along**2 - across**2)
    towards_robot = jnp.sqrt(variance + tuning.spread_floor**2)
    tail = (towards_robot / (towards_robot + jnp.maximum(gap, 0.0))) ** TAIL
    return (tail - jnp.minimum(gap, 0.0) / OVERLAP_DEPTH) * inputs.people.present[:, None]
