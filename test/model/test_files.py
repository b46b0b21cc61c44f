import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy

from imsg_ros.model import files
from imsg_ros.model.model import Model
from imsg_ros.support.errors import InputError

VERSION_1 = Path(__file__).parent / "files" / "version-1.safetensors"
VERSION_2 = VERSION_1.with_name("version-2.safetensors")


def test_a_version_1_file_forecasts_as_it_always_did_and_needs_no_optax():
    script = f"""
import json, sys
sys.modules["optax"] = None
from imsg_ros import Model
case = json.load(open({str(VERSION_1.with_suffix(".json"))!r}))
forecast = Model.load({str(VERSION_1)!r}).predict(case["histories"], case["goals"], samples=8)
print(json.dumps(forecast.mean.tolist()))
"""
    mean = json.loads(subprocess.check_output([sys.executable, "-c", script]))
    expected = json.loads(VERSION_1.with_suffix(".json").read_text())["mean"]
    np.testing.assert_allclose(mean, expected, atol=1e-3)


def test_a_version_2_file_forecasts_as_it_always_did():
    case = json.loads(VERSION_2.with_suffix(".json").read_text())
    forecast = Model.load(VERSION_2).predict(**case["arguments"])
    np.testing.assert_allclose(forecast.mean, case["mean"], atol=1e-3)


@pytest.mark.parametrize(("path", "version"), [(VERSION_1, 1), (VERSION_2, 2)])
def test_saving_keeps_everything_and_the_oldest_version_that_will_do(tmp_path, path, version):
    Model.load(path).save(tmp_path / "new" / "copy")
    stored, copy = (files.read_arrays(each, "model") for each in (path, tmp_path / "new" / "copy"))
    np.testing.assert_equal(copy, stored)
    assert copy[1]["version"] == version


def test_a_file_whose_second_half_is_zeroed_is_refused(tmp_path):
    Model.load(VERSION_2).save(tmp_path / "copy")
    content = (tmp_path / "copy").read_bytes()
    (tmp_path / "copy").write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))
    with pytest.raises(InputError, match="do not match its checksum"):
        Model.load(tmp_path / "copy")


def test_the_bundled_models_are_small_and_trained():
    names = {"benchmark", "benchmark-noise-0.05", "benchmark-noise-0.1", "paper", "pedestrians"}
    names.add("published")
    assert set(files.bundled_names()) == names
    assert sum(files.find(name).stat().st_size for name in names) < 20e6
    for name in names:
        _, header = files.read_arrays(files.find(name), "model")
        losses = header["training"]["validation_loss"]
        assert losses["cost"] or header["training"]["started_from"]["validation_loss"]["cost"]


@pytest.mark.parametrize("name", ["pedestrian", "", ".", "a\0b"])
def test_a_missing_model_lists_the_bundled_ones(name):
    with pytest.raises(InputError, match="pedestrians"):
        Model.load(name)


@pytest.mark.parametrize("kept", [0, 5, 200, -1])
def test_a_truncated_file_is_refused(tmp_path, kept):
    (tmp_path / "cut").write_bytes(VERSION_1.read_bytes()[:kept])
    with pytest.raises(InputError, match="truncated"):
        Model.load(tmp_path / "cut")


def test_another_programs_weights_are_refused(tmp_path):
    safetensors.numpy.save_file({"weights": np.zeros(3)}, tmp_path / "other")
    with pytest.raises(InputError, match="not a model"):
        Model.load(tmp_path / "other")


@pytest.mark.parametrize(
    ("header_changes", "array_changes", "message"),
    [
        ({"version": 3}, {}, "version 3.*Upgrade"),
        ({"version": "one"}, {}, "damaged"),
        ({"kind": "checkpoint"}, {}, "not a model"),
        ({"settings": {"dt": -1}}, {}, "dt must be"),
        ({"settings": {"colour": 1}}, {}, "settings are wrong"),
        ({}, {"cost/radii": np.zeros(9)}, "cost/radii"),
        ({}, {"cost/radii": np.full(4, np.nan)}, "cost/radii"),
    ],
)
def test_a_wrong_file_says_what_is_wrong(tmp_path, header_changes, array_changes, message):
    arrays, header = files.read_arrays(VERSION_1, "model")
    files.write_arrays(tmp_path / "x", "model", arrays | array_changes, header | header_changes)
    with pytest.raises(InputError, match=message):
        Model.load(tmp_path / "x")
