"""The sampling MPC baseline: the cheapest of many manoeuvres, against constant-velocity people."""

from functools import partial
from itertools import product
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.benchmark.baselines.constant_velocity import PredictivePlanner
from imsg_ros.interface.settings import Settings
from imsg_ros.planning.jit.fast_trig import arctan2, cos, sin, wrap
from imsg_ros.simulation.mobile_base import Twist
from imsg_ros.simulation.walls import nearest_points
from imsg_ros.simulation.world import DT
from imsg_ros.support.runtime import prepare_jax

TIMES = DT * np.arange(1, 31, dtype=np.float32)
PEOPLE = 16
WALL_POINTS = 128
WALL_MARGIN = 0.08  # m
NEAR_MISS = 0.12  # m
FAR = 1e3  # m, where unused slots are put
CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_enable_fast_min_max": True}

# A manoeuvre holds an angle off the aim and a share of the top speed for some seconds. Then it
# heads for the aim at the top speed.
_ANGLES = np.radians([0, 180, *np.outer([6, 13, 22, 33, 47, 65, 90, 130], [-1, 1]).ravel()])
ANGLES, SHARES, HOLDS = np.array(
    list(product(_ANGLES, (1.0, 0.7, 0.35, 0.0), (0.7, 1.5, 3.0))), np.float32
).T


class MpcTuning(NamedTuple):
    margin: float = 0.322  # m of gap below which a person costs, times the root of `caution`
    growth: float = 0.0744  # m/s by which that gap grows along a forecast, likewise
    crowding: float = 33.3  # the cost of a second with no gap left; lateness costs 1 a metre
    touching: float = 120.0  # a further cost of such a second, which fades within `NEAR_MISS`
    foresight: float = 0.693  # s over which a person's cost falls by the factor e
    steering: float = 0.087  # the cost of changing the turn rate by 1 rad/s
    turn_acceleration: float = 18.0  # rad/s², where the base allows as much
    turn_gain: float = 2.51  # rad/s for each radian off the wanted heading
    process_noise: float = 0.0507  # see `VelocityFilter`
    memory: float = 1.01  # s, likewise


class _Problem(NamedTuple):
    yaw: Array
    speed: Array
    turn_rate: Array
    lateral_speed: Array
    aim_x: Array
    aim_y: Array
    robot_radius: Array
    person_radius: Array
    max_speed: Array
    max_lateral_speed: Array
    max_acceleration: Array
    max_turn_rate: Array
    max_turn_acceleration: Array
    goal_tolerance: Array
    caution: Array


_SETTINGS = _Problem._fields[6:]


class Mpc(PredictivePlanner):
    def __init__(self, settings: Settings, tuning: MpcTuning | None = None) -> None:
        prepare_jax()
        super().__init__(settings, tuning or MpcTuning())

    def choose(
        self, yaw: float, twist: Twist, aim: np.ndarray, people: np.ndarray, walls: np.ndarray
    ) -> tuple[Twist, np.ndarray]:
        settings = self.settings
        if len(people) > PEOPLE:
            # How near the robot could get to each person, were it to drive at them.
            x, y, vx, vy = people.T
            times = TIMES[::5, None]
            slack = np.hypot(x + vx * times, y + vy * times) - settings.max_speed * times / 2
            people = people[np.argsort(slack.min(axis=0))[:PEOPLE]]
        near = _padded(nearest_points(walls, WALL_POINTS), WALL_POINTS) if len(walls) else None
        limits = [getattr(settings, name) for name in _SETTINGS]
        numbers = np.array([yaw, *twist, *aim, *limits, *self.tuning], np.float32)
        sideways = settings.max_lateral_speed > 0
        best = np.asarray(_cheapest(numbers, _padded(people, PEOPLE), near, sideways), float)
        return Twist(*best[0, 2:].tolist()), best[:, :2]


def _padded(rows: np.ndarray, count: int) -> np.ndarray:
    padded = np.full((count, rows.shape[1]), FAR, np.float32)
    padded[: len(rows)] = rows
    return padded


@partial(jax.jit, static_argnames="sideways", compiler_options=CPU_OPTIONS)
def _cheapest(numbers: Array, people: Array, walls: Array | None, sideways: bool) -> Array:
    """(steps, 5): the best manoeuvre's positions and twists."""
    given = _Problem(*numbers[: len(_Problem._fields)])
    tuning = MpcTuning(*numbers[len(given) :])  # type: ignore[arg-type]
    motions = _roll_out(given, tuning, sideways)
    x, y, _, turn_rates, _, to_go = jnp.moveaxis(motions, 1, 0)
    times = TIMES[:, None]
    lateness = to_go.mean(axis=0) + to_go[-1]

    # The branch keeps XLA from fusing this table with its sum, which would double its time.
    table = partial(_cost_of_people, x, y, people, given, tuning)
    danger = jax.lax.cond(people[0, 0] < FAR, table, lambda: jnp.zeros_like(x))
    if walls is not None:
        gap = _distance_to_points(x, y, walls) - given.robot_radius
        danger += 2000 * jnp.maximum(1 - gap / WALL_MARGIN, 0.0) ** 2 * np.exp(-times / 0.5)
    steering = tuning.steering * jnp.abs(turn_rates[0] - given.turn_rate)
    best = jnp.argmin(lateness + DT * (danger * (to_go > 0)).sum(axis=0) + steering)
    return motions[:, :5, best]


def _cost_of_people(x: Array, y: Array, people: Array, given: _Problem, tuning: MpcTuning) -> Array:
    times = TIMES[:, None]
    per_comfort = 1 / ((tuning.margin + tuning.growth * times) * jnp.sqrt(given.caution))
    crowding = touching = jnp.zeros_like(x)
    for px, py, vx, vy in people:  # Unrolled, XLA vectorises this; a sum over an axis it does not.
        distance = jnp.sqrt((x - (px + vx * times)) ** 2 + (y - (py + vy * times)) ** 2)
        gap = distance - (given.robot_radius + given.person_radius)
        crowding += jnp.maximum(1 - gap * per_comfort, 0.0) ** 2
        touching += jnp.maximum(1 - gap * (1 / NEAR_MISS), 0.0)
    fading = jnp.exp(-times / tuning.foresight)
    return (tuning.crowding * crowding + tuning.touching * touching) * fading


def _distance_to_points(x: Array, y: Array, points: Array) -> Array:
    def nearer(least: Array, some: Array) -> tuple[Array, None]:
        for px, py in some:
            least = jnp.minimum(least, (x - px) ** 2 + (y - py) ** 2)
        return least, None

    return jnp.sqrt(jax.lax.scan(nearer, jnp.full_like(x, FAR), points.reshape(-1, 8, 2))[0])


def _roll_out(given: _Problem, tuning: MpcTuning, sideways: bool) -> Array:
    """(steps, 6, manoeuvres): x, y, the twist, and the distance to go, 0 after arriving."""
    held = arctan2(given.aim_y, given.aim_x) + ANGLES
    change = given.max_acceleration * DT
    turn_acceleration = jnp.minimum(tuning.turn_acceleration, given.max_turn_acceleration)

    def step(state: tuple[Array, ...], time: Array) -> tuple[tuple[Array, ...], Array]:
        x, y, speed, turn_rate, lateral, to_go, yaw = state
        holding = time <= HOLDS + DT / 2
        error = wrap(jnp.where(holding, held, arctan2(given.aim_y - y, given.aim_x - x)) - yaw)
        stoppable = jnp.minimum(jnp.sqrt(turn_acceleration * jnp.abs(error)), given.max_turn_rate)
        wanted_turn = jnp.clip(tuning.turn_gain * error, -stoppable, stoppable)
        turn_rate = _towards(turn_rate, wanted_turn, turn_acceleration * DT)
        if sideways:
            wanted, most = given.max_speed * jnp.where(holding, SHARES, 1), given.max_lateral_speed
            lateral = _towards(lateral, jnp.clip(wanted * sin(error), -most, most), change)
            wanted *= jnp.clip(cos(error), 0, 1)
        else:
            wanted = given.max_speed * jnp.where(holding, SHARES, jnp.clip(2 - abs(error), 0, 1))
        speed = _towards(speed, wanted, change)
        heading = yaw + turn_rate * DT / 2
        x += DT * (speed * cos(heading) - lateral * sin(heading))
        y += DT * (speed * sin(heading) + lateral * cos(heading))
        distance = jnp.sqrt((x - given.aim_x) ** 2 + (y - given.aim_y) ** 2)
        to_go = jnp.where(jnp.minimum(to_go, distance) > given.goal_tolerance / 2, distance, 0)
        state = (x, y, speed, turn_rate, lateral, to_go, yaw + turn_rate * DT)
        return state, jnp.stack(state[:6])

    first = (0, 0, given.speed, given.turn_rate, given.lateral_speed, FAR, given.yaw)
    start = tuple(jnp.full(len(ANGLES), value, jnp.float32) for value in first)
    return jax.lax.scan(step, start, jnp.asarray(TIMES))[1]


def _towards(value: Array, wanted: Array, change: Array) -> Array:
    return jnp.clip(wanted, value - change, value + change)
