"""The room between the robot's body and what is around it, and places along its route."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.interface.footprint import Body
from imsg_ros.planning.jit.control_flow import least_over
from imsg_ros.planning.jit.fast_trig import cos, sin
from imsg_ros.routing.keep_out import FAR, Discs
from imsg_ros.routing.router import ROUTE_POINTS, LocalReference

BLOCK = 8  # discs in one pass over the trajectories

Vector = tuple[Array, Array]  # x and y apart, so that the long axis of each is the last


def gap_to(body: Body, offset: Vector, yaw: Array) -> Array:
    """The room to a point at `offset` from the robot's centre; negative inside the body."""
    to_outline = _gap_to_outline(body, offset, (cos(yaw), sin(yaw)))
    return jnp.where(body.is_polygon, to_outline, _gap_to_disc(body, offset))


def closest_offset(first: Vector, last: Vector) -> Vector:
    """The shortest that an offset gets while it changes evenly."""
    dx, dy = last[0] - first[0], last[1] - first[1]
    share = jnp.clip(-(first[0] * dx + first[1] * dy) / (dx * dx + dy * dy + 1e-9), 0.0, 1.0)
    return first[0] + share * dx, first[1] + share * dy


def gaps_to_discs(body: Body, discs: Discs, x: Array, y: Array, yaw: Array) -> Array:
    """The room that each pose leaves to the nearest disc; negative inside."""
    heading = (cos(yaw), sin(yaw))

    def nearest(gap: Callable[[Vector], Array], needed: Any, block: int) -> Array:
        def nearer(gaps: Array, rows: Array) -> Array:
            for at_x, at_y, radius in rows:
                gaps = jnp.minimum(gaps, gap((at_x - x, at_y - y)) - radius)
            return gaps

        return least_over(nearer, jnp.full(x.shape, FAR), discs.slots, needed * discs.used, block)

    # A disc is far cheaper than an outline, so only the robot's own shape is looked at.
    as_disc = nearest(partial(_gap_to_disc, body), 1 - body.is_polygon, BLOCK)
    as_outline = nearest(partial(_gap_to_outline, body, heading=heading), body.is_polygon, 2)
    return jnp.where(body.is_polygon, as_outline, as_disc)


def _gap_to_disc(body: Body, offset: Vector) -> Array:
    return jnp.sqrt(offset[0] ** 2 + offset[1] ** 2) - body.inscribed


@jax.jit
def _gap_to_outline(body: Body, offset: Vector, heading: Vector) -> Array:
    ahead = offset[0] * heading[0] + offset[1] * heading[1]
    left = offset[1] * heading[0] - offset[0] * heading[1]
    gap = jnp.float32(-FAR)
    for normal_x, normal_y, distance in body.sides:
        gap = jnp.maximum(gap, normal_x * ahead + normal_y * left - distance)
    return gap


def route_point(route: LocalReference, along: Array) -> Array:
    """The places (..., 2) at these distances along the route; past its end, the end."""
    place = jnp.clip(along / route.length, 0.0, 1.0) * (ROUTE_POINTS - 1)
    weights = jnp.maximum(1 - jnp.abs(place[..., None] - np.arange(ROUTE_POINTS)), 0.0)
    return jnp.matmul(weights, route.points, precision="highest")
