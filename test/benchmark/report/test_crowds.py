from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

from imsg_ros.benchmark.report import tradeoff
from imsg_ros.benchmark.report.crowds import CONTACTS, GAME_OFF, OURS, label, write_findings
from imsg_ros.benchmark.results import load_trial, read_results

TRIAL = load_trial(Path(__file__).parents[1] / "files" / "trial_v1.npz")


def test_a_planted_lead_comes_out_in_the_tables(tmp_path, monkeypatch):
    monkeypatch.setattr(tradeoff, "RESAMPLES", 50)
    methods, cautions, trials = [OURS, GAME_OFF], [0.5, 1.0, 2.0], []
    for method, caution, scenario, seed in product(
        methods, cautions, ("30-all", "30-none", "doorway"), range(10)
    ):
        if caution == 1 or (seed < 8 and scenario != "doorway"):
            time = 10 + caution + 2 * (method == GAME_OFF) + 3 * (scenario == "doorway")
            scores = {"arrived": 1.0, "time": time} | dict.fromkeys(CONTACTS, seed < 2 / caution)
            names = {"method": label(method, caution), "scenario": scenario, "seed": seed}
            trials.append(replace(TRIAL, **names, scores=scores))

    details = {"conditions": {"tuning": False}, "skipped": []}
    text = write_findings(tmp_path, trials, methods, cautions, details)
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]
    assert ["open crowds", "20", "4, 11.0", "4, 13.0"] in rows
    assert ["all", "30", "6, 12.0", "6, 14.0"] in rows
    assert [GAME_OFF, "2.00 [2.00, 2.00]", "yes"] in rows
    level = "not shown; the mean misses it"
    assert [GAME_OFF, "0.0 [0.0, 0.0]", level, "-2.00 [-2.00, -2.00]", "yes"] in rows
    results = read_results(tmp_path / "results.json")
    assert results["ours_minus"]["doorway"][GAME_OFF]["time"]["value"] == pytest.approx(-2)
    assert [point["time"]["trials"] for point in results["sweep"][OURS].values()] == [16] * 3
