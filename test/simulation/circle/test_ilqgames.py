import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize

from imsg_ros.interface.plan import RobotState
from imsg_ros.simulation.circle import ilqgames
from imsg_ros.simulation.circle.ilqgames import (
    HORIZON,
    Game,
    move,
    play,
    reference,
    running_cost,
    solve,
)
from imsg_ros.simulation.circle.world import AGENTS, CircleWorld
from imsg_ros.simulation.world import DT, drive

NO_GUESS = np.zeros((HORIZON, AGENTS, 2), np.float32)


def game_of(world):
    numbers = (part.astype(np.float32) for part in (world.states, world.goals, world.selfishness))
    return Game(*numbers, world.walking)


@jax.jit
@jax.value_and_grad
def objective(deviation, agent, game, solution):
    """One agent's whole cost when it alone deviates and the others answer by their feedback."""
    alone = solution._replace(gains=solution.gains.at[:, agent].set(0.0))
    run = play(game.states, alone, solution.controls.at[:, agent].add(deviation))
    states, controls = jnp.roll(run.states, -agent, axis=1), run.controls[:, agent]
    wanted = reference(game.states[agent, :2], game.goals[agent])
    paper = running_cost(states[:, 0, :2], wanted, states[:, 1:, :2], game.selfishness[agent])
    fast, slow = ilqgames.speed_excess(states[:, 0, 3], wanted, game.goals[agent])
    excess = jax.nn.relu(jnp.stack([fast, slow, abs(controls[:, 0]) - ilqgames.MAX_TURN_RATE]))
    effort = (jnp.array(game.weights.controls) * controls**2).sum()
    return paper.sum() + effort + ilqgames.BOUND_WEIGHT * (excess**2).sum()


def best_gain(agent, game, solution):
    """The share of its cost that an independent optimiser saves the agent."""

    def evaluate(flat):
        value, slope = objective(flat.reshape(HORIZON, 2), agent, game, solution)
        return float(value), np.array(slope, float).ravel()

    stay = np.zeros(2 * HORIZON)
    return 1 - minimize(evaluate, stay, jac=True, method="L-BFGS-B").fun / evaluate(stay)[0]


@pytest.mark.parametrize("seed", range(3))
def test_no_agent_gains_by_deviating(seed):
    game = jax.device_put(game_of(CircleWorld(seed)))
    solution = solve(game, NO_GUESS, 500, 1e-3)
    assert solution.change <= 1e-3
    assert max(best_gain(agent, game, solution) for agent in range(AGENTS)) < 1e-3
    unsolved = solve(game, NO_GUESS, 1, 1e-3)
    assert max(best_gain(agent, game, unsolved) for agent in range(AGENTS)) > 0.1


def test_agents_far_apart_on_straight_lines_get_the_least_squares_solution(monkeypatch):
    # Heading at the goal and without bounds, the game is linear-quadratic in acceleration.
    monkeypatch.setattr(ilqgames, "BOUND_WEIGHT", 0.0)
    speed, distance = 0.6, 3.0
    lanes, zero = 10.0 * np.arange(AGENTS), np.zeros(AGENTS)
    selfishness = np.linspace(0.1, 0.5, AGENTS)
    states = np.column_stack([zero, lanes, zero, zero + speed])
    parts = states, np.column_stack([zero + distance, lanes]), selfishness
    game = Game(*(part.astype(np.float32) for part in parts), np.ones(AGENTS, bool))
    solution = jax.jit(lambda game: solve.__wrapped__(game, NO_GUESS, 100, 1e-4))(game)

    integrate = DT * np.tril(np.ones((HORIZON, HORIZON)))
    effect, times = integrate @ integrate, integrate.sum(axis=1)
    lag = np.minimum(times, distance) - speed * times
    for agent, weight in enumerate(100 * selfishness):
        normal = weight * effect.T @ effect + game.weights.controls[1] * np.eye(HORIZON)
        expected = np.linalg.solve(normal, weight * effect.T @ lag)
        np.testing.assert_allclose(solution.controls[:, agent, 1], expected, atol=2e-3)


def test_the_game_plans_with_the_motion_of_the_simulated_body():
    state = RobotState(1.0, -2.0, 0.7, 0.6)
    driven = drive(state, 0.6 + 1.5 * DT, -0.8, CircleWorld.settings)
    np.testing.assert_allclose(move(jnp.array(state), jnp.array([-0.8, 1.5])), driven, atol=1e-6)


def test_running_cost_is_the_papers():
    others = np.array([[0.0, 1.2], [5.0, 0.0]])
    cost = running_cost(np.zeros(2), np.array([0.3, 0.4]), others, 0.25)
    np.testing.assert_allclose(cost, [100 * 0.25 * 0.5**2, 1000 * 0.75 * (1.7 - 1.2) ** 2], 1e-5)
