"""The sampling MPC baseline: the cheapest of many manoeuvres, against constant-velocity people."""

from itertools import product
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.benchmark.baselines.constant_velocity import PredictivePlanner
from imsg_ros.planning.settings import Settings
from imsg_ros.simulation.walls import nearest_points
from imsg_ros.simulation.world import DT
from imsg_ros.support.runtime import prepare_jax

TIMES = DT * np.arange(1, 31, dtype=np.float32)
PEOPLE = 16
WALL_POINTS = 128
WALL_MARGIN = 0.08  # m
NEAR_MISS = 0.12  # m
FAR = 1e3  # m, where unused slots are put

# A manoeuvre holds an angle off the aim and a share of the top speed for some seconds. Then it
# heads for the aim at the top speed.
_ANGLES = np.radians([0, 180, *np.outer([6, 13, 22, 33, 47, 65, 90, 130], [-1, 1]).ravel()])
ANGLES, SHARES, HOLDS = np.array(
    list(product(_ANGLES, (1.0, 0.7, 0.35, 0.0), (0.7, 1.5, 3.0))), np.float32
).T


class MpcTuning(NamedTuple):
    margin: float = 0.3  # m of gap below which a person costs, times the root of `caution`
    growth: float = 0.05  # m/s by which that gap grows along a forecast, likewise
    crowding: float = 58.0  # the cost of a second with no gap left; lateness costs 1 a metre
    touching: float = 118.0  # a further cost of such a second, which fades within `NEAR_MISS`
    foresight: float = 0.72  # s over which a person's cost falls by the factor e
    steering: float = 0.085  # the cost of changing the turn rate by 1 rad/s
    turn_acceleration: float = 14.5  # rad/s²
    turn_gain: float = 2.6  # rad/s for each radian off the wanted heading
    process_noise: float = 0.045  # see `VelocityFilter`


class _Body(NamedTuple):
    yaw: Array
    speed: Array
    turn_rate: Array
    radius: Array
    person_radius: Array
    max_speed: Array
    max_acceleration: Array
    max_turn_rate: Array
    goal_tolerance: Array


class Mpc(PredictivePlanner):
    def __init__(self, settings: Settings, tuning: MpcTuning | None = None) -> None:
        prepare_jax()
        self.tuning = tuning or MpcTuning()
        super().__init__(settings, self.tuning.process_noise)

    def reset(self) -> None:
        super().reset()
        self._turn_rate = 0.0

    def choose(
        self, yaw: float, speed: float, aim: np.ndarray, people: np.ndarray, walls: np.ndarray
    ) -> tuple[float, float, np.ndarray]:
        s, tuning, scale = self.settings, self.tuning, self.settings.caution**0.5
        tuning = tuning._replace(margin=tuning.margin * scale, growth=tuning.growth * scale)
        limits = (s.max_speed, s.max_acceleration, s.max_turn_rate, s.goal_tolerance)
        body = (yaw, speed, self._turn_rate, s.robot_radius, s.person_radius, *limits)
        # How near the robot could get to each person, were it to drive at them.
        futures = people[:, None, :2] + people[:, None, 2:] * TIMES[::5, None]
        slack = (np.hypot(futures[..., 0], futures[..., 1]) - s.max_speed * TIMES[::5] / 2).min(1)
        pressing = _padded(people[np.argsort(slack)[:PEOPLE]], PEOPLE)
        near = _padded(nearest_points(walls, WALL_POINTS), WALL_POINTS) if len(walls) else None
        numbers = (np.array(values, np.float32) for values in (body, tuning, aim))
        best = np.asarray(_cheapest(*numbers, pressing, near), float)
        linear, self._turn_rate = best[0, 2:].tolist()
        return linear, self._turn_rate, best[:, :2]


def _padded(rows: np.ndarray, count: int) -> np.ndarray:
    padded = np.full((count, rows.shape[1]), FAR, np.float32)
    padded[: len(rows)] = rows
    return padded


@jax.jit
def _cheapest(
    state: Array, weights: Array, aim: Array, people: Array, walls: Array | None
) -> Array:
    """(steps, 4): the best manoeuvre's positions, speeds and turn rates."""
    body, tuning = _Body(*state), MpcTuning(*weights)  # type: ignore[arg-type]
    x, y, speeds, turn_rates = _roll_out(body, tuning, aim)
    times = TIMES[:, None]
    to_go = jnp.hypot(x - aim[0], y - aim[1])
    under_way = jax.lax.cummin(to_go) > body.goal_tolerance / 2
    lateness = (to_go * under_way).mean(axis=0) + (to_go * under_way)[-1]

    comfort = tuning.margin + tuning.growth * times
    danger = jnp.zeros_like(x)
    for px, py, vx, vy in people:
        distance = jnp.sqrt((x - px - vx * times) ** 2 + (y - py - vy * times) ** 2)
        gap = distance - body.radius - body.person_radius
        danger += tuning.crowding * jnp.maximum(1 - gap / comfort, 0.0) ** 2
        danger += tuning.touching * jnp.maximum(1 - gap / NEAR_MISS, 0.0)
    danger *= jnp.exp(-times / tuning.foresight)
    if walls is not None:
        squared = (x - walls[:, 0, None, None]) ** 2 + (y - walls[:, 1, None, None]) ** 2
        gap = jnp.sqrt(squared.min(axis=0)) - body.radius
        danger += 2000 * jnp.maximum(1 - gap / WALL_MARGIN, 0.0) ** 2 * jnp.exp(-times / 0.5)
    steering = tuning.steering * jnp.abs(turn_rates[0] - body.turn_rate)
    best = jnp.argmin(lateness + DT * (danger * under_way).sum(axis=0) + steering)
    return jnp.stack([values[:, best] for values in (x, y, speeds, turn_rates)], axis=1)


def _roll_out(body: _Body, tuning: MpcTuning, aim: Array) -> tuple[Array, ...]:
    """x, y, speed and turn rate, each (steps, manoeuvres)."""
    held = jnp.arctan2(aim[1], aim[0]) + ANGLES
    change, turn_change = body.max_acceleration * DT, tuning.turn_acceleration * DT

    def step(state: tuple[Array, ...], time: Array) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
        x, y, yaw, speed, turn_rate = state
        holding = time <= HOLDS + DT / 2
        heading = jnp.where(holding, held, jnp.arctan2(aim[1] - y, aim[0] - x))
        error = heading - yaw - 2 * jnp.pi * jnp.round((heading - yaw) / (2 * jnp.pi))
        turn_rate += jnp.clip(tuning.turn_gain * error - turn_rate, -turn_change, turn_change)
        turn_rate = jnp.clip(turn_rate, -body.max_turn_rate, body.max_turn_rate)
        wanted = body.max_speed * jnp.where(holding, SHARES, jnp.clip(2 - jnp.abs(error), 0, 1))
        speed = jnp.clip(wanted, speed - change, speed + change)
        course = yaw + turn_rate * DT / 2
        x, y = x + speed * DT * jnp.cos(course), y + speed * DT * jnp.sin(course)
        return (x, y, yaw + turn_rate * DT, speed, turn_rate), (x, y, speed, turn_rate)

    start = tuple(jnp.full(len(ANGLES), value, jnp.float32) for value in (0, 0, *body[:3]))
    return jax.lax.scan(step, start, jnp.asarray(TIMES))[1]
