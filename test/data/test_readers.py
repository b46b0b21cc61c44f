import json
import re
import shutil
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from imsg_ros.cli.main import main
from imsg_ros.data.cleaning import summarise
from imsg_ros.data.formats import archives
from imsg_ros.data.formats.demonstrations import Demonstration, write_demonstration
from imsg_ros.data.readers import read_recordings
from imsg_ros.support.errors import InputError

STATES = np.cumsum(np.full((2, 5, 4), 0.07), axis=1)
FRAMES = "id,frame,x,y\n" + "".join(f"1,{k},{k / 10},0\n" for k in range(11))


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "data"
    (folder / "trial_0").mkdir(parents=True)
    np.save(folder / "trial_0/x_traj.npy", STATES)
    np.save(folder / "trial_0/goal.npy", [[1, 2, 0, 0], [3, 4, 0, 0]])
    demonstration = Demonstration(0, 0.1, 0.0, np.ones((5, 2)), STATES[..., :2])
    write_demonstration(folder / "c.json", demonstration)
    for name, content in {"a.csv": FRAMES, "b.csv": FRAMES, "README": "Our walks."}.items():
        (folder / name).write_text(content)
    (folder / "H.txt").write_text("1 0 0\n0 1 0\n0 0 1\n")
    (folder / "photo.png").write_bytes(bytes(range(256)) * 9)
    (folder / "._a.csv").write_bytes(b"\0\5\26\7")
    return folder


@pytest.mark.parametrize("zipped", [False, True])
def test_a_folder_is_read_without_its_other_files(folder, zipped):
    path = shutil.make_archive(folder, "zip", folder) if zipped else folder
    said = []
    recordings = read_recordings([path], fps=10, say=said.append)
    assert [r.name for r in recordings] == [
        f"{path}/{n}" for n in ("a.csv", "b.csv", "c.json", "trial_0")
    ]
    assert sum(line.startswith("skipped") for line in said) == 3
    trial = recordings[-1].tracks[1]
    assert trial.goal.tolist() == [3, 4]
    np.testing.assert_allclose(
        np.c_[trial.times, trial.positions], np.c_[np.r_[:5] / 10, STATES[1, :, :2]]
    )


def test_a_file_takes_its_own_options_and_is_read_once(folder):
    (folder / "loop").symlink_to(folder)
    recordings = read_recordings([folder, f"{folder}/b.csv@20,cm"], fps=10)
    speeds = [summarise([r]).median_speed_mps for r in recordings if r.name.endswith(".csv")]
    assert speeds == pytest.approx([1.0, 0.02])


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("nothing", "does not exist"),
        ("a.csv@fast", "after @"),
        ("a.csv@0", "fps must be"),
        ("README", "no known format"),
    ],
)
def test_a_bad_path_says_why(folder, name, problem):
    with pytest.raises(InputError, match=problem):
        read_recordings([folder / name])


def test_a_bad_recording_in_a_folder_is_not_skipped(folder):
    (folder / "b.csv").write_text(FRAMES + "1,11,far,0\n")
    with pytest.raises(InputError, match=r"b\.csv, line 13"):
        read_recordings([folder], fps=10)


def test_a_pickled_trial_is_never_loaded(folder):
    np.save(folder / "trial_0/x_traj.npy", STATES.astype(object))
    with pytest.raises(InputError, match="not a plain NumPy array"):
        read_recordings([folder / "trial_0"])


def test_archives_that_cannot_be_read(folder, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "sheet.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "")
    with pytest.raises(InputError, match="save the sheet as CSV"):
        read_recordings([tmp_path / "sheet.xlsx"])
    whole = shutil.make_archive(folder, "zip", folder)
    (tmp_path / "cut.zip").write_bytes((tmp_path / "data.zip").read_bytes()[:300])
    with pytest.raises(InputError, match="cannot be unpacked"):
        read_recordings([tmp_path / "cut.zip"])
    monkeypatch.setattr(archives, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to over"):
        read_recordings([whole])


@pytest.mark.parametrize(
    ("words", "figures"),
    [
        ("eth_ucy/crowds_zara01.txt", (148, 5153, 360.4, 1.15)),
        ("eth_ucy/biwi_eth.txt@15", (360, 5492, 773.33, 1.47)),
        ("eth_obsmat", (360, 8908, 773.4, 1.47)),
        ("trajnetpp", (263, 4621, 698.8, 1.20)),
        ("petrack/circle-5m-08-1.txt", (8, 1704, 8.48, 1.26)),
        ("petrack/circle-5m-32-2.txt", (32, 8480, 10.56, 1.16)),
        ("petrack/circle-10m-64-1xx.txt --fps 25 --unit cm", (64, 27200, 16.96, 1.35)),
        ("petrack/traj_UNI_CORR_500_01.txt", (148, 25536, 75.52, 1.45)),
        ("petrack/bo-360-050-050.txt@16,cm", (118, 18261, 60.75, 1.46)),
        ("citr/bidirection_no_vehicle_5v5_01_traj_ped_filtered.csv@29.97", (10, 1830, 6.07, 1.43)),
        ("citr/citr_raw_3v7_01 --fps 29.97", (10, 3480, 11.58, 1.38)),
        ("navwareset/13_robot_and_participants.csv", (5, 12490, 249.7, 0.22)),
        ("ilqgames_authors", (500, 52475)),
        ("bags", (12, 153, 36.1)),
    ],
)
def test_inspect_gives_the_public_recordings_figures(public_data, capsys, words, figures):
    path, *options = words.split()
    assert main(["inspect", str(public_data / path), *options, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    names = ("people", "rows", "duration_s", "median_speed_mps")[: len(figures)]
    assert [found[name] for name in names] == pytest.approx(figures, abs=0.005)


def test_each_of_navwaresets_encounters_is_a_recording_with_a_robot(public_data):
    said = []
    recordings = read_recordings(public_data.glob("navwareset/*_poses"), say=said.append)
    cast = [{(track.is_robot, track.person) for track in each.tracks} for each in recordings]
    assert Counter(map(len, cast)) == {6: 68, 2: 317}
    assert all((True, "robot") in each for each in cast)
    assert sum(line.startswith("note") for line in said) < 25


def test_the_manuals_example_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs/data.md").read_text("utf-8")
    blocks = dict(re.findall(r"```(csv|console)\n(.*?)```", page, re.DOTALL))
    command, shown = blocks["console"].split("\n", 1)
    monkeypatch.chdir(tmp_path)
    Path("hall.csv").write_text(blocks["csv"])
    assert main(command.split()[2:]) == 0
    assert capsys.readouterr() == (shown, "")


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        (b"\x93NUMPY\x01\x00", "name a folder that holds x_traj.npy"),
        (b"rosbag2_bagfile_information:\n  version: 8\n", "name its folder"),
        (b"x" + b"\x81" * 60_000, "no known format"),
    ],
    ids=["array", "metadata", "binary"],
)
def test_a_file_that_is_no_recording_by_itself_is_explained(tmp_path, capsys, content, remedy):
    (tmp_path / "file").write_bytes(content)
    assert main(["inspect", str(tmp_path / "file")]) == 1
    assert remedy in capsys.readouterr().err
