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
from imsg_ros.model.cost import costs_against
from imsg_ros.model.cvae import sample
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning import manoeuvres, nearness
from imsg_ros.planning.manoeuvres import LastPlan
from imsg_ros.planning.motion import STEP, TIMES, Limits, Motion, Start, at_times
from imsg_ros.planning.obstacles import Discs
from imsg_ros.planning.preferences import Preferences
from imsg_ros.planning.route import Route
from imsg_ros.planning.scene import Contestants
from imsg_ros.planning.tracking import track

SWEEPS = 5
VARIATIONS = 127
FEWEST_ROBOT_SAMPLES = 128
# The tables are bound by arithmetic. A quick `max` may swallow a NaN, so the caller checks samples.
_CPU_OPTIONS = {"xla_cpu_prefer_vector_width": 512, "xla_cpu_enable_fast_min_max": True}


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


class Outcome(NamedTuple):
    motion: Motion
    samples: Array  # (slots, samples, horizon, 2), the people's
    strategies: bayesian.Strategies
    residual: Array


def _call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


@partial(jax.jit, static_argnames=("model", "stage"), compiler_options=_CPU_OPTIONS)
def plan_step(
    model: ModelSettings,
    params: Any,
    latents: Array,
    rules: Rules,
    now: Situation,
    stage: Callable[..., Any] = _call,
) -> Outcome:
    """One step. Every stage goes through `stage`, where the speed benchmark times it."""
    ours, theirs = stage("sampling", draw, model, params, latents, now, rules)
    motions, nominal_cost = stage("manoeuvres", robot_samples, model, ours, theirs, now, rules)
    game = stage("cost", pose_game, model, params, motions, nominal_cost, theirs, now, rules)
    strategies, residual = stage("game", bayesian.solve, game, rules.sweeps)
    motion = stage("tracking", follow, motions, strategies.robot, now, rules)
    return Outcome(motion, theirs, strategies, residual)


def draw(
    model: ModelSettings, params: Any, latents: Array, now: Situation, rules: Rules
) -> tuple[Array, Array]:
    """The CVAE's samples for the robot, which has a waypoint, and for the people, who have none."""
    people = now.people
    agents = len(people.present) + 1
    aim, _ = manoeuvres.route_point(now.route, jnp.maximum(now.route.lookahead, 3.0))
    drawn = sample(
        model,
        params,
        jnp.concatenate([now.history[None], people.histories]),
        jnp.concatenate([jnp.ones((1, model.history), bool), people.known]),
        jnp.broadcast_to(aim, (agents, 2)),
        jnp.arange(agents) == 0,
        jnp.broadcast_to(latents, (agents, *latents.shape)),
    )

    def from_now(history: Any, future: Array, age: Any) -> Array:
        return at_times(history[-1], future, model.dt, age + _row_times(model))

    theirs = _respread(drawn[1:], people, rules.prefer)
    return drawn[0], jax.vmap(from_now)(people.histories, theirs, people.ages)


def _respread(samples: Array, people: Contestants, prefer: Preferences) -> Array:
    """Narrow most samples and widen a few: people mostly walk on, and now and then swerve hard."""
    usual = prefer.calm_spread + (prefer.troubled_spread - prefer.calm_spread) * people.trouble
    swerving = np.arange(samples.shape[1]) % 5 == 0
    spread = usual[:, None] * jnp.where(swerving, prefer.swerve_spread, 1.0)
    # A short history says little of where somebody is going, so the model's doubt is left whole.
    settled = people.known[:, people.known.shape[1] // 2, None]
    centres = samples.mean(axis=1, keepdims=True)
    return centres + jnp.where(settled, spread, 1.0)[..., None, None] * (samples - centres)


def robot_samples(
    model: ModelSettings, drawn: Array, theirs: Array, now: Situation, rules: Rules
) -> tuple[Motion, Array]:
    """The robot's most promising choices, and what each costs it before the game."""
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

    places, velocities = jnp.split(now.bystanders[:, None], 2, axis=-1)
    walks = places + nearness.CHECKED_TIMES[:, None] * velocities
    passing = _risk(people.present.all(), motions, walks, now, rules, prefer.bystander_growth)
    cost += 0.5 * rules.caution * prefer.contact * passing.sum(axis=1)

    # Each person's mean forecast is enough to tell which choices are not worth a place in the game.
    means = _checked(model, theirs.mean(axis=1, keepdims=True), people)
    rough = _risk(people.present.any(), motions, means, now, rules, 0.05)
    distrust = 1 - people.gives_way * (rules.sweeps > 0)
    rough = rules.caution * prefer.contact * (rough * distrust).sum(axis=1)
    _, kept = jax.lax.top_k(-cost - rough, max(len(drawn), FEWEST_ROBOT_SAMPLES))
    return jax.tree.map(lambda rows: rows[kept], (motions, cost))


def pose_game(
    model: ModelSettings,
    params: Any,
    motions: Motion,
    nominal_cost: Array,
    theirs: Array,
    now: Situation,
    rules: Rules,
) -> bayesian.Game:
    people, prefer = now.people, rules.prefer
    ours = at_times(jnp.zeros(2), motions.positions, STEP, _row_times(model))
    anybody = people.present.any()
    price, table = partial(costs_against, model, params), partial(_table, anybody)
    learned = table(
        lambda *inputs: jax.lax.collapse(price(*inputs), 1),
        ours,
        theirs,
        now.history,
        people.histories,
    )
    risk = _risk(anybody, motions, _checked(model, theirs, people), now, rules, 0.0)
    followers = bayesian.next_half(len(theirs))
    ring = (theirs, theirs[followers], people.histories, people.histories[followers])
    return bayesian.Game(
        among_people=table(jax.vmap(price), *ring),
        with_robot=learned,
        risk=risk,
        stakes=bayesian.Stakes(prefer.learned, rules.caution * prefer.contact, prefer.deference),
        robot_log_nominal=-nominal_cost,
        gives_way=jnp.asarray(people.gives_way),
        present=jnp.asarray(people.present),
    )


def _checked(model: ModelSettings, theirs: Array, people: Contestants) -> Array:
    """Everybody's samples in one list, at the times when nearness is checked."""
    at_checks = partial(at_times, dt=model.dt, times=nearness.CHECKED_TIMES)
    return jax.lax.collapse(jax.vmap(at_checks)(people.histories[:, -1], theirs), 0, 2)


def _course(motions: Motion, now: Situation, rules: Rules) -> tuple[Array, Array]:
    """Where the robot is when nearness is checked, and whether it has yet to arrive then."""
    places = motions.positions[:, nearness.CHECKED_STEPS]
    away = jnp.linalg.norm(places - now.route.points[-1], axis=-1) > rules.goal_tolerance / 2
    # Waiting short of the goal is no arrival, and nor is passing it early on a path.
    away |= (now.route.stop_short > 0) | (now.route.adherence * now.route.length > 3.0)
    return places, jnp.cumprod(away.at[:, :2].set(True).astype(places.dtype), axis=1)


def _risk(
    needed: ArrayLike, motions: Motion, walks: Array, now: Situation, rules: Rules, growth: float
) -> Array:
    course = _course(motions, now, rules)
    return _table(
        needed, nearness.contact_risk, *course, walks, rules.touching, growth, rules.prefer
    )


def _table(needed: ArrayLike, compute: Callable[..., Array], *inputs: Any) -> Array:
    """`compute(*inputs)` if needed, else zeros.

    The branch also keeps XLA from fusing a table with its neighbours, which triples its time.
    """
    blank = jax.eval_shape(compute, *inputs)
    return jax.lax.cond(needed, compute, lambda *_: jnp.zeros_like(blank), *inputs)


def follow(motions: Motion, weights: Array, now: Situation, rules: Rules) -> Motion:
    """Track the mean of the strategy's dominant mode: that of "left" and "right" is a collision."""
    best = jax.tree.map(lambda rows: rows[weights.argmax()], motions)
    apart = ((motions.positions - best.positions)[:, :20] ** 2).sum(axis=-1).mean(axis=1)
    mode = weights * jnp.exp(-0.5 * apart / rules.prefer.mode_width**2)
    mode /= mode.sum()
    mean = jax.tree.map(lambda rows: (mode * rows.T).sum(axis=-1).T, motions)
    tracked = track(mean.positions, now.start, rules.limits, (mean.speeds, mean.turn_rates))
    gaps = nearness.gaps_to(now.discs, jnp.stack([tracked.positions, best.positions]))
    safe = gaps[0].min() >= jnp.minimum(gaps[1].min(), 0.0)
    return jax.tree.map(partial(jnp.where, safe), tracked, best)


def _row_times(model: ModelSettings) -> np.ndarray:
    return model.dt * np.arange(1, model.horizon + 1)
