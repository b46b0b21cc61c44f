import math

import numpy as np
import pytest

from imsg_ros.benchmark.report import tradeoff
from imsg_ros.benchmark.report.tradeoff import Sweep, time_saved

EPISODES = 400
SCENARIOS = np.arange(EPISODES) % 2


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(tradeoff, "RESAMPLES", 200)


def sweep(rates, luck=None, sooner=0.0):
    """A method on the curve where half as many contacts take a second more."""
    rates = np.array(rates)[:, None]
    luck = (np.arange(EPISODES) + 0.5) / EPISODES if luck is None else luck
    return Sweep((luck < rates).astype(float), 10 - np.log2(rates) - sooner + np.zeros(EPISODES))


def test_episodes_are_paired_so_a_constant_lead_has_no_doubt():
    saved = time_saved(sweep([0.4, 0.2, 0.1], sooner=0.7), sweep([0.4, 0.2, 0.1]), SCENARIOS)
    assert saved == pytest.approx((0.7, 0.7, 0.7, EPISODES))


def test_being_bolder_on_the_same_curve_saves_nothing():
    saved = time_saved(sweep([0.6, 0.3, 0.15]), sweep([0.4, 0.2, 0.1]), SCENARIOS)
    assert saved.value == pytest.approx(0, abs=0.02)
    assert saved.low < 0 < saved.high


def test_the_interval_usually_holds_the_truth():
    random, held = np.random.default_rng(0), 0
    for _ in range(20):
        ours = sweep([0.4, 0.15, 0.05], random.random((3, EPISODES)), sooner=1.0)
        theirs = sweep([0.3, 0.1, 0.04], random.random((3, EPISODES)))
        saved = time_saved(ours, theirs, SCENARIOS)
        held += 0 < saved.low < 1.0 < saved.high
    assert held >= 17


def test_curves_that_share_no_rate_give_no_figure():
    saved = time_saved(sweep([0.9, 0.8]), sweep([0.1, 0.05]), SCENARIOS)
    assert all(map(math.isnan, saved[:3]))


def test_curves_that_barely_meet_give_no_interval():
    ours = sweep([0.6, 0.2], ((np.arange(EPISODES) + 0.5) / EPISODES)[::-1])
    saved = time_saved(ours, sweep([0.2, 0.1]), SCENARIOS)
    assert saved.value == pytest.approx(0)
    assert math.isnan(saved.low)


def test_a_few_episodes_give_no_interval():
    few = Sweep(np.array([[1.0, 0.0], [0.0, 0.0]]), np.array([[9.0, 9.0], [12.0, 12.0]]))
    saved = time_saved(few, few, np.arange(2))
    assert (saved.value, math.isnan(saved.low)) == (0, True)
