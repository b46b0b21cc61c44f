from dataclasses import replace

import numpy as np

from imsg_ros.training.config import AMONG_NEIGHBOURS
from imsg_ros.training.tracker_faults import observe

WALKS = np.tile(np.arange(10, dtype=np.complex64) * 0.1, (4000, 3, 1))
LAST_IS_ROBOT = np.tile([False, False, True], (4000, 1))


def observed(jitter, known=None):
    known = np.ones(WALKS.shape, bool) if known is None else known
    config = replace(AMONG_NEIGHBOURS, jitter=jitter)
    return observe(np.random.default_rng(0), WALKS, known, LAST_IS_ROBOT, config)


def test_tracks_are_young_hidden_and_missed_but_an_agents_own_is_never_lost():
    pasts, known = observed(0.0)
    own, person, robot = known.swapaxes(0, 1)
    assert set(own.sum(axis=1)) == set(range(1, 11))
    assert 0.05 < (~own[:, -1]).mean() < 0.25
    assert (own[:, 0] & own[:, -1] & ~own.all(axis=1)).mean() > 0.05
    assert 0.03 < (~person.any(axis=1)).mean() < 0.15
    assert robot[:, -1].all()
    np.testing.assert_allclose(pasts, WALKS, atol=1e-6)


def test_noise_spans_none_to_the_jitter_and_spares_the_robot():
    sizes = (observed(0.12)[0] - WALKS).real.std(axis=2)
    assert (sizes[:, 0] < 1e-6).mean() > 0.1 and (sizes[:, 0] > 0.1).mean() > 0.02
    assert sizes[:, 2].mean() < sizes[:, 0].mean() / 4


def test_an_empty_slot_stays_empty():
    known = np.ones(WALKS.shape, bool)
    known[:, 1] = False
    assert not observed(0.1, known)[1][:, 1].any()
