from itertools import count

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from imsg_ros.support.errors import InputError
from imsg_ros.training.optimiser import Checkpoints, Stage, fit


def trained(folder, fingerprint="same", fail_at=None, held_out_mean=3.0):
    """Finds the mean of some numbers. Returns it, and how many batches it drew."""
    batches = count()

    def draw(random, held_out):
        if next(batches) == fail_at:
            raise KeyboardInterrupt
        return random.normal(held_out_mean if held_out else 3.0, 0.1, 64)

    def loss(guess, batch, key):
        return ((guess - batch + 0.01 * jax.random.normal(key)) ** 2).mean()

    stage = Stage("mean", loss, draw, steps=100, learning_rate=0.1, anneal=True)
    found, _ = fit(stage, jnp.zeros(1), 0, Checkpoints(folder / "model", fingerprint))
    return found[0], next(batches)


def test_an_interrupted_run_resumes_to_the_very_same_result(tmp_path):
    whole, batches = trained(tmp_path / "whole")
    assert whole == pytest.approx(3.0, abs=0.1)
    with pytest.raises(KeyboardInterrupt):
        trained(tmp_path, fail_at=batches // 2 + 3)
    # Each run draws one more batch, to compile with.
    assert trained(tmp_path) == (whole, batches // 2 + 1)


def test_a_foreign_or_damaged_checkpoint_is_not_resumed(tmp_path, capsys):
    first = trained(tmp_path)
    assert trained(tmp_path, "other") == first
    (tmp_path / "model.mean.checkpoint").write_text("damaged")
    assert trained(tmp_path, "other") == first
    assert capsys.readouterr().err.count("starting afresh") == 2


def test_the_round_that_validates_best_is_kept(tmp_path):
    assert trained(tmp_path, held_out_mean=1.0)[0] == pytest.approx(1.0, abs=0.3)


def test_divergence_is_reported(tmp_path):
    with pytest.raises(InputError, match="diverged"):
        trained(tmp_path, held_out_mean=np.nan)
