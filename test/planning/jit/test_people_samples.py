import numpy as np
import pytest

from imsg_ros.planning.jit import people_samples
from imsg_ros.planning.tuning import Tuning

PREFER = Tuning(least_spread=0.1, most_spread=0.4, spread_rarity=2.0)


def test_opposite_latents_share_a_spread_and_the_widest_are_rarest():
    np.testing.assert_allclose(people_samples.spreads(6, PREFER), [0.1, 0.2, 0.4] * 2, rtol=1e-6)
    weights = np.exp(people_samples.log_nominal(6, PREFER))
    np.testing.assert_allclose(weights / weights[2], [16, 4, 1] * 2, rtol=1e-5)


@pytest.mark.parametrize("few", [False, True])
@pytest.mark.parametrize("count", [16, 17])
def test_samples_that_agree_stay_where_they_are(count, few):
    walks = np.random.default_rng(0).normal(size=(3, 1, 30, 2)).astype(np.float32)
    samples = walks.repeat(count, axis=1)
    np.testing.assert_allclose(
        people_samples.rescale_samples(samples, PREFER, few), samples, atol=1e-5
    )


def drifts(people, count):
    """Samples that leave the origin straight, in opposite pairs."""
    half = np.random.default_rng(0).normal(size=(people, count // 2, 1, 2))
    return (np.concatenate([half, -half], axis=1) * np.linspace(0, 1, 30)[:, None]).astype("f4")


def test_a_few_samples_guard_every_side_of_everybody():
    sides = np.exp(1j * np.linspace(0, 2 * np.pi, 72))

    def weakest_side(few):
        ends = np.asarray(people_samples.rescale_samples(drifts(200, 40), Tuning(), few))[
            :, :, -1
        ] @ (1, 1j)
        reach = (ends[..., None] / sides).real.max(axis=1)
        return np.quantile(reach.min(axis=1) / reach.max(axis=1), 0.1)

    assert weakest_side(few=False) < 0.4 < 0.55 < weakest_side(few=True)


@pytest.mark.parametrize("count", [16, 17])
def test_fanning_out_keeps_every_samples_direction(count):
    samples = drifts(1, 18)[:, :count]
    samples -= samples.mean(axis=1)
    fanned = np.asarray(people_samples.rescale_samples(samples, PREFER, few=True))
    before, after = (np.sort(np.angle(rows[0, :, -1] @ (1, 1j))) for rows in (samples, fanned))
    np.testing.assert_allclose(after, before, atol=1e-4)
