"""The robot's samples and their nominal weights.

The CVAE's samples alone seldom stop at a goal, and know nothing of the robot's limits. So each is
driven within those limits, beside a lattice of swerves and stops and variations of the last plan.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import length
from imsg_ros.planning.jit.fast_trig import arctan2, cos, sin, wrap
from imsg_ros.planning.jit.motion_model import (
    ACTUATION_DELAY,
    NEAR_TERM_WEIGHTS,
    STEP,
    STEPS,
    TIMES,
    InitialState,
    KinematicLimits,
    Trajectory,
    reachable,
)
from imsg_ros.planning.scene.router import ROUTE_POINTS, LocalReference
from imsg_ros.planning.tuning import Tuning

STEERING_GAIN = 2.4  # 1/s; stable with a base that lags by `ACTUATION_DELAY`
ADHERENCE = 2.5  # m of progress that keeping a metre nearer to a path is worth
BRAKING_SHARE = 0.8  # of the acceleration limit, so that some is in reserve


class References(NamedTuple):
    """What each sample tries to do at each step. Every field is (STEPS, samples)."""

    speeds: Array
    headings: Array  # to steer for
    on_route: Array  # 1 where the heading is relative to the route's direction, else 0
    steered: Array  # 1 where it steers for the heading, else 0
    turn_rates: Array  # added to the steering


class LastPlan(NamedTuple):
    """What is left of the last plan, from now on."""

    positions: np.ndarray  # (STEPS, 2)
    speeds: np.ndarray  # (STEPS,)
    turn_rates: np.ndarray  # (STEPS,)
    trust: np.ndarray  # (), 0 if there was none


def follow_cvae_samples(samples: Array, limits: KinematicLimits) -> References:
    """Walk as each of the CVAE's samples (samples, STEPS, 2) does, at the robot's pace."""
    strides = jnp.diff(samples, axis=1, prepend=jnp.zeros_like(samples[:, :1])).swapaxes(0, 1)
    speeds = length(strides) / STEP
    pace = limits.speed / jnp.maximum(speeds[-STEPS // 2 :].mean(), 0.3)
    zeros = jnp.zeros_like(speeds)
    headings = arctan2(strides[..., 1], strides[..., 0])
    return References(pace * speeds, headings, zeros, zeros + 1, zeros)


def _lattice() -> list[tuple[float, float, float]]:
    """(angle off the route, share of top speed, seconds before taking up the route again)"""
    ahead = [(0.0, share, time) for share in (0.0, 0.35, 0.7) for time in (0.7, 1.4, 2.2, 9.0)]
    angles = (0.17, 0.35, 0.58, 0.85, 1.2, 1.7, 2.4)
    aside = [(angle, 1.0, time) for angle in angles for time in (0.8, 1.4, 2.3, 9.0)]
    aside += [(angle, 0.5, time) for angle in angles[1:] for time in (1.0, 2.0, 9.0)]
    aside += [(angle, 0.0, 1.0) for angle in (0.8, 1.6)] + [(3.0, 1.0, 9.0), (3.0, 0.5, 9.0)]
    return [(0.0, 1.0, 0.0), *ahead, *aside, *((-a, share, time) for a, share, time in aside)]


LATTICE = np.array(_lattice(), dtype=np.float32)


def lattice_primitives(limits: KinematicLimits) -> References:
    """Leave the route or slow down for a while, then take it up again. The first just drives."""
    angles, shares, durations = LATTICE.T
    during = TIMES[:, None] <= durations
    ones = jnp.ones(during.shape)
    return References(
        limits.speed * jnp.where(during, shares, 1), during * angles, ones, ones, 0 * ones
    )


def perturb_last_plan(last: LastPlan, limits: KinematicLimits, count: int) -> References:
    """The last plan, and smooth changes to it, from slight to bold, in opposite pairs."""
    random = np.random.default_rng(0)
    bumps = np.exp(-0.5 * ((TIMES[:, None] - np.array([0.0, 0.5, 1.1, 1.8, 2.6])) / 0.35) ** 2)
    half = (count + 1) // 2
    noise = bumps @ random.standard_normal((2, bumps.shape[1], half)) * np.geomspace(0.05, 1, half)
    noise[..., 0] = 0
    faster, sharper = np.concatenate([noise, -noise], axis=-1)[..., :count]
    # Half of them go back to the route in the end, as the last plan may not have.
    rejoins = np.where(np.arange(count) % 2, random.uniform(0.8, 2.0, count), np.inf)
    back = jnp.asarray(TIMES[:, None] > rejoins, jnp.float32)
    speeds = last.speeds[:, None] + limits.speed * (0.2 * faster + 0.3 * np.abs(sharper))
    turn_rates = last.turn_rates[:, None] + 1.2 * limits.turn_rate * sharper
    return References(speeds + back * limits.speed, 0 * back, back, back, (1 - back) * turn_rates)


def rollout(
    references: References, start: InitialState, route: LocalReference, limits: KinematicLimits
) -> tuple[Trajectory, Array]:
    """Carry out the intents within the limits. Also gives the seconds that each one loses."""

    def advance(state: tuple[Array, ...], reference: References) -> tuple[tuple[Array, ...], tuple]:
        x, y, yaw, speed, along = state
        along, aside, direction, left = _bearing(route, x, y, along)
        error = wrap(reference.on_route * direction + reference.headings - yaw)
        turn_rate = reference.turn_rates + reference.steered * STEERING_GAIN * error
        turn_rate = jnp.clip(turn_rate, -limits.turn_rate, limits.turn_rate)
        # Turn before driving, and tightly enough to reach the aim rather than circle it.
        facing = jnp.clip(1.9 - 0.9 * jnp.abs(error) * reference.steered, 0.0, 1.0)
        off_course = jnp.abs(wrap(direction - yaw))
        circling = 0.5 * limits.turn_rate * jnp.minimum(left, route.lookahead + 0.5)
        circling /= reference.on_route * jnp.abs(error) + 1e-3
        arriving = jnp.where(off_course < jnp.pi / 2, stopping_speed(left, limits), jnp.inf)
        wanted = jnp.minimum(reference.speeds, facing * limits.speed)
        speed = reachable(jnp.minimum(wanted, jnp.minimum(circling, arriving)), speed, limits)
        heading = yaw + STEP * turn_rate / 2
        x, y = x + STEP * speed * cos(heading), y + STEP * speed * sin(heading)
        yaw += STEP * turn_rate
        turning = off_course**2 / (1 + off_course) / limits.turn_rate * jnp.minimum(2 * left, 1.0)
        astray = route.on_path * jnp.minimum(aside, 0.7)
        to_go = left / limits.speed + 0.5 * turning
        return (x, y, yaw, speed, along), (x, y, yaw, speed, turn_rate, to_go, astray)

    zeros = jnp.zeros(references.speeds.shape[1])
    first: tuple[Array, ...] = (zeros, zeros, zeros + start.yaw, zeros + start.speed, zeros)
    x, y, yaws, speeds, turn_rates, to_go, astray = (
        row.T for row in jax.lax.scan(advance, first, references)[1]
    )
    # The mean keeps the robot from putting off its progress for ever.
    lost = 0.6 * to_go[:, -1] + 0.6 * to_go.mean(axis=1)
    lost += ADHERENCE * astray.mean(axis=1) / limits.speed
    return Trajectory(jnp.stack([x, y], axis=-1), yaws, speeds, turn_rates), lost - lost.min()


def stopping_speed(distance: Array, limits: KinematicLimits) -> Array:
    """The speed from which a lagging base still stops within `distance`."""
    braking = BRAKING_SHARE * limits.acceleration
    return (
        jnp.sqrt((braking * ACTUATION_DELAY) ** 2 + 2 * braking * distance)
        - braking * ACTUATION_DELAY
    )


def nominal_cost(
    motions: Trajectory, seconds_lost: Array, start: InitialState, last: LastPlan, tuning: Tuning
) -> Array:
    """What each sample costs the robot with nobody about."""
    turn_rates = motions.turn_rates
    before = jnp.full((len(turn_rates), 1), start.turn_rate)
    changes = jnp.abs(jnp.diff(turn_rates, axis=1, prepend=before)) @ np.exp(-TIMES / 0.7)
    strayed = length(motions.positions - last.positions) @ NEAR_TERM_WEIGHTS
    return (
        tuning.per_second_lost * seconds_lost
        + tuning.per_radian_turned * STEP * jnp.abs(turn_rates).sum(axis=1)
        + tuning.per_steering_change * changes
        + tuning.per_metre_from_last_plan * last.trust * strayed
    )


def route_point(route: LocalReference, along: Array) -> tuple[Array, Array, Array, Array]:
    """The x and y of the route at a distance along it, and those of its direction there."""
    per_metre = (ROUTE_POINTS - 1) / route.length
    place = jnp.clip(along * per_metre, 0, ROUTE_POINTS - 1)
    index = jnp.minimum(place.astype(int), ROUTE_POINTS - 2)
    points = jnp.asarray(route.points).T
    x, y, dx, dy = (row.take(index, mode="clip") for row in (*points, *jnp.diff(points)))
    return x + (place - index) * dx, y + (place - index) * dy, dx * per_metre, dy * per_metre


def _bearing(route: LocalReference, x: Array, y: Array, along: Array) -> tuple[Array, ...]:
    """How far along and beside the route a place is, which way to head, and the distance left."""
    at_x, at_y, ahead_x, ahead_y = route_point(route, along)
    along += (x - at_x) * ahead_x + (y - at_y) * ahead_y
    aside = jnp.abs((x - at_x) * ahead_y - (y - at_y) * ahead_x)
    along = jnp.clip(along, 0.0, route.length)
    aim_along = jnp.minimum(along + route.lookahead, route.length)
    aim_x, aim_y, _, _ = route_point(route, aim_along)
    dx, dy = aim_x - x, aim_y - y
    left = jnp.sqrt(dx**2 + dy**2) + route.length - aim_along - route.stop_short
    return along, aside, arctan2(dy, dx), jnp.maximum(left, 0.0)
