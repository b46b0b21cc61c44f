"""Made-up walks, in the forms that real recordings have."""

import json
from pathlib import Path

import pytest

from imsg_ros.cli.main import main
from imsg_ros.data.formats import archives

SAMPLES = Path(__file__).parent / "samples"
USUAL = {"people": 3, "rows": 180, "duration_s": 5.9, "median_speed_mps": 1.2, "recordings": 1}
LONG_BAG = {"rows": 1800, "duration_s": 59.9, "median_speed_mps": 1.0, "robots": 1}


def check(capsys, words, figures, said):
    assert main(["inspect", *words, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    found["recordings"] = len(found["recordings"])
    wanted = USUAL | {"robots": 0, "duplicates": 0} | figures
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, abs=0.005)
    messages = "\n".join(found["messages"])
    assert said.removeprefix("warning: ") in messages
    assert ("warning: " in messages) == said.startswith("warning: ")


@pytest.mark.parametrize(
    ("words", "figures", "said"),
    [
        (
            "follower_bag",
            {"people": 1, "rows": 60, "median_speed_mps": 0.52},
            "warning: no odometry or TF leads from base_laser to a fixed frame",
        ),
        ("file_per_person", {}, "are read as one scene"),
        ("file_per_person/p1.csv file_per_person/p2.csv file_per_person/p3.csv", {}, "one scene"),
        ("file_per_person --no-join", {"recordings": 3, "duration_s": 17.7}, ""),
        ("y_is_height.csv", {}, "y is the height, so x and z are read"),
        ("y_is_height.csv --columns x=z,y=x", {}, ""),
        ("y_is_height.csv --columns y=y", {"median_speed_mps": 0.96}, ""),
        ("class_column.csv", {"robots": 1}, "left out as no people: car"),
        ("class_column.csv --drop robot", {}, ""),
        ("two_trials.csv", {"recordings": 2, "people": 6, "rows": 360, "duration_s": 11.8}, "2 sc"),
        (
            "five_columns_class_third.txt@10",
            {"median_speed_mps": 0.96},
            "warning: x, column 3, is constant",
        ),
        ("five_columns_class_third.txt@10 --columns x=4,y=5", {}, ""),
        ("five_columns_class_third.txt@10,frame=1,id=2,x=4,y=5", {}, ""),
        ("wide_x1_y1.csv", {"robots": 1}, "read as a robot"),
        ("id_under_another_name.csv --columns id=column", {"robots": 1}, ""),
        ("id_under_another_name.csv --columns id=4", {"robots": 1}, ""),
        ("id_under_another_name.csv --columns id=none", {"robots": 1}, "by their positions"),
        ("atc_form.csv", {}, "ATC"),
        ("atc_form.csv --columns time=1,id=2,x=3,y=4", {}, ""),
        ("sit_form.txt --fps 10 --columns frame=1,id=3,x=4,y=5", {}, "no people: cart"),
        ("sit_form.txt@10,frame=1,class=2,id=3,x=4,y=5 --robot cart", {"robots": 1}, ""),
        ("qualisys_form.tsv", {}, "Hat1, Hat2, Hat3"),
        ("rostopic_array.csv", {}, ""),
        ("vadere_form.traj", {}, ""),
        ("vadere_form.traj --columns id=pedestrianId,time=simTime,x=startX-PID1,y=4", {}, ""),
        ("question_marks.txt", {"rows": 24, "duration_s": 2.8}, "warning: rows with no position"),
        ("jupedsim_form.sqlite", {}, ""),
        ("table.csv.gz", {}, ""),
        ("lone.mcap.zstd", LONG_BAG, ""),
        ("spencer_bag", {}, "people are from /tracked_persons"),
        ("folder_with_readme", {}, "skipped: folder_with_readme/README.md"),
    ],
)
def test_a_sample_gives_its_true_figures(monkeypatch, capsys, words, figures, said):
    monkeypatch.chdir(SAMPLES)
    check(capsys, words.split(), figures, said)


@pytest.mark.parametrize(
    ("name", "size", "figures", "said"),
    [
        ("unchunked", None, {}, ""),
        ("lone", 558_252, {"rows": 3 * 529, "duration_s": 52.8}, "warning: is cut short"),
    ],
)
def test_an_unchunked_mcap_and_one_cut_off(tmp_path, capsys, name, size, figures, said):
    content = archives.zstd().decompress((SAMPLES / f"{name}.mcap.zstd").read_bytes())
    (tmp_path / "run.mcap").write_bytes(content[:size])
    check(capsys, [str(tmp_path / "run.mcap")], LONG_BAG | figures, said)


@pytest.mark.parametrize(
    ("words", "parts"),
    [
        ("id_under_another_name.csv", ["1 'timestamp', 2 'x', 3 'y', 4 'column'", "s id=column"]),
        ("sit_form.txt", ["1: 0, 2: Pedestrian, 3: 1", "--columns"]),
        ("sdd_form.txt", ["boxes in pixels"]),
        ("two_trials.csv --columns id=who", ["no column 'who'", "1 'trial', 2 'id'"]),
        ("two_trials.csv --columns id=0", ["count from 1"]),
        ("two_trials.csv --columns x=4,y=4", ["one column two roles"]),
        ("two_trials.csv --columns who=1", ["the roles are id, time"]),
        ("class_column.csv --keep bus", ["holds a robot and no people", "it has pedestrian, car"]),
    ],
)
def test_a_refusal_says_what_was_found(monkeypatch, capsys, words, parts):
    monkeypatch.chdir(SAMPLES)
    assert main(["inspect", *words.split()]) == 1
    said = capsys.readouterr().err
    assert all(part in said for part in parts), said
