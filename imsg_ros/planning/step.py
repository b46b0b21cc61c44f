"""The compiled step: sample, price, solve the game, track. Everything is relative to the robot."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from imsg_ros.game import bayesian
from imsg_ros.model.cost import costs_against, costs_among
from imsg_ros.model.cvae import sample
from imsg_ros.model.frame import length
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning import manoeuvres, nearness, spread
from imsg_ros.planning.manoeuvres import LastPlan
from imsg_ros.planning.motion import SOON, STEP, TIMES, Limits, Motion, Start, at_times
from imsg_ros.planning.obstacles import FAR, Discs
from imsg_ros.planning.packing import Packed, pack
from imsg_ros.planning.preferences import Preferences
from imsg_ros.planning.route import Route
from imsg_ros.planning.scene import Contestants
from imsg_ros.planning.tracking import track

SWEEPS = 5
VARIATIONS = 127
FEWEST_ROBOT_SAMPLES = 128
THRONG_BYSTANDERS = 16  # the most urgent, who count in a throng beside the players
BLOCK = 16  # walks in one pass over the robot's samples
# The tables are bound by arithmetic. A quick `max` may swallow a NaN, so the caller checks samples.
CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_enable_fast_min_max": True}


class Rules(NamedTuple):
    """The settings that the step reads. They are data, so changing them compiles nothing."""

    limits: Limits
    touching: float  # m between the centres of the robot and a person
    goal_tolerance: float
    caution: float
    sweeps: int
    prefer: Preferences


class Situation(NamedTuple):
    start: Start
    history: np.ndarray  # (history, 2), the robot's own
    last: LastPlan
    route: Route
    people: Contestants
    bystanders: np.ndarray  # (slots, 4): position and velocity
    discs: Discs


class Checks(NamedTuple):
    """The robot's samples at the times when nearness is checked."""

    places: Array  # (samples, CHECKED_STEPS, 2)
    under_way: Array  # (samples, CHECKED_STEPS), 1 until it has arrived


class Choices(NamedTuple):
    """The robot's samples in the game."""

    motions: Motion
    checks: Checks
    nominal_cost: Array  # (samples,), what each costs the robot before the game


class Outcome(NamedTuple):
    motion: Motion
    weights: Array  # (slots, samples), the people's equilibrium
    residual: Array


def _call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


@partial(jax.jit, static_argnames=("model", "stage"), compiler_options=CPU_OPTIONS)
def plan_step(
    model: ModelSettings,
    params: Any,
    latents: Array,
    packed_rules: Packed[Rules],
    packed_now: Packed[Situation],
    stage: Callable[..., Any] = _call,
) -> tuple[Packed[Outcome], Array]:
    """One step, and the people's samples (slots, samples, horizon, 2).

    Every stage goes through `stage`, where the speed benchmark times it.
    """
    rules, now = packed_rules.unpack(), packed_now.unpack()
    ours, theirs = stage("sampling", draw, model, params, latents, now, rules)
    choices = stage("manoeuvres", robot_samples, model, ours, theirs, now, rules)
    game = stage("cost", pose_game, model, params, choices, theirs, now, rules)
    strategies, residual = stage("game", bayesian.solve, game, rules.sweeps)
    motion = stage("tracking", follow, choices.motions, strategies.robot, now, rules)
    return pack(Outcome(motion, strategies.people(game.gives_way), residual), jnp), theirs


def draw(
    model: ModelSettings, params: Any, latents: Array, now: Situation, rules: Rules
) -> tuple[Array, Array]:
    """The CVAE's samples for the robot, which has a waypoint, and for the people, who have none."""
    people = now.people
    agents = len(people.present) + 1
    aim = jnp.stack(manoeuvres.route_point(now.route, jnp.maximum(now.route.lookahead, 3.0))[:2])
    drawn = sample(
        model,
        params,
        jnp.concatenate([now.history[None], people.histories]),
        jnp.concatenate([jnp.ones((1, model.history), bool), people.known]),
        jnp.broadcast_to(aim, (agents, 2)),
        jnp.arange(agents) == 0,
        latents[None],
    )

    def from_now(history: Any, future: Array, age: Any) -> Array:
        return at_times(history[-1], future, model.dt, age + _row_times(model))

    theirs = spread.respread(drawn[1:], rules.prefer)
    return drawn[0], jax.vmap(from_now)(people.histories, theirs, people.ages)


def robot_samples(
    model: ModelSettings, drawn: Array, theirs: Array, now: Situation, rules: Rules
) -> Choices:
    """The robot's most promising choices."""
    limits, prefer, people = rules.limits, rules.prefer, now.people
    families = (
        manoeuvres.swerves(limits),
        manoeuvres.variations(now.last, limits, VARIATIONS),
        manoeuvres.imitations(at_times(jnp.zeros(2), drawn, model.dt, TIMES), limits),
    )
    intents = jax.tree.map(lambda *parts: jnp.concatenate(parts, axis=1), *families)
    motions, seconds_lost = manoeuvres.drive(intents, now.start, now.route, limits)
    cost = manoeuvres.nominal_cost(motions, seconds_lost, now.start, now.last, prefer)
    cost += nearness.obstacle_cost(nearness.gaps_to(now.discs, motions.positions), prefer)

    checks, contact = _checks(motions, now, rules), rules.caution * prefer.contact
    places, velocities = jnp.split(now.bystanders[:, None], 2, axis=-1)
    walks = places + nearness.CHECKED_TIMES[:, None] * velocities
    filled = now.bystanders[:, 0] != FAR
    passing = _summed_risk(checks, walks, filled, prefer.bystander_growth, rules)
    cost += prefer.bystanders * contact * passing

    means = _checked(model, spread.mean(theirs), people)
    trust = people.gives_way * (rules.sweeps > 0)
    nearby = jnp.concatenate([means, walks[:THRONG_BYSTANDERS]])
    crowd = (nearby, jnp.pad(trust, (0, THRONG_BYSTANDERS)), rules.touching, prefer)
    throng = _table(people.present.any(), nearness.throng_cost, *checks, *crowd)
    cost += rules.caution * throng

    # Each person's mean forecast is enough to tell which choices are not worth a place in the game.
    distrust = people.present * (1 - trust)
    rough = contact * _summed_risk(checks, means, distrust, 0.05, rules)
    _, kept = jax.lax.top_k(-cost - rough, max(len(drawn), FEWEST_ROBOT_SAMPLES))
    return jax.tree.map(lambda rows: rows[kept], Choices(motions, checks, cost))


def pose_game(
    model: ModelSettings, params: Any, choices: Choices, theirs: Array, now: Situation, rules: Rules
) -> bayesian.Game:
    people, prefer = now.people, rules.prefer
    ours = at_times(jnp.zeros(2), choices.motions.positions, STEP, _row_times(model))
    price, table = partial(costs_against, model, params), partial(_table, people.present.any())
    learned = table(
        lambda *inputs: jax.lax.collapse(price(*inputs), 1),
        ours,
        theirs,
        now.history,
        people.histories,
    )
    walks = _checked(model, theirs, people)
    risk = table(nearness.contact_risk, *choices.checks, walks, rules.touching, 0.0, prefer)
    return bayesian.Game(
        among_people=table(partial(costs_among, model, params), theirs, people.histories),
        with_robot=learned,
        risk=risk,
        stakes=bayesian.Stakes(prefer.learned, rules.caution * prefer.contact, prefer.deference),
        robot_log_nominal=-choices.nominal_cost,
        people_log_nominal=spread.log_nominal(theirs.shape[1], prefer),
        gives_way=jnp.asarray(people.gives_way),
        present=jnp.asarray(people.present),
    )


def _checked(model: ModelSettings, theirs: Array, people: Contestants) -> Array:
    """Everybody's samples in one list, at the times when nearness is checked."""
    at_checks = partial(at_times, dt=model.dt, times=nearness.CHECKED_TIMES)
    return jax.lax.collapse(jax.vmap(at_checks)(people.histories[:, -1], theirs), 0, 2)


def _checks(motions: Motion, now: Situation, rules: Rules) -> Checks:
    places = motions.positions[:, nearness.CHECKED_STEPS]
    away = length(places - now.route.points[-1]) > rules.goal_tolerance / 2
    # Waiting short of the goal is no arrival, and nor is passing it early on a path.
    away |= (now.route.stop_short > 0) | (now.route.adherence * now.route.length > 3.0)
    return Checks(places, jnp.cumprod(away.at[:, :2].set(True).astype(places.dtype), axis=1))


def _summed_risk(
    checks: Checks, walks: Array, weights: ArrayLike, growth: float, rules: Rules
) -> Array:
    """Each sample's weighted risk from all the walks. Empty slots at the end take no time."""
    spare = -len(walks) % BLOCK
    blocks = jnp.pad(walks, ((0, spare), (0, 0), (0, 0))).reshape(-1, BLOCK, *walks.shape[1:])
    shares = jnp.pad(jnp.asarray(weights, walks.dtype), (0, spare)).reshape(-1, BLOCK)
    used = jnp.where(shares.any(axis=1), np.arange(len(shares)) + 1, 0).max()
    weigh = jax.jit(nearness.contact_risk)  # so that it is traced once

    def add(block: Array, total: Array) -> Array:
        risk = weigh(*checks, blocks[block], rules.touching, jnp.float32(growth), rules.prefer)
        return total + risk @ shares[block]

    return jax.lax.fori_loop(0, used, add, jnp.zeros(len(checks.places)))


def _table(needed: ArrayLike, compute: Callable[..., Array], *inputs: Any) -> Array:
    """`compute(*inputs)` if needed, else zeros.

    The branch also keeps XLA from fusing a table with its neighbours, which triples its time.
    """
    compute = jax.jit(compute)  # so that it is traced once
    blank = jax.eval_shape(compute, *inputs)
    return jax.lax.cond(needed, compute, lambda *_: jnp.zeros_like(blank), *inputs)


def follow(motions: Motion, weights: Array, now: Situation, rules: Rules) -> Motion:
    """Track the mean of the strategy's dominant mode: that of "left" and "right" is a collision."""
    best = jax.tree.map(lambda rows: rows[weights.argmax()], motions)
    apart = length(motions.positions - best.positions) ** 2 @ SOON
    mode = weights**2 * jnp.exp(-0.5 * apart / rules.prefer.mode_width**2)
    mode /= mode.sum()
    mean = jax.tree.map(lambda rows: jnp.tensordot(mode, rows, 1, precision="highest"), motions)
    tracked = track(mean.positions, now.start, rules.limits, (mean.speeds, mean.turn_rates))
    gaps = nearness.gaps_to(now.discs, jnp.stack([tracked.positions, best.positions]))
    safe = gaps[0].min() >= jnp.minimum(gaps[1].min(), 0.0)
    return jax.tree.map(partial(jnp.where, safe), tracked, best)


def _row_times(model: ModelSettings) -> np.ndarray:
    return model.dt * np.arange(1, model.horizon + 1)
