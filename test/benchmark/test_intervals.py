import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from imsg_ros.benchmark.intervals import mean, paired_difference, rate, rate_difference, summarise


def trial(seed, **scores):
    return SimpleNamespace(scenario="square", seed=seed, scores=scores)


@pytest.mark.parametrize("ones", [0, 3, 60])
def test_a_rate_has_wilsons_interval(ones):
    expected = stats.binomtest(ones, 60).proportion_ci(method="wilson")
    assert rate([1] * ones + [0] * (60 - ones)) == pytest.approx((ones / 60, *expected, 60))


def test_a_mean_has_students_interval_and_skips_what_was_not_measured():
    values = [1.0, 2.0, 6.0, 2.5, 3.5]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean([*values, math.nan]) == pytest.approx((3, *expected, 5))


def test_too_few_or_equal_trials_claim_no_interval():
    assert [mean(values).text(1) for values in ([], [2], [1, 3], [2] * 9)] == ["–", *["2.0"] * 3]
    assert mean([-0.01]).text(1) == "0.0"
    assert rate([]).text() == "–"


def test_differences_pair_by_episode():
    ours = [trial(seed, time=10.0 * seed + 1) for seed in range(4)]
    theirs = [trial(seed, time=10.0 * seed) for seed in (2, 1, 0)]
    assert paired_difference(ours, theirs, "time")[::3] == (1, 3)


def test_rates_that_never_disagreed_may_still_differ():
    few, many = ([trial(seed, contact=0.0) for seed in range(count)] for count in (3, 300))
    assert paired_difference(few, few, "contact").high > 0.5
    assert 0 < paired_difference(many, many, "contact").high < 0.01


@pytest.mark.parametrize("count", [10, 200])
def test_the_interval_of_a_difference_of_rates_holds_the_truth(count):
    draws = np.random.default_rng(0).choice([-1, 0, 1], (400, count), p=[0.02, 0.9, 0.08])
    assert np.mean([low < 0.06 < high for _, low, high, _ in map(rate_difference, draws)]) > 0.93


def test_the_interval_of_a_size_is_never_negative():
    summary = summarise([trial(0, pushed=x, clearance=x) for x in (0, 0, 0, 0.1, 5)])
    assert summary["clearance"].low < 0 < summary["pushed"].low < 1.02 < summary["pushed"].high
    sizes = np.random.default_rng(0).normal(10, 1, 500)
    assert summarise([trial(0, time=x) for x in sizes])["time"] == pytest.approx(mean(sizes), 1e-4)


def test_a_summary_never_claims_certainty_from_no_contacts():
    summary = summarise([trial(0, contact=0.0), trial(1, contact=0.0, pushed=2.0)])
    assert summary["contact"].high > 0.5
    assert (summary["pushed"].value, summary["pushed"].trials) == (2, 1)
