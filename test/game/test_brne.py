import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from imsg_ros import solve_game
from imsg_ros.game import brne, robot_game


def random_game(seed, agents=3, samples=4, scale=1.0):
    random = np.random.default_rng(seed)
    costs = scale * random.random((agents, samples, agents, samples))
    costs += costs.transpose(2, 3, 0, 1)
    costs[range(agents), :, range(agents)] = 0
    return costs, log_softmax(random.normal(size=(agents, samples)), axis=1)


def potential(weights, costs, log_nominal):
    shared = np.einsum("ik,ikjl,jl", weights, costs, weights) / 2
    return shared + (weights * (np.log(weights) - log_nominal)).sum()


def solve(costs, log_nominal, sweeps=30, present=None):
    present = np.ones(len(costs), bool) if present is None else present
    return brne.solve(jnp.asarray(costs), jnp.asarray(log_nominal), jnp.asarray(present), sweeps)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_minimum_that_a_general_optimiser_finds(seed):
    costs, log_nominal = random_game(seed)

    def strategies(flat):
        return softmax(flat.reshape(log_nominal.shape), axis=1)

    best = minimize(lambda x: potential(strategies(x), costs, log_nominal), np.zeros(12), tol=1e-9)
    found = solve(costs, log_nominal)
    np.testing.assert_allclose(found.weights, strategies(best.x), atol=1e-4)
    assert found.residual < 1e-5


def test_every_sweep_lowers_the_potential_and_the_residual_tells_the_rest():
    costs, log_nominal = random_game(1, agents=4, scale=5.0)
    solved = [solve(costs, log_nominal, sweeps) for sweeps in range(5)]
    values = [potential(np.asarray(one.weights, float), costs, log_nominal) for one in solved]
    assert (np.diff(values) < 0).all()
    assert solved[0].residual > 0.1 > solved[-1].residual


def test_the_gradient_is_that_of_finite_differences():
    costs, log_nominal = random_game(2)
    direction, _ = random_game(3)

    @jax.jit
    def loss(step):
        return solve(costs + step * direction, log_nominal, 10).weights[:, 0].sum()

    expected = float(loss(0.01) - loss(-0.01)) / 0.02
    assert abs(expected) > 0.01
    assert float(jax.grad(loss)(0.0)) == pytest.approx(expected, rel=5e-3)


def test_an_absent_agent_changes_nothing():
    costs, log_nominal = random_game(4)
    masked = solve(costs, log_nominal, present=np.array([True, True, False]))
    without = solve(costs[:2, :, :2], log_nominal[:2])
    np.testing.assert_allclose(masked.weights[:2], without.weights, atol=1e-6)
    np.testing.assert_allclose(masked.log_weights[2], log_nominal[2], atol=1e-6)


def test_huge_costs_do_not_overflow():
    found = solve(*random_game(5, scale=1e6))
    assert np.isfinite(found.log_weights).all()
    np.testing.assert_allclose(found.weights.sum(axis=1), 1, atol=1e-6)


def with_robot(costs, robot_log_nominal, sweeps, heeded=1.0):
    """The last agent of a symmetric game as the robot."""
    people, samples = len(costs) - 1, costs.shape[1]
    earlier, later = np.triu_indices(people, 1)
    table = costs[-1, :, :-1].reshape(samples, -1)
    tables = (costs[later, :, earlier], table, heeded * table)
    game = robot_game.Game(*tables, robot_log_nominal, np.ones(people, bool))
    found = robot_game.solve(jax.tree.map(jnp.asarray, game), sweeps)[0]
    return np.vstack([found.people, found.robot])


@pytest.mark.parametrize("people", [3, 4])
def test_with_equal_costs_the_robots_game_is_brne_sweep_for_sweep(people):
    costs, log_nominal = random_game(6, agents=people + 1, scale=4.0)
    log_nominal[:-1] = 0
    expected = solve(costs, log_nominal, 2).weights
    np.testing.assert_allclose(with_robot(costs, log_nominal[-1], 2), expected, atol=1e-5)


def test_people_whom_the_robot_costs_nothing_play_as_if_it_were_not_there():
    costs, log_nominal = random_game(7, agents=5, scale=4.0)
    found = with_robot(costs, log_nominal[-1], 3, heeded=0.0)
    alone = solve(costs[:-1, :, :-1], np.zeros((4, 4)), 3).weights
    np.testing.assert_allclose(found[:-1], alone, atol=1e-4)
    answer = softmax(log_nominal[-1] - np.einsum("kjl,jl->k", costs[-1, :, :-1], alone))
    np.testing.assert_allclose(found[-1], answer, atol=1e-4)


def test_stopping_early_still_reaches_the_equilibrium():
    costs, log_nominal = random_game(8, agents=4, scale=4.0)
    log_nominal[:-1] = 0
    expected = solve(costs, log_nominal, 100).weights
    found = with_robot(costs, log_nominal[-1], 10**9)
    np.testing.assert_allclose(found, expected, atol=2 * robot_game.SETTLED)


def test_solve_game_gives_the_known_answer_where_one_agent_has_no_choice():
    costs = np.zeros((2, 2, 2, 2))
    costs[0, :, 1, 0] = (np.log(3), 0)
    costs[0, :, 1, 1] = (-9, 9)  # never played
    costs[0, :, 0] = 7 * np.eye(2)  # its own block
    found = solve_game(costs, nominal=[(2, 2), (5, 0)])
    np.testing.assert_allclose(found.weights, [(0.25, 0.75), (1, 0)], atol=1e-6)


def test_solve_game_works_under_jit_vmap_and_grad():
    tables = np.array([random_game(seed)[0] for seed in range(3)])
    nominal = np.ones((3, 4)) * (0, 1, 2, 3)
    together = jax.jit(jax.vmap(lambda table: solve_game(table, nominal).weights))(tables)
    np.testing.assert_allclose(together[2], solve_game(tables[2], nominal).weights, atol=1e-6)
    slopes = jax.grad(lambda *given: solve_game(*given).weights[0, 1], (0, 1))(tables[0], nominal)
    assert all(np.isfinite(slope).all() for slope in slopes)
    assert (slopes[0][0, 1, 1:, 1:] < 0).all() and slopes[1][0, 1] > 0


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ((np.zeros((2, 3, 2, 4)),), "costs"),
        ((np.zeros((2, 3)),), "costs"),
        ((np.zeros((2, 3, 2, 3)), np.ones(3)), "nominal"),
        ((np.zeros((2, 3, 2, 3)), None, 1.5), "sweeps"),
    ],
)
def test_solve_game_names_a_wrong_argument(arguments, named):
    with pytest.raises(ValueError, match=named):
        solve_game(*arguments)


def test_the_printed_update_compounds_until_one_sample_is_left():
    costs, log_nominal = map(jnp.asarray, random_game(9))
    present = jnp.ones(3, bool)
    once = [brne.solve(costs, log_nominal, present, 1, compound=c).weights for c in (False, True)]
    np.testing.assert_allclose(*once, atol=1e-6)
    assert brne.solve(costs, log_nominal, present, 200, compound=True).weights.max(1).min() > 0.99
    assert brne.solve(costs, log_nominal, present, 200).weights.max() < 0.9


def test_solving_again_compiles_nothing(caplog):
    solve_game(np.zeros((2, 3, 2, 3)))
    with jax.log_compiles():
        solve_game(np.ones((2, 3, 2, 3)))
    assert not caplog.records
