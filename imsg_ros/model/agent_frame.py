"""An agent's own frame: its origin is the last observed row, and x points the way it walks."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from imsg_ros.model.settings import ModelSettings

WAYPOINT_REACH = 5.0  # m; a farther goal is replaced by a waypoint this far towards it


class AgentCentricInput(NamedTuple):
    """Agents' pasts as the networks see them. All but the first two are in the agents' frames."""

    origin: Array  # (agents, 2)
    heading: Array  # (agents, 2), a unit vector
    past: Array  # (agents, history, 2); an unknown row repeats the oldest known one
    known: Array  # (agents, history) bool
    velocity: Array  # (agents, 2)
    waypoint: Array  # (agents, 3): x and y over WAYPOINT_REACH, then 1; zeros without a goal

    def to_world(self, points: Array) -> Array:
        """From the agents' frames, for points of shape (agents, ..., 2)."""
        return rotate(points, self.heading) + _beside(self.origin, points)

    def to_own(self, points: Array) -> Array:
        return rotate_back(points - _beside(self.origin, points), self.heading)


def _beside(vectors: Array, points: Array) -> Array:
    return jnp.expand_dims(vectors, tuple(range(vectors.ndim - 1, points.ndim - 1)))


def rotate(points: Array, heading: Array) -> Array:
    """Rotate by unit vectors, whose leading axes are the leading axes of `points`."""
    heading = _beside(heading, points)
    cos, sin, x, y = heading[..., 0], heading[..., 1], points[..., 0], points[..., 1]
    return jnp.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


def rotate_back(points: Array, heading: Array) -> Array:
    return rotate(points, heading * jnp.array([1.0, -1.0]))


def length(vectors: Array) -> Array:
    """The norm over a last axis of two, with a gradient at zero."""
    return jnp.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2 + 1e-12)


def fill_unknown(histories: Array, known: Array) -> Array:
    """Replace the unknown rows, whatever they hold, by the oldest known one."""
    oldest = jnp.take_along_axis(histories, known.argmax(axis=1)[:, None, None], axis=1)
    return jnp.where(known[..., None], histories, oldest)


def fit_velocity(histories: Array, known: Array, dt: float) -> Array:
    """The slope of a least-squares line that favours recent rows; zero for a single row."""
    rows = histories.shape[-2]
    times = jnp.arange(1 - rows, 1) * dt
    weights = known * jnp.exp(times / max(0.4, dt))
    centred = times - (weights * times).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)
    slope = weights * centred / ((weights * centred**2).sum(-1, keepdims=True) + 1e-9)
    return (slope[..., None] * (histories - histories[..., -1:, :])).sum(axis=-2)


def blank_view(settings: ModelSettings) -> AgentCentricInput:
    """One agent at rest, to give a new network its shapes."""
    past, known = jnp.zeros((1, settings.history, 2)), jnp.ones((1, settings.history), bool)
    return view_of(settings.dt, past, known, past[:, 0], known[:, 0])


def view_of(
    dt: float, histories: Array, known: Array, goals: Array, has_goal: Array
) -> AgentCentricInput:
    known = jnp.asarray(known).at[:, -1].set(True)
    origin = histories[:, -1]
    past = fill_unknown(histories, known) - origin[:, None]
    velocity = fit_velocity(past, known, dt)
    to_goal = jnp.where(has_goal[:, None], goals - origin, 0.0)
    waypoint = to_goal / jnp.maximum(length(to_goal), WAYPOINT_REACH)[:, None]
    # Someone who stands faces their goal or, without one, the x axis.
    facing = jnp.where(length(waypoint)[:, None] > 1e-4, waypoint, jnp.array([1.0, 0.0]))
    facing = jnp.where(length(velocity)[:, None] > 1e-4, velocity, facing)
    heading = facing / length(facing)[:, None]
    return AgentCentricInput(
        origin,
        heading,
        rotate_back(past, heading),
        known,
        rotate_back(velocity, heading),
        jnp.concatenate([rotate_back(waypoint, heading), has_goal[:, None]], axis=-1),
    )
