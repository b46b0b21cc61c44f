import jax
import numpy as np
import pytest

from imsg_ros import Model, train

pytest.importorskip("optax")
SHAPE = {"dt": 0.4, "history": 3, "horizon": 3, "architecture": "fast"}


def slowing_pairs(count=80):
    random, times = np.random.default_rng(0), 0.4 * np.arange(7)[:, None]
    headings = np.exp(2j * np.pi * random.random((count, 2, 1))).view(float)[:, :, None]
    return (2 * times - 0.4 * times**2) * headings + random.normal(0, 1, (count, 2, 1, 2))


def test_tracks_in_memory_become_a_model_and_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenes = slowing_pairs()
    scenes[::5, 0, 0] = scenes[1::5, 1, 3] = np.nan
    model = train(list(scenes), **SHAPE, steps=200, variety=0, cost_steps=2, cost_samples=4)
    (mean,) = model.predict([[(0, 0), (0.736, 0), (1.344, 0)]], samples=20).mean
    assert mean[-1] == pytest.approx((2.4, 0), abs=0.3)  # straight on, it would be 3.2
    assert not list(tmp_path.iterdir())

    kept = train(scenes, start=model, keep_nominal=True, cost_loss="paper", cost_steps=2)
    same = jax.tree.map(np.array_equal, kept.params, model.params)
    assert jax.tree.all(same["decoder"]) and not jax.tree.all(same["cost"])
    assert kept.training["recipe"]["cost_loss"] == "paper"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenes": []}, "no tracks"),
        ({"scenes": np.zeros((2, 7, 2))}, r"scenes\[0\] must have the shape"),
        ({"scenes": [[["a"]]]}, "numbers"),
        ({"scenes": [np.full((1, 7, 2), np.inf)]}, "position past"),
        ({"scenes": slowing_pairs(1), **SHAPE}, "too little data"),
        ({"goals": [np.zeros((2, 2))]}, "goals must have one entry"),
        ({"epochs": 3}, "epochs is not an option"),
        ({"steps": 1.5}, "steps must be a whole number"),
        ({"steps": 0}, "give a model to start from"),
        ({"cost_loss": "mine"}, "cost_loss must be one of"),
        ({"architecture": "mine"}, "architecture must be one of"),
        ({"keep_nominal": True}, "needs a model"),
        ({"start": "pedestrians", "dt": 0.4}, "cannot change"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        train(**{"scenes": slowing_pairs(4)} | arguments)


def test_short_tracks_leave_the_cost_alone_and_say_so(capsys):
    scenes = np.repeat(slowing_pairs(20), 4, axis=2)
    start = Model.load("benchmark")
    model = train(scenes, start=start, keep_nominal=True)
    assert "for a whole window" in capsys.readouterr().err
    assert model.training["validation_loss"]["cost"] is None
