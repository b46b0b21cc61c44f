"""Everything that a candidate costs the robot. `TERMS` and `GAME_TERMS` list it all.

A term is a pure function of a `Context`, and its name is its key in `Plan.costs`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.cost import closest_in_stretches, costs_against
from imsg_ros.planning.jit import fast_trig
from imsg_ros.planning.jit.context import CHECKED_STEPS, CHECKED_TIMES, Context
from imsg_ros.planning.jit.control_flow import compute_if
from imsg_ros.planning.jit.forecasts import means_at, moments_at
from imsg_ros.planning.jit.geometry import gaps_to_discs, route_point
from imsg_ros.planning.jit.manners import close_pass, intrusion, wrong_side
from imsg_ros.planning.jit.resampling import resample_at
from imsg_ros.planning.jit.risk import touch_risk
from imsg_ros.planning.jit.rollout import Candidates
from imsg_ros.robot.motion_model import STEP, STEPS, TIMES

TINY = 1e-3  # for a weight of 0 that divides
NEAR_TERM_WEIGHTS = (np.arange(STEPS) < 20) / 20  # for a mean over the first two seconds


# Of the time to go. Its mean keeps the robot from putting off its progress for ever.
FINAL_SHARE, MEAN_SHARE = 1.0, 0.2
TURNING_SHARE_LOST = 0.5  # of a turn's time, since the robot drives meanwhile
CRAMPED_TURNING = 0.4  # of the top turn rate, for a body that must ease its way round
SLOWEST_SHARE = 0.4  # of the top speed, so that no limit makes a metre worth any risk


def progress(c: Context) -> Array:
    """The seconds that it loses beside the quickest candidate."""
    limits, candidates = c.inputs.limits, c.candidates
    turn_rate = candidates.states.twist.turn_rate
    # A turn under way goes on until the base has stopped it.
    error = candidates.off_course - turn_rate * jnp.abs(turn_rate) / (2 * limits.turn_acceleration)
    easing = jnp.where(c.inputs.discs.cramped, CRAMPED_TURNING, 1.0)
    turning = error**2 / (1 + jnp.abs(error)) / (easing * limits.turn_rate)
    turning *= TURNING_SHARE_LOST * jnp.minimum(2 * candidates.to_go, 1.0)  # none at the goal
    # Under a speed limit a metre takes longer. Else a robot that edges on would as soon stand.
    pace = jnp.maximum(limits.speed, SLOWEST_SHARE * c.params.cruise_speed)
    seconds = candidates.to_go / pace + turning
    lost = FINAL_SHARE * seconds[-1] + MEAN_SHARE * seconds.mean(axis=0)
    return c.params.tuning.progress * (lost - lost.min())


def detour(c: Context) -> Array:
    """The metres that it drives the wrong way. Without it, running from people beats waiting."""
    candidates = c.candidates
    wasted = jnp.maximum(-candidates.states.twist.speed * fast_trig.cos(candidates.off_course), 0.0)
    return c.params.tuning.detour * STEP * wasted.sum(axis=0) / c.params.cruise_speed


PATH_REACH = 0.7  # m, past which leaving it costs no more


def path(c: Context) -> Array:
    """Its distance from a given path."""
    astray = c.inputs.route.on_path * jnp.minimum(c.candidates.aside, PATH_REACH).mean(axis=0)
    return c.params.tuning.progress * c.params.tuning.path * astray / c.params.cruise_speed


STEERING_DECAY_S = 0.7


def steering(c: Context) -> Array:
    """Its changes of turn rate and of speed, its turning, and its moving sideways."""
    (speeds, turn_rates, laterals), start = c.candidates.states.twist, c.inputs.start.twist
    tuning = c.params.tuning
    changes = _changes(turn_rates, start.turn_rate) + tuning.surging * _changes(speeds, start.speed)
    efforts = tuning.turning * jnp.abs(turn_rates) + tuning.sideways * jnp.abs(laterals)
    rows = np.exp(-TIMES / STEERING_DECAY_S)[:, None] * changes + STEP * efforts
    return tuning.steering * rows.sum(axis=0)


def _changes(rows: Array, first: Array) -> Array:
    return jnp.abs(jnp.diff(rows, axis=0, prepend=jnp.full((1, rows.shape[1]), first)))


NIMBLE, MOST_SLUGGISH = 3.2, 3.2  # rad/s², and the most by which a base counts as slower than that


def consistency(c: Context) -> Array:
    """Its distance from the last plan. A base that is slow to turn cannot afford to dither."""
    states, last = c.candidates.states, c.inputs.last
    apart = jnp.sqrt((states.x - last.rows[:, :1]) ** 2 + (states.y - last.rows[:, 1:2]) ** 2)
    sluggish = jnp.clip(NIMBLE / c.inputs.limits.turn_acceleration, 1.0, MOST_SLUGGISH) ** 2
    return c.params.tuning.consistency * sluggish * last.exists * jnp.dot(NEAR_TERM_WEIGHTS, apart)


FORBIDDEN = 1e4  # for each metre inside an obstacle, at each step
FORBIDDEN_DEPTH = 0.1  # m that the slightest entry counts as
FORBIDDEN_DECAY_S = 0.8
INFLATION_RADIUS = 0.17  # m
TRAPPED_SECONDS = 8.0  # that room to turn round is worth; `progress` takes it for granted


def obstacles(c: Context) -> Array:
    """Nearing a wall or somebody who stands. If all enter one, the later and less, the better."""
    return compute_if(c.inputs.discs.used > 0, _nearing, c)


def _nearing(c: Context) -> Array:
    gaps = gaps_to_discs(c.params.body, c.inputs.discs, *c.candidates.states[:3])
    # What is entered stays entered, or the way through a thin wall would be the soonest over.
    depths = jnp.where(gaps < 0, FORBIDDEN_DEPTH - gaps, 0.0)
    depths = jax.lax.associative_scan(jnp.maximum, depths)
    inside = np.exp(-TIMES / FORBIDDEN_DECAY_S) @ depths
    tight = jnp.clip(1 - gaps / INFLATION_RADIUS, 0.0, 1.0) ** 2
    # The faster it passes, the more a base that lags may stray.
    tuning, speeds = c.params.tuning, c.candidates.states.twist.speed
    tight *= tuning.inflation + tuning.grazing * tight * speeds**2
    trapped = compute_if(c.inputs.discs.cramped, _trapped, c)
    return FORBIDDEN * inside + tight.mean(axis=0) + tuning.progress * TRAPPED_SECONDS * trapped


def _trapped(c: Context) -> Array:
    """The share of the time for which it must turn round, and has no room to."""
    body, candidates = c.params.body, c.candidates
    x, y, yaw, off_course = (rows[4::5] for rows in (*candidates.states[:3], candidates.off_course))
    swept = body._replace(is_polygon=False, inscribed=body.circumscribed)
    must_turn = jnp.clip(2 * (jnp.abs(off_course) - np.pi / 2), 0.0, 1.0)
    return (must_turn * (gaps_to_discs(swept, c.inputs.discs, x, y, yaw) < 0)).mean(axis=0)


def collision_risk(c: Context) -> Array:
    """The risk of touching somebody who ignores the robot, summed over people and time."""
    people, ignoring = c.inputs.people, c.forecasts.ignoring
    means, spreads = moments_at(c.model, ignoring, c.inputs.delay + CHECKED_TIMES, people.ages)
    x, y, yaw = (rows[CHECKED_STEPS, None] for rows in c.candidates.states[:3])

    def risks(means: Array, spreads: Array, x: Array, y: Array, yaw: Array) -> Array:
        x, y = means[0, ..., None] - x, means[1, ..., None] - y
        ends = ((x[:-1], y[:-1]), (x[1:], y[1:]))
        return touch_risk(*ends, yaw, ignoring.axis, spreads, c.inputs, c.params)

    mid_spreads, mid_yaw = (spreads[:, :-1] + spreads[:, 1:]) / 2, (yaw[:-1] + yaw[1:]) / 2
    table = compute_if(people.present.any(), risks, means, mid_spreads, x, y, mid_yaw)
    threats = (1 - people.gives_way) * ~(people.asked | people.company)
    seconds = (_seconds_counted(c) * (threats @ table)).sum(axis=0)
    return c.params.tuning.risk * c.caution * seconds


CROWDING_STEPS = np.array([9, 19, 29])
CROWDING_AFTER = np.array([1.0, 2.0])  # s past the horizon, in which it heads on along its route
CROWDING_TIMES = np.append(TIMES[CROWDING_STEPS], TIMES[-1] + CROWDING_AFTER)
CROWDING_WIDTH, CROWDING_GROWTH = 0.8, 0.13  # m, and m/s


def crowding(c: Context) -> Array:
    """How thick the walkers are along its way.

    In their midst the shield may hold it where another walks, whatever gap it had planned on.
    """
    inputs, candidates, pace = c.inputs, c.candidates, c.inputs.limits.speed
    x, y = (rows[CROWDING_STEPS] for rows in candidates.states[:2])
    aim = route_point(inputs.route, jnp.maximum(inputs.route.lookahead, pace * CROWDING_TIMES[-1]))
    dx, dy, driven = aim[0] - x[-1], aim[1] - y[-1], pace * CROWDING_AFTER[:, None]
    shares = jnp.minimum(driven / jnp.sqrt(dx * dx + dy * dy + 1e-9), 1.0)
    x, y = jnp.vstack([x, x[-1] + shares * dx]), jnp.vstack([y, y[-1] + shares * dy])
    to_go = jnp.vstack([candidates.to_go[CROWDING_STEPS], candidates.to_go[-1] - driven])

    times = np.append(TIMES[CROWDING_STEPS], 0.0)
    means = means_at(c.model, c.forecasts.ignoring.mean, times)
    walks = (means[:, -2:-1] - means[:, -1:]) / TIMES[-1]
    places = jnp.hstack([means[:, :-1], means[:, -2:-1] + CROWDING_AFTER[:, None] * walks])
    threats = (1 - inputs.people.gives_way) * inputs.people.present * jnp.hypot(*walks[:, 0])
    areas = (CROWDING_WIDTH + CROWDING_GROWTH * CROWDING_TIMES[:, None]) ** 2

    def kernels(places: Array, x: Array, y: Array) -> Array:
        squares = (places[0, ..., None] - x) ** 2 + (places[1, ..., None] - y) ** 2
        return (1 + squares / (4 * areas[..., None])) ** -4

    table = compute_if(inputs.people.present[0], kernels, places, x[:, None], y[:, None])
    under_way = jnp.clip(to_go / c.params.goal_tolerance, 0.0, 1.0)
    return c.params.tuning.crowding * c.caution * (under_way * (threats @ table)).sum(axis=0)


# Each gives (candidates,). Their sum is the minus log of the robot's nominal strategy.
TERMS: list[Callable[[Context], Array]] = [
    progress, detour, path, steering, consistency, obstacles, collision_risk, crowding,
    close_pass, wrong_side, intrusion,
]  # fmt: skip


class GameCost(NamedTuple):
    """A cost that the robot and a person who gives way share."""

    table: Array  # (candidates, players * samples)
    robot_weight: Any  # a number, or (players * samples,)
    person_weight: Any


def learned(c: Context) -> GameCost:
    """The model's cost, which says how people treat each other, on the gap between bodies."""
    model, inputs, samples = c.model, c.inputs, c.forecasts.giving_way.samples
    touching = c.params.body.inscribed + c.params.person_radius
    times = model.dt * np.arange(1, model.horizon + 1) - inputs.delay
    robot_samples = resample_at(_positions(c.candidates), STEP, times)
    price = partial(costs_against, model, c.network, touching=touching)
    table = compute_if(
        inputs.people.present.any(),
        lambda *given: jax.lax.collapse(price(*given), 1),
        *(robot_samples, samples, inputs.history, inputs.people.histories[: len(samples)]),
    )
    return GameCost(table, c.params.tuning.learned, 1.0)


def yielder_risk(c: Context) -> GameCost:
    """The seconds for which the two bodies overlap."""
    people, tuning, samples = c.inputs.people, c.params.tuning, c.forecasts.giving_way.samples
    players, count = samples.shape[:2]
    walks = resample_at(jax.lax.collapse(samples, 0, 2), c.model.dt, c.inputs.delay + CHECKED_TIMES)
    touching = c.params.body.inscribed + jnp.repeat(people.radii[:players], count)
    reach = (touching + tuning.collision_margin) ** 2

    def overlaps(robot: Array, walks: Array, seconds: Array, reach: Array, scale: Array) -> Array:
        stretches = zip(seconds, closest_in_stretches(robot, walks), strict=True)
        depths = (
            share[:, None] * jnp.maximum(reach - closest, 0.0) for share, closest in stretches
        )
        return scale * sum(depths)

    robot = _positions(c.candidates)[:, CHECKED_STEPS]
    seconds, scale = _seconds_counted(c), 1 / jnp.maximum(reach - touching**2, TINY)
    table = compute_if(people.present.any(), overlaps, robot, walks, seconds, reach, scale)
    beliefs = jnp.repeat(people.gives_way[:players], count)
    return GameCost(table, tuning.yielder_risk * c.caution * beliefs, tuning.yielding)


GAME_TERMS: list[Callable[[Context], GameCost]] = [learned, yielder_risk]


def term_names() -> list[str]:
    return [term.__name__ for term in (*TERMS, *GAME_TERMS)]


def _positions(candidates: Candidates) -> Array:
    return jnp.stack([candidates.states.x.T, candidates.states.y.T], axis=-1)


def _seconds_counted(c: Context) -> Array:
    """(stretches, candidates): the time between two checks, fading, and none after an arrival."""
    route, states = c.inputs.route, c.candidates.states
    x, y = (rows[CHECKED_STEPS[:-1]] for rows in (states.x, states.y))
    end_x, end_y = route.points[-1]
    away = (x - end_x) ** 2 + (y - end_y) ** 2 > (c.params.goal_tolerance / 2) ** 2
    # Waiting short of the goal is no arrival, and nor is passing it early on a path.
    away |= (route.stop_short > 0) | (c.candidates.to_go[CHECKED_STEPS[:-1]] > 1.0)
    arrived = (1.0 - away) * (CHECKED_STEPS[:-1, None] > 2)
    under_way = np.tri(len(arrived)) @ arrived < 0.5
    decay = jnp.maximum(c.params.tuning.risk_decay_s, TINY)
    seconds = -decay * jnp.diff(jnp.exp(-CHECKED_TIMES / decay))
    return seconds[:, None] * under_way
