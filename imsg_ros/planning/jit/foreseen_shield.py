"""What the shield will do for people, as far as a candidate can foresee it.

A plan that counts on a speed which the shield then takes away leaves the robot standing in the
next person's way. So every candidate is slowed as it would be, and is priced as it then runs.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.settings import ModelSettings
from imsg_ros.perception.surroundings import doubt_after
from imsg_ros.planning.jit.forecasts import Forecasts, expected_places
from imsg_ros.planning.jit.geometry import Vector, closest_offset
from imsg_ros.planning.jit.step_inputs import StepInputs, StepParams
from imsg_ros.robot.motion_model import STEP, STEPS, BaseState
from imsg_ros.routing.keep_out import FAR

FORESEEN = 6  # people, the most pressing
VELOCITY_SECONDS = 0.4
NUDGE, CRAWL = 0.05, 0.08  # m/s, that the shield always allows: towards somebody, and on the whole
SIDEWAYS_CLOSING = 0.3  # the share of its speed at which it nears where somebody abeam may be


class Walkers(NamedTuple):
    """As the shield will see them when each command is chosen. Arrays are (STEPS, players)."""

    x: Array
    y: Array
    vx: Array
    vy: Array
    touching: Array  # m between the centres
    doubt: Array  # a factor on `doubt_after`


def foresee(
    model: ModelSettings, forecasts: Forecasts, inputs: StepInputs, params: StepParams
) -> Walkers:
    people, times = inputs.people, STEP * np.arange(STEPS)
    both = expected_places(
        model, forecasts, people.gives_way, np.append(times, times + VELOCITY_SECONDS)
    )
    places, later = jnp.split(both[..., :FORESEEN], 2, axis=1)
    vx, vy = (later - places) / VELOCITY_SECONDS
    players = vx.shape[1]
    # A companion follows each step away from them, so for them it had better just slow down.
    counts = (people.present & ~people.company)[:players] & (
        times[:, None] < params.tuning.foresight_s
    )
    x, y = jnp.where(counts, places, FAR)
    touching = jnp.broadcast_to(params.body.inscribed + people.radii[:players], x.shape)
    doubt = jnp.clip(0.5 + 2 * jnp.sqrt(vx * vx + vy * vy), 0.5, 1.0)
    return Walkers(x, y, vx, vy, touching, doubt)


def allowed_speed(
    state: BaseState, way: Vector, walkers: Walkers, delay: float, braking: Array
) -> tuple[Array, Array]:
    """The speed along the unit vector `way`, and the least gap to anybody if the robot brakes.

    Both are (candidates,). `walkers` is one step's row.
    """
    x, y, vx, vy, touching, doubt = (part[:, None] for part in walkers)
    speed = jnp.abs(state.twist.speed) + jnp.abs(state.twist.lateral)
    # Where and when it would have all but stopped, if it kept this speed for one more command.
    seconds = jnp.maximum(speed - CRAWL, 0.0) / braking
    wait, coasted = delay + STEP + seconds, STEP * speed + seconds * (speed + CRAWL) / 2
    first = (x - (state.x + coasted * way[0]), y - (state.y + coasted * way[1]))
    dx, dy = closest_offset(first, (first[0] + wait * vx, first[1] + wait * vy))
    distance, ahead = jnp.sqrt(dx * dx + dy * dy + 1e-9), dx * way[0] + dy * way[1]
    room = distance - touching - doubt * doubt_after(wait)
    # Each further m/s takes room, by the longer wait and by the longer way.
    growth = (doubt_after(wait + STEP) - doubt_after(wait)) / (STEP * braking)
    taken = growth + jnp.maximum(ahead / distance, 0.0) * (STEP + speed / braking)
    closing = jnp.clip((ahead + coasted) / touching + SIDEWAYS_CLOSING, 1e-3, 1.0)
    return jnp.maximum(speed + room / taken, NUDGE / closing).min(axis=0), (
        distance - touching
    ).min(axis=0)
