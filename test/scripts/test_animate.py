import subprocess
import sys
from pathlib import Path

import pytest

from imsg_ros.benchmark.results import save_trial
from imsg_ros.benchmark.runner import Recorder
from imsg_ros.planning.settings import Settings

Image = pytest.importorskip("PIL.Image")
SCRIPT = Path(__file__).parents[2] / "scripts" / "animate"


def test_a_stored_trial_becomes_a_gif_and_a_wrong_name_lists_the_right_ones(tmp_path):
    recorder = Recorder("Ours", "circle", 3, Settings())
    for step in range(4):
        recorder.add(0.1 * step, (step, 0, 0, 1), {"a": (2, step)}, (5, 0))
    save_trial(tmp_path / "trials" / "one.npz", recorder.trial())

    def animate(method):
        words = [tmp_path, "--out", tmp_path / "run.gif", "--width", "320", "--method", method]
        return subprocess.run([sys.executable, SCRIPT, *words], capture_output=True, text=True)

    assert "no such trial (methods: Ours; scenarios: circle)" in animate("ORCA").stderr
    assert animate("ours").returncode == 0
    with Image.open(tmp_path / "run.gif") as gif:
        assert (gif.width, gif.n_frames, gif.info["duration"]) == (320, 4, 100)
