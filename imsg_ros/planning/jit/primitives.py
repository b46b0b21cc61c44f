"""What the robot's candidates try to do.

The CVAE's samples alone seldom stop at a goal, and know nothing of the robot's limits. So they
are only references, beside a lattice of swerves and stops and variations of the last plan.
Where the body can hardly turn, slow arcs and spirals replace those samples.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import length
from imsg_ros.planning.jit.fast_trig import arctan2
from imsg_ros.planning.jit.step_inputs import LastPlan
from imsg_ros.robot.motion_model import STEP, STEPS, TIMES, KinematicLimits

SLOWEST_PACE = 0.3  # m/s; a CVAE that expects less is not sped up further
# A variation is a sum of bumps at these times, and of this width, in seconds.
BUMP_TIMES, BUMP_WIDTH = np.array([0.0, 0.5, 1.1, 1.8, 2.6]), 0.35
# The boldest one's standard deviations, as shares of the limits.
SPEED_NOISE, TURN_NOISE, LATERAL_NOISE = 0.3, 0.9, 0.5
SLIGHTEST = 0.05  # of the boldest
HURRY = 0.3  # the share of top speed that a bold turn adds
REJOIN_TIMES = (0.8, 2.0)  # s
SPIRAL_SHARES = (0.25, 0.5, -1.0)  # of the top speed, forwards or backwards
SPIRAL_GROWTH = 0.6  # of the turn rate, a second


class References(NamedTuple):
    """What each candidate tries to do at each step. Every field is (STEPS, candidates)."""

    speeds: Array
    headings: Array  # to move along
    on_route: Array  # 1 where the heading is relative to the route's direction, else 0
    steered: Array  # 1 where it steers for the heading, else 0
    sidesteps: Array  # 1 where a base that can do so keeps facing along the route, else 0
    turn_rates: Array  # added to the steering
    laterals: Array  # likewise


def follow_cvae_samples(samples: Array, limits: KinematicLimits) -> References:
    """Walk as each of the CVAE's samples (samples, STEPS + 1, 2) does, at the robot's pace."""
    strides = jnp.diff(samples, axis=1).swapaxes(0, 1)
    speeds = length(strides) / STEP
    pace = limits.speed / jnp.maximum(speeds[-STEPS // 2 :].mean(), SLOWEST_PACE)
    zeros = jnp.zeros_like(speeds)
    headings = arctan2(strides[..., 1], strides[..., 0])
    return References(pace * speeds, headings, zeros, zeros + 1, zeros, zeros, zeros)


def _lattice() -> list[tuple[float, float, float]]:
    """(angle off the route, share of top speed, seconds before taking up the route again)"""
    ahead = [
        (0.0, share, time) for share in (0.0, 0.25, 0.5, 0.75) for time in (0.7, 1.4, 2.2, 9.0)
    ]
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
    speeds = limits.speed * jnp.where(during, shares, 1)
    brief = (durations < 1.5) & (np.abs(angles) < 2) & (shares > 0)
    return References(speeds, during * angles, ones, ones, brief * ones, 0 * ones, 0 * ones)


def manoeuvres(limits: KinematicLimits, count: int) -> References:
    """For tight places: an arc, a straight stretch, and then the route, each either way or not at
    all. The first stands still, and the second backs along the route."""
    random = np.random.default_rng(0)
    ends = random.uniform(0.2, 2.0, (2, count)) * [[1], [0.7]]
    ends[1] = ends[0] + ends[1] * random.integers(2, size=count)
    shares = random.choice([-1.0, -0.5, 0.0, 0.0, 0.2, 0.3, 0.45, 0.7], (3, count))
    turns = random.choice([-1, 1], count) * np.exp(random.uniform(np.log(0.04), 0.0, count))
    turns = np.tile(turns, (STEPS, 1))
    ends[:, :2], shares[:, :2] = 0.0, (0.0, -1.0)
    # The tail swings out in a turn, so it leaves a wall on a spiral. One that began straight
    # would be begun anew at each step, and never turn.
    spirals = np.arange(2, count, 3)
    ends[:, spirals], shares[0, spirals] = np.inf, np.resize(SPIRAL_SHARES, len(spirals))
    sizes = np.geomspace(0.005, 1.0, len(spirals)) * (-1) ** np.arange(len(spirals))
    turns[:, spirals] = np.outer(np.exp(SPIRAL_GROWTH * (TIMES - TIMES[-1])), sizes)
    legs = (TIMES[:, None, None] > ends).sum(axis=1)
    shares = np.take_along_axis(shares, legs, axis=0)
    speeds = shares * jnp.where(shares < 0, limits.reverse_speed, limits.speed)
    follows = (legs == 2) * (speeds != 0).astype(float)
    turn_rates, zeros = limits.turn_rate * (legs == 0) * turns, jnp.zeros_like(speeds)
    return References(speeds, np.pi * (speeds < 0), follows, follows, zeros, turn_rates, zeros)


def perturb_last_plan(last: LastPlan, limits: KinematicLimits, count: int) -> References:
    """The last plan, and smooth changes to it, from slight to bold, in opposite pairs."""
    random = np.random.default_rng(0)
    bumps = np.exp(-0.5 * ((TIMES[:, None] - BUMP_TIMES) / BUMP_WIDTH) ** 2)
    half = (count + 1) // 2
    noise = bumps @ random.standard_normal((3, len(BUMP_TIMES), half))
    noise *= np.append(0.0, np.geomspace(SLIGHTEST, 1, half - 1))
    faster, sharper, wider = np.concatenate([noise, -noise], axis=-1)[..., :count]
    # Half of them go back to the route in the end, as the last plan may not have.
    rejoins = np.where(np.arange(count) % 2, random.uniform(*REJOIN_TIMES, count), np.inf)
    back = jnp.asarray(TIMES[:, None] > rejoins, jnp.float32)
    speeds, turn_rates, laterals = (last.rows[:, column, None] for column in (2, 3, 4))
    speeds += limits.speed * (SPEED_NOISE * faster + HURRY * np.abs(sharper) + back)
    # A base that is slow to change its turn would flatten them all into the same two.
    agility = jnp.minimum(limits.turn_rate, 2 * BUMP_WIDTH * limits.turn_acceleration)
    turn_rates = (1 - back) * (turn_rates + TURN_NOISE * agility * sharper)
    laterals = (1 - back) * (laterals + LATERAL_NOISE * limits.lateral_speed * wider)
    return References(jnp.asarray(speeds), 0 * back, back, back, 0 * back, turn_rates, laterals)
