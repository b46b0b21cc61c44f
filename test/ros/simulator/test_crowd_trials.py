import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

pytest.importorskip("pyrvo")

from imsg_ros.benchmark.results import load_trial
from imsg_ros.benchmark.runner import run_goals
from imsg_ros.interface.plan import Plan, Status
from imsg_ros.navigation.settings import SimulatorSettings
from imsg_ros.ros.simulator import crowd_trials
from imsg_ros.ros.simulator.crowd_trials import CrowdTrials
from imsg_ros.support.errors import InputError


class StraightOn:
    def reset(self):
        pass

    def step(self, *_):
        return Plan(1.0, 0.0, Status.DRIVING)


def run(out, label, trials, interrupt_at=None, fingerprint=""):
    """The seeds that it drove, and its report."""
    named = {"label": label, "fingerprint": fingerprint, "resume": True}
    crowds = CrowdTrials(SimulatorSettings(trials, out=str(out), scenario="crossing", **named))
    seeds = []

    def drive(world, scenario, seed):
        if seed == interrupt_at:
            raise KeyboardInterrupt
        seeds.append(seed)
        return list(run_goals(world, StraightOn(), label, scenario, seed))

    try:
        crowds.run(drive)
    except KeyboardInterrupt:
        assert interrupt_at is not None
    return seeds, crowds.report()


def reported(out):
    rows = csv.DictReader((out / "trials.csv").read_text().splitlines())
    return [(row["method"], int(row["seed"])) for row in rows]


def test_a_run_resumes_and_reports_every_label_that_has_its_episodes(tmp_path):
    assert run(tmp_path, "A", 3, interrupt_at=1)[0] == [0]
    assert reported(tmp_path) == [("A", 0)]
    assert "Left out A" in run(tmp_path, "B", 2)[1]
    assert run(tmp_path, "A", 2)[0] == [1]
    assert reported(tmp_path) == [("A", 0), ("B", 0), ("A", 1), ("B", 1)]
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["reference_minus"]["crossing"]["B"]["time"]["value"] == 0
    with pytest.raises(InputError, match="differ in: settings of A"):
        run(tmp_path, "A", 3, fingerprint="retuned")


def test_a_stored_trial_keeps_its_motion_for_any_later_label(tmp_path, monkeypatch):
    monkeypatch.setattr(crowd_trials, "PLAYED", 0)
    settings = SimulatorSettings(1, out=str(tmp_path), scenario="crossing", resume=True)
    success = load_trial(Path(__file__).parents[2] / "benchmark/files/trial_v1.npz")
    CrowdTrials(settings).run(lambda *_: [replace(success, scores={"success": 1.0})])
    assert len(load_trial(next(tmp_path.glob("trials/*.npz"))).times) == 2


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"scenario": "foyer"}, "'foyer' is not a scenario; there are .*lobby"),
        ({"scenario": ""}, "'' is not a scenario"),
        ({"scenario": "lobby", "noise": 0.1}, "noise is for the circle"),
        ({"people_source": "scan"}, "people_source is scan, which needs a crowd"),
        ({"scenario": "lobby", "driver": "nav2", "real_time": False}, "real_time must be true"),
        ({"scenario": "lobby,rooms", "driver": "nav2"}, "Nav2 cannot run rooms"),
    ],
)
def test_what_cannot_run_is_refused_by_name(settings, words):
    with pytest.raises(InputError, match=words):
        CrowdTrials(SimulatorSettings(**settings))
