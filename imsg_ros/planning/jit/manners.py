"""The cost terms of manners. Each is bounded, so it gives way to safety and to getting there."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.planning.jit.context import CHECKED_STEPS, CHECKED_TIMES, Context
from imsg_ros.planning.jit.control_flow import compute_if
from imsg_ros.planning.jit.forecasts import expected_places, means_at
from imsg_ros.planning.jit.geometry import closest_offset, gap_to, gaps_to_discs, route_point

PASSING_SPEEDS = (0.5, 0.7)  # m/s, between which a pass turns fast
CLOSE_GAP, WIDE_GAP = 0.25, 0.4  # m; a pass that is planned between these may turn out close
# It can slow for a later pass later. If this faded any faster, the robot would gain by waiting.
URGENCY = np.interp(CHECKED_TIMES[:-1], (0.8, 2.9), (1.0, 0.0))


def close_pass(c: Context) -> Array:
    """Passing anybody close and fast. The worst moment counts, since in a sum haste would pay."""
    (x, y), people = _offsets(c), c.inputs.people
    yaw, twist = jax.tree.map(lambda part: part[CHECKED_STEPS], c.candidates.states[2:])
    players = x.shape[1]

    def nearness(x: Array, y: Array, yaw: Array) -> Array:
        gaps = gap_to(c.params.body, closest_offset((x[:-1], y[:-1]), (x[1:], y[1:])), yaw)
        gaps -= people.radii[:players, None]
        return ~people.company[:players, None] * _ramp(gaps, WIDE_GAP, CLOSE_GAP)

    near = compute_if(people.present[0], nearness, x, y, yaw[1:, None]).max(axis=1)
    fast = _ramp(jnp.sqrt(twist.speed**2 + twist.lateral**2), *PASSING_SPEEDS)
    charges = URGENCY[:, None] * near * (fast[:-1] + fast[1:]) / 2
    return c.params.tuning.close_pass * c.caution * _outside_throng(c) * charges.max(axis=0)


AROUND = (3.5, 2.5)  # m, between which somebody begins to be around the robot


def _outside_throng(c: Context) -> Array:
    """From 1 to 0 as walkers surround it. There every way on is a close pass, so it would flee."""
    places = means_at(c.model, c.forecasts.ignoring.mean, np.array([0.0, 1.0]))
    walking = jnp.minimum(jnp.hypot(*(places[:, 1] - places[:, 0])) / WALKING, 1.0)
    around = c.inputs.people.present @ (walking * _ramp(jnp.hypot(*places[:, 0]), *AROUND))
    return 1 / (1 + (c.params.tuning.throng * around) ** 4)


MET = 3  # people, the most pressing, by whom it keeps to its side
LANE = (0.6, 1.2)  # m beside somebody's way, between which the robot ceases to meet them
HEAD_ON = (0.7, 0.9)  # the cosine of the angle between their ways, between which it begins to
WALKING = 0.4  # m/s, below which somebody counts ever less as oncoming
ABEAM = 0.3  # m before or behind somebody, within which it is beside them
SIDE_WIDTH = 0.6  # m over which the wrong side turns into the right one


def wrong_side(c: Context) -> Array:
    """Meeting an oncoming walker on the other side than `passing_side`."""
    x, y = (offsets[:, :MET] for offsets in _offsets(c))
    (at_x, at_y), (vx, vy) = (part[:, :MET] for part in _walks(c))
    route, side = c.inputs.route, c.params.passing_side
    way = route_point(route, jnp.array(2.0)) - route.points[0]
    (dx, dy), pace = way / (jnp.hypot(*way) + 1e-6), jnp.maximum(jnp.hypot(vx, vy), WALKING)
    vx, vy = vx / pace, vy / pace
    meets = _ramp(-vx * dx - vy * dy, *HEAD_ON) * (1 - _ramp(jnp.abs(at_x * vy - at_y * vx), *LANE))
    abeam = jax.nn.softmax(-jnp.abs(x * vx + y * vy) / ABEAM, axis=0)
    to_the_left = (abeam * (x * vy - y * vx)).sum(axis=0)
    wrong = _ramp(-side * to_the_left, -SIDE_WIDTH / 2, SIDE_WIDTH / 2)
    meets *= (at_x * dx + at_y * dy > 0) & _has_room(c, at_x, at_y, vx, vy)
    return c.params.tuning.wrong_side * jnp.abs(side) * (meets * wrong).max(axis=0)


MEETING = 2.0  # m ahead of the robot, at most, where it looks for room
SPARE = 0.2  # m that it would leave somebody there


def _has_room(c: Context, x: Array, y: Array, vx: Array, vy: Array) -> Array:
    """Whether its own side of each walker's way is wide enough, or no narrower than the other."""
    body, to_come = c.params.body, -x * vx - y * vy
    to_come -= jnp.minimum(to_come / 2, MEETING)
    apart = body.inscribed + c.inputs.people.radii[:MET, None] + SPARE
    asides = c.params.passing_side * apart * np.array([1.0, 0.5, -1.0, -0.5])
    x, y = x + to_come * vx - asides * vy, y + to_come * vy + asides * vx
    gaps = gaps_to_discs(body._replace(is_polygon=False), c.inputs.discs, x, y, 0 * x)
    own, other = (half.min(axis=1, keepdims=True) for half in jnp.split(gaps, 2, axis=1))
    return own > jnp.minimum(other - SPARE / 2, 0.0)


GROUP_REACH = 7.0  # m along the route, to where a candidate is taken to go straight on


def intrusion(c: Context) -> Array:
    """Passing between people who walk together. Putting it off until later costs the same."""
    route, checks = c.inputs.route, np.array([2, 4, 6, 7])
    reach = jnp.minimum(GROUP_REACH, route.length - route.stop_short)
    x, y = (
        jnp.vstack([0 * rows[0], rows[CHECKED_STEPS[checks]], 0 * rows[0] + end])[:, None]
        for rows, end in zip(c.candidates.states[:2], route_point(route, reach), strict=True)
    )
    latest = jnp.maximum(reach / c.params.cruise_speed, CHECKED_TIMES[-1])
    times = jnp.append(np.append(0.0, CHECKED_TIMES[checks]), latest)[:, None, None]
    first, last = c.inputs.groups.transpose(1, 2, 0)[..., None]
    (dx, dy), (vx, vy) = last[:2] - first[:2], (first[2:] + last[2:]) / 2
    x, y = x - first[0] - times * vx, y - first[1] - times * vy
    along, across = x * dx + y * dy, x * dy - y * dx
    share = jnp.abs(across[:-1]) / (jnp.abs(across[:-1] - across[1:]) + 1e-9)
    crossing = along[:-1] + share * (along[1:] - along[:-1])
    between = (across[:-1] * across[1:] < 0) & (crossing > 0) & (crossing < dx**2 + dy**2)
    # Leaving a path has a cost of its own, which this must outweigh too.
    return c.params.tuning.intrusion * (1 + route.on_path) * between.any(axis=(0, 1))


def _offsets(c: Context) -> tuple[Array, Array]:
    """x and y (checks, players, candidates), from the robot to where each is expected."""
    people, states = c.inputs.people, c.candidates.states
    places = expected_places(c.model, c.forecasts, people.gives_way, c.inputs.delay + CHECKED_TIMES)
    x, y = places[..., None]
    return x - states.x[CHECKED_STEPS, None], y - states.y[CHECKED_STEPS, None]


def _walks(c: Context) -> tuple[Array, Array]:
    """The places (2, players, 1) of the players now, and their velocities in the next second."""
    places = expected_places(c.model, c.forecasts, c.inputs.people.gives_way, np.array([0.0, 1.0]))
    return places[:, 0, :, None], (places[:, 1] - places[:, 0])[..., None]


def _ramp(values: Array, low: float, high: float) -> Array:
    return jnp.clip((values - low) / (high - low), 0.0, 1.0)
