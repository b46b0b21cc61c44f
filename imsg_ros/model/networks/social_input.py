"""What the social decoder reads: an agent's own track, and the neighbours most in conflict with it.

Vectors are kept as separate x and y arrays, on which XLA's loops are several times faster.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import WAYPOINT_REACH, length
from imsg_ros.model.settings import ModelSettings
from imsg_ros.model.strategy import Others

NEIGHBOURS = 6  # people; a robot has a slot of its own, so that it never displaces one
# How long a quick, a usual and a slow line through a track remember: seconds, and at least rows.
MEMORIES = ((0.15, 0.6), (0.4, 1.2), (2.0, 5.0))
LOOK_AHEAD = 3.0  # s, within which the closest approach is sought
DISTANCE_SHARE = 0.25  # clearance is the closest approach plus this share of the present distance
FULL_EFFECT, NO_EFFECT = 2.0, 4.0  # m of clearance


class Motion(NamedTuple):
    """What straight lines through a track say of it now."""

    x: Array
    y: Array
    vx: Array
    vy: Array
    quick_x: Array  # the quick line's velocity less the usual one's
    quick_y: Array
    slow_x: Array  # likewise the slow line's
    slow_y: Array
    doubt: Array  # from 0 to 1: how few and how old the rows are
    roughness: Array  # the logarithm of the noise, centred; 0 if there are too few rows to tell


class SocialInput(NamedTuple):
    """All but the first two are in the agents' frames."""

    origin: Array  # (agents, 2), the usual line's position now
    heading: Array  # (agents, 2), a unit vector
    own: Array  # (agents, features)
    trends: Array  # (agents, trends, 2): the velocity, then what might correct it
    neighbours: Array  # (agents, slots, features)
    is_robot: Array  # (agents, slots), 0 or 1
    effect: Array  # (agents, slots), from 1 down to 0 for somebody irrelevant or absent


def _measured(histories: Array, known: Array) -> tuple[Array, Array, Array, Array]:
    """The mask as numbers, the newest known row, and x and y from it, zero where unknown."""
    rows = jnp.arange(known.shape[1])
    known = known | (~known.any(axis=1, keepdims=True) & (rows == rows[-1]))
    last = (known * rows).max(axis=1)
    newest = jnp.take_along_axis(histories, last[:, None, None], axis=1, mode="clip")[:, 0]
    x, y = (jnp.where(known, histories[..., i] - newest[:, i, None], 0.0) for i in (0, 1))
    return known.astype(x.dtype), newest, x, y


def motion_of(dt: float, histories: Array, known: Array) -> Motion:
    """For (tracks, history, 2). Unknown rows may be anywhere, and are not read."""
    mask, newest, x, y = _measured(histories, known)
    times = np.arange(1 - mask.shape[1], 1) * dt
    # The floor keeps the rows of a long-hidden track from vanishing in single precision.
    fading = [np.exp(times / max(seconds, rows * dt)) + 1e-6 for seconds, rows in MEMORIES]
    powers = np.array([weights * times**power for power in range(3) for weights in fading])
    sums = jnp.inner(powers, jnp.stack([mask, x, y]), precision="highest")
    sums = sums.reshape(3, len(MEMORIES), 3, -1)
    means = sums / sums[0, :, :1]
    age = means[1, :, 0]
    variance = jnp.maximum(means[2, :, 0] - age**2, 0.0) + 1e-4 * dt**2
    vx, vy = ((means[1, :, i] - age * means[0, :, i]) / variance for i in (1, 2))
    triples = mask[:, 2:] * mask[:, 1:-1] * mask[:, :-2]
    bends = (triples * (jnp.abs(jnp.diff(x, 2)) + jnp.abs(jnp.diff(y, 2)))).sum(axis=1)
    count = triples.sum(axis=1)
    noise = bends / (4 * jnp.maximum(count, 1.0))
    return Motion(
        newest[:, 0] + means[0, 1, 1] - age[1] * vx[1],
        newest[:, 1] + means[0, 1, 2] - age[1] * vy[1],
        vx[1],
        vy[1],
        vx[0] - vx[1],
        vy[0] - vy[1],
        vx[2] - vx[1],
        vy[2] - vy[1],
        jax.lax.rsqrt(1 + sums[0, 1, 0] * variance[1] / dt**2),
        jnp.where(count > 0, jnp.log(noise / 0.02 + 0.1) / 1.5, 0.0),
    )


def _approach(x: Array, y: Array, vx: Array, vy: Array) -> tuple[Array, Array, Array, Array]:
    """The time, the offset and the clearance of the closest approach, for a relative motion."""
    time = jnp.clip(-(x * vx + y * vy) / (vx * vx + vy * vy + 0.05), 0.0, LOOK_AHEAD)
    near_x, near_y = x + time * vx, y + time * vy
    clearance = jnp.sqrt(near_x**2 + near_y**2) + DISTANCE_SHARE * jnp.sqrt(x * x + y * y)
    return time, near_x, near_y, clearance


def choose_neighbours(
    own: Motion, others: Motion, is_robot: Array, visible: Array
) -> tuple[Motion, Array]:
    """(agents, slots): the people most in conflict and, last, the robot; and which are filled.

    The others are (others,) if the agents share them, or else (agents, others).
    """
    relative = (theirs - ours[:, None] for ours, theirs in zip(own[:4], others[:4], strict=True))
    conflict = NO_EFFECT - _approach(*relative)[3]
    slots = min(NEIGHBOURS, visible.shape[1])
    people = jax.lax.top_k(jnp.where(visible & ~is_robot, conflict, -1.0), slots)
    robots = jnp.where(visible & is_robot, conflict, -1.0)
    worst = robots.max(axis=1, keepdims=True)
    # `argmax` is several times slower.
    robot = worst, ((robots == worst) * jnp.arange(robots.shape[1])).max(axis=1, keepdims=True)
    conflicts, chosen = (jnp.concatenate(pair, axis=1) for pair in zip(people, robot, strict=True))
    table = jnp.stack(others)
    if table.ndim == 2:
        return Motion(*jnp.take(table, chosen, axis=1, mode="clip")), conflicts > 0
    return Motion(*jnp.take_along_axis(table, chosen[None], axis=2, mode="clip")), conflicts > 0


def _squash(values: Array) -> Array:
    return values * jax.lax.rsqrt(1 + values * values / 9)


def social_input(
    dt: float,
    histories: Array,
    known: Array,
    goals: Array,
    has_goal: Array,
    others: Others | None,
) -> SocialInput:
    """In training, `others` has a leading axis of agents: each has others of its own."""
    own = motion_of(dt, histories, known)
    origin, velocity = jnp.stack(own[:2], axis=-1), jnp.stack(own[2:4], axis=-1)
    to_goal = jnp.where(has_goal[:, None], goals - origin, 0.0)
    waypoint = to_goal / jnp.maximum(length(to_goal), WAYPOINT_REACH)[:, None]
    # Someone who stands faces their goal or, without one, the x axis.
    facing = jnp.where(length(waypoint)[:, None] > 1e-4, waypoint, jnp.array([1.0, 0.0]))
    facing = jnp.where(length(velocity)[:, None] > 1e-3, velocity, facing)
    heading = facing / length(facing)[:, None]

    if others is None or not others.visible.shape[1]:
        nobody = jnp.zeros((len(histories), 1), bool)
        others = Others(histories[:1], known[:1], nobody[0], nobody)
    rows = known.shape[1]
    theirs = motion_of(dt, others.histories.reshape(-1, rows, 2), others.known.reshape(-1, rows))
    theirs = Motion(*(column.reshape(others.is_robot.shape) for column in theirs))
    near, filled = choose_neighbours(own, theirs, others.is_robot, others.visible)
    own = Motion(*(column[:, None] for column in own))
    features, trends = _own_features(dt, histories, known, own, heading)
    told = [*_turned(2 * waypoint[:, :1], 2 * waypoint[:, 1:], heading), has_goal[:, None]]
    neighbours, effect = _neighbour_features(own, near, heading)
    return SocialInput(
        origin,
        heading,
        jnp.concatenate([features, *told], axis=1),
        trends,
        neighbours,
        jnp.zeros_like(effect).at[:, -1].set(1.0),
        jnp.where(filled, effect, 0.0),
    )


def _turned(x: Array, y: Array, heading: Array) -> tuple[Array, Array]:
    cos, sin = heading[:, :1], heading[:, 1:]
    return cos * x + sin * y, cos * y - sin * x


def _own_features(
    dt: float, histories: Array, known: Array, own: Motion, heading: Array
) -> tuple[Array, Array]:
    mask, newest, x, y = _measured(histories, known)
    times = np.arange(1 - mask.shape[1], 1) * dt
    x = mask * (x + (newest[:, :1] - own.x) - own.vx * times)
    y = mask * (y + (newest[:, 1:] - own.y) - own.vy * times)
    off_line = jnp.sqrt((x * x + y * y).sum(1, keepdims=True) / mask.sum(1, keepdims=True) + 1e-5)
    step = mask[:, -1:] * mask[:, -2:-1] / dt
    along, across = _turned(
        jnp.hstack([own.vx, own.quick_x, own.slow_x, step * jnp.diff(x[:, -2:]), 10 * x[:, -1:]]),
        jnp.hstack([own.vy, own.quick_y, own.slow_y, step * jnp.diff(y[:, -2:]), 10 * y[:, -1:]]),
        heading,
    )
    speed, scales = along[:, :1], np.array([1.0, 6.0, 12.0, 3.0, 3.0])
    features = [
        *_turned(x / off_line, y / off_line, heading),
        1 - mask,
        _squash(scales * along),
        _squash(scales * across)[:, 1:],
        jnp.log(jnp.abs(speed) + 0.03) / 1.5,
        jnp.log(off_line / 0.03) / 1.5,
        2 * own.doubt,
        own.roughness,
    ]
    return jnp.hstack(features), jnp.stack([along, across], axis=-1)


def _neighbour_features(own: Motion, near: Motion, heading: Array) -> tuple[Array, Array]:
    x, y = _turned(near.x - own.x, near.y - own.y, heading)
    vx, vy = _turned(near.vx - own.vx, near.vy - own.vy, heading)
    time, near_x, near_y, clearance = _approach(x, y, vx, vy)
    closeness = jax.lax.rsqrt(x * x + y * y + 0.1)
    nearness = jax.lax.rsqrt(near_x**2 + near_y**2 + 0.1)
    features = [
        x / 2,
        y / 2,
        x * closeness,
        y * closeness,
        1.5 * closeness,
        vx,
        vy,
        2 * jax.lax.rsqrt(1 + 16 * (vx * vx + vy * vy)),  # high for a companion
        time - 1,
        2 * near_x * nearness**2,
        2 * near_y * nearness**2,
        nearness - 1,
        *_turned(4 * near.quick_x, 4 * near.quick_y, heading),
        *_turned(8 * near.slow_x, 8 * near.slow_y, heading),
        2 * near.doubt,
        near.roughness,
        jnp.sqrt(own.vx**2 + own.vy**2) - 1,
        2 * own.doubt,
    ]
    effect = jnp.clip((NO_EFFECT - clearance) / (NO_EFFECT - FULL_EFFECT), 0.0, 1.0)
    return _squash(jnp.stack(jnp.broadcast_arrays(*features), axis=-1)), effect


def blank_input(settings: ModelSettings) -> SocialInput:
    """One agent at rest, to give a new network its shapes."""
    past, known = jnp.zeros((1, settings.history, 2)), jnp.ones((1, settings.history), bool)
    return social_input(settings.dt, past, known, past[:, 0], known[:, 0], None)
