from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

from imsg_ros.benchmark.methods import GAME_OFF, OURS
from imsg_ros.benchmark.report import tradeoff
from imsg_ros.benchmark.report.crowds import CONTACTS, write_findings
from imsg_ros.benchmark.report.sweep import Sweeps, label
from imsg_ros.benchmark.results import load_trial, read_results

TRIAL = load_trial(Path(__file__).parents[1] / "files" / "trial_v1.npz")


def test_a_planted_lead_comes_out_in_the_tables(tmp_path, monkeypatch):
    monkeypatch.setattr(tradeoff, "RESAMPLES", 50)
    methods, cautions, trials = [OURS, GAME_OFF], [0.5, 1.0, 2.0], []
    groups = {"open crowds": ["30-all", "30-none"], "dense crowds": ["80-all"]}
    extra = {"30-all": 0, "30-none": 0, "80-all": 8, "doorway": 4, "vision-30-half": 40}
    for method, caution, scenario, seed in product(methods, cautions, extra, range(10)):
        if caution == 1 or (seed < 8 and scenario.endswith(("all", "none"))):
            lag = (method == GAME_OFF) * (5 if scenario == "80-all" else 2)
            scores = {"arrived": 1.0, "time": 10 + caution + lag + extra[scenario]}
            scores |= dict.fromkeys(CONTACTS, seed < 2 / caution)
            names = {"method": label(method, caution), "scenario": scenario, "seed": seed}
            trials.append(replace(TRIAL, **names, scores=scores))

    details = {"conditions": {"tuning": False, "robot": "ideal"}, "skipped": []}
    sweeps = Sweeps(groups, methods, cautions, range(8))
    text = write_findings(tmp_path, trials, methods, sweeps, details)
    lines = [line.split("|")[1:-1] for line in text.splitlines()]
    rows = [" ".join(cell.partition("[")[0].strip() for cell in line) for line in lines]
    assert "open crowds ours 20 20.0 20.0 20.0 – 100.0 11.00 – – – – –" in rows
    assert "held-out walkers ours 10 20.0 20.0 20.0 – 100.0 51.00 – – – – –" in rows
    assert "all ours 40 20.0 20.0 20.0 – 100.0 14.00 – – – – –" in rows  # without the held-out row
    assert "dense crowds game-off 10 0.0 0.0 0.0 – 0.0 -5.00 – – – – –" in rows
    assert "doorway 10 15.00 17.00" in rows
    assert rows.index("game-off 2.00") < rows.index("game-off 5.00")
    results = read_results(tmp_path / "results.json")
    assert results["ours_minus"]["doorway"][GAME_OFF]["time"]["value"] == pytest.approx(-2)
    assert [point["time"]["trials"] for point in results["sweep"][OURS].values()] == [16] * 3
    assert results["sweeps"]["dense crowds"]["time_saved_against"][GAME_OFF]["value"] == 5


@pytest.mark.parametrize("own", [{}, {"pace": 0.98, "processor": 0.25}], ids=["alone", "nav2"])
def test_the_processor_time_is_shown_only_for_trials_under_nav2(tmp_path, own):
    trials = [replace(TRIAL, method=OURS, scenario="door", scores=TRIAL.scores | own)]
    details = {"conditions": {"tuning": False, "robot": "lidar"}, "skipped": []}
    text = write_findings(tmp_path, trials, [OURS], Sweeps(), details)
    rows = [[cell.strip() for cell in line.split("|")[2:-1]] for line in text.splitlines()]
    assert ("Under Nav2" in text) == ([OURS, "1", "25", "0.98"] in rows) == bool(own)
