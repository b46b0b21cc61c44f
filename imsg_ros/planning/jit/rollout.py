"""Drives the base after each reference, within its limits: the robot's candidates."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.planning.jit import fast_trig
from imsg_ros.planning.jit.control_flow import scan
from imsg_ros.planning.jit.fast_trig import arctan2, cos, sin, wrap
from imsg_ros.planning.jit.geometry import route_point
from imsg_ros.planning.jit.primitives import References
from imsg_ros.planning.jit.step_inputs import StepInputs
from imsg_ros.robot.motion_model import (
    BRAKING_SHARE,
    SETTLING_TIME,
    STEP,
    BaseState,
    Twist,
    advance,
    stopping_speed,
    turn_rate_towards,
)
from imsg_ros.routing.router import ROUTE_POINTS, LocalReference

# It turns before it drives: the speed falls to nothing between these heading errors.
FULL_SPEED_ERROR, STANDSTILL_ERROR = 1.0, 2.1  # rad
# A base that can go sideways does not turn towards a goal that is this near, and not behind it.
SHUFFLE_SECONDS, SHUFFLE_ANGLE = 1.5, 1.7
AIM_SLACK = 0.5  # m beyond the aim, within which a turn must be able to close


class Candidates(NamedTuple):
    """The robot's pure strategies. Every array is (STEPS, candidates)."""

    states: BaseState  # after each step
    to_go: Array  # m to the end of the route, before each step
    off_course: Array  # rad between the robot's heading and the route's
    aside: Array  # m from the route


def rollout(references: References, inputs: StepInputs) -> Candidates:
    start, route, limits = inputs.start, inputs.route, inputs.limits
    segments = _segments(route).T
    braking = BRAKING_SHARE * limits.acceleration
    holonomy = jnp.minimum(limits.lateral_speed / (limits.speed + 1e-6), 1.0)
    turn_rate = jnp.minimum(limits.turn_rate, jnp.sqrt(limits.turn_acceleration * np.pi / 2))

    def step(carry: tuple[BaseState, Array], wanted: References) -> tuple[tuple, Candidates]:
        state, index = carry
        segment = segments.take(index, axis=1, mode="clip")
        along, aside, direction, to_go = _bearing(route, segment, state.x, state.y)
        off_course = wrap(direction - state.yaw)
        error = wanted.steered * wrap(wanted.on_route * direction + wanted.headings - state.yaw)
        facing = jnp.where(wanted.sidesteps * holonomy > 0, off_course, error)
        shuffles = (to_go < SHUFFLE_SECONDS * limits.lateral_speed) & (
            jnp.abs(error) < SHUFFLE_ANGLE
        )
        facing, off_course = facing * ~shuffles, off_course * ~shuffles

        arriving = stopping_speed(to_go, braking, SETTLING_TIME, fast_trig)
        speed = jnp.where(jnp.abs(off_course) < np.pi / 2, arriving, limits.speed)
        speed = jnp.clip(wanted.speeds, 0.0, jnp.minimum(speed, limits.speed))
        aligned = (STANDSTILL_ERROR - jnp.abs(error)) / (STANDSTILL_ERROR - FULL_SPEED_ERROR)
        # Slowly enough to reach the aim rather than circle it.
        circling = 0.5 * turn_rate * jnp.minimum(to_go, route.lookahead + AIM_SLACK)
        circling /= wanted.on_route * jnp.abs(error) + 1e-3
        forward = jnp.minimum(speed, jnp.minimum(aligned * limits.speed, circling))
        forward += holonomy * (speed * cos(error) - forward)
        lateral = wanted.laterals + speed * sin(error)
        lateral = jnp.clip(lateral, -holonomy * limits.speed, holonomy * limits.speed)
        forward = jnp.minimum(forward, jnp.sqrt(jnp.maximum(limits.speed**2 - lateral**2, 0.0)))
        backing = jnp.where(jnp.abs(off_course) > np.pi / 2, arriving, limits.speed)
        backing = jnp.maximum(wanted.speeds, -backing)
        forward = jnp.where(wanted.speeds < 0, backing, jnp.maximum(forward, 0.0))
        turning = wanted.turn_rates + turn_rate_towards(facing, limits, fast_trig)

        state = advance(state, Twist(forward, turning, lateral), limits, STEP, fast_trig)
        index = (along * (ROUTE_POINTS - 1) / route.length).astype(int)
        return (state, index), Candidates(state, to_go, off_course, aside)

    zeros = jnp.zeros(references.speeds.shape[1])
    twist = Twist(*(zeros + part for part in start.twist))
    first = BaseState(zeros + start.x, zeros + start.y, zeros + start.yaw, twist)
    return scan(step, (first, zeros.astype(int)), references)


def _segments(route: LocalReference) -> Array:
    """A row for each segment: its distance along, its start, its aim, and both their slopes."""
    along = route.length * np.linspace(0.0, 1.0, ROUTE_POINTS)
    places = jnp.concatenate([route.points, route_point(route, along + route.lookahead)], axis=1)
    slopes = jnp.diff(places, axis=0) * (ROUTE_POINTS - 1) / route.length
    return jnp.concatenate([along[:-1, None], places[:-1], slopes], axis=1)


def _bearing(route: LocalReference, segment: Array, x: Array, y: Array) -> tuple[Array, ...]:
    """How far along and beside the route a place is, which way to head, and the distance left."""
    begins, at_x, at_y, aim_x, aim_y, ahead_x, ahead_y, slide_x, slide_y = segment
    along = jnp.clip(begins + (x - at_x) * ahead_x + (y - at_y) * ahead_y, 0.0, route.length)
    aside = jnp.abs((x - at_x) * ahead_y - (y - at_y) * ahead_x)
    beyond = jnp.maximum(route.length - route.lookahead - along, 0.0)
    slid = jnp.minimum(along, route.length - route.lookahead) - begins
    dx, dy = aim_x + slid * slide_x - x, aim_y + slid * slide_y - y
    left = jnp.sqrt(dx**2 + dy**2) + beyond - route.stop_short
    return along, aside, arctan2(dy, dx), jnp.maximum(left, 0.0)
