import shutil

import pytest

from imsg_ros.benchmark.batch import code_digest
from imsg_ros.support import source_digest, trace_cache


@pytest.fixture
def package(tmp_path, monkeypatch):
    skipped = shutil.ignore_patterns("__pycache__", "bundled")
    copy = shutil.copytree(source_digest.PACKAGE, tmp_path / "imsg_ros", ignore=skipped)
    monkeypatch.setattr(source_digest, "PACKAGE", copy)
    return copy


@pytest.mark.parametrize(
    ("name", "retraces", "changes_trials"),
    [
        ("planning/new/deep/cost.py", True, True),
        ("model/new/decoder.py", True, True),
        ("new_folder/anything.py", True, True),
        ("simulation/new/reported_people.py", False, True),
        ("cli/new.py", False, False),
        ("benchmark/report/new.py", False, False),
    ],
)
def test_an_edit_at_any_depth_is_noticed_where_it_matters(package, name, retraces, changes_trials):
    file = package / name
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("WEIGHT = 1\n")
    before = trace_cache._fingerprint(), code_digest()
    file.write_text("WEIGHT = 2\n")
    assert (trace_cache._fingerprint() != before[0]) is retraces
    assert (code_digest() != before[1]) is changes_trials


def test_leaving_out_a_folder_that_has_moved_is_an_error(package):
    shutil.rmtree(package / "cli")
    with pytest.raises(FileNotFoundError, match="cli"):
        code_digest()
