import math
from types import SimpleNamespace

import pytest
from scipy import stats

from imsg_ros.benchmark.intervals import mean, paired_difference, rate, summarise


def trial(seed, **scores):
    return SimpleNamespace(scenario="square", seed=seed, scores=scores)


@pytest.mark.parametrize("ones", [0, 3, 60])
def test_a_rate_has_wilsons_interval(ones):
    expected = stats.binomtest(ones, 60).proportion_ci(method="wilson")
    assert rate([1] * ones + [0] * (60 - ones)) == pytest.approx((ones / 60, *expected, 60))


def test_a_mean_has_students_interval_and_skips_what_was_not_measured():
    values = [1.0, 2.0, 6.0]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean([*values, math.nan]) == pytest.approx((3, *expected, 3))


def test_too_few_trials_claim_no_interval():
    assert [mean(values).text(1) for values in ([], [2], [2, 2])] == ["–", "2.0", "2.0 [2.0, 2.0]"]
    assert rate([]).text() == "–"


def test_differences_pair_by_episode():
    ours = [trial(seed, time=10.0 * seed + 1) for seed in range(4)]
    theirs = [trial(seed, time=10.0 * seed) for seed in (2, 1, 0)]
    assert paired_difference(ours, theirs, "time") == (1, 1, 1, 3)


def test_a_summary_never_claims_certainty_from_no_contacts():
    summary = summarise([trial(0, contact=0.0), trial(1, contact=0.0, pushed=2.0)])
    assert summary["contact"].high > 0.5
    assert (summary["pushed"].value, summary["pushed"].trials) == (2, 1)
