import numpy as np
import pytest

from imsg_ros.training.scores.baselines import best_filter_errors, kalman_filter

TIMES = np.arange(-9, 6) * 0.1
PASTS = np.random.default_rng(0).normal(TIMES[:10, None] * [1.0, 0.5], 0.05, (300, 10, 2))


def test_a_stiff_filter_is_the_least_squares_line():
    slope, now = np.polyfit(TIMES[:10], PASTS[0], 1)
    found = kalman_filter(PASTS, 0.1, 5, 1e-3)[0]
    np.testing.assert_allclose(found, now + slope * TIMES[10:, None], atol=1e-5)


def test_tuning_smooths_noise_and_follows_a_clean_turn():
    truth = np.tile(TIMES[10:, None] * [1.0, 0.5], (300, 1, 1))
    stiff = np.linalg.norm(kalman_filter(PASTS, 0.1, 5, 1e-3) - truth, axis=-1).mean(axis=0)
    assert best_filter_errors(PASTS, truth, 0.1, 4) == pytest.approx(stiff, rel=0.01)
    turn = np.c_[TIMES, (TIMES + 0.4).clip(0)][None]
    assert best_filter_errors(turn[:, :10], turn[:, 10:], 0.1, 4).max() < 0.005
