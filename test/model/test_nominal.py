from functools import partial

import jax
import numpy as np
import pytest
from scipy.stats import multivariate_t

from imsg_ros.model.architectures import TABLE
from imsg_ros.model.cvae import spread_latents
from imsg_ros.model.model import Model
from imsg_ros.model.networks.social_input import motion_of
from imsg_ros.model.nominal import TAIL_DEGREES, Others, from_samples, log_density, nominal
from imsg_ros.model.settings import ARCHITECTURES
from imsg_ros.training.config import USUAL
from imsg_ros.training.recipes import RECIPES

PAST = np.arange(-9, 1)[:, None] * 0.1
WALKER = PAST * [1.2, 0]
SLOTS, ALL_ROWS = 9, np.ones(10, bool)


@pytest.fixture(scope="module")
def traced():
    model = Model.load("pedestrians")
    latents = spread_latents(model.settings, 32, 0)[None]

    def call(history, known, others):
        no_goal = np.zeros((1, 2)), np.zeros(1, bool)
        return nominal(model.settings, model.params, history, known, *no_goal, latents, others)

    return jax.jit(call)


@pytest.fixture(scope="module")
def forecast(traced):
    """Of one person, among others of whom the first `robots` are robots."""

    def call(*others, history=WALKER, known=ALL_ROWS, robots=0):
        pasts, slots = np.full((SLOTS, 10, 2), 1000.0), np.arange(SLOTS)
        pasts[: len(others)] = np.reshape(others, (-1, 10, 2))
        seen = Others(pasts, np.ones((SLOTS, 10), bool), slots < robots, slots[None] < len(others))
        return jax.tree.map(lambda x: np.asarray(x)[0], traced(history[None], known[None], seen))

    return call


def oncoming(ahead, aside, speed=1.0):
    return PAST * [-speed, 0] + [ahead, aside]


def test_every_architecture_is_in_every_table():
    assert set(ARCHITECTURES) == set(TABLE) == set(RECIPES) == set(USUAL)


def test_moments_of_samples_are_along_and_across_the_walk():
    offsets = np.random.default_rng(0).normal(0, [0.1, 0.3], (1, 4000, 1, 2))
    found = from_samples(np.arange(1, 7)[:, None] * [0, -0.1] + offsets)
    np.testing.assert_allclose(found.axis, [[0, -1]], atol=1e-4)
    np.testing.assert_allclose(found.spread[0], np.tile([0.3, 0.1], (6, 1)), rtol=0.05)


def test_the_density_is_students_t_with_the_spread_as_its_standard_deviation():
    spread, misses = np.array([0.3, 0.1]), np.array([[0, 0], [0.2, -0.4], [3, 1]])
    shape = np.diag(spread**2) * (TAIL_DEGREES - 2) / TAIL_DEGREES
    expected = multivariate_t(shape=shape, df=TAIL_DEGREES).logpdf(misses)
    np.testing.assert_allclose(log_density(misses, spread), expected, rtol=1e-5)


def test_a_line_is_recovered_through_any_gaps_and_unknown_rows_are_not_read():
    known = np.random.default_rng(0).random((200, 10)) < 0.4
    known = known[known.sum(axis=1) > 1]
    pasts = np.where(known[..., None], PAST * [1.2, -0.5] + [3, 4], np.nan)
    found = np.transpose(jax.jit(partial(motion_of, 0.1))(pasts, known)[:4])
    np.testing.assert_allclose(found, np.tile([3, 4, 1.2, -0.5], (len(known), 1)), atol=0.01)


def test_the_moments_cost_no_samples(traced):
    others = Others(WALKER[None], ALL_ROWS[None], np.zeros(1, bool), np.ones((1, 1), bool))
    inputs = WALKER[None], ALL_ROWS[None], others
    assert "1x32x60x" in traced.lower(*inputs).as_text()
    assert "1x32x60x" not in jax.jit(lambda *a: traced(*a)[1:]).lower(*inputs).as_text()


@pytest.mark.parametrize("robot", [oncoming(12, 0), oncoming(-4, 0), oncoming(2, 4)])
def test_a_robot_that_is_out_of_the_way_changes_nothing(forecast, robot):
    crowd = [oncoming(2 + index / 2, (-1) ** index) for index in range(8)]
    for seen, unseen in zip(forecast(robot, *crowd, robots=1), forecast(*crowd), strict=True):
        np.testing.assert_array_equal(seen, unseen)


@pytest.mark.parametrize("robots", [0, 1])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_walker_steps_away_from_whoever_comes_at_them(forecast, robots, side):
    other, shifts = oncoming(2, 0.25 * side), []
    for history in np.random.default_rng(0).normal(WALKER, 0.03, (20, 10, 2)):
        met, alone = forecast(other, history=history, robots=robots), forecast(history=history)
        shifts.append((met.mean - alone.mean)[13, 1])
    assert side * np.mean(shifts) < -0.05


def test_an_exactly_straight_track_is_not_taken_for_a_certain_future(forecast):
    assert forecast(history=PAST * [3, 0]).spread[9].min() > 0.14


def test_the_order_of_the_others_does_not_matter(forecast):
    crowd = [oncoming(2 + index / 2, (-1) ** index) for index in range(8)]
    np.testing.assert_allclose(forecast(*crowd).mean, forecast(*crowd[::-1]).mean, atol=1e-5)


def test_the_spread_grows_with_noise_youth_and_occlusion(forecast):
    def spread(noise=0.02, known=ALL_ROWS):
        histories = np.random.default_rng(0).normal(WALKER, noise, (20, 10, 2))
        return np.mean([forecast(history=one, known=known).spread[4] for one in histories])

    rows = np.arange(10)
    assert spread() < spread(0.1) < spread(0.1, rows > 7) < spread(0.1, rows > 8)
    assert spread() < spread(known=rows < 7) < spread(known=rows < 4)
    hidden = forecast(known=rows < 5, history=np.where(rows[:, None] < 5, WALKER, np.nan))
    assert hidden.mean[0] == pytest.approx((0.12, 0), abs=0.1)


def test_a_few_samples_step_aside_slow_down_and_hurry_smoothly(forecast):
    found = forecast(oncoming(3, 0), history=np.random.default_rng(0).normal(WALKER, 0.03))
    offsets = found.samples[:, 13] - found.mean[13]
    assert (offsets.max(axis=0) > 0.25).all() and (offsets.min(axis=0) < -0.25).all()
    assert np.abs(np.diff(found.samples, 2, axis=1)).max() / 0.1**2 < 5  # m/s²
