import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from imsg_ros.benchmark import results
from imsg_ros.benchmark.results import load_trial, read_results, save_trial, write_results
from imsg_ros.support.errors import InputError

FILES = Path(__file__).parent / "files"


@pytest.fixture
def trial():
    return load_trial(FILES / "trial_v1.npz")


def test_files_of_version_1_are_read(trial):
    assert (trial.method, trial.names, trial.scores["time"]) == ("MPC", ("a",), 0.1)
    assert trial.people[:, 0].tolist() == [[1, 2], [1, 2]]
    assert math.isnan(trial.scores["steering"]) and not trial.has_strategies
    assert read_results(FILES / "results_v1.json")["methods"]["MPC"]["time"]["value"] == 0.1


def test_a_trial_of_version_2_is_read_with_its_game():
    trial = load_trial(FILES / "trial_v2.npz")
    assert trial.footprint.startswith("[[0.5, 0.3]") and trial.cost_names == ("progress", "risk")
    assert trial.players.tolist() == [[0], [-1]] and trial.costs[0].tolist() == [2, 0.5]
    assert trial.sample_weights[0].tolist() == [[1.5, 0.5]]
    assert trial.samples[0, 0, :, -1].tolist() == [[1, 3], [1, 1]]


def test_a_trial_of_version_3_brings_its_weights_into_the_results(trial, tmp_path):
    tuned = load_trial(FILES / "trial_v3.npz")
    write_results(tmp_path, "crowds", [trial, tuned])
    assert read_results(tmp_path / "results.json")["weights"] == {"ORCA": {"margin": 0.25}}


@pytest.mark.parametrize("name", ["trial_v1.npz", "trial_v2.npz", "trial_v3.npz"])
def test_a_trial_comes_back_as_it_was_stored(name, tmp_path):
    trial = replace(load_trial(FILES / name), names=("<script>\u00e9\udcff",))
    save_trial(tmp_path / "trial.npz", trial)
    np.testing.assert_equal(vars(load_trial(tmp_path / "trial.npz")), vars(trial))


def test_results_are_strict_json(trial, tmp_path):
    write_results(tmp_path, "crowds", [trial], {"more": [np.float32(2), math.inf]})
    found = json.loads((tmp_path / "results.json").read_text(), parse_constant=pytest.fail)
    assert found["more"] == [2, None]
    assert found["methods"]["MPC"]["time"] == {"value": 0.1, "low": None, "high": None, "trials": 1}


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1+1", '\r=A1,"x"'])
def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers(trial, tmp_path, name):
    write_results(tmp_path, "crowds", [replace(trial, scenario=name, scores={"clearance": -0.5})])
    with (tmp_path / "trials.csv").open(newline="") as file:
        assert list(csv.DictReader(file)) == [
            {"method": "MPC", "scenario": f"'{name}", "seed": "0", "clearance": "-0.5"}
        ]


def test_newer_files_are_refused(trial, tmp_path, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(results, "VERSIONS", {k: v + 1 for k, v in results.VERSIONS.items()})
        save_trial(tmp_path / "trial.npz", trial)
        write_results(tmp_path, "crowds", [trial])
    for read, name in ((load_trial, "trial.npz"), (read_results, "results.json")):
        with pytest.raises(InputError, match="upgrade"):
            read(tmp_path / name)


@pytest.mark.parametrize("length", [0, 3, 200, -20])
def test_cut_files_are_named(tmp_path, length):
    for read, name in ((load_trial, "trial_v1.npz"), (read_results, "results_v1.json")):
        (tmp_path / name).write_bytes((FILES / name).read_bytes()[:length])
        with pytest.raises(InputError, match=f"{name} is damaged"):
            read(tmp_path / name)
