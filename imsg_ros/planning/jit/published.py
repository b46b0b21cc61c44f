"""The paper's method and nothing else, as one compiled step. The robot is agent 0."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.game import brne
from imsg_ros.model import cvae
from imsg_ros.model.agent_frame import WAYPOINT_REACH
from imsg_ros.model.cost import game_costs
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit.geometry import route_point
from imsg_ros.planning.jit.packing import Packed
from imsg_ros.planning.jit.resampling import resample_at
from imsg_ros.planning.jit.step import Outcome
from imsg_ros.planning.jit.step_inputs import GameSize, StepInputs, StepParams
from imsg_ros.planning.jit.tracking import track
from imsg_ros.robot.motion_model import TIMES


def published_step(
    model: ModelSettings,
    size: GameSize,
    network: Any,
    latents: Array,
    packed_params: Packed[StepParams],
    packed_inputs: Packed[StepInputs],
) -> Outcome:
    params, inputs = packed_params.unpack(), packed_inputs.unpack()
    people, playing = inputs.people, slice(size.players)
    histories = jnp.concatenate([inputs.history[None], people.histories[playing]])
    known = jnp.concatenate([jnp.ones((1, model.history), bool), people.known[playing]])
    present = jnp.append(True, people.present[playing])

    # The nominal strategies: each agent's CVAE samples, the robot's towards a moving waypoint.
    waypoints = jnp.tile(route_point(inputs.route, jnp.float32(WAYPOINT_REACH)), (len(known), 1))
    is_robot = jnp.arange(len(known)) == 0
    samples = cvae.sample(model, network, histories, known, waypoints, is_robot, latents[None])
    if people.given is not None:
        samples = samples.at[1:].set(people.given[playing])

    # Algorithm 1: from even weights, each agent in turn answers the others under the learned cost.
    costs = game_costs(model, network, samples, histories)
    even, in_game = jnp.zeros(samples.shape[:2]), present & (params.sweeps > 0)
    equilibrium = brne.solve(costs, even, in_game, compound=params.printed_update)
    weights = equilibrium.weights

    # Trajectory optimisation tracks the mean of the robot's mixed strategy.
    futures = resample_at(samples[0], model.dt, inputs.delay + TIMES)
    motion = track(jnp.tensordot(weights[0], futures, 1), inputs.start, inputs.limits)

    return Outcome(
        plan=jnp.stack([motion.x, motion.y, *motion.twist], axis=1),
        costs=(weights[0] @ brne.expected_cost(costs, weights, present, 0))[None],
        candidates=futures.T,
        candidate_weights=weights[0],
        samples=samples[1:],
        weights=weights[1:],
        conduct=np.empty(0, np.float32),
        residual=equilibrium.residual,
    )
