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
from imsg_ros.planning.jit.motion_model import TIMES, Trajectory, resample_at
from imsg_ros.planning.jit.step_inputs import StepInputs, StepParams
from imsg_ros.planning.jit.xla import compute_if
from imsg_ros.planning.scene.obstacles import FAR
from imsg_ros.planning.scene.players import PlayerInputs

VARIATIONS = 127
FEWEST_ROBOT_SAMPLES = 128
DENSITY_BYSTANDERS = 16  # the most urgent, who count in the crowd density beside the players
BLOCK = 16  # walks in one pass over the robot's samples


class CollisionCheckpoints(NamedTuple):
    """The robot's samples at the times when nearness is checked."""

    places: Array  # (samples, CHECKED_STEPS, 2)
    under_way: Array  # (samples, CHECKED_STEPS), 1 until it has arrived


class Candidates(NamedTuple):
    """The robot's samples in the game."""

    motions: Trajectory
    checks: CollisionCheckpoints
    nominal_cost: Array  # (samples,), what each costs the robot before the game


def robot_samples(
    model: ModelSettings, drawn: Array, theirs: Array, inputs: StepInputs, step_params: StepParams
) -> Candidates:
    """The robot's most promising choices."""
    limits, tuning, people = step_params.limits, step_params.tuning, inputs.people
    families = (
        primitives.lattice_primitives(limits),
        primitives.perturb_last_plan(inputs.last, limits, VARIATIONS),
        primitives.follow_cvae_samples(resample_at(jnp.zeros(2), drawn, model.dt, TIMES), limits),
    )
    references = jax.tree.map(lambda *parts: jnp.concatenate(parts, axis=1), *families)
    motions, seconds_lost = primitives.rollout(references, inputs.start, inputs.route, limits)
    cost = primitives.nominal_cost(motions, seconds_lost, inputs.start, inputs.last, tuning)
    cost += costs.obstacle_cost(costs.gaps_to(inputs.discs, motions.positions), tuning)

    checks = _checks(motions, inputs, step_params)
    walks = means = at_checks(model, people_samples.mean(theirs), people)
    trust = people.gives_way * (step_params.sweeps > 0)
    if inputs.in_a_crowd:
        places, velocities = jnp.split(inputs.bystanders[:, None], 2, axis=-1)
        lines = places + costs.CHECKED_TIMES[:, None] * velocities
        filled = inputs.bystanders[:, 0] != FAR
        passing = _summed_risk(checks, lines, filled, tuning.bystander_growth, step_params)
        cost += tuning.bystanders * step_params.caution * tuning.contact * passing
        walks = jnp.concatenate([means, lines[:DENSITY_BYSTANDERS]])

    crowd = (walks, jnp.pad(trust, (0, len(walks) - len(trust))), step_params.touching, tuning)
    cost += step_params.caution * compute_if(
        people.present.any(), costs.density_cost, *checks, *crowd
    )

    # Each person's mean forecast is enough to tell which choices are not worth a place in the game.
    distrust = people.present * (1 - trust)
    rough = _summed_risk(checks, means, distrust, tuning.mean_growth, step_params)
    rough *= tuning.prescreen_scale * step_params.caution * tuning.contact
    _, kept = jax.lax.top_k(-cost - rough, max(len(drawn), FEWEST_ROBOT_SAMPLES))
    return jax.tree.map(lambda rows: rows[kept], Candidates(motions, checks, cost))


def at_checks(model: ModelSettings, theirs: Array, people: PlayerInputs) -> Array:
    """Everybody's samples in one list, at the times when nearness is checked."""
    resample = partial(resample_at, dt=model.dt, times=costs.CHECKED_TIMES)
    return jax.lax.collapse(jax.vmap(resample)(people.histories[:, -1], theirs), 0, 2)


def _checks(
    motions: Trajectory, inputs: StepInputs, step_params: StepParams
) -> CollisionCheckpoints:
    places = motions.positions[:, costs.CHECKED_STEPS]
    away = length(places - inputs.route.points[-1]) > step_params.goal_tolerance / 2
    # Waiting short of the goal is no arrival, and nor is passing it early on a path.
    away |= (inputs.route.stop_short > 0) | (inputs.route.on_path * inputs.route.length > 3.0)
    return CollisionCheckpoints(
        places, jnp.cumprod(away.at[:, :2].set(True).astype(places.dtype), axis=1)
    )


def _summed_risk(
    checks: CollisionCheckpoints,
    walks: Array,
    weights: ArrayLike,
    growth: float,
    step_params: StepParams,
) -> Array:
    """Each sample's weighted risk from all the walks. Empty slots at the end take no time."""
    spare = -len(walks) % BLOCK
    blocks = jnp.pad(walks, ((0, spare), (0, 0), (0, 0))).reshape(-1, BLOCK, *walks.shape[1:])
    shares = jnp.pad(jnp.asarray(weights, walks.dtype), (0, spare)).reshape(-1, BLOCK)
    used = jnp.where(shares.any(axis=1), np.arange(len(shares)) + 1, 0).max()
    weigh = jax.jit(costs.contact_risk)  # so that it is traced once

    def add(block: Array, total: Array) -> Array:
        risk = weigh(
            *checks, blocks[block], step_params.touching, jnp.float32(growth), step_params.tuning
        )
        return total + risk @ shares[block]

    return jax.lax.fori_loop(0, used, add, jnp.zeros(len(checks.places)))
