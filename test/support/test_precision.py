"""A user who runs JAX in double precision gets what everybody else gets."""

import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np

from imsg_ros import Planner
from imsg_ros.cli.main import main
from imsg_ros.data.readers import read_recordings


def plan_and_forecast():
    planner = Planner.load("pedestrians", samples=20)
    planner.configure(caution=2)
    plans = [planner.step(step / 10, (0, 0, 0, 0.5), {1: (3, 0.2)}, (8, 0)) for step in range(3)]
    forecast = planner.model.predict([[(0, 0), (0.1, 0)], [(3, 0), (2.9, 0)]], samples=20)
    return plans[-1].trajectory, forecast.mean


def test_the_library_ignores_double_precision_and_leaves_it_on():
    single = plan_and_forecast()
    jax.config.update("jax_enable_x64", True)
    try:
        double = plan_and_forecast()
        assert jnp.zeros(1).dtype == np.float64
    finally:
        jax.config.update("jax_enable_x64", False)
    assert single[0].shape == (30, 2)
    for wanted, got in zip(single, double, strict=True):
        np.testing.assert_array_equal(got, wanted)


def test_a_command_ignores_the_variable(tmp_path):
    words = ["generate", "--trials", "1", "--out"]
    assert main([*words, str(tmp_path / "single")]) == 0
    command = [sys.executable, "-m", "imsg_ros", *words, str(tmp_path / "double")]
    subprocess.run(command, env={**os.environ, "JAX_ENABLE_X64": "1"}, check=True)
    single, double = read_recordings([tmp_path / "single", tmp_path / "double"])
    np.testing.assert_array_equal(double.tracks[0].positions, single.tracks[0].positions)
