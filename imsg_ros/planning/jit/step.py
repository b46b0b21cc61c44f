"""The compiled step: sample, price, solve the game, track. Everything is relative to the robot."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.game import bayesian
from imsg_ros.model.agent_frame import length
from imsg_ros.model.cost import Bodies, costs_against, costs_among
from imsg_ros.model.cvae import sample
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit import costs, people_samples, primitives
from imsg_ros.planning.jit.candidates import Choices, at_checks, robot_samples
from imsg_ros.planning.jit.contingency import reconsider
from imsg_ros.planning.jit.motion_model import SOON, STEP, Motion, at_times
from imsg_ros.planning.jit.step_inputs import Rules, Situation
from imsg_ros.planning.jit.trajectory_tracker import track
from imsg_ros.planning.jit.xla import table
from imsg_ros.planning.packing import Packed

SWEEPS = 5


class Outcome(NamedTuple):
    """JAX's arrays inside the step, and NumPy's once it has run."""

    motion: Any  # (STEPS, 4): x, y, speed and turn rate
    samples: Any  # (slots, samples, horizon, 2), the people's
    weights: Any  # (slots, samples), the people's equilibrium
    residual: Any


def _call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


def plan_step(
    model: ModelSettings,
    params: Any,
    latents: Array,
    packed_rules: Packed[Rules],
    packed_now: Packed[Situation],
    stage: Callable[..., Any] = _call,
) -> Outcome:
    """One step. Every stage goes through `stage`, where the speed benchmark times it."""
    rules, now = packed_rules.unpack(), packed_now.unpack()
    ours, theirs = stage("sampling", draw, model, params, latents, now, rules)
    choices = stage("manoeuvres", robot_samples, model, ours, theirs, now, rules)
    game = stage("cost", pose_game, model, params, choices, theirs, now, rules)
    strategies, residual = stage("game", bayesian.solve, game, rules.sweeps)
    last = (choices.motions, strategies.robot)
    if now.in_a_crowd:
        last = stage("evasion", reconsider, model, choices, theirs, game, strategies, now, rules)
    motion = stage("tracking", follow, *last, now, rules)
    rows = jnp.column_stack([motion.positions, motion.speeds, motion.turn_rates])
    return Outcome(rows, theirs, strategies.people(game.gives_way), residual)


def draw(
    model: ModelSettings, params: Any, latents: Array, now: Situation, rules: Rules
) -> tuple[Array, Array]:
    """The CVAE's samples for the robot, which has a waypoint, and for the people, who have none."""
    people = now.people
    agents = len(people.present) + 1
    aim = jnp.stack(primitives.route_point(now.route, jnp.maximum(now.route.lookahead, 3.0))[:2])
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

    theirs = people_samples.respread(drawn[1:], rules.prefer, few=now.in_a_crowd)
    return drawn[0], jax.vmap(from_now)(people.histories, theirs, people.ages)


def pose_game(
    model: ModelSettings, params: Any, choices: Choices, theirs: Array, now: Situation, rules: Rules
) -> bayesian.Game:
    people, prefer = now.people, rules.prefer
    ours = at_times(jnp.zeros(2), choices.motions.positions, STEP, _row_times(model))
    price, if_anybody = partial(costs_against, model, params), partial(table, people.present.any())
    learned = if_anybody(
        lambda *inputs: jax.lax.collapse(price(*inputs), 1),
        ours,
        theirs,
        now.history,
        people.histories,
    )
    walks = at_checks(model, theirs, people)
    risk = if_anybody(costs.contact_risk, *choices.checks, walks, rules.touching, 0.0, prefer)
    contact = prefer.leniency * rules.caution * prefer.contact
    bodies = Bodies(rules.people_touching + prefer.people_margin, prefer.people_contact)
    return bayesian.Game(
        among_people=if_anybody(
            partial(costs_among, model, params), theirs, people.histories, bodies
        ),
        with_robot=learned,
        risk=risk,
        stakes=bayesian.Stakes(prefer.learned, contact, prefer.deference),
        robot_log_nominal=-choices.nominal_cost,
        people_log_nominal=people_samples.log_nominal(theirs.shape[1], prefer),
        gives_way=jnp.asarray(people.gives_way),
        present=jnp.asarray(people.present),
    )


def follow(motions: Motion, weights: Array, now: Situation, rules: Rules) -> Motion:
    """Track the mean of the strategy's dominant mode: that of "left" and "right" is a collision."""
    best = jax.tree.map(lambda rows: rows[weights.argmax()], motions)
    apart = length(motions.positions - best.positions) ** 2 @ SOON
    mode = weights**2 * jnp.exp(-0.5 * apart / rules.prefer.mode_width**2)
    mode /= mode.sum()
    mean = jax.tree.map(lambda rows: jnp.tensordot(mode, rows, 1, precision="highest"), motions)
    tracked = track(mean.positions, now.start, rules.limits, (mean.speeds, mean.turn_rates))
    gaps = costs.gaps_to(now.discs, jnp.stack([tracked.positions, best.positions]))
    safe = gaps[0].min() >= jnp.minimum(gaps[1].min(), 0.0)
    return jax.tree.map(partial(jnp.where, safe), tracked, best)


def _row_times(model: ModelSettings) -> np.ndarray:
    return model.dt * np.arange(1, model.horizon + 1)
