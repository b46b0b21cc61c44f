import numpy as np
import pytest

from imsg_ros.planning import spread
from imsg_ros.planning.preferences import Preferences

PREFER = Preferences(least_spread=0.1, most_spread=0.4, spread_rarity=2.0)


def test_opposite_latents_share_a_spread_and_the_widest_are_rarest():
    np.testing.assert_allclose(spread.spreads(6, PREFER), [0.1, 0.2, 0.4] * 2, rtol=1e-6)
    weights = np.exp(spread.log_nominal(6, PREFER))
    np.testing.assert_allclose(weights / weights[2], [16, 4, 1] * 2, rtol=1e-5)


@pytest.mark.parametrize("count", [16, 17])
def test_samples_that_agree_stay_where_they_are(count):
    walks = np.random.default_rng(0).normal(size=(3, 1, 30, 2)).astype(np.float32)
    samples = walks.repeat(count, axis=1)
    np.testing.assert_allclose(spread.respread(samples, PREFER), samples, atol=1e-5)
