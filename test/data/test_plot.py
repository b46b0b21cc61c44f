from pathlib import Path

import numpy as np
import pytest

from imsg_ros.cli.main import main
from imsg_ros.data import plot
from imsg_ros.data.readers import read_recordings

SAMPLE = Path(__file__).parent / "samples/wide_x1_y1.csv"


def test_the_picture_has_every_track_to_scale_and_the_robot_apart():
    (recording,) = read_recordings([SAMPLE])
    (axes,) = plot.draw([recording]).axes
    people, _, robots, _ = axes.collections
    for line, track in zip(
        people.get_segments() + robots.get_segments(), recording.tracks, strict=True
    ):
        np.testing.assert_allclose(line[:-1], track.positions)
    assert len(robots.get_segments()) == 1 and axes.get_aspect() == 1
    assert "3 people, 5.9 s, median 1.20 m/s" in axes.get_title()


def test_inspect_writes_a_picture_whatever_the_recordings_name(tmp_path):
    path = tmp_path / "$\\x^$ 大厅.csv"
    path.write_bytes(SAMPLE.read_bytes())
    assert main(["inspect", str(path), "--plot", str(tmp_path / "new/hall.png")]) == 0
    assert (tmp_path / "new/hall.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["hall.csv", "hall"])
def test_a_picture_is_never_written_over_a_recording(tmp_path, capsys, name):
    (tmp_path / name).write_text("kept")
    assert main(["inspect", "--plot", str(tmp_path / name), str(SAMPLE)]) == 1
    assert "--plot names the picture" in capsys.readouterr().err
    assert (tmp_path / name).read_text() == "kept"
