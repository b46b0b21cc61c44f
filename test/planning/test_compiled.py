"""The step's form for a GPU, as far as a CPU can show it."""

import re
from types import SimpleNamespace

import jax
import jax.export
import numpy as np
import pytest

from imsg_ros.planning import method
from imsg_ros.planning.compiled import StepCall, run_step, step_for_gpu


@pytest.fixture
def step_inputs(planner):
    """Of a step among walls and a crowd."""
    walls = [(x / 10, y) for x in range(-10, 60) for y in (-1.6, 1.6)]
    for time in np.arange(8) / 10:
        people = {i: (3 + i - 1.1 * time, np.sin(2 * i)) for i in range(6)}
        planner.step(time, (time, 0, 0, 1), people, (10, 0), walls)
    return planner._method.last_call


def test_for_a_gpu_it_has_no_loop_no_branch_and_no_short_floats(step_inputs):
    step = jax.jit(lambda *data: step_for_gpu(StepCall(*step_inputs[:3], *data)))
    program = jax.export.export(step, platforms=["cuda"])(*step_inputs[3:]).mlir_module()
    assert not re.findall(r"stablehlo\.(?:while|case|if)\b|lapack", program)
    products = re.findall(r"stablehlo\.dot_general.*", program)
    assert len(products) > 20
    assert [line for line in products if "precision = [HIGHEST, HIGHEST]" not in line] == []


def test_both_forms_agree(step_inputs):
    usual = run_step("cpu", step_inputs)
    # Run one operation at a time: a CPU would compile the written-out form for minutes.
    jax.config.update("jax_disable_most_optimizations", True)
    try:
        written_out = step_for_gpu(step_inputs)
    finally:
        jax.config.update("jax_disable_most_optimizations", False)
    assert usual.residual > 0
    for name, found in zip(usual._fields, written_out, strict=True):
        if not name.startswith("candidate"):  # equal ones may come in either order
            np.testing.assert_allclose(found, getattr(usual, name), atol=5e-3, err_msg=name)


@pytest.mark.parametrize(
    ("setting", "gpu_seconds", "chosen"),
    [("auto", 1, "gpu"), ("auto", 3, "cpu"), ("gpu", 3, "gpu")],
)
def test_auto_takes_the_faster_device(monkeypatch, setting, gpu_seconds, chosen):
    def timed(device):
        seconds = gpu_seconds if device.platform == "gpu" else 2
        return SimpleNamespace(device=device, warm_up=lambda steps: seconds * (steps > 0))

    def device(name):
        return SimpleNamespace(platform="cpu" if name == "cpu" else "gpu")

    monkeypatch.setattr(method, "choose_device", device)
    found = method.on_quickest_device(setting, timed)
    assert found.device.platform == chosen


@pytest.mark.parametrize("setting", ["auto", "gpu"])
def test_a_gpu_that_fails_ends_only_a_planner_that_insists_on_it(monkeypatch, caplog, setting):
    def prepare(device):
        def warm_up(_):
            if device.platform == "gpu":
                raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED")
            return 1.0

        return SimpleNamespace(device=device, warm_up=warm_up)

    platforms = {"cpu": "cpu", setting: "gpu"}
    monkeypatch.setattr(method, "choose_device", lambda n: SimpleNamespace(platform=platforms[n]))
    if setting == "gpu":
        with pytest.raises(RuntimeError, match="RESOURCE_EXHAUSTED"):
            method.on_quickest_device(setting, prepare)
    else:
        assert method.on_quickest_device(setting, prepare).device.platform == "cpu"
        assert "the GPU failed" in caplog.text
