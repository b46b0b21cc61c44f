"""What the robot could still do, a second from now, about somebody who has strayed.

A plan is never driven to its end. Passing behind a person and cutting in front of them may leave
the same gap, but only the first can be mended by braking. So a touch in the later part of a plan
costs no more than the cheapest way out of it, and in full only where there is none.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.game import bayesian
from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit import people_samples
from imsg_ros.planning.jit.candidates import Candidates, at_checks
from imsg_ros.planning.jit.costs import CHECKED_STEPS, contact_risk, gaps_to
from imsg_ros.planning.jit.fast_trig import cos, sin
from imsg_ros.planning.jit.motion_model import STEP, TIMES, KinematicLimits, Trajectory
from imsg_ros.planning.jit.step_inputs import StepInputs, StepParams
from imsg_ros.planning.jit.xla import compute_if
from imsg_ros.planning.tuning import Tuning

TOP_K = 48
BRANCH = 3  # the check up to which the robot is bound to its plan: it needs the time to notice
_BRANCH_STEP = CHECKED_STEPS[BRANCH]
_SECONDS = TIMES[_BRANCH_STEP + 1 :] - TIMES[_BRANCH_STEP]
_LATE_ROWS = CHECKED_STEPS[BRANCH:] - _BRANCH_STEP
_WALL_ROWS = np.array([3, 6, 10])  # of a way out; after its first second it can turn again
_WALL_RISK = 10.0  # touches that a metre inside an obstacle is worth
# The angle turned, then the shares of top speed while turning and afterwards.
_ANGLES, _TURNING, _AFTERWARDS = np.array(
    [(0.0, 0.0, 0.0), (0.6, 1.0, 1.0), (-0.6, 1.0, 1.0), (1.3, 0.3, 1.0), (-1.3, 0.3, 1.0)]
).T[..., None, None]


def rescore_with_contingencies(
    model: ModelSettings,
    candidates: Candidates,
    theirs: Array,
    game: bayesian.Game,
    strategies: bayesian.Strategies,
    inputs: StepInputs,
    step_params: StepParams,
) -> tuple[Trajectory, Array]:
    """The robot's last best response: its likeliest samples, and their weights."""
    tuning, people = step_params.tuning, inputs.people
    believed = strategies.people(game.gives_way) * game.present[:, None]
    own = candidates.nominal_cost + bayesian.learned_cost(game, strategies)
    in_game = own + game.cost_weights.robot_risk * (game.risk @ believed.ravel())
    _, kept = jax.lax.top_k(-in_game, TOP_K)
    motions, checks, own = jax.tree.map(
        lambda rows: rows[kept], (candidates.motions, candidates.checks, own)
    )
    ways = contingency_branches(motions, step_params.limits)
    ends = jnp.concatenate([checks.places[None, :, BRANCH:], ways[:, :, _LATE_ROWS]])

    def late_risk(paths: Array, samples: Array, growth: float) -> Array:
        """(ways, plans, people, samples)"""
        walks = at_checks(model, samples, people)[:, BRANCH:]
        under_way = jnp.tile(checks.under_way[:, BRANCH:], (len(paths), 1))
        inputs = (
            jax.lax.collapse(paths, 0, 2),
            under_way,
            walks,
            step_params.touching,
            growth,
            tuning,
        )
        risks = compute_if(people.present.any(), partial(contact_risk, first=BRANCH), *inputs)
        return risks.reshape(*paths.shape[:2], *samples.shape[:2])

    late = late_risk(ends, theirs, 0.0)
    in_the_way = late_risk(ends[1:], people_samples.mean(theirs), tuning.mean_growth)[..., 0]
    in_the_way *= game.present
    gaps = gaps_to(inputs.discs, ways[:, :, _WALL_ROWS]).min(axis=-1)
    contact = step_params.caution * tuning.contact
    walls = _WALL_RISK * jnp.maximum(-gaps, 0.0)
    left = after_evading(late[0], late[1:], in_the_way, walls + tuning.evading / contact, tuning)
    risks = game.risk[kept] + (left - late[0]).reshape(TOP_K, -1)
    return motions, jax.nn.softmax(-own - contact * (risks @ believed.ravel()))


def contingency_branches(motions: Trajectory, limits: KinematicLimits) -> Array:
    """(ways, samples, steps, 2): a stop and four swerves, from each sample's place at `BRANCH`."""

    def approach(wanted: Array, speeds: Array, seconds: Array) -> Array:
        change = limits.acceleration * seconds
        return jnp.clip(wanted, speeds - change, speeds + change)

    turning = jnp.minimum(_SECONDS, np.abs(_ANGLES) / limits.turn_rate)
    speeds = approach(limits.speed * _TURNING, motions.speeds[:, _BRANCH_STEP, None], turning)
    speeds = approach(limits.speed * _AFTERWARDS, speeds, _SECONDS - turning)
    turned = jnp.minimum(limits.turn_rate * (_SECONDS - STEP / 2), np.abs(_ANGLES))
    headings = motions.yaws[:, _BRANCH_STEP, None] + np.sign(_ANGLES) * turned
    summing = STEP * np.tri(len(_SECONDS) + 1, len(_SECONDS), -1).T
    moved = [
        jnp.matmul(speeds * part(headings), summing, precision="highest") for part in (cos, sin)
    ]
    return motions.positions[:, _BRANCH_STEP, None] + jnp.stack(moved, axis=-1)


def after_evading(
    staying: Array, leaving: Array, in_the_way: Array, efforts: Array, tuning: Tuning
) -> Array:
    """What each plan costs against each person's each sample, if the robot may take a way out.

    One person strays at a time, and the others keep to their mean forecasts.

    Args:
        staying: (plans, people, samples), the cost of keeping to the plan.
        leaving: (ways, plans, people, samples), the same for each way out.
        in_the_way: (ways, plans, people), that of each way out against each mean forecast.
        efforts: (ways, plans), what each way out costs with nobody about.
    """
    others = in_the_way.sum(axis=-1, keepdims=True) - in_the_way
    prices = efforts[..., None] + tuning.blocked_branch_weight * others
    cheapest = staying
    for way, price in zip(leaving, prices, strict=True):
        cheapest = jnp.minimum(cheapest, way + price[..., None])
    return cheapest + tuning.residual_risk * (staying - cheapest)
