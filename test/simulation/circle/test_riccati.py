import jax
import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from imsg_ros.simulation.circle.riccati import Stage, solve_lq_game


def random_game(seed, steps, players, size=4, controls=2):
    random = np.random.default_rng(seed)

    def positive(n):
        root = random.normal(size=(steps, players, n, n))
        return root @ root.swapaxes(-1, -2) / n + np.eye(n)

    return Stage(
        np.eye(size) + 0.2 * random.normal(size=(steps, size, size)),
        0.5 * random.normal(size=(steps, players, size, controls)),
        positive(size),
        random.normal(size=(steps, players, size)),
        positive(controls),
        random.normal(size=(steps, players, controls)),
    )


def test_a_scalar_game_has_its_closed_form():
    # y = x + u1 + u2 and costs (q y² + u²) / 2. In the last step u_i = -q_i y, so y = x / 4 and the
    # values are q_i (1 + q_i) x² / 32; the step before is the same with those added to q.
    q, one = np.array([1.0, 2.0]), np.ones((2, 2, 1, 1))
    stages = Stage(one[:, 0], one, one * q[:, None, None], 0 * one[..., 0], one, 0 * one[..., 0])
    earlier = q + q * (1 + q) / 16
    gains = solve_lq_game(stages).gains[..., 0, 0]
    np.testing.assert_allclose(gains, [earlier / (1 + earlier.sum()), q / 4], rtol=1e-6)


def test_one_player_gets_the_stationary_regulator():
    stages = jax.tree.map(lambda part: part.repeat(80, axis=0), random_game(0, 1, 1))
    a, b = stages.transition[0], stages.inputs[0, 0]
    r = stages.control_hessian[0, 0]
    value = solve_discrete_are(a, b, stages.state_hessian[0, 0], r)
    expected = np.linalg.solve(r + b.T @ value @ b, b.T @ value @ a)
    np.testing.assert_allclose(solve_lq_game(stages).gains[0, 0], expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_each_strategy_is_the_best_response_to_the_others_feedback(seed):
    stages = random_game(seed, steps=5, players=3)
    gains, offsets = map(np.array, solve_lq_game(stages))
    random = np.random.default_rng(seed)
    start = random.normal(size=4)

    def cost(player, deviation):
        state, total = start, 0.0
        for step, (a, b, hessian, gradient, r_hessian, r_gradient) in enumerate(
            zip(*stages, strict=True)
        ):
            controls = -gains[step] @ state - offsets[step]
            controls[player] += deviation[step]
            state, own = a @ state + np.einsum("isc,ic->s", b, controls), controls[player]
            total += state @ (hessian[player] @ state / 2 + gradient[player])
            total += own @ (r_hessian[player] @ own / 2 + r_gradient[player])
        return total

    for player in range(3):
        deviation = random.normal(size=(5, 2))
        up, stay, down = (cost(player, sign * deviation) for sign in (1, 0, -1))
        assert up > stay
        assert up == pytest.approx(down, abs=1e-3)  # the vertex of a parabola
