import json
from pathlib import Path

import pytest

from imsg_ros import Planner
from imsg_ros.interface.tuning import Tuning
from imsg_ros.interface.tuning_file import MAX_BYTES, read_weights

STORED = Path(__file__).parent / "files" / "weights_v1.json"
TEXT = STORED.read_text("utf-8")
WEIGHTS = {"progress": 12.5, "risk": 400.0}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "mine.json").write_bytes(text.encode(encoding))
        return read_weights(str(tmp_path / "mine.json"), "ours", Tuning._fields)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_is_read_however_it_was_saved(read, encoding):
    assert read(TEXT.replace("\n", "\r\n"), encoding) == WEIGHTS


def test_a_weight_that_is_gone_is_a_warning(read, caplog):
    assert read(TEXT.replace('"risk"', '"risks"')) == {"progress": 12.5}
    assert "risks is not a weight, and is ignored; did you mean risk?" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT[:60], "damaged"),
        ("[]", "not an imsg weights file"),
        (json.dumps({"format": "imsg tuning", "version": 1}), "name the weights.json"),
        (TEXT.replace('"version": 1', '"version": 2'), "upgrade"),
        (TEXT.replace("ours", "MPC"), "weights of 'MPC', not of 'ours'"),
        (TEXT.replace('"weights": {', '"costs": {'), "names with a number each"),
        (TEXT.replace("progress", "risk"), "risk is given twice"),
        *((TEXT.replace("400", bad), "risk must be") for bad in ("-1", "NaN", "1e39", "true")),
        (TEXT + " " * MAX_BYTES, f"over {MAX_BYTES} bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_named_with_its_fault(read, text, message):
    with pytest.raises(ValueError, match=f"tuning_file .*mine.json: .*{message}"):
        read(text)


def test_the_setting_changes_the_commands_and_a_bad_file_changes_nothing(planner):
    def first_plan(planner):
        planner.reset()
        return planner.step(0.0, (0, 0, 0, 1), {1: (1.5, 0.2)}, (8, 0))

    usual, loaded = first_plan(planner), Planner.load(tuning_file=STORED)
    assert loaded.tuning == Tuning(**WEIGHTS)
    planner.configure(tuning_file=str(STORED))
    with pytest.raises(ValueError, match=r"tuning_file nothing\.json: there is no such file"):
        planner.configure(tuning_file="nothing.json", max_speed=0.5)
    assert first_plan(planner) == first_plan(loaded) != usual
    planner.configure(tuning_file="")
    assert first_plan(planner) == usual
