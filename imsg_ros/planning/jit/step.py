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
from imsg_ros.model.cost import OverlapPenalty, costs_against, costs_among
from imsg_ros.model.cvae import sample
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit import costs, people_samples, primitives
from imsg_ros.planning.jit.candidates import Candidates, at_checks, robot_samples
from imsg_ros.planning.jit.contingency import rescore_with_contingencies
from imsg_ros.planning.jit.motion_model import NEAR_TERM_WEIGHTS, STEP, Trajectory, resample_at
from imsg_ros.planning.jit.step_inputs import StepInputs, StepParams
from imsg_ros.planning.jit.trajectory_tracker import track
from imsg_ros.planning.jit.xla import compute_if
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
    packed_params: Packed[StepParams],
    packed_inputs: Packed[StepInputs],
    stage: Callable[..., Any] = _call,
) -> Outcome:
    """One step. Every stage goes through `stage`, where the speed benchmark times it."""
    step_params, inputs = packed_params.unpack(), packed_inputs.unpack()
    ours, theirs = stage("sampling", sample_strategies, model, params, latents, inputs, step_params)
    candidates = stage("manoeuvres", robot_samples, model, ours, theirs, inputs, step_params)
    game = stage("cost", build_game, model, params, candidates, theirs, inputs, step_params)
    strategies, residual = stage("game", bayesian.solve, game, step_params.sweeps)
    last = (candidates.motions, strategies.robot)
    if inputs.in_a_crowd:
        last = stage(
            "evasion",
            rescore_with_contingencies,
            model,
            candidates,
            theirs,
            game,
            strategies,
            inputs,
            step_params,
        )
    motion = stage("tracking", track_dominant_mode, *last, inputs, step_params)
    rows = jnp.column_stack([motion.positions, motion.speeds, motion.turn_rates])
    return Outcome(rows, theirs, strategies.people(game.gives_way), residual)


def sample_strategies(
    model: ModelSettings, params: Any, latents: Array, inputs: StepInputs, step_params: StepParams
) -> tuple[Array, Array]:
    """The CVAE's samples for the robot, which has a waypoint, and for the people, who have none."""
    people = inputs.people
    agents = len(people.present) + 1
    aim = jnp.stack(
        primitives.route_point(inputs.route, jnp.maximum(inputs.route.lookahead, 3.0))[:2]
    )
    drawn = sample(
        model,
        params,
        jnp.concatenate([inputs.history[None], people.histories]),
        jnp.concatenate([jnp.ones((1, model.history), bool), people.known]),
        jnp.broadcast_to(aim, (agents, 2)),
        jnp.arange(agents) == 0,
        latents[None],
    )

    def from_now(history: Any, future: Array, age: Any) -> Array:
        return resample_at(history[-1], future, model.dt, age + _row_times(model))

    theirs = people_samples.rescale_samples(drawn[1:], step_params.tuning, few=inputs.in_a_crowd)
    return drawn[0], jax.vmap(from_now)(people.histories, theirs, people.ages)


def build_game(
    model: ModelSettings,
    params: Any,
    candidates: Candidates,
    theirs: Array,
    inputs: StepInputs,
    step_params: StepParams,
) -> bayesian.Game:
    people, tuning = inputs.people, step_params.tuning
    ours = resample_at(jnp.zeros(2), candidates.motions.positions, STEP, _row_times(model))
    price, if_anybody = (
        partial(costs_against, model, params),
        partial(compute_if, people.present.any()),
    )
    learned = if_anybody(
        lambda *inputs: jax.lax.collapse(price(*inputs), 1),
        ours,
        theirs,
        inputs.history,
        people.histories,
    )
    walks = at_checks(model, theirs, people)
    risk = if_anybody(
        costs.contact_risk, *candidates.checks, walks, step_params.touching, 0.0, tuning
    )
    contact = tuning.prescreen_scale * step_params.caution * tuning.contact
    bodies = OverlapPenalty(
        step_params.people_touching + tuning.people_margin, tuning.people_contact
    )
    return bayesian.Game(
        among_people=if_anybody(
            partial(costs_among, model, params), theirs, people.histories, bodies
        ),
        with_robot=learned,
        risk=risk,
        cost_weights=bayesian.CostWeights(tuning.learned, contact, tuning.yielder_collision_weight),
        robot_log_nominal=-candidates.nominal_cost,
        people_log_nominal=people_samples.log_nominal(theirs.shape[1], tuning),
        gives_way=jnp.asarray(people.gives_way),
        present=jnp.asarray(people.present),
    )


def track_dominant_mode(
    motions: Trajectory, weights: Array, inputs: StepInputs, step_params: StepParams
) -> Trajectory:
    """Track the mean of the strategy's dominant mode: that of "left" and "right" is a collision."""
    best = jax.tree.map(lambda rows: rows[weights.argmax()], motions)
    apart = length(motions.positions - best.positions) ** 2 @ NEAR_TERM_WEIGHTS
    mode = weights**2 * jnp.exp(-0.5 * apart / step_params.tuning.mode_width**2)
    mode /= mode.sum()
    mean = jax.tree.map(lambda rows: jnp.tensordot(mode, rows, 1, precision="highest"), motions)
    tracked = track(
        mean.positions, inputs.start, step_params.limits, (mean.speeds, mean.turn_rates)
    )
    gaps = costs.gaps_to(inputs.discs, jnp.stack([tracked.positions, best.positions]))
    safe = gaps[0].min() >= jnp.minimum(gaps[1].min(), 0.0)
    return jax.tree.map(partial(jnp.where, safe), tracked, best)


def _row_times(model: ModelSettings) -> np.ndarray:
    return model.dt * np.arange(1, model.horizon + 1)
