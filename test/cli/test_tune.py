import json
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from imsg_ros.benchmark.methods import named_methods, parse_variant
from imsg_ros.benchmark.tuner import moments, objective, run
from imsg_ros.cli.main import main
from imsg_ros.interface.tuning import Tuning

pytest.importorskip("pyrvo")

STORED = Path(__file__).parents[1] / "benchmark" / "files" / "tuning_v1.json"


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(run, "ROUND", 3)
    monkeypatch.setattr(run, "code_digest", lambda: "unchanged")
    monkeypatch.setattr(objective, "CUT_OFF", 1.5)
    monkeypatch.setattr(moments, "STRETCH", 1)


def tune(out, words):
    return main(["tune", *words.split(), "--out", str(out)])


def test_a_run_that_was_resumed_ends_like_one_that_was_not(tmp_path, capsys):
    words, printed = "ORCA:persistence=0 --scenarios 15-none --episodes", []
    for folder, episodes in ("whole", 16), ("parts", 8), ("parts", 16):
        assert tune(tmp_path / folder, f"{words} {episodes}") == 0
        printed.append(capsys.readouterr().out.replace(str(tmp_path / folder), "out"))
    assert printed[0] == printed[2] != printed[1]
    weights = parse_variant(printed[0].split()[-1], named_methods(None)).weights
    assert weights["persistence"] == 0
    stored = parse_variant(f"ORCA:tuning_file={tmp_path}/whole/weights.json", named_methods(None))
    assert stored.tuning == stored.tuning._replace(**weights) != type(stored.tuning)()
    assert tune(tmp_path / "parts", f"{words} 16 --robots ideal") == 1
    assert "differs in: episodes" in capsys.readouterr().err


def test_our_own_planner_is_driven_with_each_set_of_weights(tmp_path, planner):
    assert tune(tmp_path, "ours --scenarios 60-most --robots ideal --episodes 2") == 0
    _, (pair, *_) = run.read_tuning(tmp_path / "tuning.json")
    assert pair.points.shape == (2, len(Tuning._fields))
    assert pair.outcomes[0] != pair.outcomes[1]
    planner.configure(tuning_file=tmp_path / "weights.json")
    stored = json.loads((tmp_path / "weights.json").read_text())["weights"]
    assert planner.tuning._asdict() == stored != Tuning()._asdict()


def test_it_moves_the_chosen_weight_to_its_best_on_tuning_episodes(tmp_path, capsys, monkeypatch):
    def outcome(tuning):
        return objective.Outcome(10 * (tuning.margin / 0.5 + 0.5 / tuning.margin), 1, False, 0)

    def one_moment(world, *_):
        assert (world.tuning, world.robot) == (True, "ideal")
        return [SimpleNamespace(world=world, runs=1, weight=1, rerun=outcome)]

    monkeypatch.setattr(run, "make_world", lambda *_, **named: SimpleNamespace(time=0, **named))
    monkeypatch.setattr(
        run, "make_method", lambda v, _: SimpleNamespace(tuning=v.tuning, reset=int)
    )
    monkeypatch.setattr(run, "keep_moments", one_moment)
    monkeypatch.setattr(run, "measure", lambda _, method: outcome(method.tuning))
    words = "MPC:margin=0.15 --weights margin --scenarios 30-all --robots ideal --episodes 150"
    assert tune(tmp_path, words) == 0
    printed = capsys.readouterr().out
    weights = parse_variant(printed.split()[-1], named_methods(None)).weights
    assert weights == {"margin": pytest.approx(0.5, rel=0.1)}
    assert re.search(r"50 other, whole episodes.*cost, s +\| 36.33 +\| 20.0", printed, re.S)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("MPC --scenarios held-out", "nothing is ever tuned on"),
        ("MPC --scenarios crossings", "an episode has one goal"),
        ("MPC --weights speed", "margin, growth"),
        ("MPC:growth=0 --weights growth", "is 0"),
        ("json:loads", "only these have weights"),
    ],
)
def test_a_mistake_is_named_before_any_work(tmp_path, capsys, words, message):
    assert tune(tmp_path / "out", words) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_both_versions_are_read_and_other_files_are_refused(tmp_path):
    conditions, (pair,) = run.read_tuning(STORED)
    assert (conditions["weights"], pair.points.shape) == ({"margin": 0.2}, (2, 1))
    assert pair.outcomes[1].time > 10
    assert (pair.time, pair.weight, pair.outcomes[0].manners) == (0, 1, 0)
    _, pairs = run.read_tuning(STORED.with_name("tuning_v2.json"))
    assert len({pair.time for pair in pairs}) > 1
    assert pairs[0].outcomes[0].manners > 0
    newer = json.dumps(json.loads(STORED.read_text()) | {"version": 3})
    for text, message in (newer, "upgrade"), (newer[:50], "damaged"), ("[]", "damaged"):
        (tmp_path / "tuning.json").write_text(text)
        with pytest.raises(ValueError, match=message):
            run.read_tuning(tmp_path / "tuning.json")
