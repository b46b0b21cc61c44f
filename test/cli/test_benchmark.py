import base64
import csv
import json
import re
import zlib

import pytest

from imsg_ros.benchmark.results import load_trial, read_results
from imsg_ros.cli.main import main
from imsg_ros.simulation.crowds.base import CrowdWorld

pytest.importorskip("pyrvo")


@pytest.fixture(autouse=True)
def no_recordings(monkeypatch):
    monkeypatch.delenv("IMSG_DATA", raising=False)


@pytest.fixture
def short_trials(monkeypatch):
    monkeypatch.setattr(CrowdWorld, "time_limit", 4.0)


def crowds(out, words):
    return main(["benchmark", "--suite", "crowds", "--out", str(out), *words.split()])


def rows(out):
    with (out / "trials.csv").open(newline="") as file:
        return [{**row, "step_ms": None} for row in csv.DictReader(file)]


def excuses(out):
    """Why each seed in the player's list cannot be played."""
    index = re.search(r'"index":"(.*?)"', (out / "report.html").read_text())[1]
    return {int(row[2]): row[-1] for row in json.loads(zlib.decompress(base64.b64decode(index)))}


def test_every_method_runs_the_same_episode_at_each_caution(tmp_path, capsys, short_trials):
    assert crowds(tmp_path, "--trials 1 --scenarios 30-half --sweep-trials 1 --cautions 4") == 0
    results, methods = read_results(tmp_path / "results.json"), ["ours", "game-off", "ORCA", "MPC"]
    assert list(results["scenarios"]["30-half"]) == list(results["sweep"]) == methods
    assert list(results["time_saved_against"]) == methods[1:]
    paths = {row["method"]: row["path_length"] for row in rows(tmp_path)}
    assert len(set(paths.values())) == 8  # neither the game's switch nor caution is ignored
    stored = map(load_trial, tmp_path.glob("trials/*.npz"))
    assert {trial.method for trial in stored if trial.has_strategies} >= {"ours"}
    assert "By scenario" in capsys.readouterr().out
    assert "Contacts against time" in (tmp_path / "report.html").read_text()


def test_workers_make_the_same_trials(tmp_path):
    for jobs in "12":
        words = f"--trials 2 --scenarios 15-none --methods orca --jobs {jobs}"
        assert crowds(tmp_path / jobs, words) == 0
    assert rows(tmp_path / "1") == rows(tmp_path / "2")
    assert [row["seed"] for row in rows(tmp_path / "2")] == ["1000", "1001"]


def test_missing_replays_are_named_and_tuning_trials_are_not_mixed_in(
    tmp_path, capsys, short_trials
):
    words = "--trials 1 --methods orca --scenarios open layouts"
    assert crowds(tmp_path, words) == 0
    assert "Skipped students003" in capsys.readouterr().out
    assert "Skipped crowds_zara02" in (tmp_path / "report.html").read_text()
    assert len(rows(tmp_path)) == 9
    assert crowds(tmp_path, f"{words} --tuning --robot ideal") == 1
    assert "differ in: tuning, robot" in capsys.readouterr().err


def test_only_the_first_seeds_of_a_baseline_keep_their_motion_until_more_are_asked_for(
    tmp_path, short_trials
):
    words = "--trials 3 --sweep-trials 0 --scenarios 15-none --methods orca --playback 1"
    assert crowds(tmp_path, f"{words} --first-seed 7") == 0
    stored = sorted(map(load_trial, tmp_path.glob("trials/*.npz")), key=lambda trial: trial.seed)
    assert [(trial.seed, len(trial.times)) for trial in stored] == [(7, 41), (8, 0), (9, 0)]
    assert [row["time"] for row in rows(tmp_path)] == ["4"] * 3
    assert excuses(tmp_path)[8].endswith("--playback 2 adds it, in the same folder.")

    before = (tmp_path / "trials.csv").read_text()
    assert crowds(tmp_path, f"{words} --first-seed 7 --playback 2") == 0
    assert [seed for seed, why in excuses(tmp_path).items() if why] == [9]
    assert (tmp_path / "trials.csv").read_text() == before


def test_crossings_and_crowdnav_have_tables_of_their_own(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(CrowdWorld, "time_limit", 0.3)
    words = "--trials 2 --scenarios crossings-30-none crowdnav --methods orca orca:forget=true"
    assert crowds(tmp_path, words) == 0
    printed, results = capsys.readouterr().out, read_results(tmp_path / "results.json")
    assert "SoNIC" in printed and "Ten crossings: ORCA less" in printed
    crossed = results["reference_minus"]["crossings-30-none"]["ORCA:forget=true"]
    assert crossed["time"]["trials"] == 10
    assert results["scenarios"]["crowdnav"]["ORCA"]["intrusion"]["trials"] == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--methods dwa", "ours, game-off, ORCA, MPC"),
        ("--methods ours:cation=3", "did you mean caution?"),
        ("--scenarios lift", "corridor, doorway"),
        ("--scenarios held-out --tuning", "nothing is ever tuned on vision"),
        ("--scenarios students003", "no students003.txt under --data"),
        ("--data nowhere", "is not a folder"),
        ("--model nothing", "nothing"),
        ("--trials 2 --sweep-trials 3", "cannot exceed"),
    ],
)
def test_a_mistake_is_named_before_any_work(tmp_path, capsys, words, message):
    assert crowds(tmp_path / "out", words) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
