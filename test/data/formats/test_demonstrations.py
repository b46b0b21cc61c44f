import json
from pathlib import Path

import numpy as np
import pytest

from imsg_ros.data.formats.demonstrations import is_demonstration, read_demonstration
from imsg_ros.support.errors import InputError

VERSION_1 = Path(__file__).parents[1] / "files" / "demonstration-v1.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_reads_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "trial.json"
    path.write_text(json.dumps(json.loads(VERSION_1.read_text()), indent=2), encoding)
    assert is_demonstration(path.read_bytes()[:200])
    _, second = read_demonstration(path).tracks
    np.testing.assert_allclose(second.times, [0.0, 0.1, 0.2])
    assert second.positions.tolist() == [[0, 4], [0, 3.9], [0, 3.8]]
    assert second.goal.tolist() == [0, -4]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version":1', '"version":2', "version 2.*Upgrade"),
        ('"version":1', '"version":"one"', "damaged"),
        ('"goals"', '"aims"', "'goals' is missing"),
        ('"dt":0.1', '"dt":0', "dt above zero"),
        ("3.8]]]", "NaN]]]", "finite"),
        (",[0.0,-4.0]", "", "goals \\(agents, 2\\)"),
        ("]]]}", "", "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused_by_name(tmp_path, old, new, message):
    path = tmp_path / "trial.json"
    path.write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"trial.json.*{message}"):
        read_demonstration(path)
