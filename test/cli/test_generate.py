import numpy as np
import pytest

from imsg_ros.cli.main import main
from imsg_ros.data.readers import read_recordings
from imsg_ros.simulation.circle.world import CircleWorld


def generate(out, *options):
    assert main(["generate", "--trials", "1", "--seed", "4", "--out", str(out), *options]) == 0
    (recording,) = read_recordings([out])
    assert all(track.goal is not None for track in recording.tracks)
    return np.array([track.positions for track in recording.tracks])


def test_a_seed_gives_one_trial_of_its_own_with_or_without_noise(tmp_path):
    clean, noisy = generate(tmp_path / "clean"), generate(tmp_path / "noisy", "--noise", "0.05")
    assert clean.shape[0] == 5
    assert (noisy - clean).std() == pytest.approx(0.05, rel=0.1)
    assert not np.allclose(clean[:, 0], CircleWorld(4).states[:, :2], atol=0.1)
