"""iLQGames (Fridovich-Keil et al., ICRA 2020) on the paper's navigation game.

Linearise, quadraticise, solve for feedback Nash strategies, take a damped step, repeat. The paper
leaves out the control cost and how speed is bounded: both are quadratic penalties here.

The control cost has the authors' released ratio, scaled as the paper's mean navigation weight (50)
is to their released one (10). The turn rate is bounded too, or agents who may not stop wait by
spinning.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from imsg_ros.simulation.circle.riccati import Stage, Strategies, solve_lq_game
from imsg_ros.simulation.world import DT
from imsg_ros.support.runtime import choose_device

HORIZON = 40
RADIUS = 0.5
SOCIAL_DISTANCE = 2 * RADIUS + 0.7  # between centres
MIN_SPEED, MAX_SPEED = 0.5, 1.0  # the latter is also the preferred speed
MAX_TURN_RATE = 2.0  # unbounded, agents who may not stop wait by spinning on the spot
BOUND_WEIGHT = 2000.0

TRUST = 0.3  # m, the farthest that one iteration moves a planned position
TOLERANCE = 0.02  # m; a plan that a full step would move by less has converged
FIRST_ITERATIONS, LATER_ITERATIONS = 200, 20
MOST_SURPRISE = 0.1  # rad plus m/s by which an agent may stray before the last plan is dropped
SURPRISE_MEMORY = 0.8  # the share that is carried to the next step


class Weights(NamedTuple):
    """Of an agent's cost. Those of navigation and safety are at λ = 0 and 1, and linear between."""

    navigation: tuple[float, float]
    safety: tuple[float, float]
    controls: tuple[float, float]  # turn rate, acceleration


PAPER = Weights((0.0, 100.0), (1000.0, 0.0), (10.0, 5.0))
# The authors' released generator. Its safety weight is from 1500 to 1000 for λ from 0.1 to 0.9.
RELEASED = Weights((10.0, 10.0), (1562.5, 937.5), (2.0, 1.0))


class Game(NamedTuple):
    states: Array  # (agents, 4): x, y, yaw, speed
    goals: Array  # (agents, 2)
    selfishness: Array  # (agents,), the paper's λ: 1 minds only the goal, 0 only the others
    walking: Array  # (agents,) bool; the others stand still
    weights: Weights = PAPER


class Solution(NamedTuple):
    states: Array  # (HORIZON, agents, 4), the first row one step from now
    controls: Array  # (HORIZON, agents, 2): turn rate, acceleration
    gains: Array  # (HORIZON, agents, 2, agents * 4), the feedback on straying from `states`
    change: Array  # (), how far a full step would have moved the last iterate, in metres
    iterations: Array  # ()


def move(states: Array, controls: Array) -> Array:
    """The paper's unicycle, discretised as `world.drive` is."""
    x, y, yaw, speed = (states[..., axis] for axis in range(4))
    turn, speed = controls[..., 0] * DT, speed + controls[..., 1] * DT
    heading = yaw + turn / 2
    x, y = x + speed * DT * jnp.cos(heading), y + speed * DT * jnp.sin(heading)
    return jnp.stack([x, y, yaw + turn, speed], axis=-1)


def reference(position: ArrayLike, goal: ArrayLike) -> Array:
    """(HORIZON, ..., 2): straight to the goal at the preferred speed, and then on the goal."""
    way = jnp.asarray(goal) - position
    distance = jnp.maximum(jnp.linalg.norm(way, axis=-1, keepdims=True), 1e-6)
    travelled = MAX_SPEED * DT * jnp.arange(1, HORIZON + 1).reshape(-1, *[1] * way.ndim)
    return jnp.asarray(position) + way * jnp.minimum(travelled / distance, 1.0)


def cost_weights(selfishness: Array | float, weights: Weights) -> tuple[Array, Array]:
    """The weights of navigation and of safety in l_i. At λ = 1 safety never counts."""
    navigation, safety = (
        jnp.asarray(first * (1 - selfishness) + last * selfishness) for first, last in weights[:2]
    )
    return navigation, safety * (selfishness < 1)


def running_cost(
    own: Array, wanted: Array, others: Array, selfishness: Array | float, weights: Weights = PAPER
) -> Array:
    """The two terms of the paper's l_i, navigation and safety, along a new last axis.

    The positions `own` and `wanted` are (..., 2), and `others` (..., n, 2).
    """
    navigation, safety = cost_weights(selfishness, weights)
    distances = jnp.linalg.norm(own[..., None, :] - others, axis=-1)
    intrusion = (jax.nn.relu(SOCIAL_DISTANCE - distances) ** 2).sum(axis=-1)
    return jnp.stack([navigation * ((own - wanted) ** 2).sum(axis=-1), safety * intrusion], -1)


def speed_excess(speeds: Array, wanted: Array, goals: Array) -> tuple[Array, Array]:
    """How far above the top speed and below the least. Who should be on the goal may stop."""
    on_the_way = jnp.linalg.norm(goals - wanted, axis=-1) / RADIUS
    return speeds - MAX_SPEED, MIN_SPEED * jnp.minimum(on_the_way, 1.0) - speeds


def _approximate(game: Game, before: Array, controls: Array, after: Array, wanted: Array) -> Stage:
    """The linear-quadratic game around one step of the plan, with Gauss-Newton curvature."""
    agents = len(before)
    own = jnp.eye(agents)
    navigation, safety = cost_weights(game.selfishness, game.weights)
    control_weights = jnp.asarray(game.weights.controls)
    by_state, by_control = jax.vmap(jax.jacfwd(move, (0, 1)))(before, controls)
    by_control *= game.walking[:, None, None]

    # Curvature fades in around each hinge: switched on at once, it makes the iteration cycle.
    apart = after[:, None, :2] - after[None, :, :2]
    distances = jnp.sqrt((apart**2).sum(axis=-1) + 1e-9)
    away = jnp.pad(apart / distances[..., None], ((0, 0), (0, 0), (0, 2)))
    intrusion = SOCIAL_DISTANCE - distances
    push = -2 * (safety[:, None] * jax.nn.relu(intrusion))[..., None] * away
    stiffness = 2 * safety[:, None] * jax.nn.sigmoid(intrusion / 0.03)
    spring = stiffness[..., None, None] * away[..., :, None] * away[..., None, :]

    fast, slow = speed_excess(after[:, 3], wanted, game.goals)
    speeding = 2 * BOUND_WEIGHT * (jax.nn.relu(fast) - jax.nn.relu(slow))
    bounded = 2 * BOUND_WEIGHT * jax.nn.sigmoid(jnp.maximum(fast, slow) / 0.02)
    straying = 2 * navigation[:, None] * (after[:, :2] - wanted)
    zero = jnp.zeros(agents)
    slope = jnp.column_stack([straying, zero, speeding]) + push.sum(axis=1)
    curvature = jnp.column_stack([2 * navigation, 2 * navigation, zero, bounded])
    curvature = curvature[..., None] * jnp.eye(4) + spring.sum(axis=1)

    # Axes: player i, then agent j and its state, then agent k and its state.
    i_is_j, i_is_k = own[:, :, None, None, None], own[:, None, None, :, None]
    diagonal = spring + own[..., None, None] * curvature[:, None]
    hessian = own[:, None, :, None] * diagonal[:, :, :, None]
    hessian -= i_is_j * spring.transpose(0, 2, 1, 3)[:, None] + i_is_k * spring[:, :, :, None]
    spin = jnp.abs(controls) - jnp.array([MAX_TURN_RATE, jnp.inf])
    effort = controls * control_weights + BOUND_WEIGHT * jnp.sign(controls) * jax.nn.relu(spin)
    resistance = BOUND_WEIGHT * jax.nn.sigmoid(spin / 0.03) + control_weights
    size = 4 * agents
    return Stage(
        transition=(own[:, None, :, None] * by_state[:, :, None]).reshape(size, size),
        inputs=(own[..., None, None] * by_control).reshape(agents, size, 2),
        state_hessian=hessian.reshape(agents, size, size),
        state_gradient=(own[..., None] * slope - push).reshape(agents, size),
        control_hessian=2 * resistance[..., None] * jnp.eye(2),
        control_gradient=2 * effort,
    )


def _predicted_change(stages: Stage, strategies: Strategies) -> Array:
    """The farthest that a full step moves a position, to first order."""

    def step(shift: Array, entry: tuple[Array, Array, Strategies]) -> tuple[Array, Array]:
        transition, inputs, (gains, offsets) = entry
        controls = -(gains * shift).sum(axis=-1) - offsets
        shift = (transition * shift).sum(axis=-1) + (inputs * controls[:, None]).sum(axis=(0, 2))
        return shift, shift

    start = jnp.zeros(stages.transition.shape[-1])
    _, shifts = jax.lax.scan(step, start, (stages.transition, stages.inputs, strategies))
    return jnp.linalg.norm(shifts.reshape(HORIZON, -1, 4)[..., :2], axis=-1).max()


def play(start: Array, plan: Solution, controls: Array) -> Solution:
    """Roll out `controls` from `start`, with `plan`'s feedback on straying from it."""

    def step(states: Array, entry: tuple[Array, Array, Array]) -> tuple[Array, tuple]:
        planned, gains, intended = entry
        applied = intended - (gains * (states - planned).ravel()).sum(axis=-1)
        states = move(states, applied)
        return states, (states, applied)

    planned = jnp.concatenate([start[None], plan.states[:-1]])
    _, (states, applied) = jax.lax.scan(step, start, (planned, plan.gains, controls))
    return plan._replace(states=states, controls=applied)


@jax.jit
def solve(game: Game, guess: Array, iterations: int, tolerance: float = TOLERANCE) -> Solution:
    """A local feedback Nash equilibrium near the controls `guess`, (HORIZON, agents, 2)."""
    agents = len(game.states)
    start = game.states.at[:, 3].multiply(game.walking)
    wanted = reference(start[:, :2], game.goals)

    def improve(carry: tuple[Solution, Array]) -> tuple[Solution, Array]:
        plan, damping = carry
        before = jnp.concatenate([start[None], plan.states[:-1]])
        stages = jax.vmap(_approximate, (None, 0, 0, 0, 0))(
            game, before, plan.controls, plan.states, wanted
        )
        strategies = solve_lq_game(stages)
        change = _predicted_change(stages, strategies)
        # A game has no one cost to search along, so the step shrinks while it fails to settle.
        damping = jnp.clip(damping * jnp.where(change < plan.change, 1.2, 0.5), 0.1, 1.0)
        step = jnp.minimum(damping, TRUST / change)
        plan = Solution(plan.states, plan.controls, strategies.gains, change, plan.iterations + 1)
        return play(start, plan, plan.controls - step * strategies.offsets), damping

    def unsettled(carry: tuple[Solution, Array]) -> Array:
        return (carry[0].change > tolerance) & (carry[0].iterations < iterations)

    states, gains = jnp.zeros((HORIZON, agents, 4)), jnp.zeros((HORIZON, agents, 2, 4 * agents))
    blank = Solution(states, guess, gains, jnp.float32(jnp.inf), jnp.int32(0))
    first = play(start, blank, guess * game.walking[:, None])
    return jax.lax.while_loop(unsettled, improve, (first, jnp.float32(1.0)))[0]


class RecedingGame:
    """Model-predictive control: solves the game at every step, starting from the last plan.

    A warm start clings to who passes whom on which side. Once somebody has shown that they follow
    another plan, it starts from straight lines again. Agents who share the game never cause that.
    """

    def __init__(
        self, goals: np.ndarray, selfishness: np.ndarray, weights: Weights = PAPER
    ) -> None:
        self._weights = weights
        self._goals = goals.astype(np.float32)
        self._selfishness = selfishness.astype(np.float32)
        self._last: Solution | None = None
        self._surprise = np.zeros(len(goals))

    def step(self, states: np.ndarray, walking: np.ndarray) -> Solution:
        guess, iterations = np.zeros((HORIZON, len(states), 2), np.float32), FIRST_ITERATIONS
        if self._last is not None:
            iterations = LATER_ITERATIONS
            strayed = _strayed(states, np.asarray(self._last.states[0])) * walking
            self._surprise = SURPRISE_MEMORY * self._surprise + strayed
            if self._surprise.max() > MOST_SURPRISE:
                self._surprise[:] = 0.0
            else:
                guess[:-1] = self._last.controls[1:]
        game = states.astype(np.float32), self._goals, self._selfishness, walking, self._weights
        # A long chain of tiny matrices gains nothing from a GPU, and loses precision there.
        with jax.default_device(choose_device("cpu")):
            solution: Solution = jax.device_get(solve(Game._make(game), guess, iterations))
        self._last = solution
        return solution


def _strayed(states: np.ndarray, planned: np.ndarray) -> np.ndarray:
    turned = np.remainder(states[:, 2] - planned[:, 2] + np.pi, 2 * np.pi) - np.pi
    return np.abs(turned) + np.abs(states[:, 3] - np.minimum(planned[:, 3], MAX_SPEED))
