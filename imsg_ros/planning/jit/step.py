"""The compiled step: forecast, roll out, price, solve the game, and track the result."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.game import robot_game
from imsg_ros.model.cost import OverlapPenalty, costs_among
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit import costs, primitives
from imsg_ros.planning.jit.context import Context
from imsg_ros.planning.jit.control_flow import compute_if, repeat_while
from imsg_ros.planning.jit.forecasts import Forecasts, expected_conduct, forecast
from imsg_ros.planning.jit.geometry import gaps_to_discs
from imsg_ros.planning.jit.packing import Packed
from imsg_ros.planning.jit.resampling import resample_at
from imsg_ros.planning.jit.rollout import Candidates, rollout
from imsg_ros.planning.jit.step_inputs import GameSize, StepInputs, StepParams
from imsg_ros.robot.motion_model import STEP, STEPS

SWEEPS = 5
VARIATIONS = 131  # of the last plan; the candidates then fill whole vectors of 32
ROBOT_SAMPLES = 128  # in the game
MODE_WIDTH = 0.22  # m between trajectories that count as the same choice


class Outcome(NamedTuple):
    """JAX's arrays inside the step, and NumPy's once it has run."""

    plan: Any  # (STEPS, 5): x, y, speed, turn rate and lateral speed
    costs: Any  # by `costs.term_names`
    candidates: Any  # (2, STEPS, candidates)
    candidate_weights: Any
    samples: Any  # (players, samples, horizon, 2)
    weights: Any  # (players, samples), the equilibrium of those who give way
    conduct: Any  # see `expected_conduct`; empty from a method that has no beliefs
    residual: Any


def _call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


def plan_step(
    model: ModelSettings,
    size: GameSize,
    network: Any,
    latents: Array,
    packed_params: Packed[StepParams],
    packed_inputs: Packed[StepInputs],
    stage: Callable[..., Any] = _call,
) -> Outcome:
    """One step. Every stage goes through `stage`, where the speed benchmark times it."""
    params, inputs = packed_params.unpack(), packed_inputs.unpack()
    forecasts = stage("sampling", partial(forecast, model, size), network, latents, inputs)
    candidates = stage("rollouts", partial(_candidates, model), forecasts, inputs)
    context = Context(model, network, inputs, params, forecasts, candidates)
    candidates, own = stage("cost terms", _most_promising, context)
    play = partial(compute_if, inputs.people.present[0], _play)
    shared, people, residual = stage("game", play, replace(context, candidates=candidates), own)
    charges = jnp.concatenate([own, shared])
    robot = jax.nn.softmax(-charges.sum(axis=0))  # its best response to the people
    mode, plan = stage("tracking", _dominant_mode, candidates, robot, inputs, params)
    return Outcome(
        plan,
        charges @ mode,
        jnp.stack(candidates.states[:2]),
        robot,
        forecasts.giving_way.samples,
        people,
        expected_conduct(model, forecasts),
        residual,
    )


def _candidates(model: ModelSettings, forecasts: Forecasts, inputs: StepInputs) -> Candidates:
    drawn = resample_at(forecasts.robot_samples, model.dt, STEP * np.arange(1, STEPS + 2))
    # Where the body can hardly turn, it cannot walk as a person does.
    cvae = primitives.follow_cvae_samples(drawn, inputs.limits)
    manoeuvres = primitives.manoeuvres(inputs.limits, len(drawn))
    families = (
        primitives.lattice_primitives(inputs.limits),
        primitives.perturb_last_plan(inputs.last, inputs.limits, VARIATIONS),
        jax.tree.map(partial(jnp.where, inputs.discs.cramped), manoeuvres, cvae),
    )
    references = jax.tree.map(lambda *parts: jnp.concatenate(parts, axis=1), *families)
    return rollout(references, inputs)


def _most_promising(context: Context) -> tuple[Candidates, Array]:
    """The candidates that enter the game, and what each of `costs.TERMS` charges them."""
    own = jnp.stack([term(context) for term in costs.TERMS])
    _, kept = jax.lax.top_k(-own.sum(axis=0), ROBOT_SAMPLES)
    return jax.tree.map(lambda rows: rows[:, kept], (context.candidates, own))


def _play(context: Context, own: Array) -> tuple[Array, Array, Array]:
    """What `costs.GAME_TERMS` charge each candidate, the people's strategies, and the residual."""
    shared, game = _build_game(context, own)
    sweep = partial(repeat_while, most=SWEEPS)
    (_, people), residual = robot_game.solve(game, context.params.sweeps, sweep)
    charges = [cost.table @ (cost.robot_weight * people.ravel()) for cost in shared]
    return jnp.stack(charges), people, residual


def _build_game(context: Context, own: Array) -> tuple[list[costs.GameCost], robot_game.Game]:
    shared = [term(context) for term in costs.GAME_TERMS]
    people, params = context.inputs.people, context.params
    samples = context.forecasts.giving_way.samples
    reach = 2 * params.person_radius + params.tuning.collision_margin
    among_people = compute_if(
        people.present[1] & (params.sweeps > 0),
        partial(costs_among, context.model, context.network),
        samples,
        people.histories[: len(samples)],
        OverlapPenalty(reach, params.tuning.overlap),
    )
    return shared, robot_game.Game(
        among_people,
        robot_costs=jnp.asarray(sum(cost.robot_weight * cost.table for cost in shared)),
        people_costs=jnp.asarray(sum(cost.person_weight * cost.table for cost in shared)),
        robot_log_nominal=-own.sum(axis=0),
        present=jnp.asarray(people.present[: len(samples)]),
    )


def _dominant_mode(
    candidates: Candidates, weights: Array, inputs: StepInputs, params: StepParams
) -> tuple[Array, Array]:
    """The weights of the strategy's dominant mode, and its mean, which is the plan.

    The mean of the whole strategy will not do: that of "left" and "right" is a collision. The
    base's limits are linear, so a mean of commands within them is within them too.
    """
    x, y, yaw, twist = candidates.states
    best = weights.argmax()
    apart = costs.NEAR_TERM_WEIGHTS @ ((x - x[:, best, None]) ** 2 + (y - y[:, best, None]) ** 2)
    mode = weights**2 * jnp.exp(-0.5 * apart / MODE_WIDTH**2)
    choices = jnp.stack([mode / mode.sum(), np.arange(len(weights)) == best])
    rows = jnp.inner(jnp.stack([x, y, *twist, yaw]), choices, precision="highest")
    gaps = gaps_to_discs(params.body, inputs.discs, rows[0], rows[1], rows[-1]).min(axis=0)
    choice = jnp.where(gaps[0] >= jnp.minimum(gaps[1], 0.0), 0, 1)
    return choices[choice], rows[:-1, :, choice].T
