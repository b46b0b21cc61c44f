import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from imsg_ros.benchmark.results import write_results
from imsg_ros.cli.main import main
from imsg_ros.model.files import find
from imsg_ros.model.model import Model

VERSION_1 = Path(__file__).parents[1] / "model" / "files" / "version-1.safetensors"
SHAPE = ["--dt", "0.4", "--history", "3", "--horizon", "3"]


def write_slowing_walkers(path, seed, people=150, together=2):
    """People who all slow down, which constant velocity cannot foresee."""
    random, times = np.random.default_rng(seed), np.arange(7) * 0.4
    lines = ["time (s),id,x (m),y (m)"]
    for person in range(people):
        heading = random.uniform(0, 2 * np.pi)
        path_xy = np.outer(2 * times - 0.4 * times**2, [np.cos(heading), np.sin(heading)])
        rows = zip(times + 4 * (person // together), path_xy + random.normal(0, 2, 2), strict=True)
        lines += [f"{time:.1f},{person},{x:.3f},{y:.3f}" for time, (x, y) in rows]
    path.write_text("\n".join(lines))
    return str(path)


def _ade(printed, name):
    (line,) = (line for line in printed.splitlines() if line.startswith(f"| {name}"))
    return float(line.split("|")[3].split("/")[0])


def _check_report(path, printed):
    page = path.read_text()
    assert f"{_ade(printed, 'the new model'):.3f}" in page and "nan" not in page
    drawings = [ElementTree.fromstring(svg) for svg in re.findall("<svg.*?</svg>", page)]
    assert [each.get("aria-label") for each in drawings] == ["before", "after", "cost"]
    assert len(drawings[0].findall("circle")) == 2


def test_from_a_spreadsheet_to_a_model_that_beats_constant_velocity(tmp_path, capsys):
    seen = write_slowing_walkers(tmp_path / "seen.csv", 0)
    unseen = write_slowing_walkers(tmp_path / "unseen.csv", 1, people=10)
    out = tmp_path / "models" / "mine"
    quick = ["--steps", "150", "--cost-steps", "2", "--cost-samples", "4", "--variety", "0"]
    assert main(["train", seen, "--out", str(out), *SHAPE, *quick]) == 0
    assert sorted(out.parent.iterdir()) == [out, out.with_name("mine.report.html")]
    _check_report(out.with_name("mine.report.html"), capsys.readouterr().out)
    model = Model.load(out)
    assert model.settings.architecture == "social"
    assert (model.settings.dt, model.settings.history, model.settings.horizon) == (0.4, 3, 3)
    assert model.training["validation_loss"]["cost"] > 0

    assert main(["evaluate", str(out), unseen, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["windows"] == 20
    assert result["game"]["mean_ade_m"] < result["constant_velocity"]["mean_ade_m"] / 2
    assert main(["evaluate", str(out), unseen]) == 0
    assert f"{result['game']['mean_ade_m']:.3f}" in capsys.readouterr().out


def test_a_flow_trains_and_forecasts(tmp_path):
    data, out = write_slowing_walkers(tmp_path / "seen.csv", 0, 80, together=1), tmp_path / "flow"
    quick = "--architecture flow --steps 150 --variety 0"
    assert main(["train", data, "--out", str(out), *SHAPE, *quick.split()]) == 0
    forecast = Model.load(out).predict([[(0, 0), (0.736, 0), (1.344, 0)]], samples=20)
    assert forecast.mean[0, -1] == pytest.approx((2.4, 0), abs=0.3)
    assert 0.005 < forecast.samples[0, :, -1].std(axis=0).max() < 0.5


def test_the_papers_architecture_trains_and_forecasts(tmp_path):
    data, out = write_slowing_walkers(tmp_path / "seen.csv", 0, people=40), tmp_path / "paper"
    quick = "--steps 60 --learning-rate 1e-3 --cost-steps 1 --cost-batch 1 --cost-samples 4"
    words = ["train", data, "--out", str(out), "--architecture", "paper", *SHAPE, *quick.split()]
    assert main(words) == 0
    model = Model.load(out)
    assert model.settings.architecture == "paper"
    assert model.training["validation_loss"]["cost"] > 0
    # A walker is at 0, 0.736 and 1.344 m, and 1.2 s later at 2.4 m.
    (mean,) = model.predict([[(0, 0), (0.736, 0), (1.344, 0)]], samples=20).mean
    assert mean[-1] == pytest.approx((2.4, 0), abs=0.3)


def test_an_old_model_is_fine_tuned_on_people_who_meet_nobody(tmp_path, capsys):
    data, out = write_slowing_walkers(tmp_path / "seen.csv", 0, 60, together=1), tmp_path / "<i>"
    quick = "--steps 60 --learning-rate 3e-3 --variety 0 --jitter 0"
    assert main(["train", data, "--out", str(out), "--from", str(VERSION_1), *quick.split()]) == 0
    printed, said = capsys.readouterr()
    assert said.index("nobody in the data meets anybody") < said.index("CVAE")
    assert _ade(printed, "the new model") < 0.8 * _ade(printed, "the starting model")
    assert "<i>" not in (tmp_path / "<i>.report.html").read_text()
    start, model = Model.load(VERSION_1), Model.load(out)
    assert model.settings == start.settings
    np.testing.assert_equal(model.params["cost"], start.params["cost"])


def test_fine_tuning_cannot_change_the_shape(tmp_path, capsys):
    words = ["train", "absent", "--out", str(tmp_path / "new"), "--from", "pedestrians"]
    assert main([*words, "--dt", "0.4"]) == 1
    assert "--dt is 0.4, but that of --from pedestrians is 0.1" in capsys.readouterr().err


def test_results_are_not_taken_for_an_old_model(tmp_path, capsys):
    write_results(tmp_path, "paper", [])
    assert main(["train", "absent", "--out", str(tmp_path / "results.json")]) == 1
    assert "left alone" in capsys.readouterr().err


def test_an_old_model_may_be_replaced(tmp_path, capsys):
    shutil.copy(find("pedestrians"), tmp_path / "old")
    assert main(["train", "absent", "--out", str(tmp_path / "old")]) == 1
    assert "absent does not exist" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("out", "message"), [("data.csv", "left alone"), (".", "folder"), ("new", "too little data")]
)
def test_mistakes_are_explained_and_lose_nothing(tmp_path, capsys, out, message):
    data = write_slowing_walkers(tmp_path / "data.csv", 0, people=1)
    before = (tmp_path / "data.csv").read_bytes()
    assert main(["train", data, "--out", str(tmp_path / out), *SHAPE]) == 1
    assert message in capsys.readouterr().err
    assert (tmp_path / "data.csv").read_bytes() == before
