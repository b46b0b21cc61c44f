from functools import partial

import jax
import numpy as np
import pytest

from imsg_ros.model.cost import (
    MAX_REACH,
    OverlapPenalty,
    closest_squared,
    costs_against,
    game_costs,
    pair_costs,
)
from imsg_ros.model.model import Model


def walks(seed, agents, samples=5):
    """Futures (agents, samples, 30, 2) and pasts (agents, 10, 2) that cross near the origin."""
    random = np.random.default_rng(seed)
    velocity = random.normal(0, 0.7, (agents, 1, 1, 2))
    times = np.arange(-9, 31)[:, None] * 0.1
    swerves = random.normal(0, 0.3, (agents, samples, 1, 2)) * times.clip(0)
    paths = velocity * (times - 1) + swerves + random.normal(0, 0.3, (agents, 1, 1, 2))
    return paths[:, :, 10:], paths[:, 0, :10]


@pytest.fixture(scope="module", params=["pedestrians", "paper"])
def model(request):
    return Model.load(request.param)


@pytest.fixture(scope="module")
def costs(model):
    return jax.jit(partial(pair_costs, model.settings, model.params))


def test_the_cost_ignores_swapping_moving_and_turning(costs):
    for seed in range(5):
        futures, pasts = walks(seed, 2)
        table = costs(*futures, *pasts)
        assert np.ptp(table) > 0
        np.testing.assert_allclose(costs(*futures[::-1], *pasts[::-1]).T, table, 1e-3, 1e-3)
        cos, sin = np.cos(seed + 1), np.sin(seed + 1)
        futures, pasts = (x @ [[cos, sin], [-sin, cos]] + [7, -3] for x in (futures, pasts))
        np.testing.assert_allclose(costs(*futures, *pasts), table, 1e-2, 1e-2)


@pytest.mark.parametrize("agents", [3, 4])
def test_the_table_holds_every_pair(model, costs, agents):
    futures, pasts = walks(0, agents)
    table = np.asarray(jax.jit(partial(game_costs, model.settings))(model.params, futures, pasts))
    for one, other in np.ndindex(agents, agents):
        expected = costs(futures[one], futures[other], pasts[one], pasts[other]) * (one != other)
        np.testing.assert_allclose(table[one, :, other], expected, 1e-3, 1e-3)


def test_the_radial_cost_falls_to_zero_with_distance():
    model = Model.load("pedestrians")
    line = np.arange(-9, 31)[:, None] * [0.1, 0.0] - [1.5, 0.0]
    oncoming = -line + np.linspace(0, MAX_REACH, 13)[:, None, None] * [0, 1]
    costs = jax.jit(partial(pair_costs, model.settings, model.params))
    by_gap = np.asarray(costs(line[None, 10:], oncoming[:, 10:], line[:10], -line[:10]))[0]
    assert by_gap[0] > 1
    assert (np.diff(by_gap) <= 0).all()
    assert by_gap[-1] == 0


def test_passing_between_two_rows_is_noticed():
    runner = np.array([[[-2.0, 0.3], [2.0, 0.3]]])
    (closest,) = closest_squared(runner, np.zeros((1, 2, 2)))
    assert closest[0, 0] == pytest.approx(0.09, abs=1e-5)


@pytest.mark.parametrize(("apart", "added"), [(0.0, 12.0), (0.3, 9.0), (0.6, 0.0), (1.0, 0.0)])
def test_bodies_add_a_cost_only_where_they_overlap(apart, added):
    model = Model.load("pedestrians")
    line = np.arange(-9, 31)[:, None] * [0.1, 0.0]
    beside = line + np.array([0.0, apart])
    pair = (
        model.settings,
        model.params,
        line[None, 10:],
        beside[None, 10:],
        line[:10],
        beside[:10],
    )
    more = pair_costs(*pair, OverlapPenalty(reach=0.6, height=2.0)) - pair_costs(*pair)
    assert float(more[0, 0]) == pytest.approx(added, abs=1e-2)


def test_for_larger_bodies_the_cost_acts_on_the_gap_between_them():
    model, times = Model.load("pedestrians"), np.arange(-9, 31)[:, None] / 10
    ours = (times - 1.5) * (1.0, 0.0)

    def cost(apart, touching):
        theirs = (0.0, apart) - ours
        futures, pasts = (ours[None, 10:], theirs[None, None, 10:]), (ours[:10], theirs[None, :10])
        return costs_against(model.settings, model.params, *futures, *pasts, None, touching).item()

    assert cost(0.3, 0.0) == pytest.approx(cost(0.3, None), rel=1e-4)
    assert cost(0.55, None) < 0.05 and cost(0.55, 0.55) > 1 > cost(0.9, 0.55)
    assert cost(1.0, 1.0) == pytest.approx(cost(0.55, 0.55), rel=0.2)
