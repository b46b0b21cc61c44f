"""Bags that hold only scans and odometry."""

import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from imsg_ros import Model, Planner
from imsg_ros.cli.main import main
from imsg_ros.data.readers import read_recordings
from imsg_ros.replay.scan_people import walkers_in_scans
from imsg_ros.simulation.lidar import BEAMS, Lidar
from imsg_ros.simulation.rooms import box


def walkers(time):
    return {"standing": (3.0, -1.5), "ada": (6 - time, -1.0), "ben": (-3.0, 0.9 * time - 3)}


def write(run, path, frame="base_link", people=walkers, seconds=7):
    lidar = Lidar(np.random.default_rng(0))
    for time in np.arange(0.1, seconds, 0.1):
        seen = lidar.scan(time, run.robot(time), box((1, 0), (7, 5)), people(time))
        sights = (seen["points"] - seen["pose"][:2]) @ (1, 1j) * np.exp(-1j * seen["pose"][2])
        ranges = np.full(BEAMS, np.inf, np.float32)
        ranges[((np.angle(sights) / math.tau + 0.5) * BEAMS).astype(int)] = np.abs(sights)
        scan = run.make(
            "sensor_msgs/LaserScan", header=run.header(time - 0.1, frame), ranges=ranges
        )
        scan.angle_min, scan.angle_increment = math.pi / BEAMS - math.pi, math.tau / BEAMS
        scan.range_min, scan.range_max, scan.time_increment = 0.1, 12.0, 0.1 / BEAMS
        run.add("/scan", time, scan)
    return run.drive(seconds=seconds).write(path)


def test_a_replay_shows_whom_it_finds(run, tmp_path, planner, monkeypatch, capsys):
    monkeypatch.setattr(Planner, "load", lambda _, **given: planner.configure(**given) or planner)
    bag = write(run, tmp_path / "run", seconds=4)
    assert main(["replay", str(bag), "--out", str(tmp_path / "out")]) == 0
    printed = capsys.readouterr().out
    assert "people_source is scan" in printed and "with 3 people" in printed


@pytest.mark.parametrize("frame", ["base_link", "laser"])
def test_the_tracks_are_those_of_the_walkers_in_the_odometrys_frame(run, tmp_path, frame):
    bag = write(run, tmp_path / "run", frame)
    (recording,) = read_recordings([bag], find_people=walkers_in_scans)
    assert any("no TF leads" in warning for warning in recording.warnings) == (frame == "laser")
    tracks = [track for track in recording.tracks if not track.is_robot]
    assert len(tracks) < len(recording.tracks)
    assert 110 < sum(len(track.times) for track in tracks) < 140
    for track in tracks:
        truth = np.array([[*walkers(time % run.START).values()][1:] for time in track.times])
        errors = np.linalg.norm(truth - track.positions[:, None], axis=-1).min(axis=1)
        assert np.median(errors) < 0.08


def test_a_model_is_trained_on_them(run, tmp_path):
    bag, out = write(run, tmp_path / "run"), tmp_path / "mine"
    quick = ["--architecture", "fast", "--steps", "5", "--cost-steps", "0", "--horizon", "5"]
    assert main(["train", str(bag), "--out", str(out), "--history", "3", *quick]) == 0
    assert Model.load(out).settings.horizon == 5


def test_scans_of_nobody_are_refused(run, tmp_path, capsys):
    bag = write(run, tmp_path / "run", people=lambda _: {}, seconds=2)
    assert main(["train", str(bag), "--out", str(tmp_path / "mine")]) != 0
    assert "nobody walks in /scan" in capsys.readouterr().err


def test_the_manuals_figures_on_real_scans_hold(public_data):
    script = Path(__file__).parents[2] / "scripts/detector/score"
    printed = subprocess.check_output([sys.executable, script, public_data], text=True)
    assert max(map(float, re.findall(r"([\d.]+) false people", printed))) < 1
    assert float(re.findall(r"\(([\d.]+)%\)", printed)[0]) >= 62
