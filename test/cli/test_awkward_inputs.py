"""Small files in forms that real recordings have, which must be read rightly or explained."""

from pathlib import Path

import pytest

from imsg_ros.cli.main import main

pytest.importorskip("rosbags")

FILES = Path(__file__).parent / "files"


def said(capsys, *words):
    status = main(list(map(str, words)))
    return status, "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("name", "is_read", "text"),
    [
        ("derived_columns.csv", True, "never move: start, end_station"),
        ("transposed.csv", False, "4 rows of 180 numbers it seems transposed"),
        ("zero_stamps.mcap", True, "the stamps of 60 messages are zero"),
    ],
)
def test_inspect_names_the_cause(capsys, name, is_read, text):
    status, printed = said(capsys, "inspect", FILES / name)
    assert (status == 0) == is_read
    assert text in printed


def test_a_table_that_is_too_wide_is_told_the_limit(capsys, tmp_path):
    titles = [*(f"c{n}" for n in range(5997)), "time", "x", "y"]
    rows = [titles, *(["1"] * 5997 + [str(t), str(t), "0"] for t in range(5))]
    (tmp_path / "wide.csv").write_text("\n".join(map(",".join, rows)))
    status, printed = said(capsys, "inspect", tmp_path / "wide.csv")
    assert status and "the limit of 5,000 columns" in printed


def test_replay_says_that_the_node_takes_no_single_point(capsys, tmp_path):
    status, printed = said(capsys, "replay", FILES / "one_point_a_person.mcap", "--out", tmp_path)
    assert status and "takes no single pose such as /person_position" in printed
