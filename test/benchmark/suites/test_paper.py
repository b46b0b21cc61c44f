import json
from types import SimpleNamespace

import pytest

from imsg_ros.benchmark.batch import Request, Run
from imsg_ros.benchmark.methods import Variant
from imsg_ros.benchmark.report.paper import differences
from imsg_ros.benchmark.results import load_trial
from imsg_ros.benchmark.suites import paper
from imsg_ros.benchmark.suites.paper import collision_thresholds, within_budget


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
    monkeypatch.setitem(paper.PLANNERS, "Paper-model", ("benchmark", {}))
    monkeypatch.setattr(paper, "code_digest", lambda: "unchanged")
    request = Request(tmp_path, 1, ("ours", "blind", "paper-model"), first_seed=0)
    text = paper.run(request)
    results = json.loads((tmp_path / "results.json").read_text())
    truth, ours, blind = (results["methods"][name] for name in ("GT", "Ours", "Blind"))
    assert (truth["collision"]["value"], blind["collision"]["value"]) == (0, 1)
    assert ours["arrived"]["value"] == 1
    assert blind["runtime_cost"]["value"] > truth["runtime_cost"]["value"]
    assert results["ours_minus"]["Paper-model"]["runtime_cost"]["value"] == 0  # the same trial
    assert load_trial(next(tmp_path.glob("trials/Ours-*.npz"))).has_strategies
    assert "Robust collisions" in (tmp_path / "report.html").read_text("utf-8")
    monkeypatch.setattr(paper, "perform", lambda *_, **__: pytest.fail("ran again"))
    assert paper.run(request) == text


def test_each_reading_of_the_paper_changes_the_agents(tmp_path):
    paper.run(Request(tmp_path, 1, ("blind",), agents="released"))
    results = json.loads((tmp_path / "results.json").read_text())
    assert (results["agents"], results["first_seed"]) == ("released", 1000)
    blind, known = (
        paper.perform(
            {name: Variant(name, name)}, "paper", range(0), Run(name, "circle", 1000)
        ).scores
        for name in ("Blind", "Blind(known)")
    )
    assert known["min_distance"] > blind["min_distance"] + 0.05
    assert results["methods"]["Blind"]["min_distance"]["value"] > blind["min_distance"] + 0.05


def test_the_threshold_is_the_nearest_pair_where_all_five_play_ilqgames():
    truth = trials("GT", min_distance=[1.4, 1.3], agents_distance=[1.2, 1.5])
    blind = trials("Blind", min_distance=[0.1], agents_distance=[0.5])
    assert collision_thresholds(truth + blind)["collision"] == 1.2
    assert collision_thresholds(truth[1:])["collision"] == 1.3


def test_one_odd_trial_does_not_set_the_robust_threshold():
    truth = trials("GT", agents_distance=[0.5] + [1.25] * 99)
    assert collision_thresholds(truth) == {"collision": 0.5, "robust_collision": 1.25}


@pytest.mark.parametrize(("seconds", "expected"), [(1, 1), (3600, 45), (1e6, 100)])
def test_the_reference_gets_the_trials_that_fit(seconds, expected):
    trial = SimpleNamespace(step_seconds=[0.8] * 100 + [float("nan")])
    assert len(within_budget(lambda count: [trial] * count, 100, seconds + 1e-6)) == expected


def test_ours_is_compared_with_each_method_trial_by_trial():
    groups = {"GT": trials("GT", time=[9.0, 11.0, 50.0]), "Ours": trials("Ours", time=[10.5, 12.5])}
    assert differences(groups)["GT"]["time"].value == 1.5
