"""Which of the robot's manoeuvres enter the game, and what each costs it beforehand."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from imsg_ros.model.agent_frame import length
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit import costs, people_samples, primitives
from imsg_ros.planning.jit.motion_model import TIMES, Motion, at_times
from imsg_ros.planning.jit.step_inputs import Rules, Situation
from imsg_ros.planning.jit.xla import table
from imsg_ros.planning.scene.obstacles import FAR
from imsg_ros.planning.scene.players import Contestants

VARIATIONS = 127
FEWEST_ROBOT_SAMPLES = 128
THRONG_BYSTANDERS = 16  # the most urgent, who count in a throng beside the players
BLOCK = 16  # walks in one pass over the robot's samples


class Checks(NamedTuple):
    """The robot's samples at the times when nearness is checked."""

    places: Array  # (samples, CHECKED_STEPS, 2)
    under_way: Array  # (samples, CHECKED_STEPS), 1 until it has arrived


class Choices(NamedTuple):
    """The robot's samples in the game."""

    motions: Motion
    checks: Checks
    nominal_cost: Array  # (samples,), what each costs the robot before the game


def robot_samples(
    model: ModelSettings, drawn: Array, theirs: Array, now: Situation, rules: Rules
) -> Choices:
    """The robot's most promising choices."""
    limits, prefer, people = rules.limits, rules.prefer, now.people
    families = (
        primitives.swerves(limits),
        primitives.variations(now.last, limits, VARIATIONS),
        primitives.imitations(at_times(jnp.zeros(2), drawn, model.dt, TIMES), limits),
    )
    intents = jax.tree.map(lambda *parts: jnp.concatenate(parts, axis=1), *families)
    motions, seconds_lost = primitives.drive(intents, now.start, now.route, limits)
    cost = primitives.nominal_cost(motions, seconds_lost, now.start, now.last, prefer)
    cost += costs.obstacle_cost(costs.gaps_to(now.discs, motions.positions), prefer)

    checks = _checks(motions, now, rules)
    walks = means = at_checks(model, people_samples.mean(theirs), people)
    trust = people.gives_way * (rules.sweeps > 0)
    if now.in_a_crowd:
        places, velocities = jnp.split(now.bystanders[:, None], 2, axis=-1)
        lines = places + costs.CHECKED_TIMES[:, None] * velocities
        filled = now.bystanders[:, 0] != FAR
        passing = _summed_risk(checks, lines, filled, prefer.bystander_growth, rules)
        cost += prefer.bystanders * rules.caution * prefer.contact * passing
        walks = jnp.concatenate([means, lines[:THRONG_BYSTANDERS]])

    crowd = (walks, jnp.pad(trust, (0, len(walks) - len(trust))), rules.touching, prefer)
    cost += rules.caution * table(people.present.any(), costs.throng_cost, *checks, *crowd)

    # Each person's mean forecast is enough to tell which choices are not worth a place in the game.
    distrust = people.present * (1 - trust)
    rough = _summed_risk(checks, means, distrust, prefer.mean_growth, rules)
    rough *= prefer.leniency * rules.caution * prefer.contact
    _, kept = jax.lax.top_k(-cost - rough, max(len(drawn), FEWEST_ROBOT_SAMPLES))
    return jax.tree.map(lambda rows: rows[kept], Choices(motions, checks, cost))


def at_checks(model: ModelSettings, theirs: Array, people: Contestants) -> Array:
    """Everybody's samples in one list, at the times when nearness is checked."""
    resample = partial(at_times, dt=model.dt, times=costs.CHECKED_TIMES)
    return jax.lax.collapse(jax.vmap(resample)(people.histories[:, -1], theirs), 0, 2)


def _checks(motions: Motion, now: Situation, rules: Rules) -> Checks:
    places = motions.positions[:, costs.CHECKED_STEPS]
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
    weigh = jax.jit(costs.contact_risk)  # so that it is traced once

    def add(block: Array, total: Array) -> Array:
        risk = weigh(*checks, blocks[block], rules.touching, jnp.float32(growth), rules.prefer)
        return total + risk @ shares[block]

    return jax.lax.fori_loop(0, used, add, jnp.zeros(len(checks.places)))
