import json
import math

import pytest

from imsg_ros.benchmark.batch import Request
from imsg_ros.benchmark.suites import speed
from imsg_ros.benchmark.timing import Timing
from imsg_ros.support.errors import MissingExtraError


def test_timing_leaves_out_what_was_not_timed():
    seconds = [math.nan, *(ms / 1000 for ms in range(101))]
    assert Timing.of(seconds) == pytest.approx((50, 99, 101, 100))


def test_every_chosen_part_is_measured_and_a_missing_ros_is_named(tmp_path, monkeypatch):
    def without_ros(model):
        raise MissingExtraError("this needs rclpy")

    monkeypatch.setattr(speed, "STEPS_A_TRIAL", 3)
    monkeypatch.setattr(speed, "SAMPLES", (200,))
    monkeypatch.setattr(speed, "PEOPLE", (0, 20, 500))
    parts = tuple(speed.PARTS.keys() - {"paper-model"})
    request = Request(
        tmp_path, 1, parts, model="benchmark", simulated_minutes=0.04, measure_node=without_ros
    )
    assert "not measured: this needs rclpy" in speed.run(request)
    results = json.loads((tmp_path / "results.json").read_text())
    timings = [
        results["walls"],
        results["scan"],
        results["samples"]["200"],
        *results["people"].values(),
    ]
    assert [timing["calls"] for timing in [*timings, results["stages"]["game"]]] == [3] * 7
    assert results["endurance"][-1]["minute"] == pytest.approx(0.04)
    assert results["step"]["calls"] > 70 and results["published"]["calls"] > 70
    assert [timing["calls"] for timing in results["shield"].values()] == [3, 3]
