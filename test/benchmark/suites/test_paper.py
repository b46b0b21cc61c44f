import json
from types import SimpleNamespace

import pytest

from imsg_ros.benchmark.batch import Request
from imsg_ros.benchmark.report.html import verdict
from imsg_ros.benchmark.report.paper import targets
from imsg_ros.benchmark.suites import paper
from imsg_ros.benchmark.suites.paper import collision_threshold, within_budget


def trials(method, **columns):
    common = {"collision": 0.0, "arrived": 1.0, "min_distance": 1.5, "time": 10.0}
    return [
        SimpleNamespace(
            method=method,
            scenario="circle",
            seed=seed,
            scores=common | dict(zip(columns, row, strict=True)),
        )
        for seed, row in enumerate(zip(*columns.values(), strict=True))
    ]


def test_the_suite_writes_its_files_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setitem(paper.LEARNED, "Paper-model", paper.Learned("benchmark"))
    monkeypatch.setattr(paper, "code_digest", lambda: "unchanged")
    request = Request(tmp_path, trials=1, methods=("ours", "blind", "paper-model"))
    text = paper.run(request)
    results = json.loads((tmp_path / "results.json").read_text())
    truth, ours, blind = (results["methods"][name] for name in ("GT", "Ours", "Blind"))
    assert (truth["collision"]["value"], blind["collision"]["value"]) == (0, 1)
    assert ours["arrived"]["value"] == 1
    assert blind["runtime_cost"]["value"] > truth["runtime_cost"]["value"]
    assert results["ours_minus"]["Paper-model"]["runtime_cost"]["value"] == 0  # the same trial
    assert "Targets" in (tmp_path / "report.html").read_text("utf-8")
    monkeypatch.setattr(paper, "perform", lambda *_, **__: pytest.fail("ran again"))
    assert paper.run(request) == text


def test_the_threshold_is_the_nearest_pair_where_all_five_play_ilqgames():
    truth = trials("GT", min_distance=[1.4, 1.3], agents_distance=[1.2, 1.5])
    blind = trials("Blind", min_distance=[0.1], agents_distance=[0.5])
    assert collision_threshold(truth + blind) == 1.2
    assert collision_threshold(truth[1:]) == 1.3


@pytest.mark.parametrize(("seconds", "expected"), [(1, 1), (3600, 45), (1e6, 100)])
def test_the_reference_gets_the_trials_that_fit(seconds, expected):
    trial = SimpleNamespace(step_seconds=[0.8] * 100 + [float("nan")])
    assert len(within_budget(lambda count: [trial] * count, 100, seconds + 1e-6)) == expected


def test_targets_are_judged_on_paired_differences():
    groups = {
        "GT": trials("GT", time=[9.0, 11.0]),
        "Oracle": trials("Oracle", runtime_cost=[110.0, 930.0]),
        "Game-off": trials("Game-off", runtime_cost=[100.0, 900.0]),
        "Ours": trials("Ours", runtime_cost=[100.0, 900.0], time=[10.5, 12.5], collision=[0, 1]),
    }
    found = [(target.measured.value, target.met) for target in targets(groups)]
    assert found == [(50, False), (100, True), (-20, True), (0, False), (15, False)]


@pytest.mark.parametrize(
    ("ours", "expected"),
    [
        ([90.0, 89.0, 91.0], "yes"),
        ([110.0, 109.0, 111.0], "NO"),
        ([70.0, 120.0, 101.0], "not shown; the mean meets it"),
        ([80.0, 130.0, 101.0], "not shown; the mean misses it"),
        ([50.0], "not shown; the mean meets it"),
    ],
)
def test_a_lead_counts_only_if_its_interval_shows_it(ours, expected):
    groups = {name: trials(name, runtime_cost=[100.0] * 3) for name in ("Oracle", "Game-off")}
    found = targets(groups | {"Ours": trials("Ours", runtime_cost=ours)})[-2:]
    assert [verdict(target.met, target.shown) for target in found] == [expected] * 2
