from dataclasses import replace
from pathlib import Path

import pytest

from imsg_ros.benchmark import batch
from imsg_ros.benchmark.batch import Run, choose, run_suite, with_motion
from imsg_ros.benchmark.results import load_trial, save_trial
from imsg_ros.support.errors import InputError

TRIAL = load_trial(Path(__file__).parent / "files" / "trial_v1.npz")
RUNS = [Run("MPC", "square", seed) for seed in range(4)]


@pytest.fixture(autouse=True)
def fixed_code(monkeypatch):
    monkeypatch.setattr(batch, "code_digest", lambda: "today's")


def perform(run):
    return replace(TRIAL, **run._asdict())


def test_an_interrupted_suite_makes_only_what_is_missing(tmp_path):
    made = []

    def interrupted_once(run):
        made.append(run.seed)
        if len(made) == 3:
            raise KeyboardInterrupt
        return perform(run)

    with pytest.raises(KeyboardInterrupt):
        run_suite(tmp_path, RUNS, interrupted_once, {"limits": (1, 2)})
    trials = run_suite(tmp_path, RUNS, interrupted_once, {"limits": (1, 2)})
    assert made == [0, 1, 2, 2, 3]
    assert [trial.seed for trial in trials] == [0, 1, 2, 3]


def test_trials_of_other_conditions_or_code_are_not_mixed_in(tmp_path, monkeypatch):
    run_suite(tmp_path, RUNS[:1], perform, {"model": "a"})
    run_suite(tmp_path, RUNS[:2], perform, {"recording": "b"})
    with pytest.raises(InputError, match="differ in: model"):
        run_suite(tmp_path, RUNS, perform, {"model": "other", "recording": "b"})
    monkeypatch.setattr(batch, "code_digest", lambda: "tomorrow's")
    with pytest.raises(InputError, match="differ in: code"):
        run_suite(tmp_path, RUNS, perform, {"model": "a"})
    (tmp_path / "trials" / "conditions.json").unlink()
    with pytest.raises(InputError, match="missing or damaged"):
        run_suite(tmp_path, RUNS, perform, {})
    assert len(list(tmp_path.glob("trials/*.npz"))) == 2


def test_a_run_with_several_goals_is_stored_whole_or_made_again(tmp_path, monkeypatch):
    def twelve_goals(run):
        return [batch.scores_only(replace(TRIAL, scores={"time": goal})) for goal in range(12)]

    def full_disk(path, trial):
        if trial.scores["time"] == 5:
            raise OSError("no space left")
        save_trial(path, trial)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="no space"):
        patch.setattr(batch, "save_trial", full_disk)
        run_suite(tmp_path, RUNS[:2], twelve_goals, {})
    trials = run_suite(tmp_path, RUNS[:2], twelve_goals, {})
    assert [trial.scores["time"] for trial in trials] == 2 * list(range(12))
    assert trials[0].people.size == 0


def test_motion_is_added_only_where_it_is_wanted_and_never_changes_a_score(tmp_path):
    def first(run):
        return batch.scores_only(replace(perform(run), scores={"time": 1.0, "step_ms": 1.0}))

    def again(run):
        return replace(perform(run), scores={"time": 1.0 + (run.seed == 1), "step_ms": 2.0})

    before = run_suite(tmp_path, RUNS, first, {})
    after = with_motion(tmp_path, before, RUNS[:3], again)
    for trials in after, run_suite(tmp_path, RUNS, pytest.fail, {}):
        assert [len(trial.times) for trial in trials] == [2, 0, 2, 0]
        assert [trial.scores for trial in trials] == [trial.scores for trial in before]
    assert len(with_motion(tmp_path, after, [RUNS[0]], pytest.fail)) == len(RUNS)


def test_a_folder_without_trials_takes_any_conditions(tmp_path):
    run_suite(tmp_path, [], perform, {"model": "a"})
    assert len(run_suite(tmp_path, RUNS, perform, {"model": "b"})) == len(RUNS)


def test_names_that_look_alike_are_stored_apart_inside_the_folder(tmp_path):
    runs = [Run(method, "square", 0) for method in ("a b", "a/b", "../a b", "A B")]
    trials = run_suite(tmp_path, runs, perform, {})
    assert [trial.method for trial in trials] == [run.method for run in runs]
    assert len(list(tmp_path.glob("trials/*.npz"))) == len(runs)


def test_names_are_chosen_in_any_case_and_a_wrong_one_lists_the_right_ones():
    assert choose(["mpc", "OURS"], ["ours", "ORCA", "MPC"], "method") == ["ours", "MPC"]
    assert choose([], ["ours", "ORCA"], "method") == ["ours", "ORCA"]
    with pytest.raises(InputError, match=r"'rvo' is not a method.*ours, ORCA"):
        choose(["rvo"], ["ours", "ORCA"], "method")
