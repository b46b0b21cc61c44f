import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from imsg_ros.benchmark.recorder import Recorder
from imsg_ros.benchmark.results import load_trial, save_trial
from imsg_ros.interface.settings import Settings
from imsg_ros.support.errors import InputError

Image = pytest.importorskip("PIL.Image")
SCRIPT = Path(__file__).parents[2] / "scripts" / "animate"
GAME = Path(__file__).parents[1] / "benchmark" / "files" / "trial_v2.npz"


@pytest.fixture
def results(tmp_path):
    """Ours with its game for two steps, and the MPC for four, in one episode."""
    ours = load_trial(GAME)
    recorder = Recorder("MPC", ours.scenario, ours.seed, Settings())
    for step in range(4):
        recorder.add(0.1 * step, (step, 0, 0, 1), {"a": (2, step)}, (5, 0))
    save_trial(tmp_path / "trials" / "mpc.npz", recorder.trial())
    save_trial(tmp_path / "trials" / "ours.npz", ours)
    return tmp_path


def test_two_stored_trials_become_one_gif(results):
    words = [results, "--out", results / "run.gif", "--width", "333", "--beside", "mpc"]
    subprocess.run([sys.executable, SCRIPT, *words], check=True)
    with Image.open(results / "run.gif") as gif:
        assert (gif.n_frames, gif.info["duration"]) == (4, 100) and abs(gif.width - 333) <= 1


def test_a_wrong_name_lists_the_right_ones(results):
    find_trials = runpy.run_path(SCRIPT)["find_trials"]
    for method, beside in (("ORCA", None), ("ours", "ORCA")):
        with pytest.raises(InputError, match="methods: MPC, ours; scenarios: circle"):
            find_trials(results, {"method": method}, beside)


def test_the_game_is_drawn_and_explained_only_where_there_is_one():
    script, trial = runpy.run_path(SCRIPT), load_trial(GAME)
    without = replace(trial, samples=trial.samples[:0])
    assert "the robot's candidates" in script["legend"]([trial]).keys() - script["legend"](
        [without]
    )
    scenes = [np.asarray(script["draw"]([each], 0, 440))[:220] for each in (trial, without)]
    assert (scenes[0] != scenes[1]).any()
