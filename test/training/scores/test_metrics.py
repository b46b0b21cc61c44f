import numpy as np
import pytest

from imsg_ros.model.model import Forecast
from imsg_ros.model.nominal import TAIL_DEGREES, Nominal
from imsg_ros.training.scores import metrics


def evenly(samples):
    return Forecast(samples, np.full(samples.shape[:2], 1 / samples.shape[1]))


def test_the_best_average_and_final_errors_may_be_different_paths():
    paths = np.array([[[[0, 0], [3, 4]], [[6, 8], [0, 1]]]], float)
    average, final = metrics.errors(paths, np.zeros((1, 2, 2)))
    assert (average[0], final[0]) == (2.5, 1.0)


def test_draws_follow_the_weights():
    samples = np.broadcast_to(np.arange(3.0)[:, None, None], (500, 3, 2, 2))
    forecast = Forecast(samples, np.tile([0.8, 0.0, 0.2], (500, 1)))
    drawn = metrics.draw(forecast, np.random.default_rng(0))[:, :, 0, 0].astype(int)
    np.testing.assert_allclose(np.bincount(drawn.ravel()) / drawn.size, [0.8, 0, 0.2], atol=0.02)


def test_representatives_find_every_mode():
    modes = np.arange(metrics.DRAWS)[:, None, None] * np.ones((3, 2))
    samples = np.random.default_rng(0).normal(modes.repeat(10, axis=0), 0.01)[None]
    found = metrics.cluster_centres(evenly(samples))[0]
    np.testing.assert_allclose(np.sort(found, axis=0), modes, atol=0.02)


def test_collisions_need_the_same_place_at_the_same_time():
    east = np.array([[-1.0, 0.0], [1.0, 0.0], [3.0, 0.0]])
    swaps_places, follows, passes = -east, east - [1, 0], -east + [0, 0.25]
    futures = np.array([[east] * 3, [swaps_places, follows, passes], [east + 9] * 3])
    np.testing.assert_allclose(metrics.collisions(futures), [1 / 3, 1 / 3, 0])


@pytest.mark.parametrize(("spread", "share"), [(1.0, 0.9), (0.5, 1 - 0.1**0.25)])
def test_coverage_of_gaussian_forecasts(spread, share):
    random, shape = np.random.default_rng(0), np.array([[1.0, 0.8], [0.0, 0.1]])
    samples = spread * random.normal(size=(1000, 300, 2, 2)) @ shape
    truth = random.normal(size=(1000, 2, 2)) @ shape
    assert metrics.covered(evenly(samples), truth).mean() == pytest.approx(share, abs=0.03)


def test_a_true_spread_covers_nine_in_ten():
    random, spread = np.random.default_rng(0), np.array([0.4, 0.1])
    widths = np.sqrt((TAIL_DEGREES - 2) / random.chisquare(TAIL_DEGREES, (1, 20_000, 1)))
    truth = (random.normal(0, spread, (1, 20_000, 2)) * widths) @ [[0.6, 0.8], [-0.8, 0.6]]
    strategy = Nominal(None, 0 * truth, np.array([[0.6, 0.8]]), spread + 0 * truth)
    assert abs(metrics.within_spread(strategy, truth).mean() - 0.9) < 0.01
