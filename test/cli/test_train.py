import json

import numpy as np
import pytest

from imsg_ros.cli.main import main
from imsg_ros.model.model import Model

SHAPE = ["--dt", "0.4", "--history", "3", "--horizon", "3"]


def write_slowing_walkers(path, seed, people=150):
    """People who all slow down, which constant velocity cannot foresee."""
    random, times = np.random.default_rng(seed), np.arange(7) * 0.4
    lines = ["time (s),id,x (m),y (m)"]
    for person in range(people):
        heading = random.uniform(0, 2 * np.pi)
        path_xy = np.outer(2 * times - 0.4 * times**2, [np.cos(heading), np.sin(heading)])
        rows = zip(times + 4 * (person // 2), path_xy + random.normal(0, 2, 2), strict=True)
        lines += [f"{time:.1f},{person},{x:.3f},{y:.3f}" for time, (x, y) in rows]
    path.write_text("\n".join(lines))
    return str(path)


def test_from_a_spreadsheet_to_a_model_that_beats_constant_velocity(tmp_path, capsys):
    seen = write_slowing_walkers(tmp_path / "seen.csv", 0)
    unseen = write_slowing_walkers(tmp_path / "unseen.csv", 1, people=10)
    out = tmp_path / "models" / "mine"
    quick = ["--steps", "150", "--cost-steps", "2", "--cost-samples", "4", "--variety", "0"]
    assert main(["train", seen, "--out", str(out), *SHAPE, *quick]) == 0
    assert list(out.parent.iterdir()) == [out]
    model = Model.load(out)
    assert (model.settings.dt, model.settings.history, model.settings.horizon) == (0.4, 3, 3)
    assert model.training["validation_loss"]["cost"] > 0

    capsys.readouterr()
    assert main(["evaluate", str(out), unseen, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["windows"] == 20
    assert result["game"]["mean_ade_m"] < result["constant_velocity"]["mean_ade_m"] / 2
    assert main(["evaluate", str(out), unseen]) == 0
    assert f"{result['game']['mean_ade_m']:.3f}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("out", "message"), [("data.csv", "left alone"), (".", "folder"), ("new", "too little data")]
)
def test_mistakes_are_explained_and_lose_nothing(tmp_path, capsys, out, message):
    data = write_slowing_walkers(tmp_path / "data.csv", 0, people=1)
    before = (tmp_path / "data.csv").read_bytes()
    assert main(["train", data, "--out", str(tmp_path / out), *SHAPE]) == 1
    assert message in capsys.readouterr().err
    assert (tmp_path / "data.csv").read_bytes() == before
