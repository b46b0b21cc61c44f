import jax
import numpy as np

from imsg_ros.model.settings import ModelSettings
from imsg_ros.training.augment import as_tracked, dodge, vary
from imsg_ros.training.config import TrainingConfig

WALKS = np.tile(np.arange(40)[:, None] * [0.1, 0.0], (2000, 1, 1))
GOALS = np.tile([6.0, 0.0], (2000, 1))
varied = jax.jit(vary, static_argnums=1)


def test_without_variety_windows_are_only_turned():
    paths, goals = map(np.asarray, varied(jax.random.key(0), ModelSettings(), WALKS, GOALS, 0.0))
    np.testing.assert_allclose(np.linalg.norm(paths, axis=-1), WALKS[..., 0], atol=1e-4)
    np.testing.assert_allclose(goals, paths[:, 30] * 2, atol=1e-4)
    assert np.abs(goals.mean(axis=0)).max() < 0.4


def test_variety_has_runners_and_people_who_stand_start_and_stop():
    paths, _ = varied(jax.random.key(0), ModelSettings(), WALKS, GOALS, 1.0)
    first, last = np.linalg.norm(np.diff(paths, axis=1)[:, [0, -1]], axis=-1).T / 0.1
    stands, starts, stops = first + last < 0.01, last > 100 * first, first > 100 * last
    assert min(kind.mean() for kind in (stands, starts, stops, first > 2)) > 0.03


def test_tracked_pasts_lose_only_old_rows_and_are_noisy_to_the_last():
    tracked = jax.jit(as_tracked, static_argnums=3)(
        jax.random.key(0), WALKS[:, :10], np.ones((2000, 10), bool), TrainingConfig()
    )
    pasts, known = map(np.asarray, tracked)
    assert known[:, -1].all() and (np.diff(known.astype(int)) >= 0).all()
    assert set(known.sum(axis=1)) == set(range(1, 11))
    misses = np.abs(pasts - WALKS[:, :10])[:, -1, 0]
    assert (misses < 1e-6).mean() > 0.2 and (misses > 0.1).mean() > 0.02


def test_a_dodge_changes_a_walkers_velocity_at_about_now_and_leaves_a_stander_standing():
    dodged = np.asarray(dodge(jax.random.key(0), ModelSettings(), WALKS, 0.5))
    changes = np.linalg.norm(np.diff(dodged - WALKS, axis=1), axis=-1) / 0.1
    dodging = changes[changes.max(axis=1) > 1e-4] > 1e-4
    assert 0.45 < len(dodging) / len(WALKS) < 0.55
    onsets = dodging.argmax(axis=1)
    assert onsets.max() <= 17 and 0.5 < (onsets < 9).mean() < 0.7
    assert not np.asarray(dodge(jax.random.key(0), ModelSettings(), 0 * WALKS, 1.0)).round(4).any()
